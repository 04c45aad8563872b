"""Split a floor into regions that are covered one after the other: rooms, and parts of halls.

Places that are wider than a door are the cores of the rooms. They grow over the places where the
robot can stand, and so meet in the doorways. All this is on a grid of cells, each a block of nodes.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from grid_core import Bools, Floats, Ints
from grid_core.polylines import subdivided
from grid_navigation.coverage.floor import cropped, window_round, within_reach
from grid_navigation.planning.global_planner import GlobalPlanner, Point, Window

_CELL = 0.7  # robot radii; no wall fits between the places to stand in two cells that touch
_DOOR = 0.85  # m that the widest door has to spare beside the robot
_OPEN_SIDE = 1.2  # m of border; two parts that share more are one room
_LEAST_SIDE = 3.0  # widths of the robot; a part that is smaller than this square joins another
# In widths of the robot, or of a wider tool:
_LONGEST_SIDE = 36.0  # this bounds the time and memory that a plan takes
_MARGIN = 2.0  # round a region, for turning


@dataclass(frozen=True, eq=False)
class Region:
    """A part of the floor. It shares a tool's width with its neighbours."""

    window: Window  # of the lattice
    bits: NDArray[np.uint8]  # the floor in that window, packed
    middle: Floats  # a place to stand, in the map frame

    @property
    def floor(self) -> Bools:
        """Its nodes, as a mask of the window."""
        width = self.window[1].stop - self.window[1].start
        return np.unpackbits(self.bits, axis=1, count=width).view(bool)

    def holds(self, nodes: Floats) -> Bools:
        """Return which (column, row) of the whole lattice are on its floor."""
        rows, columns = self.window
        x, y = (np.rint(nodes).astype(np.intp) - (columns.start, rows.start)).T
        found = (x >= 0) & (x < columns.stop - columns.start) & (y >= 0) & (y < len(self.bits))
        found[found] = (self.bits[y[found], x[found] >> 3] << (x[found] & 7)) & 128
        return np.asarray(found)

    def way_out(self, planner: GlobalPlanner, other: "Region") -> Floats:
        """Return where the way to another region leaves this one."""
        way = subdivided(planner.route(self.middle, other.middle), planner.radius)
        return np.asarray(way[self.holds(planner.field.to_nodes(way)).argmin()])


