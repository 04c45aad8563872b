"""Keep-out masks: places that are free on the map, but forbidden."""

import warnings
from dataclasses import replace

import numpy as np

from grid_core import OCCUPIED, Bools, Floats, Grid, InputWarning, Ints, Pose
from grid_core.maps.grid import OBSTACLE_THRESHOLD

_TOUCH = 1e-4  # pixels; squares that only share an edge, up to rounding, do not overlap
_ROWS_AT_ONCE = 256  # bounds the memory that a huge map takes


def with_keep_out(grid: Grid, mask: Grid) -> Grid:
    """Return the map with every pixel occupied that overlaps an occupied pixel of `mask`.

    The mask has its own origin and resolution. Its unknown pixels forbid nothing. If it is turned
    against the map, what it forbids grows by up to a pixel of the map.
    """
    masked = _overlaid(grid, mask)
    if masked.same_as(grid):
        warnings.warn("the keep-out mask forbids nothing on this map", InputWarning, stacklevel=1)
    return masked


def _overlaid(grid: Grid, mask: Grid) -> Grid:
    # sums[r, c] counts the forbidden pixels in rows below r and columns below c.
    sums = np.pad(mask.obstacles, ((1, 0), (1, 0))).cumsum(0, np.int32).cumsum(1, np.int32)
    placed = mask.origin.step_to(grid.origin)
    # Half the side of the box round one of the map's pixels, in the mask's pixels.
    half = (abs(np.cos(placed.yaw)) + abs(np.sin(placed.yaw))) / 2
    half *= grid.resolution / mask.resolution
    values = grid.values.copy()
    for first in range(0, grid.height, _ROWS_AT_ONCE):
        band = values[first : first + _ROWS_AT_ONCE]
        pixels = np.stack(np.meshgrid(np.arange(grid.width), first + np.arange(len(band))), axis=-1)
        centres = placed.transform((pixels + 0.5) * grid.resolution) / mask.resolution
        band[_any_in_boxes(sums, centres, half * (1 - _TOUCH))] = OCCUPIED
    return replace(grid, values=values)


def is_forbidden(mask: Grid, place: Pose) -> bool:
    """Return whether a place is on an occupied pixel of a mask."""
    return bool(mask.values_at(np.array([place[:2]]))[0] >= OBSTACLE_THRESHOLD)


def _any_in_boxes(sums: Ints, centres: Floats, half: float) -> Bools:
    last = np.array(sums.shape[::-1]) - 1
    left, bottom = np.moveaxis(np.floor(centres - half).clip(0, last).astype(np.intp), -1, 0)
    right, top = np.moveaxis(np.ceil(centres + half).clip(0, last).astype(np.intp), -1, 0)
    found: Bools = sums[top, right] - sums[top, left] > sums[bottom, right] - sums[bottom, left]
    return found
