"""The heading from the way that the position moves, since ranges alone say nothing of it."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from grid_core import Floats, Pose
from grid_core.alignment import best_fit

_UNKNOWN_VARIANCE = math.pi**2 / 3  # rad^2, of a heading that could be any
_TRACK_LENGTH = 24  # fixes
_MIN_SPACING = 0.05  # m
_SHARED_ERRORS = 3.0  # fixes in a row that rest on much the same ranges


class _Point(NamedTuple):
    odometry: Pose
    position: Floats
    variance: float  # m^2, on each axis
    drift: float  # rad^2 that odometry's heading has gathered since the start


class Track:
    """Recent fixes beside the odometry. The turn from one path to the other gives the heading."""

    def __init__(self) -> None:
        self._points: deque[_Point] = deque(maxlen=_TRACK_LENGTH)

    def add(self, odometry: Pose, position: Floats, variance: float, drift: float) -> None:
        """Take a fix. One that has moved unlike the odometry means that the robot was carried."""
        if self._points:
            last = self._points[-1]
            travel, sigma = last.odometry.distance_to(odometry), math.sqrt(variance + last.variance)
            if abs(math.dist(last.position, position) - travel) > 5 * sigma + 0.3 * travel:
                self._points.clear()
            elif travel < max(sigma, _MIN_SPACING):
                return
        self._points.append(_Point(odometry, position, variance, drift))

    def heading(self, odometry: Pose, drift: float) -> tuple[float, float]:
        """Return the yaw and its variance, from as much of the track as gives the least."""
        if len(self._points) < 2:
            return odometry.yaw, _UNKNOWN_VARIANCE
        points = list(reversed(self._points))
        seen = np.array([point.odometry[:2] for point in points]) - odometry[:2]
        weights = 1 / np.array([point.variance for point in points])
        # The weighted spread of the first k points, for every k.
        moments = np.cumsum(weights[:, None] * seen, axis=0)
        spreads = np.cumsum(weights * (seen**2).sum(axis=1))
        spreads -= (moments**2).sum(axis=1) / np.cumsum(weights)
        variances = _SHARED_ERRORS / np.maximum(spreads, 1e-9)
        variances += drift - np.array([points[k // 2].drift for k in range(len(points))])
        count = int(variances.argmin()) + 1
        mapped = np.array([point.position for point in points[:count]])
        turn = best_fit(seen[:count], mapped, weights[:count]).yaw
        return odometry.yaw + turn, min(float(variances.min()), _UNKNOWN_VARIANCE)
