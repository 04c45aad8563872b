"""The groups of settings that each node's parameters come from. This needs no ROS."""

from dataclasses import dataclass

from grid_core import Grid, InputError, Settings, load_grid, setting
from grid_ros.settings import MapFileSettings


@dataclass(frozen=True)
class MapTopicSettings(Settings):
    """Where the map goes, under Nav2's names."""

    topic_name: str = setting("map", "The topic", fixed=True)
    frame_id: str = setting("map", "The map's frame", fixed=True)


@dataclass(frozen=True)
class GreySettings(Settings):
    """What grey 205 means. Savers write it for unknown, with a `free_thresh` that calls it free."""

    grey_is_unknown: bool = setting(
        False,
        "Read grey 205 beside white floor as unknown, whatever free_thresh says. Commands and "
        "launch files that plan or drive make true the default",
        fixed=True,
    )

    def load(self, file: MapFileSettings) -> Grid:
        """Read a file as a grid."""
        if not file.yaml_filename:
            raise InputError("yaml_filename must name a map or maze file")
        scale = file.cell_size or None, file.resolution or None
        return load_grid(file.yaml_filename, *scale, grey_is_unknown=self.grey_is_unknown)


GROUPS: dict[str, tuple[type[Settings], ...]] = {
    "map_server": (MapFileSettings, GreySettings, MapTopicSettings)
}
