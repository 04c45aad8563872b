"""Everything that decides a simulated mission in a maze, checked before anything runs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from grid_core.base.robot import RobotSettings
from grid_core.errors import InputError, located
from grid_core.formats.maps.loading import load_grid, load_map
from grid_core.formats.parameters import ParameterFile
from grid_core.geometry import Pose, wrap_angle
from grid_core.mazes.maze import CellSettings, Maze
from grid_core.mazes.maze_grid import draw_maze, read_maze_from_grid
from grid_localization.walls.localizer import WallLocalizer, WallLocalizerSettings
from grid_navigation.missions.cell_coverage import CellCoverage, CellCoverageSettings
from grid_simulation.simulator import Simulator, SimulatorSettings
from grid_simulation.world.placement import random_start
from gridnav.bringup.landmarks import landmark_values
from gridnav.bringup.nodes import LOCALIZER_NODES
from gridnav.bringup.wiring import Localizer, initial_pose_values, node_values, shared_values
from gridnav.simulation.setup import Setup, scene_in


@dataclass(frozen=True, eq=False, kw_only=True)
class MazeSetup(Setup):
    """A maze whose cells are to be covered."""

    map_file: Path
    world_file: Path
    maze: Maze  # as the nodes read it from the map

    @staticmethod
    def load(
        map_file: Path,
        *,
        world_file: Path | None = None,
        cell_size: float | None = None,
        resolution: float | None = None,
        localizer: str = "wall",
        start: Pose | None = None,
        known_start: bool = False,
        seed: int = 0,
        parameters: ParameterFile | None = None,
        landmarks: str = "",
        sensor: str = "",
        time_limit: float | None = None,
    ) -> "MazeSetup":
        """Read the files. With no `start`, the seed picks one."""
        parameters = parameters or ParameterFile()
        shared = shared_values(parameters.values_for)
        if cell_size is None and "cell_size" in shared:
            cell_size = CellSettings.from_values(shared).cell_size
        loaded = load_map(map_file, cell_size, resolution)
        if isinstance(loaded, Maze):
            cell_size, grid = loaded.cell_size, draw_maze(loaded)
        else:
            cell_size = CellSettings().cell_size if cell_size is None else cell_size
            grid = loaded
        with located(map_file):
            maze = read_maze_from_grid(grid, CellSettings(cell_size).cell_size)
        world = load_grid(world_file, cell_size, resolution) if world_file else grid

        nodes = "simulator", LOCALIZER_NODES[localizer], "coverage_navigator"
        needed = landmark_values(localizer, maze, parameters.values_for, landmarks, sensor)
        values = node_values(nodes, parameters, needed, seed)
        values = {node: own | {"cell_size": cell_size} for node, own in values.items()}
        values["coverage_navigator"]["mode"] = "cells"
        scene = scene_in(world, values)
        world = scene.floor_plan if scene else world
        values["simulator"].setdefault("bumper_reach", SimulatorSettings().bumper_reach * cell_size)
        values["simulator"]["resolution"] = resolution or 0.0
        if start is None:
            radius = RobotSettings.from_values(values["simulator"]).robot_radius
            start = random_start(maze, world, radius, np.random.default_rng([seed, 1]))
        start = start._replace(yaw=wrap_angle(start.yaw))
        if maze.cell_at(start) not in maze:
            raise InputError(f"the start ({start.x:g}, {start.y:g}) is outside the maze")
        if known_start and localizer in ("scan", "ekf", "fastslam"):
            values[LOCALIZER_NODES[localizer]] |= initial_pose_values(start)
        elif known_start and localizer == "wall":
            values["wall_localizer"] |= {
                "start_cell": maze.number(maze.cell_at(start)),
                "start_yaw": start.yaw,
                "use_start_yaw": True,
            }
        scenario = MazeSetup(
            map_file=map_file,
            world_file=world_file or map_file,
            grid=grid,
            maze=maze,
            world=world,
            start=start,
            parameters=values,
            scene=scene,
            time_limit=time_limit or _ample_time(maze, values["coverage_navigator"]),
        )
        # So that a bad start or parameter is refused before any process runs:
        scenario.sensing(scenario.build()[0])
        return scenario

    def build(self) -> tuple[Simulator, Localizer, CellCoverage]:
        """Return the same objects that the nodes would make from these parameters."""
        settings = CellCoverageSettings.from_values(self.parameters["coverage_navigator"])
        return (
            self._simulator(self._generator("simulator")),
            self._localizer(),
            CellCoverage(self.maze, settings, self._generator("coverage_navigator")),
        )

    def _localizer(self) -> Localizer:
        if self.localizer_node != "wall_localizer":
            return super()._localizer()
        settings = WallLocalizerSettings.from_values(self.parameters["wall_localizer"])
        return WallLocalizer(self.maze, settings, self._generator("wall_localizer"))


def _ample_time(maze: Maze, navigator: dict[str, Any]) -> float:
    robot = RobotSettings.from_values(navigator)
    slow_move = maze.cell_size / robot.max_linear_speed + 3 / robot.max_angular_speed + 2
    return 120 + 6 * slow_move * maze.width * maze.height
