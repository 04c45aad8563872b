"""A sample of a replay for drawing, whose size does not grow with the log."""

import numpy as np

from grid_core.estimation.estimate import PoseEstimate
from grid_core.geometry import Floats
from grid_core.sensors.scan import Scan

_MAX_SAMPLES = 2000
_POINTS_A_SAMPLE = 24


class Track:
    """Evenly spaced estimates, each with a few of its scan's points in the map frame."""

    def __init__(self) -> None:
        self.samples: list[tuple[PoseEstimate, Floats]] = []
        self.last: PoseEstimate | None = None
        self._count, self._stride = 0, 1

    def add(self, estimate: PoseEstimate, scan: Scan | None = None) -> None:
        """Take the next estimate. When full, every other sample is dropped."""
        if self._count % self._stride == 0:
            points = scan.points if scan else np.empty((0, 2))
            points = points[:: len(points) // _POINTS_A_SAMPLE + 1]
            self.samples.append((estimate, estimate.pose.transform(points)))
            if len(self.samples) == _MAX_SAMPLES:
                self.samples, self._stride = self.samples[::2], 2 * self._stride
        self._count, self.last = self._count + 1, estimate
