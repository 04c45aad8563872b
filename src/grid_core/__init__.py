"""Poses, grids, mazes, scans, odometry and settings, shared by every other package."""

from typing import TYPE_CHECKING

from grid_core._forwarding import forward

if TYPE_CHECKING:
    from grid_core.base.robot import RobotSettings
    from grid_core.errors import GridnavError, InputError
    from grid_core.estimation.estimate import Confidence, PoseEstimate
    from grid_core.estimation.localizer import Localizer, Readings
    from grid_core.formats.logs._loading import read_log
    from grid_core.formats.maps.landmarks_yaml import load_landmarks
    from grid_core.formats.maps.loading import load_grid, load_map
    from grid_core.formats.maps.nav2_map import save_nav2_map
    from grid_core.geometry import Pose, Velocity
    from grid_core.maps.grid import Grid
    from grid_core.maps.landmarks import Landmarks
    from grid_core.mazes.maze import Maze
    from grid_core.sensors.scan import Scan
    from grid_core.sensors.sightings import Sightings

__all__ = [
    "Confidence",
    "Grid",
    "GridnavError",
    "InputError",
    "Landmarks",
    "Localizer",
    "Maze",
    "Pose",
    "PoseEstimate",
    "Readings",
    "RobotSettings",
    "Scan",
    "Sightings",
    "Velocity",
    "load_grid",
    "load_landmarks",
    "load_map",
    "read_log",
    "save_nav2_map",
]

forward(__name__)
