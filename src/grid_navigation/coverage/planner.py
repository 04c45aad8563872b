"""Plan a path on which a round robot's tool passes over a floor.

Wall passes and lanes are joined up in a good order, and the whole path is then polished. Every
choice weighs length and turning against the floor that is left, which has a price. Then the gaps
get pieces of their own, and the path is joined up and polished again. While too much is left, that
is repeated at a higher price.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from grid_core import Bools, Floats, InputError
from grid_core.polylines import cut_up, subdivided, without_straight_vertices
from grid_navigation.coverage import _pieces
from grid_navigation.coverage._directions import Walls
from grid_navigation.coverage._job import Job
from grid_navigation.coverage._kernels._area_kernels import Polisher
from grid_navigation.coverage._lanes import lanes_of
from grid_navigation.coverage._ordering import join_up, slot_in
from grid_navigation.coverage._rooms import find_rooms
from grid_navigation.planning.global_planner import GlobalPlanner, Point

_AIM = 0.004  # the share of the floor that may be left
_TOLERATED = 0.008  # with more than this left, there is another round
_MOST_ROUNDS = 4
_MOST_RISE = 4.0  # of the price, in one round
_WORTH = 18.0  # at first, 1% of the floor is worth this many percent of the path's length
_PIECE = 2.0  # tool widths between the places at which the path may be cut or bent
_BEND = 0.06  # tool widths of path that are worth driving to save one vertex


@dataclass(frozen=True, eq=False)
class Swath:
    """A stretch of path that covers floor, to be driven from its first point to its last."""

    points: Floats  # (n, 2) in the map frame, with n at least 2
    is_wall_pass: bool


@dataclass(frozen=True, eq=False)
class AreaPlan:
    """The swaths in their order, and the whole path from the start with the links between them."""

    strokes: list[Swath]
    path: Floats  # (n, 2) in the map frame; the start alone if there is nothing to drive for


def plan_area(
    router: GlobalPlanner,
    start: Point,
    tool_width: float,
    *,
    wanted: Bools | None = None,
    overlap: float = 0.0,
    least_gain: float = 0.01,
    on_progress: Callable[[float], None] = lambda share: None,
) -> AreaPlan:
    """Plan to cover the `wanted` nodes of the planner's field, or all that the tool can get to.

    Neighbouring lanes share at least `overlap` metres. A patch of under `least_gain` m^2 gets no
    visit of its own. `on_progress` is told the share of the planning that is done.
    """
    field = router.field
    if not 0 < tool_width < math.inf:
        raise InputError(f"the tool's width must be above 0, not {tool_width:g} m")
    if not 0 <= overlap < tool_width:
        raise InputError(f"the overlap must be from 0 to under the tool's width, not {overlap:g} m")
    if wanted is not None and wanted.shape != field.distances.shape:
        raise InputError("the wanted floor must be a mask with the clearance field's shape")
    job = Job(router, router.reachable(start), (tool_width - overlap) / field.spacing)
    floor = _pieces.floor_to_cover(job, wanted, overlap, least_gain)
    if not floor.any():
        return AreaPlan([], np.array([start[:2]], float))
    draft = _Draft(job, floor, field.to_nodes(start[:2]), least_gain)
    on_progress(0.2)
    pieces = draft.wall_passes() + draft.lanes()
    on_progress(0.4)
    draft.drive(pieces, is_in_order=False)
    for done in range(1, _MOST_ROUNDS):
        on_progress(1 - 0.6 / 2**done)
        draft.price *= min(max(draft.share_left / _AIM, 1), _MOST_RISE)
        draft.drive(slot_in(draft.paying_pieces(), draft.patches()), is_in_order=True)
        if draft.share_left <= _TOLERATED:
            break
    # At this price they leave very little to the links, which a robot may reroute.
    found = _pieces.swaths_of(job, draft.tally, draft.path, 8 * draft.price)
    swaths = [Swath(field.to_map(line), is_wall_pass) for line, is_wall_pass in found]
    path = field.to_map(without_straight_vertices(draft.path))
    path[0] = start[:2]
    return AreaPlan(swaths, path)


class _Draft:
    """A path in the making, in nodes, and a tally of what it covers."""

    def __init__(self, job: Job, floor: Bools, start: Floats, least_gain: float) -> None:
        self._job, self.path = job, start[None]
        self._closest = _pieces.outlines(job, job.closest)
        self._walls = Walls.along(job, self._closest)
        self.tally = _pieces.sample(job, floor, self._walls)
        self._least_samples = least_gain / (self.tally.pitch * job.planner.field.spacing) ** 2
        # A path is about a tool's width long for each such square that holds any wanted floor, so
        # scattered slivers get a high price.
        columns, rows = (self.tally.gaps() / job.width).astype(np.intp).T
        squares = int(np.count_nonzero(np.bincount(rows * (columns.max(initial=0) + 1) + columns)))
        length = max(squares, 1) * job.width
        self.price = _WORTH * length / max(self.tally.wanted, 1)  # of a sample, as a length

    @property
    def share_left(self) -> float:
        return self.tally.missed / max(self.tally.wanted, 1)

    def wall_passes(self) -> list[Floats]:
        job = self._job
        is_closest = job.standoff == job.closest
        lines = self._closest if is_closest else _pieces.outlines(job, job.standoff)
        laps = _pieces.worth_a_lap(job, lines)
        return _pieces.add_paying_parts(self.tally, laps, self.price, _PIECE * job.width)

    def lanes(self) -> list[Floats]:
        # A little lower, since the links and the polish get some of what the lanes leave.
        job, price = self._job, 0.7 * self.price
        rooms = find_rooms(self.tally.gaps(), self._walls, job.width, job.width / price)
        lanes = [lane for room in rooms for lane in lanes_of(job, room, price)]
        for lane in lanes:
            self.tally.add(lane)
        return lanes

    def paying_pieces(self) -> list[Floats]:
        """Return the path in pieces and in order, without its links."""
        is_kept = _pieces.remove_links(self.tally, self.path, self.price)
        return cut_up(self.path, _PIECE * self._job.width, is_kept)

    def patches(self) -> list[Floats]:
        """Return pieces for the gaps. They must pay twice over, since each will need its links."""
        job, tally = self._job, self.tally
        pieces = _pieces.add_paying_parts(tally, self._closest, self.price / 2, job.reach)
        least = max(self._least_samples, job.width / self.price)
        return pieces + _pieces.add_spots(job, tally, least)

    def drive(self, pieces: list[Floats], *, is_in_order: bool) -> None:
        """Make the path of these pieces, and polish it."""
        job, longest = self._job, _PIECE * self._job.width
        path = join_up(job, self.path[0], pieces, self._closest, is_in_order=is_in_order)
        path = subdivided(path, longest)
        self.tally.clear()
        self.tally.add(path)
        prices = self.price, job.turn_price, _BEND * job.width
        self.path = Polisher(self.tally, path, prices, longest).run()
