"""Everything that decides a simulated mission in a maze, checked before anything runs."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from grid_core import Localizer, Maze, ParameterFile, Pose, RobotSettings, wrap_angle
from grid_core.errors import InputError, InputWarning, located
from grid_core.mazes.maze_grid import read_maze_from_grid
from grid_navigation import CellCoverage, Job, make_mission
from grid_simulation import Simulator
from grid_simulation.nodes.settings import RunSettings
from grid_simulation.world.placement import random_start
from gridnav.bringup.plan import BringupPlan, _MisfitError
from gridnav.simulation.setup import Setup, _common_fields, _plan_of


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
        seed: int | None = None,
        parameters: ParameterFile | None = None,
        landmarks: str = "",
        sensor: str = "",
        time_limit: float | None = None,
    ) -> "MazeSetup":
        """The same as `of`, from the parts of a request."""
        given = locals() | {"mission": "cover", "settings": {"mode": "cells"}}
        return MazeSetup.of(_plan_of(given))

    @staticmethod
    def of(plan: BringupPlan) -> "MazeSetup":
        """Carry out a plan for the mode `cells`, as far as choosing the start."""
        request, common = plan.request, _common_fields(plan)
        simulator, navigator = map(common["parameters"].get, ("simulator", "coverage_navigator"))
        if plan.scenario and request.scenario:
            raise _MisfitError("scenario", ("area", "goto", "deliver", "escape"), "cells")
        if plan.scenario:
            warnings.warn("not used by cell coverage: scenario_file", InputWarning, stacklevel=1)
            simulator["scenario_file"] = ""
        with located(common["map_file"] or "the map"):
            maze = read_maze_from_grid(common["grid"], navigator["cell_size"])
        run = RunSettings.from_values(simulator)
        radius = RobotSettings.from_values(simulator).robot_radius
        rng = np.random.default_rng([run.seed, 1])
        start = run.start or random_start(maze, common["world"], radius, rng)
        start = start._replace(yaw=wrap_angle(start.yaw))
        if maze.cell_at(start) not in maze:
            raise InputError(f"the start ({start.x:g}, {start.y:g}) is outside the maze")
        time_limit = request.time_limit or _ample_time(maze, navigator)
        setup = MazeSetup(maze=maze, start=start, time_limit=time_limit, **common)
        setup._fix_start(is_known=request.known_start)
        if request.known_start and setup.localizer_node == "wall_localizer":
            cell = {"start_cell": maze.number(maze.cell_at(start))}
            heading = {"start_yaw": start.yaw, "use_start_yaw": True}
            setup.parameters["wall_localizer"] |= cell | heading
        setup.sensing(setup.build()[0])  # so that what is bad is refused before any process runs
        return setup

    def build(self) -> tuple[Simulator, Localizer, CellCoverage]:
        """Return the same objects that the nodes would make from these parameters."""
        known = self.maze if self.localizer_node == "wall_localizer" else self.grid
        mission = make_mission(Job("cover"), self.maze, self.parameters["coverage_navigator"])
        assert isinstance(mission, CellCoverage)
        return self._simulator(self._generator()), self._localizer(known), mission


def _ample_time(maze: Maze, navigator: dict[str, Any]) -> float:
    robot = RobotSettings.from_values(navigator)
    slow_move = maze.cell_size / robot.max_linear_speed + 3 / robot.max_angular_speed + 2
    return 120 + 6 * slow_move * maze.width * maze.height
