"""A grid of log-odds that grows to hold whatever is drawn on it.

With l = log(p / (1 - p)), Bayes' rule for one pixel is a sum: l += inverse_model - l0. The prior
l0 is 0, for p = 0.5. The sum is clamped, so that a door which opens is not argued with for ever.
"""

import math

import numpy as np

from grid_core import FREE, OCCUPIED, UNKNOWN, Bools, Floats, Grid, InputError, Pose
from grid_mapping.occupancy import _ray_kernels
from grid_mapping.settings import OccupancySettings

MAX_MAPPED_PIXELS = 100_000_000  # 500 MB; 500 x 500 m at 5 cm
_BORDER = 2  # pixels round what has been seen
_GROWTH = 0.25  # of the size, so that a long drive copies the grid only a few times


def log_odds_of(probability: float) -> float:
    """Return the logarithm of the odds."""
    return math.log(probability / (1 - probability))


class OccupancyMap:
    """Pixel corners lie on multiples of the resolution in `frame`, as do the points it takes."""

    def __init__(self, settings: OccupancySettings) -> None:
        self.resolution = settings.resolution
        self.frame = Pose()  # in the map frame
        self.hit = log_odds_of(settings.hit_probability)
        self.miss = log_odds_of(settings.miss_probability)
        self.limit = log_odds_of(settings.max_probability)
        self._hit_depth = settings.hit_depth * settings.resolution
        self._log_odds: Floats = np.zeros((0, 0), np.float32)
        self._marks = np.zeros((0, 0), np.uint8)
        self._corner = np.zeros(2, np.intp)  # of the arrays, in pixels along x and y
        self._low, self._high = np.full(2, np.inf), np.full(2, -np.inf)  # of the part in use

    @property
    def is_empty(self) -> bool:
        """Whether nothing has been drawn."""
        return not self._log_odds.size

    def make_room(self, points: Floats) -> None:
        """Grow until these map points, shaped (n, 2), are inside."""
        low = np.minimum(np.floor(points.min(axis=0) / self.resolution) - _BORDER, self._low)
        high = np.maximum(np.floor(points.max(axis=0) / self.resolution) + _BORDER + 1, self._high)
        if not (high - low).prod() <= MAX_MAPPED_PIXELS or abs(low).max() > 2**40:
            width, height = (high - low) * self.resolution
            raise InputError(
                f"the map would span {width:.0f} x {height:.0f} m, which is over the limit of "
                f"{MAX_MAPPED_PIXELS} pixels; raise resolution, or check the odometry for a jump"
            )
        end = self._corner + self._log_odds.shape[::-1]
        if self.is_empty or (low < self._corner).any() or (high > end).any():
            is_small = (high - low).prod() < MAX_MAPPED_PIXELS / 4 and not self.is_empty
            spare = np.ceil(_GROWTH * (high - low)) * is_small
            self._move_to((low - spare).astype(np.intp), (high + spare).astype(np.intp))
        self._low, self._high = low, high

    def trace(self, start: Floats, ends: Floats, hits: Bools) -> None:
        """Lower the pixels on the way from one map point to many, and raise the ends that hit."""
        if self._hit_depth:
            arms = ends - start
            ends = ends + arms * (self._hit_depth / np.maximum(np.hypot(*arms.T), 1e-9))[:, None]
        self.make_room(np.vstack([start, ends]))
        x, y = start / self.resolution - self._corner
        pixels = np.ascontiguousarray(ends / self.resolution - self._corner)
        model = self.hit, self.miss, self.limit
        _ray_kernels.trace(self._log_odds, self._marks, x, y, pixels, hits.view(np.uint8), *model)

    def window(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the log-odds in the box round some points, to change, and the pixels' centres."""
        self.make_room(points)
        low = np.floor(points.min(axis=0) / self.resolution).astype(np.intp)
        high = np.floor(points.max(axis=0) / self.resolution).astype(np.intp) + 1
        pixels = np.stack(np.meshgrid(*map(np.arange, low, high)), axis=-1)
        return self._part(low, high), (pixels + 0.5) * self.resolution

    def interpolated(self, points: np.ndarray) -> tuple[Floats, np.ndarray]:
        """Return the probability at some points, and its slope. Both pairs are complex numbers."""
        if self.is_empty:
            return np.full(len(points), 0.5), np.zeros(len(points), complex)
        height, width = self._log_odds.shape
        pixels = points / self.resolution - complex(*self._corner) - (0.5 + 0.5j)
        x, y = pixels.real.clip(0, width - 1.001), pixels.imag.clip(0, height - 1.001)
        columns, rows = x.astype(np.intp), y.astype(np.intp)
        x, y, first = x - columns, y - rows, rows * width + columns
        corners = self._log_odds.take(first + np.array([[0], [1], [width], [width + 1]]))
        low_left, low_right, high_left, high_right = 1 / (1 + np.exp(-corners))
        low, high = low_right - low_left, high_right - high_left
        below, above = low_left + x * low, high_left + x * high
        slopes = (low + y * (high - low) + 1j * (above - below)) / self.resolution
        return below + y * (above - below), slopes

    def grid(self, *, graded: bool = False) -> Grid:
        """Return each pixel as whichever is more likely, or if `graded` as a percentage."""
        if self.is_empty:
            raise InputError("nothing has been mapped yet")
        log_odds = self._part(self._low, self._high)
        values = np.full(log_odds.shape, UNKNOWN, np.int8)
        if graded:
            seen = log_odds != 0
            values[seen] = np.rint(OCCUPIED / (1 + np.exp(-log_odds[seen])))
        else:
            values[log_odds < 0], values[log_odds > 0] = FREE, OCCUPIED
        x, y = np.round(self._low * self.resolution, 9).tolist()
        return Grid(values, self.resolution, self.frame.compose(Pose(x, y)))

    def _part(self, low: np.ndarray, high: np.ndarray) -> Floats:
        (left, bottom), (right, top) = (np.array([low, high]) - self._corner).astype(np.intp)
        return self._log_odds[bottom:top, left:right]

    def _move_to(self, low: np.ndarray, high: np.ndarray) -> None:
        kept = None if self.is_empty else self._part(self._low, self._high)
        self._corner, shape = low, (high - low)[::-1]
        self._log_odds, self._marks = np.zeros(shape, np.float32), np.zeros(shape, np.uint8)
        if kept is not None:
            self._part(self._low, self._high)[:] = kept
