"""A map, prepared for matching scans against it."""

import math
from functools import cached_property

import numpy as np

from grid_core import Floats, Grid, InputError, Ints
from grid_localization.matching import _field_kernels

# Anything more likely occupied than free counts, so that the faint walls of a graded map do.
_SOLID_ABOVE = 50
_REACH = 2.0  # m; the field is flat beyond this distance from any obstacle
_THICKEST = 0.28  # m at full scale, from the face of a line to its middle
_FINE_PIXEL = 0.06  # m
_MAX_SUBDIVIDED_PIXELS = 20_000_000
_FULL_SCALE_EXTENT = 12.0  # m
_SMALLEST_BUILDING = 7.0  # m


class DistanceField:
    """The signed distance to the nearest wall. Poses are in the frame of the grid's origin.

    The sign lets a point that lands inside a thick wall be pushed back out to its face.
    """

    def __init__(self, grid: Grid) -> None:
        pixel, grid = grid.resolution, _subdivided(grid)
        solid = np.ascontiguousarray(grid.values > _SOLID_ABOVE).view(np.uint8)
        if not solid.any():
            raise InputError("the map has no obstacles to localize by")
        if min(grid.width, grid.height) < 2:
            raise InputError("the map must be at least 2 pixels wide and high")
        self.grid = grid
        self.values = np.ascontiguousarray(grid.values)
        # Lengths in the localizer are given for a building. They shrink for a table-top maze, and
        # grow for a map too coarse to hold them.
        extent = max(grid.width, grid.height) * grid.resolution
        self.scale = max(min(extent / _FULL_SCALE_EXTENT, 1.0), pixel / 0.1)
        # The errors of a plan do not: a small flat's walls are as far off as a large office's.
        self.error_scale = max(self.scale, min(extent / _SMALLEST_BUILDING, 1.0) ** 2)
        limit = min(math.ceil(_REACH * self.scale / grid.resolution), 500)
        self.units = _field_kernels.signed_distances(solid, limit)

    @cached_property
    def _wall_offset(self) -> tuple[float, float]:
        """The mean and the deviation of how far real walls lie behind their drawn faces.

        A wall may be at the face of its ink, or as deep as the middle. Whatever thickened one line
        has thickened all, so the thin ones tell. Solid areas have no middle.
        """
        faces, reach = (
            np.flatnonzero(self.units == 0),
            math.ceil(1.5 * _THICKEST * self.scale / self.grid.resolution),
        )
        rows, columns = np.divmod(faces[:: len(faces) // 500 + 1], self.grid.width)
        depths = [
            -self.units[
                max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1
            ].min()
            for row, column in zip(rows.tolist(), columns.tolist(), strict=True)
        ]
        half = float(self.to_metres(np.quantile(depths or [0], 0.15)))
        least = 0.02 * self.error_scale
        return (0.0, 3 * least) if half >= _THICKEST * self.scale else (half / 2, half / 2 + least)

    def to_metres(self, units: Ints) -> Floats:
        """Convert values taken from `units`."""
        return units * np.float32(self.grid.resolution / _field_kernels.UNITS_PER_PIXEL)


def _subdivided(grid: Grid) -> Grid:
    """Split coarse pixels, which moves the field's zero from their centres out towards their faces.

    Otherwise every passage would seem a pixel too wide, and one that tapers would shift the pose.
    """
    affordable = math.isqrt(_MAX_SUBDIVIDED_PIXELS // grid.values.size)
    parts = min(math.ceil(grid.resolution / _FINE_PIXEL), affordable, 4)
    if parts < 2:
        return grid
    values = grid.values.repeat(parts, axis=0).repeat(parts, axis=1)
    return Grid(values, grid.resolution / parts, grid.origin)
