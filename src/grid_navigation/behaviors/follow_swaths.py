"""Driving a coverage plan's swaths in a world that has more in it than the plan knew."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from grid_core import Floats
from grid_core.geometry import length_of, lengths
from grid_core.polylines import runs
from grid_navigation._moved import alias
from grid_navigation.behaviors.backtrack import Backtrack
from grid_navigation.behaviors.coverage_grid import CoverageGrid
from grid_navigation.behaviors.navigate_to_pose import NavigateToPose
from grid_navigation.control.controller import Outcome
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.costmap.costmap_2d import pose_slack
from grid_navigation.coverage.floor import sweep
from grid_navigation.coverage.planner import Swath

_LINK_WALL_COST = 1.0
_JOINED = 0.06  # m; from this near, pure pursuit finds a swath by itself
_MAX_STALLS = 3  # on one spot
_MAX_DOUBTS = 2  # after which a piece is left for the next pass
_LOOKAHEAD = 6  # swaths of the plan that may be taken out of turn
_ROUTED = 4  # of the nearest ends, to see which is nearest by road

# In robot radii:
_SHORT_GAP = 5.0  # across which the obstacle is hugged
_NEARBY = 25.0
_DETOUR = 8.0  # that a link to a broken piece may take, on top of twice the way first planned


@dataclass(frozen=True, eq=False)
class Piece:
    """What is left of a swath, as closely spaced points."""

    points: Floats
    is_wall_pass: bool
    is_broken: bool = False  # whether an obstacle has put it out of the plan's order
    doubts: int = 0  # how often the pose was lost on the way to it, or on it

    def reversed(self) -> Piece:
        """Return the piece from its other end."""
        return replace(self, points=self.points[::-1])


class FollowSwaths:
    """Keeps the plan's order until an obstacle breaks a swath, and then takes the nearest piece.

    So the lanes on one side of a table are done before those on the other side.
    """

    retreat = alias("backtrack")

    def __init__(self, traveller: NavigateToPose, ledger: CoverageGrid) -> None:
        self.pieces: list[Piece] = []  # still to come
        self._navigation, self._coverage = traveller, ledger
        self._controller, self._costmap = traveller.controller, traveller.costmap
        self._radius = self._costmap.planner.radius
        self._scratch = np.zeros_like(ledger.covered)
        self._stalls = 0
        self.backtrack = Backtrack(traveller)

    def take(self, strokes: Sequence[Swath]) -> None:
        """Replace what is to come."""
        step = self._radius / 8
        self.pieces = [Piece(_densified(each.points, step), each.is_wall_pass) for each in strokes]

    def drive(self, least_gain: float) -> Manoeuvre[None]:
        """Drive it all. Skip what cannot be reached, or gains under `least_gain` m^2."""
        while self.pieces:
            yield from self.backtrack.wait_for_room()
            self._break_up(least_gain)
            if self.pieces:
                piece, distance = self._take_next()
                is_linked = False
                try:
                    is_linked = yield from self._link(piece, distance)
                    yield from self._follow(piece) if is_linked else self._controller.wait(0.0)
                except GeneratorExit:  # the pose is in doubt, and `drive` will be called again
                    if piece.doubts < _MAX_DOUBTS:
                        piece = replace(piece, doubts=piece.doubts + 1)
                        self._put_back(piece, self._controller.followed if is_linked else 0.0)
                    raise

    def look_at(self, place: Floats, distance: float) -> Manoeuvre[None]:
        """Go near a place, face it, and stand until the scans have shown what is there."""
        controller, planner = self._controller, self._costmap.planner
        start = planner.nearest_place(controller.pose, planner.radius)
        among = None if start is None else planner.reachable(start)
        stand = planner.nearest_place(place, distance, among)
        if stand is not None and (yield from self._navigation.attempt(stand, distance / 4)):
            x, y = (place - controller.pose[:2]).tolist()
            yield from controller.turn_to(math.atan2(y, x))
            yield from controller.wait(0.5)

    def _break_up(self, least_gain: float) -> None:
        """Cut the next few pieces where obstacles are, and drop those that gain too little."""
        self._costmap.refresh()
        kept, later = [], iter(self.pieces)
        for piece in later:
            for part in self._free_parts(piece):
                is_joined = math.dist(self._controller.pose[:2], part.points[0]) < _JOINED
                if self._gain(part.points) >= (1e-9 if is_joined else least_gain):
                    kept.append(part)
            if sum(not part.is_broken for part in kept) >= _LOOKAHEAD:
                break
        self.pieces = [*kept, *later]

    def _free_parts(self, piece: Piece) -> list[Piece]:
        gaps = self._costmap.field.at(piece.points) - self._radius
        # Half of what `is_clear` allows, so that a part is not given up as soon as it is begun.
        is_free = gaps > -pose_slack(self._radius) / 2
        if is_free.all():
            return [piece]
        return [replace(piece, points=piece.points[a:b], is_broken=True) for a, b in runs(is_free)]

    def _take_next(self) -> tuple[Piece, float]:
        """Return the piece to drive now, and the way to it if it is taken out of turn, or inf."""
        oldest, here = self.pieces[0], self._controller.pose[:2]
        if not oldest.is_broken:
            return self.pieces.pop(0), math.inf
        choices = [
            (piece, way)
            for piece in self.pieces[: 8 * _LOOKAHEAD]
            if piece is oldest or self._is_in_the_room_of(oldest, piece)
            for way in (piece, piece.reversed())
        ]
        choices.sort(key=lambda choice: math.dist(here, choice[1].points[0]))
        best, shortest = (oldest, oldest), _NEARBY * self._radius
        for piece, way in choices[:_ROUTED]:
            if math.dist(here, way.points[0]) < shortest:
                route = self._navigation.route(way.points[0], self._radius / 2, 0.0, shortest)
                if route is not None and length_of(route) < shortest:
                    best, shortest = (piece, way), length_of(route)
        self.pieces.remove(best[0])
        return best[1], shortest if shortest < _NEARBY * self._radius else math.inf

    def _is_in_the_room_of(self, oldest: Piece, piece: Piece) -> bool:
        """Return whether the map has no wall between two pieces, so that none is left behind."""
        star = np.array([piece.points[0], oldest.points[0], piece.points[-1]])
        is_near = np.hypot(*(star - star[1]).T).max() < _NEARBY * self._radius
        return bool(is_near and self._costmap.map_planner.field.along(star).all())

    def _link(self, piece: Piece, distance: float) -> Manoeuvre[bool]:
        goal, radius, travel = piece.points[0], self._radius, self._navigation.attempt
        if math.dist(self._controller.pose[:2], goal) <= _JOINED:
            return True
        longest = 2 * distance + _DETOUR * radius
        is_short = distance < _SHORT_GAP * radius
        cost = 0.0 if is_short else _LINK_WALL_COST
        if (yield from travel(goal, radius / 2, wall_cost=cost, max_length=longest, hug=is_short)):
            return True
        if (yield from self.backtrack.back_out()):
            self.pieces.insert(0, piece)
        elif not (is_short or piece.is_broken):  # perhaps only its start is shut in
            self._put_back(piece, _SHORT_GAP * radius)
        return False

    def _follow(self, piece: Piece) -> Manoeuvre[None]:
        controller, is_clear, hug = self._controller, self._navigation.is_clear, piece.is_wall_pass
        outcome = yield from controller.follow(piece.points, is_clear, exact=True, hug=hug)
        if outcome is Outcome.ARRIVED:
            self._stalls = 0
            return
        self._stalls = self._stalls + 1 if controller.followed < self._radius / 4 else 0
        if outcome is Outcome.BLOCKED:
            self._navigation.note_block()
        is_stuck = outcome is Outcome.BLOCKED or self._stalls >= _MAX_STALLS
        self._put_back(piece, controller.followed + (self._radius if is_stuck else 0.0))

    def _put_back(self, piece: Piece, skipped: float) -> None:
        along = np.cumsum([0.0, *lengths(piece.points)])
        if len(rest := piece.points[along >= skipped]):
            self.pieces.insert(0, replace(piece, points=rest, is_broken=True))

    def _gain(self, path: Floats) -> float:
        """Return the area still to do that the tool would pass over."""
        coverage, field, tool = self._coverage, self._costmap.field, self._coverage.tool_width
        nodes, reach = field.to_nodes(path), tool / 2 / field.spacing + 2
        left, low = np.maximum(nodes.min(axis=0) - reach, 0).astype(int)
        right, high = (nodes.max(axis=0) + reach).astype(int)
        box = np.s_[low:high, left:right]
        sweep(self._scratch, field, np.vstack([path[::3], path[-1:]]), tool)
        gained = self._scratch[box] & coverage.open[box] & ~coverage.covered[box]
        self._scratch[box] = False
        return coverage.area_of(gained)


def _densified(path: Floats, step: float) -> Floats:
    """Return the same polyline with no segment longer than `step`."""
    pieces = np.maximum(np.ceil(lengths(path) / step), 1).astype(int)
    at = np.concatenate([[0], np.cumsum(pieces)])
    return np.column_stack([np.interp(np.arange(at[-1] + 1), at, axis) for axis in path.T])
