"""Cover the solid pixels of a map with few rectangles, which a physics engine takes as boxes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from grid_core import Bools, Grid, Pose
from grid_core.polylines import runs


class Rectangle(NamedTuple):
    """In the map frame."""

    centre: Pose
    length: float  # m, along its own x
    width: float  # m


def rectangles_of(grid: Grid) -> list[Rectangle]:
    """Return rectangles that cover every obstacle pixel once, and nothing else."""
    solid, pixel = grid.obstacles == 1, grid.resolution
    by_columns = [(bottom, top, left, right) for left, right, bottom, top in _stacked_runs(solid.T)]
    rectangles = []
    for left, right, bottom, top in min(list(_stacked_runs(solid)), by_columns, key=len):
        centre = grid.origin.compose(Pose((left + right) * pixel / 2, (bottom + top) * pixel / 2))
        rectangles.append(Rectangle(centre, (right - left) * pixel, (top - bottom) * pixel))
    return rectangles


def _stacked_runs(solid: Bools) -> Iterator[tuple[int, int, int, int]]:
    """Yield left, right, bottom and top. A rectangle grows for as long as the next row holds it."""
    growing: dict[tuple[int, int], int] = {}
    for y, row in enumerate(np.pad(solid, ((0, 1), (0, 0)))):
        for (left, right), bottom in list(growing.items()):
            if row[left:right].all():
                row[left:right] = False
            else:
                del growing[left, right]
                yield left, right, bottom, y
        growing |= dict.fromkeys(runs(row), y)
