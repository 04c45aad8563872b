"""Find out when a lidar really takes its beams.

A scan that is taken while the robot turns is bent, and is straightened by its `time_increment`.
But RPLidar drivers list the last beam first, so that straightening bends it twice as much, and a
simulator may claim a duration for a scan that it takes at once. The true timing is the one under
which scans agree that were taken at different rates of turn.
"""

import math
from collections import deque
from dataclasses import replace
from functools import cached_property

import numpy as np

from grid_core.geometry import Pose
from grid_core.sensors.scan import Scan

_MEMORY = 1.0  # s, over which odometry is good enough to compare two scans
_TELLING_TURN = 0.02  # rad by which the turns during two scans must differ
_YAW_ERROR = 0.15  # rad, of odometry between the two
_YAW_SHIFTS = np.linspace(-_YAW_ERROR, _YAW_ERROR, 25)
_RANGE_ERROR = 0.04  # m
_POINTS = 120  # that are compared, at most
# An agreement is a share of the points, and a score is a fading sum of agreements.
_LEAST_AGREEMENT = 0.4  # below it the wheels have slipped, or the view has changed
_TRUST_IN_DRIVER = 0.1
_CLEAR_LEAD = 1.5
_FADE = 0.99  # for each trial
_REST = 20  # scans between two trials, while one timing has a clear lead


class _Sample:
    def __init__(self, scan: Scan, odometry: Pose, sweep_before: Pose) -> None:
        self.scan, self.odometry, self._sweep_before = scan, odometry, sweep_before

    @cached_property
    def timings(self) -> tuple[Scan, ...]:
        """As stated; at once; and last beam first, stamped at the sweep's end or at its start."""
        scan = self.scan
        turned_round = replace(
            scan,
            ranges=scan.ranges[::-1].copy(),
            angle_min=scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1),
            angle_increment=-scan.angle_increment,
            intensities=None if scan.intensities is None else scan.intensities[::-1].copy(),
        )
        at_once, backwards = replace(scan, sweep=Pose()), replace(scan, sweep=self._sweep_before)
        return scan, at_once, backwards, turned_round


class BeamTiming:
    """Learns the timing of one lidar."""

    def __init__(self) -> None:
        self._scores = np.array([_TRUST_IN_DRIVER, 0.0, 0.0, 0.0])
        self._recent: deque[_Sample] = deque(maxlen=50)
        self._rest = 0

    def corrected(self, scan: Scan, odometry: Pose, sweep_before: Pose) -> Scan:
        """Learn from a scan, and return it with the timing that has fitted best.

        `sweep_before` is where the robot was one sweep before the stamp, seen from `odometry`.
        """
        sample = _Sample(scan, odometry, sweep_before)
        self._rest -= 1
        if self._rest <= 0 and (earlier := self._most_unlike(scan)):
            self._compare(sample, earlier)
        self._recent.append(sample)
        best = int(self._scores.argmax())
        return sample.timings[best] if best else scan

    def _most_unlike(self, scan: Scan) -> _Sample | None:
        best, most = None, _TELLING_TURN
        for other in self._recent:
            difference = abs(other.scan.sweep.yaw - scan.sweep.yaw)
            if difference >= most and 0 < scan.stamp - other.scan.stamp <= _MEMORY:
                best, most = other, difference
        return best

    def _compare(self, sample: _Sample, earlier: _Sample) -> None:
        step = sample.odometry.step_to(earlier.odometry)
        pairs = zip(sample.timings, earlier.timings, strict=True)
        shares = [_agreement(scan, other, step) for scan, other in pairs]
        if max(shares) >= _LEAST_AGREEMENT:
            self._scores = _FADE * self._scores + shares
        second, first = np.sort(self._scores)[-2:]
        self._rest = _REST if first - second >= _CLEAR_LEAD else 0


def _agreement(scan: Scan, other: Scan, other_pose: Pose) -> float:
    """Return the share of the other scan's points that lie on this one's outline."""
    if not (len(scan.points) and len(other.points)):
        return 0.0
    x, y = scan.points.T
    u, v = other_pose.transform(other.points[:: math.ceil(len(other.points) / _POINTS)]).T
    bearings = np.arctan2(v, u) + _YAW_SHIFTS[:, None]
    outline = np.interp(bearings, np.arctan2(y, x), np.hypot(x, y), period=math.tau)
    misses = ((outline - np.hypot(u, v)) / _RANGE_ERROR) ** 2
    misses += (_YAW_SHIFTS[:, None] / _YAW_ERROR) ** 2
    return float(np.exp(-0.5 * misses).mean(axis=1).max())
