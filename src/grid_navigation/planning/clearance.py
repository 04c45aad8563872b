"""How far each place on a map is from the nearest obstacle."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from grid_core import Bools, Floats, Grid, InputError, Pose
from grid_core.maps.grid import OBSTACLE_THRESHOLD
from grid_navigation.planning import _clearance_kernels, _field_kernels

_NODES_A_RADIUS = 8
_USUAL_NODES = 16_000_000  # above this, precision in tight gaps is given up for time and memory
_MAX_NODES = 60_000_000


@dataclass(frozen=True, eq=False)
class ClearanceField:
    """Distances on a lattice of nodes that includes the corners of the map's pixels.

    The nearest point of a pixel's square is then itself a node, so the distances are exact.
    Unknown pixels, and all that is off the map, count as obstacles.
    """

    distances: Floats  # m, float32, as [row, column]; the outermost nodes are all 0
    spacing: float  # m between nodes
    origin: Pose  # of node (0, 0), in the map frame
    limit: float  # m; larger distances are cut to this

    @staticmethod
    def of_grid(grid: Grid, radius: float, limit: float = math.inf) -> ClearanceField:
        """Measure a map, as finely as a robot of this radius needs."""
        is_free = (grid.values >= 0) & (grid.values < OBSTACLE_THRESHOLD)
        rows, columns = np.flatnonzero(is_free.any(axis=1)), np.flatnonzero(is_free.any(axis=0))
        if not len(rows):
            raise InputError("the map has no free space")
        is_free = is_free[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        corner = Pose(float(columns[0]) * grid.resolution, float(rows[0]) * grid.resolution)
        split = _nodes_a_pixel(is_free.size, grid.resolution, radius)
        spacing = grid.resolution / split
        distances = distances_to(_solid_nodes(is_free, split), spacing, limit)
        return ClearanceField(distances, spacing, grid.origin.compose(corner), limit)

    def to_nodes(self, points: ArrayLike) -> Floats:
        """Turn map points, shaped (..., 2), into (column, row) with fractions."""
        return self.origin.inverse().transform(np.asarray(points, float)) / self.spacing

    def to_map(self, nodes: ArrayLike) -> Floats:
        """Turn (column, row), shaped (..., 2), into map points."""
        return self.origin.transform(np.asarray(nodes, float) * self.spacing)

    def at(self, points: ArrayLike) -> Floats:
        """Return the clearance at map points shaped (n, 2). It is never too high."""
        nodes = self.to_nodes(points).reshape(-1, 2)
        return _clearance_kernels.at(self.distances, self.spacing, nodes)

    def along(self, polyline: ArrayLike) -> Floats:
        """Return the least clearance on each segment of a polyline. It is never too high."""
        return _clearance_kernels.along(self.distances, self.spacing, self.to_nodes(polyline))

    def as_grid(self, values: ArrayLike, every: int = 1) -> Grid:
        """Return a value for each node as a grid with a pixel centred on every nth node."""
        size, pixels = every * self.spacing, np.asarray(values)[::every, ::every]
        corner = self.origin.compose(Pose(-size / 2, -size / 2))
        return Grid(np.ascontiguousarray(pixels, np.int8), size, corner)


def distances_to(mask: Bools, spacing: float = 1.0, limit: float = math.inf) -> Floats:
    """Return each node's exact distance to the nearest one of a mask, as float32, up to `limit`."""
    return _field_kernels.distances(np.ascontiguousarray(mask, bool).view(np.uint8), spacing, limit)


def _nodes_a_pixel(pixels: int, resolution: float, radius: float) -> float:
    """Return a power of two."""
    split = 2.0 ** math.ceil(math.log2(resolution * _NODES_A_RADIUS / max(radius, 1e-3)))
    # A corridor one pixel wide needs a node in its middle, unless the robot cannot fit there.
    least = 2.0 if resolution > radius else 2.0 ** math.ceil(math.log2(2 * resolution / radius))
    while split > least and pixels * split**2 > _USUAL_NODES:
        split /= 2
    split = max(split, least)
    if pixels * split**2 > _MAX_NODES:
        raise InputError(
            f"the map is too large to plan on for a robot of radius {radius:g} m: "
            f"{pixels * resolution**2:.0f} m^2, where {_MAX_NODES * (resolution / split) ** 2:.0f} "
            "is the limit"
        )
    return split


def _solid_nodes(is_free: Bools, split: float) -> Bools:
    """Return which nodes touch a blocked pixel."""
    if split >= 1:
        squares = is_free.repeat(int(split), axis=0).repeat(int(split), axis=1)
    else:
        merged = round(1 / split)
        padded = np.pad(is_free, [(0, -size % merged) for size in is_free.shape])
        blocks = padded.reshape(len(padded) // merged, merged, -1, merged)
        squares = np.asarray(blocks.all(axis=(1, 3)))
    squares = np.pad(squares, 1)
    squares = squares[:-1] & squares[1:]
    nodes: Bools = squares[:, :-1] & squares[:, 1:]
    return np.logical_not(nodes, out=nodes)
