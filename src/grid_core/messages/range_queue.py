"""Holds Range messages until TF can say where the robot and their sensor were."""

from typing import Any

from grid_core.geometry import Pose
from grid_core.messages.message_filter import MessageFilter
from grid_core.messages.ros_fields import cone_from, stamp_of
from grid_core.sensors.range_reading import RangeReading


class RangeQueue(MessageFilter[tuple[RangeReading, Pose]]):
    """Yields each reading with the odometry at its stamp."""

    def _place(self, message: Any, slack: float) -> tuple[RangeReading, Pose]:
        odometry = self._odometry(stamp_of(message), slack)
        return cone_from(message, self._mount(message, slack)), odometry
