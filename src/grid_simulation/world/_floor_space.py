"""Discs and rectangles on the floor: where they fit on a grid, and where rays meet them."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from grid_core import OCCUPIED, Bools, Floats, Grid, Ints, Pose
from grid_core.geometry import Point
from grid_core.maps.grid import centres_of, is_floor, sheltered
from grid_simulation.world.scenario import Box


def room_round_pixels(grid: Grid) -> Floats:
    """Return each pixel centre's distance from the floor's edge: at most a quarter pixel over."""
    pixels = ndimage.distance_transform_edt(np.pad(is_floor(grid.values), 1))[1:-1, 1:-1]
    return np.asarray((pixels - 0.5) * grid.resolution, np.float32)


def can_stand(grid: Grid, point: Point, radius: float) -> bool:
    """Return whether a disc is on the floor and clear of obstacles."""
    on_floor = is_floor(grid.values_at(np.array([point])))[0]
    return bool(on_floor) and grid.clearance(Pose(*point), radius) >= radius


def indoors(grid: Grid) -> Bools:
    """Return the floor but for any margin round the building."""
    return sheltered(~is_floor(grid.values))


def cropped(grid: Grid, centre: Point, reach: float) -> tuple[Grid, tuple[slice, slice]]:
    """Return the square of a grid round a point, or its nearest pixel, and where that lies."""
    x, y, _ = grid.origin.step_to(Pose(*centre))
    size = grid.resolution

    def span(at: float, count: int) -> slice:
        first, last = math.floor((at - reach) / size), math.ceil((at + reach) / size)
        return slice(min(max(first, 0), count - 1), max(last, 0) + 1)

    rows, columns = span(y, grid.height), span(x, grid.width)
    origin = grid.origin.compose(Pose(columns.start * size, rows.start * size))
    return Grid(grid.values[rows, columns], size, origin), (rows, columns)


def pixels_under(box: Box, grid: Grid) -> tuple[Ints, Ints]:
    """Return the rows and columns of a box. A thin one is widened to have no diagonal gaps."""
    part, window = cropped(grid, box.centre, math.hypot(*box.size) / 2 + grid.resolution)
    local = box.pose.inverse().transform(centres_of(part, *np.indices(part.values.shape)))
    halves = np.maximum(np.divide(box.size, 2), 0.71 * grid.resolution)
    rows, columns = np.nonzero((abs(local) <= halves).all(axis=-1))
    return rows + window[0].start, columns + window[1].start


def with_boxes(grid: Grid, boxes: Iterable[Box]) -> Grid:
    """Return the grid with boxes drawn in."""
    values = grid.values.copy()
    for box in boxes:
        values[pixels_under(box, grid)] = OCCUPIED
    return replace(grid, values=values)


def disc_ranges(centres: Floats, radii: Floats, angles: Floats, max_range: float) -> Floats:
    """Return where each ray from (0, 0) enters each disc exactly, or inf, shaped (rays, discs)."""
    x, y = centres.T
    cos, sin = np.cos(angles)[:, None], np.sin(angles)[:, None]
    half_chords = radii**2 - (y * cos - x * sin) ** 2  # squared
    entries: Floats = x * cos + y * sin - np.sqrt(np.maximum(half_chords, 0))
    entries[(half_chords < 0) | (entries < 0) | (entries > max_range)] = np.inf
    return entries
