"""The groups of settings that each node's parameters come from. This needs no ROS."""

from dataclasses import dataclass

from grid_core import Settings, setting
from grid_localization.scan.settings import ScanLocalizerSettings
from grid_localization.walls.localizer import WallLocalizerSettings
from grid_ros.settings import FrameSettings, OutputSettings


@dataclass(frozen=True)
class InputSettings(Settings):
    """Where the inputs come from, under AMCL's names."""

    scan_topic: str = setting("scan", "One or more lidars, told apart by frame", fixed=True)
    map_topic: str = setting("map", "The map", fixed=True)
    first_map_only: bool = setting(False, "Ignore later maps")
    always_reset_initial_pose: bool = setting(
        False, "Do not take the last pose as a hint on a new map, or after a cleanup"
    )


GROUPS: dict[str, tuple[type[Settings], ...]] = {
    "scan_localizer": (ScanLocalizerSettings, InputSettings, FrameSettings, OutputSettings),
    "wall_localizer": (WallLocalizerSettings, FrameSettings, OutputSettings),
}
