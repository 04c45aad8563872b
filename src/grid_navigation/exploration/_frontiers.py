"""The frontiers of a map, where floor meets the unknown, and the stands that look past them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.spatial import cKDTree

from grid_core import UNKNOWN, Bools, Floats, Grid, Ints
from grid_core.maps._morphology import grown, shrunk
from grid_core.maps.grid import centres_of, is_floor
from grid_navigation.exploration import _way_kernels

# In radii of the robot:
_OFF_WALLS = 0.6  # nearer to one, a frontier is a gap between two of its beams
_ROOM = 0.8  # round a place in the unknown that is more than a shadow
_PIECE = 3.0
_PEEK = 1.2  # how far into the unknown a look must reach
_SLANT = 2.5  # times that; a line of sight that crosses more of the unknown only grazes it


@dataclass(frozen=True, eq=False)
class Frontiers:
    """Short pieces of frontier."""

    points: Floats  # on the free side
    beyond: Floats  # a little way into the unknown
    lengths: Floats  # m
    groups: Ints  # the same for the pieces of one unbroken frontier

    @staticmethod
    def of(grid: Grid, radius: float, shortest: float, *, shadows: bool = False) -> "Frontiers":
        """Find those that are at least `shortest` metres long, for a robot of some radius.

        The narrow shadows of legs hide nothing, so they count only with `shadows`.
        """
        pixel, is_unknown = grid.resolution, grid.values == UNKNOWN
        if not shadows:
            room = max(round(_ROOM * radius / pixel), 1)
            # It grows back by more than it shrank, since no square fits a ragged frontier.
            is_unknown &= grown(shrunk(is_unknown, room), 2 * room)
        near_wall = grown(grid.obstacles == 1, max(round(_OFF_WALLS * radius / pixel), 1))
        is_wide = grown(shrunk(is_floor(grid.values)))  # unlike one stray beam
        is_edge = is_wide & grown(is_unknown, 2) & ~near_wall
        rows, columns = np.divmod(np.flatnonzero(is_edge), grid.width)
        pixels = np.column_stack([rows, columns])
        pairs = cKDTree(pixels).query_pairs(2.3, output_type="ndarray")
        links = sparse.coo_matrix((np.ones(len(pairs)), pairs.T), (len(rows) or 1,) * 2)
        groups = sparse.csgraph.connected_components(links, directed=False)[1][: len(rows)]
        is_kept = _spans(pixels, groups)[groups] * pixel >= shortest
        pixels, groups = pixels[is_kept], groups[is_kept]
        tiles = np.column_stack([groups, pixels // max(round(_PIECE * radius / pixel), 1)])
        pieces = np.unique(tiles @ (2**40, 2**20, 1), return_inverse=True)[1]
        middles = _middles(pixels, pieces)
        points = centres_of(grid, *pixels[middles].T)
        beyond = _beyond(grid, points, max(_PEEK * radius, 2 * pixel))
        return Frontiers(points, beyond, _spans(pixels, pieces) * pixel, groups[middles])

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, chosen: Bools | Ints) -> "Frontiers":
        points, beyond = self.points[chosen], self.beyond[chosen]
        return Frontiers(points, beyond, self.lengths[chosen], self.groups[chosen])

    def views_from(self, grid: Grid, stands: Floats, reach: float) -> tuple[Ints, Ints]:
        """Return the pairs of a stand and a piece that it would look past."""
        if not len(self):
            return np.empty(0, int), np.empty(0, int)
        near = cKDTree(stands).sparse_distance_matrix(
            cKDTree(self.beyond), reach, output_type="ndarray"
        )
        ends = (grid.origin.inverse().transform(e) / grid.resolution for e in (self.beyond, stands))
        lines = np.hstack([end[near[key]] for end, key in zip(ends, "ji", strict=True)])
        most = _SLANT * math.dist(self.points[0], self.beyond[0]) / grid.resolution
        seen = near[_way_kernels.in_sight(np.ascontiguousarray(grid.values), lines, most)]
        return seen["i"], seen["j"]


def closed_share(grid: Grid) -> float:
    """Return the share of the floor's outline that is wall."""
    rows = grid.values[1::8]  # a sample
    beside = rows[:, :-1][is_floor(rows[:, 1:]) & ~is_floor(rows[:, :-1])]
    return float(np.mean(beside != UNKNOWN)) if len(beside) else 0.0


def _spans(pixels: Ints, labels: Ints) -> Floats:
    """Return the diagonal of the box round the pixels of each label."""
    if not len(labels):
        return np.empty(0)
    every = np.arange(labels.max() + 1)
    sides = [
        ndimage.maximum(axis, labels, every) - ndimage.minimum(axis, labels, every) + 1.0
        for axis in pixels.T
    ]
    return np.asarray(np.hypot(*sides))


def _middles(pixels: Ints, labels: Ints) -> Ints:
    """Return for each label the index of the pixel nearest to its mean."""
    counts = np.bincount(labels)
    means = np.column_stack([np.bincount(labels, axis) / counts for axis in pixels.T])
    order = np.lexsort([np.hypot(*(pixels - means[labels]).T), labels])
    return np.asarray(order[counts.cumsum() - counts])


def _beyond(grid: Grid, points: Floats, depth: float) -> Floats:
    """Step from each point towards the side on which the most is unknown."""
    ring = np.exp(1j * np.linspace(0, math.tau, 16, endpoint=False))
    places = (points @ (1, 1j))[:, None] + depth * ring
    is_unknown = grid.values_at(np.stack([places.real, places.imag], axis=-1)) == UNKNOWN
    round_it = sum(np.roll(is_unknown, turn, axis=1) * (5 - abs(turn)) for turn in range(-4, 5))
    best = places[np.arange(len(points)), (round_it * is_unknown).argmax(axis=1)]
    return np.column_stack([best.real, best.imag])
