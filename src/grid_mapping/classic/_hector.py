"""Mapping by scans alone, as in Hector SLAM (Kohlbrecher and others, 2011).

Each scan is fitted to the grid, and drawn on it if the robot has moved. There is no odometry, and
no loop is closed: the path is only as good as the fits add up to.
"""

import math

import numpy as np

from grid_core import Pose, Scan
from grid_mapping._tracking import Tracking
from grid_mapping.classic._grid_matching import POINT_WEIGHT, GridPyramid
from grid_mapping.occupancy.inverse_sensor_models import Rays
from grid_mapping.settings import MapperSettings

_LEVELS = 4
_SAME_SPEED = np.diag(1 / np.array([0.1, 0.1, 0.1]) ** 2)  # the information of that guess
_POOR_FIT = 0.25  # the mean of (1 - M)^2 for a scan that lies wholly in the unknown
_MOST_POOR = 0.1  # of the scans
_DRAWN_AFTER = 0.5  # of a keyframe's travel and turn


class GridTracking(Tracking):
    """Its frame is the robot's at the first scan."""

    def __init__(self, settings: MapperSettings) -> None:
        super().__init__(settings)
        self._map = GridPyramid(settings, _LEVELS)
        self._step = Pose()
        self._drawn_at: Pose | None = None
        self._fits = self._poor_fits = 0

    def add(self, scan: Scan, wheels: Pose) -> Pose:
        """Return where a scan was taken. The wheels go unused."""
        settings, last = self.settings, self._correction
        rays, pose = Rays.of(scan, settings), last
        if self._drawn_at and rays.hits.any():
            guesses = last.compose(self._step), last
            fits = (self._map.match(rays.ends[rays.hits], each, _SAME_SPEED) for each in guesses)
            pose, _, misfit = min(fits, key=lambda fit: fit.misfit)
            self._fits += 1
            self._poor_fits += misfit > _POOR_FIT * POINT_WEIGHT * rays.hits.sum()
        self._correction, self._step = pose, last.step_to(pose)
        x, y, yaw = self._drawn_at.step_to(pose) if self._drawn_at else (math.inf, 0, 0)
        moved = max(math.hypot(x, y) / settings.keyframe_travel, abs(yaw) / settings.keyframe_turn)
        if moved > _DRAWN_AFTER and rays.hits.any():
            self._map.draw(rays, pose)
            self._drawn_at = pose
        return pose

    def notes(self) -> list[str]:
        if self._poor_fits <= _MOST_POOR * self._fits:
            return []
        return [
            f"{self._poor_fits / self._fits:.0%} of the scans did not fit the map so far, which is "
            "probably spoilt; this method needs scans that come often, so try the pose graph"
        ]
