"""Tell the parts of a path that do the work from the links between them."""

import numpy as np

from grid_core.geometry import Bools, Floats
from grid_core.polylines import lengths, runs, subdivided, without_straight_vertices
from grid_navigation.coverage._job import Job
from grid_navigation.coverage._kernels._area_kernels import Tally

_SHORT_LINK = 1.5  # tool widths; such as a turn between two lanes, which stays in the swath
_SHORT_PASS = 3.0  # tool widths; less than this along a wall, or away from it, is no new swath


def remove_links(tally: Tally, path: Floats, price: float) -> Bools:
    """Take out of the tally the segments that gain less than they cost. Return which are left."""
    costs = lengths(path)
    is_kept = np.ones(len(costs), bool)
    for index in np.argsort(-costs, kind="stable").tolist():
        segment = path[index : index + 2]
        if tally.remove(segment) * price > costs[index]:
            tally.add(segment)
        else:
            is_kept[index] = False
    return is_kept


def swaths_of(job: Job, tally: Tally, path: Floats, price: float) -> list[tuple[Floats, bool]]:
    """Return the stretches of a tallied path that gain floor, and whether each follows a wall."""
    tally.clear()
    path = subdivided(path, job.width)
    tally.add(path)
    marks = np.concatenate([[0], np.cumsum(lengths(path))])
    is_kept = remove_links(tally, path, price)
    _fill_short_gaps(is_kept, marks, _SHORT_LINK * job.width)
    is_along = job.clearance_near((path[1:] + path[:-1]) / 2) < job.standoff + job.reach / 3
    _fill_short_gaps(is_along, marks, job.width)
    is_away = ~is_along
    _fill_short_gaps(is_away, marks, _SHORT_PASS * job.width)
    return [
        (without_straight_vertices(path[first : end + 1]), not is_away[first])
        for first, end in sorted(runs(is_kept & is_away) + runs(is_kept & ~is_away))
    ]


def _fill_short_gaps(flags: Bools, marks: Floats, length: float) -> None:
    for first, end in runs(~flags):
        if first > 0 and end < len(flags) and marks[end] - marks[first] < length:
            flags[first:end] = True
