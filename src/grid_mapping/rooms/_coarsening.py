"""Bring a large map down to a size on which rooms can be found in about 1 GB."""

import math

import numpy as np

from grid_core import Bools, Grid, InputError, Ints, Pose
from grid_core.maps.grid import OBSTACLE_THRESHOLD, UNKNOWN, is_floor

MOST_PIXELS = 12_500_000
_COARSEST = 0.2  # m; a door loses up to a pixel at each jamb, and must stay open


class Coarsening:
    """Its `grid` is the map itself if that is small enough.

    Otherwise it is the rectangle round the floor, with squares of pixels merged if need be.
    """

    def __init__(self, original: Grid, least_merged: int = 1) -> None:
        self.grid, self._shape = original, original.values.shape
        self._window, self._merged = np.s_[0:, 0:], least_merged
        if original.values.size <= MOST_PIXELS and least_merged == 1:
            return
        floor, pixel = is_floor(original.values), original.resolution
        rows, columns = self._window = _span(floor, 1), _span(floor, 0)
        values = original.values[self._window]
        while math.prod(-(-side // self._merged) for side in values.shape) > MOST_PIXELS:
            self._merged += 1
        most_merged = max(int(_COARSEST / pixel + 1e-6), 1)
        if self._merged > most_merged:
            limit = MOST_PIXELS * (most_merged * pixel) ** 2
            raise InputError(
                f"the map is too large to find rooms in: its floor spans "
                f"{values.size * pixel**2:.0f} m^2, where {limit:.0f} is the limit"
            )
        origin = original.origin.compose(Pose(columns.start * pixel, rows.start * pixel))
        # A square is floor only if all of it is, so that no thin wall is lost.
        lowest, highest = (self._over_squares(way, values) for way in (np.minimum, np.maximum))
        highest[(lowest == UNKNOWN) & (highest < OBSTACLE_THRESHOLD)] = UNKNOWN
        self.grid = Grid(np.asarray(highest, np.int8), self._merged * pixel, origin)

    def reduced(self, labels: Ints) -> Ints:
        """Turn labels of the original's pixels into those of `grid`."""
        return labels[self._window][:: self._merged, :: self._merged]

    def restored(self, labels: Ints) -> Ints:
        """Turn labels of the pixels of `grid` into those of the original."""
        whole = np.zeros(self._shape, labels.dtype)
        for part in self._phases(whole[self._window]):
            part[:] = labels[: part.shape[0], : part.shape[1]]
        return whole

    def _over_squares(self, operation: np.ufunc, values: Ints) -> Ints:
        result = values[:: self._merged, :: self._merged].copy()
        for part in self._phases(values):
            own = result[: part.shape[0], : part.shape[1]]
            operation(own, part, out=own)
        return result

    def _phases(self, values: Ints) -> list[Ints]:
        """Return, for each place in a square, a view of that pixel of every square."""
        step = self._merged
        return [values[row::step, column::step] for row, column in np.ndindex(step, step)]


def _span(floor: Bools, across: int) -> slice:
    """Return the rows or columns that hold floor, and one more at each end for the walls."""
    places = np.flatnonzero(floor.any(axis=across))
    return slice(max(int(places[0]) - 1, 0), int(places[-1]) + 2) if len(places) else slice(0, 1)
