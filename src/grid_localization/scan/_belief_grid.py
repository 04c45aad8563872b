"""The scan localizer's belief as an occupancy grid."""

import math
from collections.abc import Iterable

import numpy as np

from grid_core import Grid
from grid_core.estimation.estimate import BRIGHTEST_BELIEF
from grid_core.geometry import Floats

_PIXEL = 0.1  # m at full scale
_MAX_SIDE = 500  # pixels, so that the message stays small on any map


def draw_places(grid: Grid, places: Iterable[tuple[Floats, Floats, float]], scale: float) -> Grid:
    """Draw poses with their covariances and probabilities, as blobs at least two pixels wide."""
    height, width = grid.height * grid.resolution, grid.width * grid.resolution
    pixel = max(_PIXEL * scale, max(height, width) / _MAX_SIDE)
    density = np.zeros((math.ceil(height / pixel), math.ceil(width / pixel)))
    for pose, covariance, weight in places:
        (x, y), shape = pose[:2] / pixel, covariance[:2, :2] / pixel**2 + 1.5**2 * np.eye(2)
        reach = 3 * np.sqrt(shape.diagonal())
        window = tuple(
            slice(*np.clip((middle - extent, middle + extent + 1), 0, size).astype(int))
            for middle, extent, size in zip((y, x), reach[::-1], density.shape, strict=True)
        )
        rows, columns = np.mgrid[window]
        offsets = np.stack([columns + 0.5 - x, rows + 0.5 - y], axis=-1)
        exponents = (offsets @ np.linalg.inv(shape) * offsets).sum(axis=-1)
        density[window] += weight * np.exp(-0.5 * exponents) / math.sqrt(np.linalg.det(shape))
    values = np.rint(density * (BRIGHTEST_BELIEF / max(density.max(), 1e-300)))
    return Grid(values.astype(np.int8), pixel, grid.origin)
