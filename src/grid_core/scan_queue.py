"""Holds LaserScan messages until TF can say where the robot and its lidar were."""

from collections import deque
from collections.abc import Iterator
from typing import Any

from grid_core.errors import GridnavError, InputError
from grid_core.formats.ros_fields import frame_of, planar_pose, scan_from, stamp_of
from grid_core.geometry import Pose
from grid_core.scan import Scan
from grid_core.transforms import TransformBuffer, TransformError

_MAX_WAITING = 500  # scans
_LONGEST_SWEEP = 0.5  # s; a driver that claims more has its time_increment wrong


class ScanQueue:
    """Scans wait for `patience` s. One that cannot wait longer may use odometry `slack` s off."""

    def __init__(
        self, buffer: TransformBuffer, odom: str, base: str, patience: float, slack: float = 0.0
    ) -> None:
        self._buffer, self._odom, self._base = buffer, odom, base
        self._patience, self._slack = patience, slack
        self._waiting: deque[Any] = deque()

    def add(self, message: Any) -> None:
        """Queue a message."""
        self._waiting.append(message)

    def ready(self, *, flush: bool = False) -> Iterator[tuple[Scan, Pose] | GridnavError]:
        """Yield, in order, each scan with the odometry at its stamp, or why it is refused."""
        while self._waiting:
            placed = self._try(self._waiting[0], 0.0)
            if isinstance(placed, TransformError):
                waited = abs(stamp_of(self._waiting[-1]) - stamp_of(self._waiting[0]))
                is_overdue = flush or waited > self._patience or len(self._waiting) > _MAX_WAITING
                # If a later scan can be placed, more waiting would only delay that one.
                if not is_overdue and (
                    len(self._waiting) == 1
                    or isinstance(self._try(self._waiting[-1], 0.0), GridnavError)
                ):
                    return
                placed = self._try(self._waiting[0], self._slack)
            self._waiting.popleft()
            yield placed

    def _try(self, message: Any, slack: float) -> tuple[Scan, Pose] | GridnavError:
        stamp, lookup = stamp_of(message), self._buffer.lookup
        duration = message.time_increment * (len(message.ranges) - 1)
        try:
            odometry, sweep = planar_pose(lookup(self._odom, self._base, stamp, slack)), Pose()
            if 0 < abs(duration) < _LONGEST_SWEEP:
                end = planar_pose(lookup(self._odom, self._base, stamp + duration, slack))
                sweep = odometry.step_to(end)
            mount = lookup(self._base, frame_of(message), stamp, slack, mount=True)
            return scan_from(message, mount, sweep), odometry
        except (TransformError, InputError) as error:
            return error