def split_floor(
    planner: GlobalPlanner, centres: Bools, floor: Bools, tool_width: float, start: Point
) -> list[Region]:
    """Return the regions of some floor in a good order. The robot can get to `centres`."""
    field = planner.field
    block, width = max(int(_CELL * planner.radius / field.spacing), 1), 2 * planner.radius
    cell, width = block * field.spacing, max(width, tool_width)
    near = 2 * math.ceil(tool_width / 2 / cell) + 1
    cells = _largest(centres, block) & ndimage.maximum_filter(_largest(floor, block), near)
    if not cells.any():
        return []
    wide = min(planner.radius + _DOOR / 2, 0.95 * field.limit)
    labels = _grown(cells & (_largest(field.distances, block) > wide), cells)
    labels = _merged(labels, _OPEN_SIDE / cell, (_LEAST_SIDE * 2 * planner.radius / cell) ** 2)
    boxes = _cut_down(labels, _LONGEST_SIDE * width / cell)
    regions = []
    for number, (rows, columns) in enumerate(boxes, 1):
        corners = np.array([(columns.start, rows.start), (columns.stop, rows.stop)]) * block
        window = window_round(field, corners, _MARGIN * width)
        at = np.ix_(*(np.arange(side.start, side.stop) // block for side in window))
        own = centres[window] & (labels[at] == number)
        router = GlobalPlanner(cropped(field, window), planner.radius)
        mask = floor[window] & within_reach(router, own, tool_width)
        nodes = np.argwhere(own)[:, ::-1]
        middle = router.field.to_map(nodes[np.hypot(*(nodes - nodes.mean(axis=0)).T).argmin()])
        regions.append(Region(window, np.packbits(mask, axis=1), middle))
    here = field.to_nodes(start[:2]) / block
    y, x = np.nonzero(labels)
    nearest = np.hypot(x - here[0], y - here[1]).argmin()
    first = int(labels[y[nearest], x[nearest]]) - 1
    order = _tour(np.array([each.middle for each in regions]), _borders(labels)[1:, 1:], first)
    return [regions[index] for index in order if regions[index].bits.any()]


def _largest(values: NDArray[Any], block: int) -> NDArray[Any]:
    for axis in 0, 1:
        values = np.maximum.reduceat(values, np.arange(0, values.shape[axis], block), axis)
    return values


def _grown(cores: Bools, cells: Bools) -> Ints:
    """Number the cores, and give each cell the nearest. What has no core is a part by itself."""
    labels, count = ndimage.label(np.pad(cores, 1))
    flat, is_open = labels.ravel(), np.pad(cells & ~cores, 1).ravel()
    front = np.flatnonzero(flat)
    while len(front):
        reached = []
        for step in 1, -1, labels.shape[1], -labels.shape[1]:
            sources = front[is_open[front + step]]
            flat[sources + step], is_open[sources + step] = flat[sources], False
            reached.append(sources + step)
        front = np.concatenate(reached)
    rest, _ = ndimage.label(is_open.reshape(labels.shape))
    return np.asarray(np.where(rest, rest + count, labels)[1:-1, 1:-1])


def _borders(labels: Ints) -> sparse.csr_matrix:
    """Return how many sides of cells each two parts share."""
    pairs = []
    for one, other in (labels[1:], labels[:-1]), (labels[:, 1:], labels[:, :-1]):
        is_border = (one != other) & (one > 0) & (other > 0)
        pairs.append([one[is_border], other[is_border]])
    ends, size = np.hstack(pairs), labels.max() + 1
    borders = sparse.csr_matrix((np.ones(ends.shape[1]), tuple(ends)), (size, size))
    return (borders + borders.T).tocsr()


def _merged(labels: Ints, open_side: float, least_cells: float) -> Ints:
    """Join the parts that no door divides, and then the small ones to a neighbour."""
    labels = connected_components(_borders(labels) > open_side)[1][labels]
    borders = _borders(labels)
    is_small = np.bincount(labels[labels > 0], minlength=1) < least_cells
    small = np.flatnonzero(is_small & (borders.getnnz(axis=1) > 0))
    partners = np.asarray(borders.argmax(axis=1)).ravel()[small]
    joins = sparse.csr_matrix((np.ones(len(small)), (small, partners)), borders.shape)
    return np.asarray(connected_components(joins, directed=False)[1][labels])


def _cut_down(labels: Ints, longest: float) -> list[Window]:
    """Cut the parts that are too long into equal strips, in place. Return each part's box."""
    for axis in 0, 1:
        boxes = ndimage.find_objects(labels)
        count = len(boxes)
        for number, box in enumerate(boxes, 1):
            view = np.swapaxes(labels[box], 0, axis)
            for strip in np.array_split(view, math.ceil(len(view) / longest)):
                pieces, found = ndimage.label(strip == number)
                strip[pieces > 0], count = pieces[pieces > 0] + count, count + found
        labels[labels > 0] -= len(boxes)
    return list(ndimage.find_objects(labels))


def _tour(middles: Floats, borders: sparse.csr_matrix, first: int) -> list[int]:
    """Walk the tree of shortest ways. Its deepest branch comes last, and is not driven back."""
    rows, columns = borders.nonzero()
    apart = np.hypot(*(middles[rows] - middles[columns]).T) + 1e-6
    graph = sparse.csr_matrix((apart, (rows, columns)), borders.shape)
    order: list[int] = []
    while True:
        distances, parents = dijkstra(graph, indices=first, return_predecessors=True)
        depths = distances.copy()
        children: list[list[int]] = [[] for _ in middles]
        for index in np.argsort(-distances).tolist():
            if (parent := parents[index]) >= 0:
                depths[parent] = max(depths[parent], depths[index])
                children[parent].append(index)
        waiting = [first]
        while waiting:
            order.append(waiting.pop())
            waiting += _in_turn(children[order[-1]], middles, depths)
        if len(order) == len(middles):
            return order
        gaps = np.hypot(*(middles - middles[order[-1]]).T)  # a zone may have parts far apart
        gaps[order] = np.inf
        first = int(gaps.argmin())


def _in_turn(branches: list[int], middles: Floats, depths: Floats) -> list[int]:
    """Return branches from the last to the first: the deepest, and each time the nearest."""
    chain = sorted(branches, key=lambda index: -depths[index])
    for done in range(1, len(chain)):
        last = middles[chain[done - 1]]
        chain[done:] = sorted(chain[done:], key=lambda index: math.dist(last, middles[index]))
    return chain
