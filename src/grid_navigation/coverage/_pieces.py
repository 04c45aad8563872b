"""Samples of the wanted floor, and the pieces of path that gain enough of them to be driven."""

import math

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from grid_core import Bools, Floats, InputError
from grid_core.geometry import lengths
from grid_core.polylines import (
    cut_up,
    parts_where,
    runs,
    subdivided,
    without_repeats,
    without_straight_vertices,
)
from grid_navigation.coverage._directions import Walls, main_directions
from grid_navigation.coverage._job import Job
from grid_navigation.coverage._kernels._area_kernels import Tally, sharpen, simplify, trace_outlines
from grid_navigation.coverage.floor import within_reach

_SAMPLES_A_WIDTH = 16
_MAX_SAMPLES = 100_000_000
# Of all slopes, the golden ratio lines up least with the rows of a square lattice.
_SAMPLES_YAW = math.atan((math.sqrt(5) - 1) / 2)

# How far a pass may stray from its wall, as a share of the tool's reach or the robot's radius:
_CHORD_GAP = 0.07  # across a hollow
_CORNER_GAP = 0.06  # round a corner
_LEAST_LAP = 1.5  # laps round a single point

_SHORT_LINK = 1.5  # tool widths; such as a turn between two lanes, which stays in the swath
_SHORT_PASS = 3.0  # tool widths; less than this along a wall, or away from it, is no new swath


def floor_to_cover(job: Job, wanted: Bools | None, overlap: float, least_gain: float) -> Bools:
    """Return the wanted nodes that the tool gets to, without the specks under `least_gain` m^2."""
    spacing = job.planner.field.spacing
    floor = within_reach(job.planner, job.centres, job.width * spacing)
    if wanted is None:
        return floor
    reach = job.width * spacing + overlap
    wanted = wanted & (within_reach(job.planner, job.centres, reach) if overlap else floor)
    patches, _ = ndimage.label(wanted, np.ones((3, 3)))
    wanted &= (np.bincount(patches.ravel()) * spacing**2 >= least_gain)[patches]
    if overlap:
        # Only the tool's real rim gets to the floor nearest a wall, so ask for what is beside it.
        size = 2 * math.ceil(overlap / 2 / spacing) + 1
        wanted |= ndimage.maximum_filter(wanted & ~floor, size)
    return floor & wanted


def sample(job: Job, floor: Bools, walls: Walls) -> Tally:
    """Return a tally of the floor on which nothing has been driven yet."""
    # There is little to see between the nodes, and a patch of a few nodes should be seen.
    pitch = min(max(job.width / _SAMPLES_A_WIDTH, min(job.width / 5, 1)), 4)
    if np.count_nonzero(floor) > _MAX_SAMPLES * pitch**2:
        width = job.width * job.planner.field.spacing
        raise InputError(f"the floor is too large to plan for a tool only {width:g} m wide")
    yaw = sum(main_directions(walls.yaws, walls.weights, 1)) + _SAMPLES_YAW
    return Tally(job.space, floor.view(np.uint8), job.reach, pitch, yaw)


def outlines(job: Job, clearance: float) -> list[Floats]:
    """Return drivable lines, closed where they can be, that keep this clearance from the walls."""
    found = []
    size = min(job.reach, job.closest)
    for ring in trace_outlines(job.space, job.centres.view(np.uint8), clearance):
        # A point that is farthest in some direction is a corner, so it is a good one to keep.
        ring = np.roll(ring, -int(np.argmax(ring @ (1.0, 0.9))), axis=0)
        line = without_repeats(np.concatenate([ring, ring[:1]]))
        line = simplify(job.space, line, _CHORD_GAP * size)
        line = sharpen(job.space, line, _CORNER_GAP * size)
        line = subdivided(without_repeats(line), 2 * job.width)
        found += parts_where(line, job.space.are_clear(line[:-1], line[1:]))
    return found


def worth_a_lap(job: Job, lines: list[Floats]) -> list[Floats]:
    """Leave out the rings round small islands, such as table legs. Lanes can bend round those."""
    least = _LEAST_LAP * 2 * np.pi * job.standoff
    return [line for line in lines if lengths(line).sum() > least]


def add_paying_parts(
    tally: Tally, lines: list[Floats], price: float, length: float
) -> list[Floats]:
    """Add to the tally, and return, those pieces of the lines that gain more than they cost."""
    pieces = []
    for line in lines:
        for piece in cut_up(line, length):
            if tally.add(piece) * price > lengths(piece).sum():
                pieces.append(piece)
            else:
                tally.remove(piece)
    return pieces


def add_spots(job: Job, tally: Tally, least_samples: float) -> list[Floats]:
    """Add to the tally, and return as pieces of no length, spots that each gain enough."""
    gaps = tally.gaps()
    if not len(gaps):
        return []
    squares = (gaps // job.reach).astype(np.int64) @ (1, 1 << 32)
    _, firsts, square_of, counts = np.unique(
        squares, return_index=True, return_inverse=True, return_counts=True
    )
    middles = np.column_stack([np.bincount(square_of, values) / counts for values in gaps.T])
    nearby = cKDTree(gaps).query_ball_point(middles, job.reach, return_length=True)
    spots = []
    for index in np.argsort(-nearby, kind="stable")[: np.count_nonzero(nearby >= least_samples)]:
        for target in middles[index], gaps[firsts[index]]:
            if (spot := _nearest_centre(job, target)) is not None:
                piece = np.array([spot, spot])
                if tally.add(piece) >= least_samples:
                    spots.append(piece)
                    break
                tally.remove(piece)
    return spots


def _nearest_centre(job: Job, target: Floats) -> Floats | None:
    """Return the nearest node to stand on, if one is within reach. Room to spare is preferred."""
    field = job.planner.field
    left, low = np.maximum(target - job.reach - 1, 0).astype(int)
    right, high = (target + job.reach + 2).astype(int)
    rows, columns = np.nonzero(job.centres[low:high, left:right])
    if not len(rows):
        return None
    rows, columns = rows + low, columns + left
    is_tight = field.distances[rows, columns] < job.closest * field.spacing
    best = np.argmin(np.hypot(columns - target[0], rows - target[1]) + 2 * is_tight)
    return np.array([columns[best], rows[best]], float)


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
