"""Spoil the map of a recorded log, in the ways in which other people's maps are wrong."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from grid_core import FREE, OCCUPIED, UNKNOWN, Grid, Pose
from laser_logs import Log, load_log


def thickened(log: Log) -> Log:
    """Grow every obstacle by 0.15 m."""
    gaps = ndimage.distance_transform_edt(log.grid.values != OCCUPIED) * log.grid.resolution
    return _painted(log, gaps <= 0.151, OCCUPIED)


def lettered(log: Log) -> Log:
    """Write a label for each 12 m^2 of floor, and draw as many door arcs beside walls."""
    grid, rng = log.grid, np.random.default_rng(1)
    gaps = ndimage.distance_transform_edt(grid.values == FREE) * grid.resolution
    count = round((gaps > 0).sum() * grid.resolution**2 / 12)
    picture, door = Image.new("1", (grid.width, grid.height)), round(0.9 / grid.resolution)
    pen = ImageDraw.Draw(picture)
    for y, x in rng.choice(np.argwhere(gaps > 0.7), count).tolist():
        pen.text((x - 20, y - 10), f"Room {rng.integers(100, 999)}\n{rng.uniform(9, 60):.1f} m2", 1)
    for y, x in rng.choice(np.argwhere((gaps > 0) & (gaps < 0.1)), count).tolist():
        first = 90 * int(rng.integers(4))
        pen.pieslice((x - door, y - door, x + door, y + door), first, first + 90, outline=1)
    return _painted(log, np.array(picture), OCCUPIED)


def rescaled(log: Log) -> Log:
    """State a resolution that is 2% too large. The references stretch with the map."""
    origin = log.grid.origin

    def stretched(pose: Pose) -> Pose:
        x, y, yaw = origin.step_to(pose)
        return origin.compose(Pose(1.02 * x, 1.02 * y, yaw))

    frames = [
        replace(each, reference=each.reference and stretched(each.reference)) for each in log.frames
    ]
    return Log(replace(log.grid, resolution=1.02 * log.grid.resolution), frames)


def unfurnished(log: Log) -> Log:
    """Erase whatever stands apart from the walls and is under 2.5 m across, with its inside."""
    things, _ = ndimage.label(log.grid.values != FREE, np.ones((3, 3)))
    sizes = [max(side.stop - side.start for side in box) for box in ndimage.find_objects(things)]
    is_small = np.array([math.inf, *sizes]) * log.grid.resolution < 2.5
    return _painted(log, is_small[things], FREE)


def wing_missing(log: Log) -> Log:
    """Make unknown the end of the building in which the last quarter of the drive, by x, lies."""
    xs = [log.grid.origin.step_to(each.reference).x for each in log.frames if each.reference]
    columns = np.indices(log.grid.values.shape)[1]
    return _painted(log, columns * log.grid.resolution > np.percentile(xs, 75), UNKNOWN)


def _painted(log: Log, where: np.ndarray, value: int) -> Log:
    values = np.where(where, value, log.grid.values).astype(np.int8)
    return Log(Grid(values, log.grid.resolution, log.grid.origin), log.frames)


SPOILERS = {
    "Walls thickened": thickened,
    "Text and door arcs": lettered,
    "Scale 2% off": rescaled,
    "Furniture erased": unfurnished,
    "A wing missing": wing_missing,
}


@cache
def spoilt_log(name: str, spoiler: str) -> Log:
    return SPOILERS[spoiler](load_log(name)) if spoiler else load_log(name)
