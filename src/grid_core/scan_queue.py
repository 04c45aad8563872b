"""Holds LaserScan messages until TF can say where the robot and its lidar were."""

from typing import Any

from grid_core.formats.ros_fields import scan_from, stamp_of
from grid_core.geometry import Pose
from grid_core.scan import Scan
from grid_core.sensor_queue import SensorQueue

_LONGEST_SWEEP = 0.5  # s; a driver that claims more has its time_increment wrong


class ScanQueue(SensorQueue[tuple[Scan, Pose]]):
    """Yields each scan with the odometry at its stamp."""

    def _place(self, message: Any, slack: float) -> tuple[Scan, Pose]:
        odometry, sweep = self._odometry(stamp_of(message), slack), Pose()
        duration = message.time_increment * (len(message.ranges) - 1)
        if 0 < abs(duration) < _LONGEST_SWEEP:
            sweep = odometry.step_to(self._odometry(stamp_of(message) + duration, slack))
        return scan_from(message, self._mount(message, slack), sweep), odometry
