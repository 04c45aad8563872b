"""The mission of entering every reachable cell of a maze, from an unknown pose."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import distance_transform_edt

from grid_core import UNKNOWN, Grid, InputError, Maze, Pose, Scan, Velocity, setting, wrap_angle
from grid_core.mazes.cells import DIRECTIONS, Anchor, Cell, Direction
from grid_navigation.behaviors.coverage_grid import COVERED as COVERED
from grid_navigation.cells.controller import CellController, CellControllerSettings
from grid_navigation.cells.strategies import StrategySettings, make_strategy
from grid_navigation.cells.visits import Trail
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.missions._cell_escort import CellEscort
from grid_navigation.missions.mission import Mission
from grid_navigation.settings import MissionSettings
from grid_navigation.status import MissionError, Status

_SURE_SIGMA = 0.25  # cells and rad; a pose with a wider covariance may be in another cell
_MAX_FRESH_STARTS = 3
_MOST_WALLS_MISSING = 0.15
_MAX_LOOKS = 2  # turns on one spot
_MAX_MOVES_PER_CELL = 20  # without entering a new one, for each cell of the maze


@dataclass(frozen=True)
class CellCoverageSettings(MissionSettings, StrategySettings, CellControllerSettings):
    """Everything that the coverage navigator can be told."""

    mode: str = setting(
        "cells", "A maze's cells, or any map's area", choices=("cells", "area"), fixed=True
    )
    seed: int = setting(0, "Seed of the tour search", "", (0, 2**53), fixed=True)


class CellCoverage(Mission):
    """Feed it scans, odometry and poses, and call `step` for each velocity command."""

    settings: CellCoverageSettings
    controller: CellController

    def __init__(self, maze: Maze, settings: CellCoverageSettings, rng: np.random.Generator):
        super().__init__(float(distance_transform_edt(~maze.walls.any(-1)).max()) * maze.cell_size)
        self.maze = maze
        self.blocked_cells: list[Cell] = []  # reachable on the map, but not in the world
        self.settings = settings
        self.controller = CellController(settings, maze.wall_share)
        if not self.controller.fits:
            raise InputError(
                f"robot_radius {settings.robot_radius:g} m does not fit between the walls, "
                f"which are {maze.cell_size - maze.wall_thickness:.3g} m apart"
            )
        self._trail = Trail(maze)
        self._strategy = make_strategy(self._trail, settings, rng)
        self._target: Cell = (0, 0)
        self._jumps = 0
        self._entered: set[Cell] = set()  # in the lattice frame
        self._unaligned_since: float | None = None
        self._mission = self._cover()
        self._escort = CellEscort(self.controller, self._begin_again)

    def retune(self, settings: CellCoverageSettings) -> None:
        """Use new settings from now on, and keep the progress."""
        self.settings = self._strategy.settings = settings
        self.controller.settings = self.controller.tracker.settings = settings
        self._escort.retune()

    def plan(self) -> list[Pose]:
        """Return the centres of the cells ahead, in the map frame."""
        if self.status.is_final or self._trail.anchor is None:
            return []
        cell, turn = self._trail.on_map(self._target), self._trail.anchor.quarter_turns
        ways = [way.turned(turn) for way in self._strategy.route]
        poses = []
        for way in [*ways, ways[-1] if ways else Direction.EAST]:
            if cell in self.maze:
                poses.append(self.maze.centre(cell, way.yaw))
            cell = way.neighbour_of(cell)
        return poses

    def figures(self) -> dict[str, Any]:
        """Return the numbers of the blocked cells."""
        return {"blocked_cells": [self.maze.number(cell) for cell in self.blocked_cells]}

    def as_grid(self) -> Grid:
        """Return one pixel a cell: 100 entered, 0 still to do, -1 blocked or out of reach."""
        values = np.zeros((self.maze.height, self.maze.width), int)
        if self.status is Status.DONE:
            values[:] = UNKNOWN
        for x, y in self._trail.covered_map_cells():
            values[y, x] = COVERED
        return self.maze.cell_grid(values)

    coverage_grid = as_grid

    def _take_scan(self, scan: Scan, odometry: Pose) -> None:
        self.controller.add_scan(scan, odometry)
        self._escort.add_scan(scan, odometry)

    def _begin_again(self) -> None:
        self._mission, self._activity = self._cover(), Status.SCOUT

    def _advance(self, now: float) -> Velocity | None:
        controller, robot = self.controller, self.settings
        command = self._escort.run(self._mission, now, self._odometry_at(now))
        step = min(0.15 * self.maze.cell_size, robot.max_linear_speed * robot.stall_timeout / 4)
        is_commanded = any(controller.velocity)
        self._check_progress(now, controller.tracker.pose, step, is_commanded=is_commanded)
        if command is None:
            self._finish()
        elif self.controller.is_obstructed:
            self.status, self.reason = Status.WAIT, "an obstacle is in the way"
        else:
            self.status, self.reason = self._activity, ""
        return command

    def _cover(self) -> Manoeuvre[None]:
        """The whole mission. It starts again from the top when the robot loses the walls."""
        controller, trail = self.controller, self._trail
        self._activity = Status.SCOUT
        if not controller.sees_ahead:
            raise MissionError("the lidar does not look ahead; check its mount on TF")
        yield from self._look_round()
        if not (yield from controller.square_up(8 + 4 * (self.maze.width + self.maze.height))):
            raise MissionError("found no walls at right angles, a whole number of cells apart")
        if self._estimate is None:  # the middle of the cell may give a better view
            yield from self._look_round()
        if self._estimate is None:
            raise MissionError("there is no pose, even after looking round")
        self._activity = Status.MOVE
        yield from self._visit_all()
        for _ in range(_MAX_FRESH_STARTS):
            if self._consult_localizer() or not trail.is_disputed:
                break
            trail.start_afresh()  # the walls are not those of where it thinks it is
            yield from self._visit_all()
        if trail.has_obstacles and self._missed_cells():
            trail.forget_obstacles()  # people move and doors open
            yield from self._visit_all()

    def _look_round(self) -> Manoeuvre[None]:
        """Turn once, and again while there is no pose: the camera may have been slow to start."""
        settings, turned = self.settings, 0.0
        while settings.look_round and abs(turned) < math.tau * (
            1 if self._estimate else _MAX_LOOKS
        ):
            before = self._odometry.yaw
            yield Velocity(turn=min(settings.look_speed, settings.max_angular_speed))
            turned += wrap_angle(self._odometry.yaw - before)
        if turned:
            yield from self.controller.stop()

    def _visit_all(self) -> Manoeuvre[None]:
        """Go from cell to cell until the strategy finds nothing more to reach."""
        controller, trail, strategy = self.controller, self._trail, self._strategy
        cell, heading = controller.cell, Direction.nearest(controller.pose.yaw)
        idle_moves = 0
        while idle_moves < _MAX_MOVES_PER_CELL * self.maze.width * self.maze.height:
            idle_moves = idle_moves + 1 if trail.is_covered(cell) else 0
            known = tuple(trail.wall_seen(cell, way) for way in DIRECTIONS)
            trail.visit(cell, (yield from controller.read_sides(cell, known)))
            self._entered.add(cell)
            self._consult_localizer()
            if strategy.must_plan(cell):
                yield from controller.settle(cell)
                self._consult_localizer()
            way = strategy.next_move(cell, heading)
            self.revision += 1
            if way is None:
                return
            self._target, heading = way.neighbour_of(cell), way
            if (yield from controller.enter(cell, way)):
                cell = self._target
            else:
                trail.block(cell, way)
                yield from controller.settle(cell)
                cell = controller.cell
        raise MissionError("the way keeps changing, and no new cell is being reached")

    def _consult_localizer(self) -> bool:
        """Offer the trail the latest pose. Return whether that is sure and agrees with it."""
        if self._estimate is None:
            return False
        estimate, odometry = self._estimate
        tracker = self.controller.tracker
        own = tracker.pose_at(odometry)
        cell = tracker.cell_of(own)
        centre = estimate.pose.compose(own.step_to(tracker.centre_of(cell)))
        offered = Anchor.matching(cell, self.maze.cell_at(centre), Direction.nearest(centre.yaw))
        x, y, yaw = estimate.covariance.diagonal().tolist()
        sure = max((x + y) / self.maze.cell_size**2, yaw) < _SURE_SIGMA**2
        self._trail.consider(offered, sure=sure)
        return sure and offered == self._trail.anchor

    def _reason_to_stand(self, now: float) -> str:
        if complaint := super()._reason_to_stand(now):
            return complaint
        tracker = self.controller.tracker
        if tracker.jumps != self._jumps:
            self._jumps = tracker.jumps
            self._begin_again()
            self._trail.start_afresh()
            return "the robot was moved"
        if tracker.aligned or self._activity is Status.SCOUT:
            self._unaligned_since = None
            return ""
        if self._unaligned_since is None:
            self._unaligned_since = now
        elif abs(now - self._unaligned_since) > self.settings.blocked_wait:
            self._begin_again()
        return "the scan does not fit the walls"

    def _missed_cells(self) -> list[Cell]:
        here = self._trail.on_map(self.controller.cell)
        if here not in self.maze:
            return []
        missed = self.maze.reachable_from(here) - self._trail.covered_map_cells()
        return sorted(missed, key=self.maze.number)

    def _share_of_walls_missing(self) -> float:
        """Of the map's walls that the present trail has looked at, beyond one doorway or pane."""
        trail, maze = self._trail, self.maze
        turns = trail.anchor.quarter_turns if trail.anchor else 0
        seen = [
            trail.wall_seen(cell, way)
            for cell in self._entered
            for way in DIRECTIONS
            if (there := trail.on_map(cell)) in maze and not maze.is_open(there, way.turned(turns))
        ]
        missing, found = seen.count(False), seen.count(True)
        return max(missing - 2, 0) / max(missing + found, 1)  # a side is seen from both its cells

    def _finish(self) -> None:
        self.revision += 1
        is_sure = self._consult_localizer()
        # Any few cells fit somewhere, so a localizer can be sure of them on the wrong map too.
        is_excused = is_sure and self._share_of_walls_missing() <= _MOST_WALLS_MISSING
        if self._trail.is_disputed and not is_excused:
            raise MissionError(
                "the walls do not match the map, so the coverage cannot be vouched for"
            )
        self.blocked_cells = self._missed_cells()
        self.status, self.reason = Status.DONE, ""
        if self.blocked_cells:
            shown = ", ".join(map(self.maze.describe, self.blocked_cells[:8]))
            more = len(self.blocked_cells) - 8
            self.reason = f"blocked: {shown}" + (f" and {more} more" if more > 0 else "")
            self.reason += "" if is_sure else ", going by a pose that is not certain"
