"""Driving swaths with no stop between them, in a world that has more in it than the plan knew."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from grid_core import Floats
from grid_core.geometry import lengths
from grid_core.polylines import runs, subdivided
from grid_navigation._moved import alias
from grid_navigation.behaviors.backtrack import Backtrack
from grid_navigation.behaviors.coverage_grid import CoverageGrid
from grid_navigation.behaviors.navigate_to_pose import NavigateToPose
from grid_navigation.control.controller import Outcome
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.coverage.floor import cropped, sweep, window_round
from grid_navigation.coverage.planner import Swath

# In robot radii:
_HORIZON = 8.0  # along the path, within which an obstacle ends it; farther ones are seen poorly


@dataclass(frozen=True, eq=False)
class Piece:
    """What is left of a swath."""

    points: Floats
    is_wall_pass: bool
    is_broken: bool = False  # whether an obstacle has cut it
    doubts: int = 0

    def reversed(self) -> Piece:
        """Return the piece from its other end."""
        return replace(self, points=self.points[::-1])


class FollowSwaths:
    """Drives pieces of path in their order."""

    retreat = alias("backtrack")

    def __init__(self, traveller: NavigateToPose, ledger: CoverageGrid) -> None:
        self.pieces: list[Piece] = []  # still to come
        self._navigation, self._coverage = traveller, ledger
        self._controller, self._costmap = traveller.controller, traveller.costmap
        self._radius = self._costmap.planner.radius
        self.backtrack = Backtrack(traveller)

    def take(self, strokes: Sequence[Swath]) -> None:
        """Replace what is to come."""
        self.pieces = [Piece(each.points, each.is_wall_pass) for each in strokes]

    def drive(self, least_gain: float) -> Manoeuvre[None]:
        """Drive it all. Skip what cannot be reached, or gains under `least_gain` m^2."""
        while self.pieces:
            yield from self.backtrack.wait_for_room()
            piece = self.pieces.pop(0)
            points = subdivided(piece.points, self._radius / 4)
            is_free = self._costmap.field.at(points) > self._costmap.squeeze_planner.radius
            if not is_free.all():
                parts = [points[first:end] for first, end in runs(is_free)]
                self.pieces[:0] = [replace(piece, points=each, is_broken=True) for each in parts]
            elif (
                self._gain(points) >= least_gain
                and (yield from self._navigation.attempt(points[0], self._radius / 2))
                and (yield from self.follow(points)) is not Outcome.ARRIVED
            ):
                along = np.cumsum([0.0, *lengths(points)])
                rest = points[along > self._controller.followed + self._radius / 4]
                self.pieces[:0] = [replace(piece, points=rest)] * (len(rest) > 1)

    def follow(self, path: Floats) -> Manoeuvre[Outcome]:
        """Drive a path that starts at the robot, until something turns out to be in the way."""
        outcome = yield from self._controller.follow(path, self._is_clear, exact=True, hug=True)
        if outcome is Outcome.BLOCKED:
            self._navigation.note_block()
        return outcome

    def look_at(self, place: Floats, distance: float) -> Manoeuvre[None]:
        """Go near a place, face it, and stand until the scans have shown what is there."""
        controller, planner, here = self._controller, self._costmap.planner, self._controller.pose

        def find_stand() -> Floats | None:
            start = planner.nearest_place(here, planner.radius)
            among = None if start is None else planner.reachable(start)
            return planner.nearest_place(place, distance, among)

        stand = yield from controller.worker.compute(find_stand)
        if stand is not None and (yield from self._navigation.attempt(stand, distance / 4)):
            x, y = (place - controller.pose[:2]).tolist()
            yield from controller.turn_to(math.atan2(y, x))
            yield from controller.wait(0.5)

    def _is_clear(self, path: Floats) -> bool:
        along = np.cumsum([0.0, *lengths(path)])
        end = min(_HORIZON * self._radius, along[-1])
        last = [np.interp(end, along, axis) for axis in path.T]
        return self._navigation.is_clear(np.vstack([path[:1], path[along < end], last]))

    def _gain(self, path: Floats) -> float:
        """Return the area still to do that the tool would pass over."""
        coverage, field = self._coverage, self._costmap.field
        box = window_round(field, field.to_nodes(path), coverage.tool_width)
        swept = np.zeros_like(coverage.covered[box])
        sweep(swept, cropped(field, box), path, coverage.tool_width)
        return coverage.area_of(swept & coverage.job[box] & ~coverage.covered[box])
