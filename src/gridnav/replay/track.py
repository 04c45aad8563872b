"""A sample of a replay for drawing, whose size does not grow with the log."""

from collections import Counter

import numpy as np

from grid_core import Floats, PoseEstimate, Scan
from grid_core.estimation.estimate import Confidence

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


def shares_in_words(counts: Counter[Confidence]) -> str:
    """Return the share of the poses that had each state."""
    return ", ".join(f"{counts[each] / counts.total():.1%} {each.value}" for each in Confidence)


def print_shares(counts: Counter[Confidence], track: Track, out: object, reason: str = "") -> None:
    """Say how sure the poses were, and where the last one is."""
    assert track.last
    x, y, yaw = track.last.pose
    print(f"{counts.total()} poses in {out}: {shares_in_words(counts)}")
    last = f"The last is {track.last.confidence.value} at {x:.3f} {y:.3f} {yaw:.3f}"
    print(f"{last}: {reason}" if reason else last)
