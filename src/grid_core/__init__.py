"""Poses, grids, mazes, scans, odometry and settings, shared by every other package."""

from typing import TYPE_CHECKING

from grid_core._forwarding import forward

if TYPE_CHECKING:
    from grid_core.base.robot import RobotSettings
    from grid_core.errors import GridnavError, InputError, InputWarning, located
    from grid_core.estimation.estimate import Confidence, PoseEstimate
    from grid_core.estimation.localizer import Localizer, Readings
    from grid_core.formats.logs.bags import read_log
    from grid_core.formats.maps.landmarks_yaml import load_landmarks
    from grid_core.formats.maps.loading import load_grid, load_map
    from grid_core.formats.maps.nav2_map import save_nav2_map
    from grid_core.formats.parameters import ParameterFile
    from grid_core.geometry import Bools, Floats, Ints, Pose, Velocity, wrap_angle
    from grid_core.maps.grid import FREE, OCCUPIED, UNKNOWN, Grid
    from grid_core.maps.landmarks import Landmark, Landmarks
    from grid_core.mazes.maze import Maze
    from grid_core.sensors.scan import Scan
    from grid_core.sensors.sightings import Sighting, Sightings
    from grid_core.settings import Settings, setting

__all__ = [
    "FREE", "OCCUPIED", "UNKNOWN", "Bools", "Confidence", "Floats", "Grid", "GridnavError",
    "InputError", "InputWarning", "Ints", "Landmark", "Landmarks", "Localizer", "Maze",
    "ParameterFile", "Pose", "PoseEstimate", "Readings", "RobotSettings", "Scan", "Settings",
    "Sighting", "Sightings", "Velocity", "load_grid", "load_landmarks", "load_map", "located",
    "read_log", "save_nav2_map", "setting", "wrap_angle",
]  # fmt: skip

forward(__name__)
