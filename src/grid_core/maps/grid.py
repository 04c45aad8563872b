"""The occupancy grid, and the geometry that is asked of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from grid_core.errors import InputError
from grid_core.geometry import Bools, Floats, Ints, Pose
from grid_core.maps import _grid_kernels

FREE = 0
OCCUPIED = 100
UNKNOWN = -1
OBSTACLE_THRESHOLD = 65  # graded values from here up are solid, as in Nav2's map saver
MAX_PIXELS = 200_000_000


@dataclass(frozen=True, eq=False)
class Grid:
    """Pixels from 0 (free) to 100 (occupied), or -1 (unknown). Row 0 has the lowest y."""

    values: NDArray[np.int8]  # [row, column]
    resolution: float  # m per pixel
    origin: Pose = Pose()  # the outer corner of pixel (0, 0)

    def __post_init__(self) -> None:
        if not 0 < self.resolution < np.inf:
            raise InputError(f"the map's resolution must be above 0, not {self.resolution}")
        if self.values.ndim != 2 or self.values.size == 0:
            raise InputError("the map has no pixels")
        if not np.isfinite(self.origin).all():
            raise InputError(f"the map's origin must be finite, not {tuple(self.origin)}")

    @property
    def width(self) -> int:
        """The number of columns."""
        return int(self.values.shape[1])

    @property
    def height(self) -> int:
        """The number of rows."""
        return int(self.values.shape[0])

    @cached_property
    def obstacles(self) -> NDArray[np.uint8]:
        """1 where a pixel stops beams and robots, else 0."""
        return np.ascontiguousarray(self.values >= OBSTACLE_THRESHOLD).view(np.uint8)

    def same_as(self, other: "Grid") -> bool:
        """Return whether two grids show the same map."""
        placed_alike = (self.resolution, self.origin) == (other.resolution, other.origin)
        return self is other or (placed_alike and np.array_equal(self.values, other.values))

    def values_at(self, points: Floats) -> NDArray[np.int8]:
        """Return the values under map points shaped (..., 2). Off the grid is unknown."""
        pixels = np.floor(self.origin.inverse().transform(points) / self.resolution)
        inside = ((pixels >= 0) & (pixels < (self.width, self.height))).all(axis=-1)
        columns, rows = pixels[inside].astype(np.intp).T
        found = np.full(inside.shape, UNKNOWN, np.int8)
        found[inside] = self.values[rows, columns]
        return found

    def cast_rays(self, sensor: Pose, angles: Floats, max_range: float) -> Floats:
        """Return the distance to the first obstacle at each angle, or inf beyond `max_range`."""
        x, y, yaw = self.origin.step_to(sensor)
        size, yaws = self.resolution, yaw + angles
        pixels = _grid_kernels.cast_fan(self.obstacles, x / size, y / size, yaws, max_range / size)
        return pixels * size

    def cast_parallel_rays(self, starts: Floats, yaw: float, max_range: float) -> Floats:
        """Like `cast_rays`, from many points shaped (..., 2) in one direction."""
        local = self.origin.inverse().transform(starts.reshape(-1, 2)) / self.resolution
        reach = max_range / self.resolution
        pixels = _grid_kernels.cast_parallel(self.obstacles, local, yaw - self.origin.yaw, reach)
        return pixels.reshape(starts.shape[:-1]) * self.resolution

    def clearance(self, place: Pose, limit: float) -> float:
        """Return the exact distance from a point to the nearest obstacle, at most `limit`."""
        x, y, _ = self.origin.step_to(place)
        size = self.resolution
        pixels = _grid_kernels.clearance(self.obstacles, x / size, y / size, limit / size)
        return min(pixels * size, limit)

    def overlaps(self, corners: Floats) -> bool:
        """Return whether a polygon, shaped (n, 2), shares any floor with an obstacle."""
        local = self.origin.inverse().transform(corners) / self.resolution
        return _grid_kernels.overlaps(self.obstacles, local)


def is_floor(values: Ints) -> Bools:
    """Return which of a grid's values are neither solid nor unknown."""
    return np.asarray((values != UNKNOWN) & (values < OBSTACLE_THRESHOLD))


def centres_of(grid: Grid, rows: Ints, columns: Ints) -> Floats:
    """Return the map points, shaped (..., 2), in the middle of pixels."""
    return grid.origin.transform((np.stack([columns, rows], axis=-1) + 0.5) * grid.resolution)


def sheltered(walls: Bools) -> Bools:
    """Return the pixels that are no wall, but have one somewhere on each of their four sides."""
    inside = ~walls
    for axis in (0, 1):
        inside &= np.logical_or.accumulate(walls, axis)
        inside &= np.flip(np.logical_or.accumulate(np.flip(walls, axis), axis), axis)
    return inside
