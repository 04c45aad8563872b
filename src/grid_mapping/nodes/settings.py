"""The groups of settings that each node's parameters come from. This needs no ROS."""

from dataclasses import dataclass

from grid_core import InputError, Settings, setting
from grid_mapping._live import MapUpkeepSettings
from grid_mapping.corners.features import FeatureSettings
from grid_mapping.corners.localizer import CornerLocalizerSettings
from grid_mapping.settings import MapperSettings
from grid_ros.settings import FrameSettings, OutputSettings


@dataclass(frozen=True)
class FastSlamNodeSettings(Settings):
    """The inputs."""

    scan_topic: str = setting("scan", "One or more lidars, told apart by frame", fixed=True)
    use_map: bool = setting(
        True, "With false there is no prior map, and the start is odometry's", fixed=True
    )


@dataclass(frozen=True)
class MapperNodeSettings(Settings):
    """Where the readings come from, and where the map goes."""

    scan_topic: str = setting("scan", "One or more lidars, told apart by frame", fixed=True)
    range_topics: str = setting("range", "Of sonar or infrared, with commas between", fixed=True)
    map_update_interval: float = setting(1.0, "Between two maps on `map`", "s", (0.1, 3600))
    map_file: str = setting("map.yaml", "What `save_map` writes, with the image beside it")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.map_file.lower().endswith((".yaml", ".yml")):
            raise InputError(f"map_file must end in .yaml, and {self.map_file!r} does not")


GROUPS: dict[str, tuple[type[Settings], ...]] = {
    "fastslam": (CornerLocalizerSettings, FastSlamNodeSettings, FrameSettings, OutputSettings),
    "mapper": (
        *(MapperSettings, MapperNodeSettings, MapUpkeepSettings),
        *(FeatureSettings, FrameSettings, OutputSettings),
    ),
}
