"""The groups of settings that each node's parameters come from. This needs no ROS."""

from dataclasses import dataclass

from grid_core import Settings, setting
from grid_ros.settings import MapFileSettings


@dataclass(frozen=True)
class MapTopicSettings(Settings):
    """Where the map goes, under Nav2's names."""

    topic_name: str = setting("map", "The topic", fixed=True)
    frame_id: str = setting("map", "The map's frame", fixed=True)


GROUPS: dict[str, tuple[type[Settings], ...]] = {"map_server": (MapFileSettings, MapTopicSettings)}
