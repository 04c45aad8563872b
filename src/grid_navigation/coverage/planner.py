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
from grid_core.polylines import without_straight_vertices
from grid_navigation.coverage import _pieces
from grid_navigation.coverage._draft import Draft
from grid_navigation.coverage._job import Ends, Job
from grid_navigation.planning.global_planner import GlobalPlanner, Point

_AIM = 0.004  # the share of the floor that may be left
_TOLERATED = 0.008  # with more than this left, there is another round
_MOST_ROUNDS = 4
_MOST_RISE = 4.0  # of the price, in one round
_WORTH = 18.0  # at first, 1% of the floor is worth this many percent of the path's length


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
    draft = Draft(job, floor, Ends(field.to_nodes(start[:2]), np.zeros(2)), least_gain)
    draft.price = _first_price(job, draft)
    on_progress(0.2)
    pieces = draft.wall_passes(draft.price) + draft.lanes()
    on_progress(0.4)
    draft.drive(pieces, is_in_order=False)
    for done in range(1, _MOST_ROUNDS):
        on_progress(1 - 0.6 / 2**done)
        draft.price *= min(max(draft.share_left / _AIM, 1), _MOST_RISE)
        draft.fill_gaps()
        if draft.share_left <= _TOLERATED:
            break
    # At this price they leave very little to the links, which a robot may reroute.
    found = _pieces.swaths_of(job, draft.tally, draft.path, 8 * draft.price)
    swaths = [Swath(field.to_map(line), is_wall_pass) for line, is_wall_pass in found]
    path = field.to_map(without_straight_vertices(draft.path))
    path[0] = start[:2]
    return AreaPlan(swaths, path)


def _first_price(job: Job, draft: Draft) -> float:
    """A path is about a tool's width long for each such square that holds any wanted floor.

    So scattered slivers get a high price.
    """
    columns, rows = (draft.tally.gaps() / job.width).astype(np.intp).T
    squares = int(np.count_nonzero(np.bincount(rows * (columns.max(initial=0) + 1) + columns)))
    return _WORTH * max(squares, 1) * job.width / max(draft.tally.wanted, 1)
