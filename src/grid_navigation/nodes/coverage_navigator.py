"""The `coverage_navigator` node."""

from dataclasses import replace

import numpy as np

from grid_core.errors import InputError
from grid_core.maps.grid import Grid
from grid_core.mazes.maze import Maze
from grid_navigation.jobs.files import KeepOutSettings, RoomChoice
from grid_navigation.jobs.progress_keeper import ProgressKeeper, ProgressSettings
from grid_navigation.missions.area_coverage import AreaCoverage, AreaCoverageSettings
from grid_navigation.missions.cell_coverage import CellCoverage, CellCoverageSettings
from grid_navigation.missions.mission import Mission
from grid_navigation.nodes._mission_node import GridPublisher, MissionNode
from grid_navigation.nodes.settings import GROUPS
from grid_ros.lifecycle.process import run_node
from grid_ros.topics.map_input import subscribe_map, subscribe_maze

_AREA_PERIOD = 2.0  # s between two coverage grids


class CoverageNavigatorNode(MissionNode):
    """Drives the robot through every cell, or over all the floor, that it can reach."""

    NAME = "coverage_navigator"
    SETTINGS = GROUPS[NAME]

    def build(self) -> None:
        """Read the job's files, and wait for the map."""
        super().build()
        self._coverage = GridPublisher(self, "coverage", _AREA_PERIOD)
        self._share = 0.0, -1  # and the revision at which it was counted
        if self.settings(CellCoverageSettings).mode == "area":
            self._keep_out = self.settings(KeepOutSettings).load()
            self._zone = self.settings(RoomChoice).applied(self.settings(AreaCoverageSettings)).zone
            self._keeper = ProgressKeeper(self.settings(ProgressSettings))
            subscribe_map(self, self._on_map, self._on_map_problem)
        else:
            subscribe_maze(self, self._on_maze, self._on_map_problem)

    def retune(self) -> None:
        """Apply changed parameters."""
        if isinstance(self._mission, CellCoverage):
            self._mission.retune(self.settings(CellCoverageSettings))
        elif isinstance(self._mission, AreaCoverage):
            self._mission.retune(self._area_settings())

    def deactivated(self) -> None:
        """Leave the robot standing, and save the progress."""
        super().deactivated()
        if isinstance(self._mission, AreaCoverage):
            self._save(at_once=True)

    def _on_maze(self, maze: Maze) -> None:
        settings = self.settings(CellCoverageSettings)
        self._begin(CellCoverage(maze, settings, np.random.default_rng(settings.seed)))

    def _on_map(self, grid: Grid) -> None:
        self._begin(self._keeper.begin(grid, self._area_settings(), self._keep_out))

    def _area_settings(self) -> AreaCoverageSettings:
        return replace(self.settings(AreaCoverageSettings), zone=self._zone)

    def _after_step(self, mission: Mission) -> dict[str, object]:
        assert isinstance(mission, CellCoverage | AreaCoverage)
        is_urgent = isinstance(mission, CellCoverage) or mission.status.is_final
        version = mission, mission.revision
        self._coverage.show(mission.coverage_grid, version, self._frame, now=is_urgent)
        if isinstance(mission, CellCoverage):
            numbers = map(mission.maze.number, mission.blocked_cells)
            return {"blocked_cells": " ".join(map(str, numbers))}
        self._save(at_once=False)
        if self._share[1] != mission.revision:
            self._share = mission.covered_share, mission.revision
        return {"covered_share": f"{self._share[0]:.4f}"}

    def _save(self, *, at_once: bool) -> None:
        try:
            if at_once:
                self._keeper.save()
            else:
                self._keeper.keep(self.now())
        except InputError as error:  # a full disk is no reason to leave the floor half done
            self.complain("to save the progress", error)


def main(arguments: list[str] | None = None) -> int:
    """Run the node until it is interrupted."""
    return run_node(CoverageNavigatorNode, arguments)
