"""What `gridnav gazebo` and gazebo.launch.py share. It is here to be tested without either."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from grid_core import InputError, Maze, Pose, RobotSettings, load_landmarks, load_map, located
from grid_core.formats.maps.loading import as_grid
from grid_core.rotations import matrix_to_quaternion
from grid_ros.settings import FrameSettings
from grid_simulation.gazebo.rectangles import rectangles_of
from grid_simulation.gazebo.robot import RobotModel
from grid_simulation.gazebo.world import world_sdf
from grid_simulation.world.placement import random_free_start, random_start
from grid_simulation.world.scene import Scene
from gridnav.bringup._feasibility import check_start
from gridnav.bringup.landmarks import ARENA_LANDMARKS, is_arena
from gridnav.bundled import config_folder, find_landmarks

MAX_BOXES = 100_000


class GazeboWorld:
    """A map with its landmarks. The arena has its cylinders unless others are named."""

    def __init__(
        self,
        map_file: Path,
        landmarks: str = "",
        cell_size: float | None = None,
        resolution: float | None = None,
    ) -> None:
        loaded = load_map(map_file, cell_size, resolution, grey_is_unknown=True)
        self._maze = loaded if isinstance(loaded, Maze) else None
        grid = as_grid(loaded)
        landmarks = landmarks or (ARENA_LANDMARKS["trilateration"] if is_arena(loaded) else "")
        self.landmarks = load_landmarks(find_landmarks(landmarks)) if landmarks else None
        self.walls = rectangles_of(grid)
        self.robot = RobotModel(config_folder() / "gazebo" / "robot.sdf")
        self._floor = Scene(grid, self.landmarks).floor_plan if self.landmarks else grid
        if len(self.walls) > MAX_BOXES:
            with located(map_file):
                raise InputError(f"needs {len(self.walls)} boxes, and the limit is {MAX_BOXES}")

    def check_robot(self, told: RobotSettings) -> None:
        """Refuse parameters with which the nodes would drive this robot into walls."""
        if told.holonomic:
            raise InputError("Gazebo's robot is differential, so holonomic must be false")
        if told.body.is_round and told.robot_radius < self.robot.radius:
            raise InputError(
                f"Gazebo's robot has a radius of {self.robot.radius:g} m, "
                f"but robot_radius is {told.robot_radius:g}"
            )

    def start(self, given: Pose | None, seed: int, values: Mapping[str, Any] | None = None) -> Pose:
        """Return a pose at which the robot fits: the given one, or else any."""
        body, rng = RobotSettings.from_values(values or {}).body, np.random.default_rng([seed, 1])
        radius = self.robot.radius if body.is_round else body.radius
        if given is None and self._maze:
            return random_start(self._maze, self._floor, radius, rng)
        if given is None:
            return random_free_start(self._floor, radius, rng)
        check_start(given, self._floor, self._floor, None)
        place = f"({given.x:g}, {given.y:g})"
        if body.is_round and self._floor.clearance(given, radius) < radius:
            raise InputError(f"the start {place} is within the robot's radius of a wall")
        if not body.is_round and self._floor.overlaps(given.transform(body.corners)):
            raise InputError(f"at the start {place}, a wall is within the robot's footprint")
        return given

    def sdf(self, start: Pose | None = None, values: Mapping[str, Any] | None = None) -> str:
        """Return the world, with the robot if it has a start. `values` has its frames and shape."""
        body = RobotSettings.from_values(values or {}).body
        robot = self.robot.placed(start, *_frames(values or {}), body) if start else None
        return world_sdf(self.walls, self.landmarks or (), robot)

    def mount_arguments(self, values: Mapping[str, Any]) -> list[list[str]]:
        """Return the arguments of a static_transform_publisher for each sensor."""
        flags = "x", "y", "z", "qx", "qy", "qz", "qw", "frame-id", "child-frame-id"
        arguments = []
        for frame, mount in self.robot.mounts().items():
            row = *mount[:3, 3].tolist(), *matrix_to_quaternion(mount), _frames(values)[1], frame
            pairs = zip(flags, map(str, row), strict=True)
            arguments.append([word for flag, value in pairs for word in (f"--{flag}", value)])
        return arguments


def bridge_yaml(*, is_stamped: bool) -> str:
    """Return the bridge's configuration, for one type of `cmd_vel`."""
    entries = yaml.safe_load((config_folder() / "gazebo" / "bridge.yaml").read_text())
    for entry in entries:
        entry["ros_type_name"] += "Stamped" * (is_stamped and entry["ros_topic_name"] == "cmd_vel")
    return yaml.safe_dump(entries)


def _frames(values: Mapping[str, Any]) -> tuple[str, str]:
    frames = FrameSettings.from_values(values)
    return frames.odom_frame_id, frames.base_frame_id
