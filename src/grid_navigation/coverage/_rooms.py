"""Split the floor that is still to cover into rooms, each of which suits one direction of lanes.

The wall passes have closed the doors, so most rooms are already apart. What hangs together, such
as a ring of corridors, is cut along straight lines wherever that saves lane ends. Lanes in the
direction d end on a stretch of outline with the normal n in proportion to |n . d|.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from grid_core import Bools, Floats, Ints
from grid_core.geometry import QUARTER_TURN
from grid_navigation.coverage._directions import Walls, is_new, long_axis, main_directions

_CELLS_A_LANE = 3
_MARGIN = 2 * _CELLS_A_LANE  # cells round a room, in which its walls lie
_CUT_PRICE = 2 * _CELLS_A_LANE  # a cut must save two lane ends
_CUT_WASTE = 0.3  # a cell of cut: the lanes beside it seldom fill their width
_TOUCHING = np.ones((3, 3), bool)


@dataclass(frozen=True, eq=False)
class Room:
    """Samples of floor, and the directions that are worth a try."""

    samples: Floats
    yaws: list[float]


def find_rooms(samples: Floats, walls: Walls, width: float, least_samples: float) -> Iterator[Room]:
    """Yield the rooms. `least_samples` is how many pay for a lane as long as the tool is wide."""
    if not len(samples):
        return
    size = width / _CELLS_A_LANE
    corner = samples.min(axis=0) - (_MARGIN + 1) * size
    columns, rows = ((samples - corner) / size).astype(np.intp).T
    shape = rows.max() + _MARGIN + 2, columns.max() + _MARGIN + 2
    counts = np.bincount(rows * shape[1] + columns, minlength=shape[0] * shape[1]).reshape(shape)
    compass = _Compass(walls, ((walls.points - corner) / size).astype(np.intp))
    numbers = np.zeros(shape, np.intp)
    rooms = []
    for area in _connected(np.argwhere(counts > least_samples / _CELLS_A_LANE / 2)[:, ::-1]):
        if len(area) >= _CELLS_A_LANE:
            for cells in _split(area, compass):
                rooms.append(cells)
                numbers[cells[:, 1], cells[:, 0]] = len(rooms)
    # The thinly filled cells on a room's rim belong to it too.
    numbers = np.where(numbers, numbers, ndimage.maximum_filter(numbers, 3))[rows, columns]
    order = np.argsort(numbers, kind="stable")
    groups = np.split(order, np.searchsorted(numbers[order], np.arange(len(rooms)) + 1))
    for cells, group in zip(rooms, groups[1:], strict=True):
        yaws, axis = compass.yaws_for(cells, 2), long_axis(samples[group])
        yield Room(samples[group], [*yaws, axis] if is_new(axis, yaws) else yaws)


@dataclass(frozen=True, eq=False)
class _Compass:
    walls: Walls
    wall_cells: Ints

    def yaws_for(self, cells: Ints, most: int) -> list[float]:
        """Return the directions along and across the walls near some cells, and their outline."""
        mask, corner = _drawn(cells)
        places = self.wall_cells - corner
        near = np.flatnonzero(((places >= 0) & (places < mask.shape[::-1])).all(axis=1))
        reached = ndimage.maximum_filter(mask, 2 * _CELLS_A_LANE + 1)
        near = near[reached[places[near, 1], places[near, 0]]]
        yaws = main_directions(self.walls.yaws[near], self.walls.weights[near], most)
        if not yaws:
            normals = _normals(cells) @ (1, 1j)
            yaws = [float(np.angle((abs(normals) * np.exp(4j * np.angle(normals))).sum()) / 4)]
        return [yaw + turn for yaw in yaws for turn in (0, QUARTER_TURN)]


def _split(area: Ints, compass: _Compass) -> list[Ints]:
    if len(area) < 8 * _CELLS_A_LANE**2:
        return [area]
    yaws = compass.yaws_for(area, 4)
    directions = np.column_stack([np.cos(yaws), np.sin(yaws)])
    settled: dict[int, list[Ints]] = {}
    waiting = [area]
    while waiting:
        cells = waiting.pop()
        choices = _choose_directions(cells, directions)
        if (choices == choices[0]).all():
            settled.setdefault(int(choices[0]), []).append(cells)
        else:
            for choice in np.unique(choices):
                waiting += _connected(cells[choices == choice])
    # A cut runs right across, so it may have parted cells that chose alike in the end.
    return [room for parts in settled.values() for room in _connected(np.concatenate(parts))]


def _choose_directions(cells: Ints, directions: Floats) -> Ints:
    """Return a direction for each cell, from the best set of parallel cuts."""
    lane_ends = np.abs(_normals(cells) @ directions.T)
    best, least = np.full(len(cells), np.argmin(lane_ends.sum(axis=0))), lane_ends.sum(axis=0).min()
    if len(cells) < 8 * _CELLS_A_LANE**2:
        return best
    for normal in directions:
        depths = cells @ normal
        slabs = (depths - depths.min() + 0.5).astype(np.intp)
        costs = np.array([np.bincount(slabs, ends) for ends in lane_ends.T], float).T
        ends_on_cut = np.abs(directions @ normal)
        cut_costs = ends_on_cut[:, None] + ends_on_cut + _CUT_WASTE
        cost, choices = _cheapest_sequence(costs, np.bincount(slabs), cut_costs)
        if cost < least - 1e-6:
            best, least = choices[slabs], cost
    return best


def _cheapest_sequence(costs: Floats, cut_lengths: Ints, cut_costs: Floats) -> tuple[float, Ints]:
    """Choose a direction for each slab by Viterbi's algorithm. A change costs a cut."""
    changes = (cut_lengths[:, None, None] * cut_costs + _CUT_PRICE) * (1 - np.eye(len(cut_costs)))
    totals = costs.copy()
    for slab in range(1, len(costs)):
        totals[slab] += (totals[slab - 1] + changes[slab]).min(axis=1)
    choices = np.full(len(costs), np.argmin(totals[-1]))
    for slab in range(len(costs) - 1, 0, -1):
        choices[slab - 1] = (totals[slab - 1] + changes[slab, choices[slab]]).argmin()
    return float(totals[-1].min()), choices


def _normals(cells: Ints) -> Floats:
    """Return each cell's share of the outline, as a normal whose length is that share."""
    mask, corner = _drawn(cells)
    columns, rows = (cells - corner).T
    up, across = np.gradient(ndimage.gaussian_filter(mask.astype(np.float32), 1.0))
    # Half of the blurred edge lies outside the cells.
    return np.column_stack([2 * across[rows, columns], 2 * up[rows, columns]])


def _connected(cells: Ints) -> list[Ints]:
    if not len(cells):
        return []
    mask, corner = _drawn(cells)
    numbers, _ = ndimage.label(mask, _TOUCHING)
    return [
        np.argwhere(numbers[box] == index + 1)[:, ::-1] + corner + (box[1].start, box[0].start)
        for index, box in enumerate(ndimage.find_objects(numbers))
    ]


def _drawn(cells: Ints) -> tuple[Bools, Ints]:
    """Return cells, given as (column, row), as a mask with a margin, and that mask's corner."""
    corner = cells.min(axis=0) - _MARGIN
    columns, rows = (cells - corner).T
    mask = np.zeros((rows.max() + _MARGIN + 1, columns.max() + _MARGIN + 1), bool)
    mask[rows, columns] = True
    return mask, corner
