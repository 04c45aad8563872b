"""How far each place on a map is from the nearest obstacle."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import label

from grid_core import Bools, Floats, Grid, InputError, Pose
from grid_core.maps.grid import OBSTACLE_THRESHOLD
from grid_navigation.planning import _clearance_kernels, _field_kernels

_NODES_A_RADIUS = 8
_USUAL_NODES = 4_200_000  # above this the lattice is made coarser, unless that would shut a door
_NODES_FOR_DOORS = 16_000_000  # above this, precision in tight gaps is given up after all
_ROOM = 3  # radii; a door matters if the centre has a square of this side on both sides of it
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
    def of_grid(
        grid: Grid, radius: float, limit: float = math.inf, *, slack: float = 0.0
    ) -> ClearanceField:
        """Measure a map, as finely as a robot of this radius needs.

        On a large map, a door with less than `slack` metres to spare may count as shut.
        """
        is_free = (grid.values >= 0) & (grid.values < OBSTACLE_THRESHOLD)
        rows, columns = np.flatnonzero(is_free.any(axis=1)), np.flatnonzero(is_free.any(axis=0))
        if not len(rows):
            raise InputError("the map has no free space")
        is_free = is_free[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        corner = Pose(float(columns[0]) * grid.resolution, float(rows[0]) * grid.resolution)
        split, finest = (
            _nodes_a_pixel(is_free.size, grid.resolution, radius, most)
            for most in (_USUAL_NODES, _NODES_FOR_DOORS)
        )
        while True:
            spacing = grid.resolution / split
            distances = distances_to(_solid_nodes(is_free, split), spacing, limit)
            if (
                split >= finest
                or spacing <= slack
                or not _has_marginal_door(distances, spacing, radius)
            ):
                break
            split *= 2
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


def _nodes_a_pixel(pixels: int, resolution: float, radius: float, most: int) -> float:
    """Return a power of two."""
    split = 2.0 ** math.ceil(math.log2(resolution * _NODES_A_RADIUS / max(radius, 1e-3)))
    # A corridor one pixel wide needs a node in its middle, unless the robot cannot fit there.
    least = 2.0 if resolution > radius else 2.0 ** math.ceil(math.log2(2 * resolution / radius))
    while split > least and pixels * split**2 > most:
        split /= 2
    split = max(split, least)
    if pixels * split**2 > _MAX_NODES:
        raise InputError(
            f"the map is too large to plan on for a robot of radius {radius:g} m: "
            f"{pixels * resolution**2:.0f} m^2, where {_MAX_NODES * (resolution / split) ** 2:.0f} "
            "is the limit"
        )
    return split


def _has_marginal_door(distances: Floats, spacing: float, radius: float) -> bool:
    """Return whether two rooms are apart only by what a way along the nodes may lose in a door."""
    every = max(int(radius / spacing / 2), 1)  # a sample of the nodes tells the areas
    rooms, joined = (
        label(distances >= least)[0][::every, ::every].flatten()
        for least in (radius - 1e-6, radius - spacing / 2)
    )
    numbers, first, counts = np.unique(rooms, return_index=True, return_counts=True)
    is_room = (numbers > 0) & (counts * (every * spacing) ** 2 >= (_ROOM * radius) ** 2)
    return len(set(joined[first[is_room]].tolist())) < int(np.count_nonzero(is_room))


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
