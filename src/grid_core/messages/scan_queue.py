"""Holds LaserScan messages until TF can say where the robot and its lidar were."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from grid_core.geometry import Pose
from grid_core.messages._beam_timing import BeamTiming
from grid_core.messages.message_filter import MessageFilter
from grid_core.messages.ros_fields import frame_of, scan_from, stamp_of
from grid_core.messages.tf_buffer import TransformBuffer
from grid_core.sensors.scan import Scan

_LONGEST_SWEEP = 0.5  # s; a driver that claims more has its time_increment wrong


class ScanQueue(MessageFilter[tuple[Scan, Pose]]):
    """Yields each scan with the odometry at its stamp."""

    def __init__(
        self, buffer: TransformBuffer, odom: str, base: str, patience: float, slack: float = 0.0
    ) -> None:
        super().__init__(buffer, odom, base, patience, slack)
        self._timings: dict[str, BeamTiming] = defaultdict(BeamTiming)  # by lidar

    def _place(self, message: Any, slack: float) -> tuple[Scan, Pose]:
        odometry, sweep = self._odometry(stamp_of(message), slack), Pose()
        if duration := _duration(message):
            sweep = odometry.step_to(self._odometry(stamp_of(message) + duration, slack))
        return scan_from(message, self._mount(message, slack), sweep), odometry

    def _refine(self, message: Any, placed: tuple[Scan, Pose]) -> tuple[Scan, Pose]:
        if not (duration := _duration(message)):
            return placed
        scan, odometry = placed
        before = self._odometry(scan.stamp - duration, math.inf)  # odometry may be younger
        timing = self._timings[scan.source]
        return timing.corrected(scan, odometry, odometry.step_to(before)), odometry


class LoneScanQueue(ScanQueue):
    """For a lidar with no odometry. Each scan comes as it was sent, with a pose of zero.

    A lidar that TF has not placed within `patience` is taken to be at the base, and `warn` is told.
    """

    def __init__(
        self, buffer: TransformBuffer, base: str, patience: float, warn: Callable[[str], None]
    ) -> None:
        super().__init__(buffer, base, base, patience, math.inf)
        self._warn, self._centred = warn, set[str]()

    def _place(self, message: Any, slack: float) -> tuple[Scan, Pose]:
        frame, has_waited = frame_of(message), slack > 0
        is_placed = len(self._buffer.ancestry(frame)) > 1 or frame in self._buffer.ancestry(
            self._base
        )
        if is_placed or not (has_waited or frame in self._centred):
            return scan_from(message, self._mount(message, slack), Pose()), Pose()
        if frame not in self._centred:
            self._centred.add(frame)
            self._warn(f"TF does not place {frame!r}, so it is taken to be at {self._base!r}")
        return scan_from(message, np.eye(4), Pose()), Pose()

    def _refine(self, message: Any, placed: tuple[Scan, Pose]) -> tuple[Scan, Pose]:
        return placed


def _duration(message: Any) -> float:
    duration: float = message.time_increment * (len(message.ranges) - 1)
    return duration if abs(duration) < _LONGEST_SWEEP else 0.0
