"""Holds LaserScan messages until TF can say where the robot and its lidar were."""

import math
from collections import defaultdict
from typing import Any

from grid_core.geometry import Pose
from grid_core.messages._beam_timing import BeamTiming
from grid_core.messages.message_filter import MessageFilter
from grid_core.messages.ros_fields import scan_from, stamp_of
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


def _duration(message: Any) -> float:
    duration: float = message.time_increment * (len(message.ranges) - 1)
    return duration if abs(duration) < _LONGEST_SWEEP else 0.0
