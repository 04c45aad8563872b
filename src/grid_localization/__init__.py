"""Localization by scans on any map, by the walls of a maze, and with no sensor at all."""

from typing import TYPE_CHECKING

from grid_core._forwarding import forward

if TYPE_CHECKING:
    from grid_localization.odometry.lidar_odometry import LidarOdometry
    from grid_localization.scan.localizer import ScanLocalizer
    from grid_localization.scan.settings import ScanLocalizerSettings
    from grid_localization.walls.localizer import WallLocalizer, WallLocalizerSettings

__all__ = [
    "LidarOdometry",
    "ScanLocalizer",
    "ScanLocalizerSettings",
    "WallLocalizer",
    "WallLocalizerSettings",
]

forward(__name__)
