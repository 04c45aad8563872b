"""Holds a sensor's messages until TF can say where the robot and the sensor were."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from typing import Any, Generic, TypeVar

from grid_core.errors import GridnavError, InputError
from grid_core.geometry import Floats, Pose
from grid_core.messages.ros_fields import frame_of, stamp_of
from grid_core.messages.tf_buffer import TransformBuffer, TransformError
from grid_core.rotations import planar_pose

_Placed = TypeVar("_Placed")
# For a running node. A bag's replay can afford more.
LIVE_PATIENCE = 2.0  # s that a reading may wait for its odometry
LIVE_SLACK = 0.1  # s, for the first readings, which may be a little older than the first odometry


class MessageFilter(ABC, Generic[_Placed]):
    """Messages wait for `patience` s. One that can wait no more may use odometry `slack` s off."""

    _MAX_WAITING = 500  # messages

    def __init__(
        self, buffer: TransformBuffer, odom: str, base: str, patience: float, slack: float = 0.0
    ) -> None:
        self._buffer, self._odom, self._base = buffer, odom, base
        self._patience, self._slack = patience, slack
        self._waiting: deque[Any] = deque()

    def add(self, message: Any) -> None:
        """Queue a message."""
        self._waiting.append(message)

    @property
    def is_waiting(self) -> bool:
        """Whether a message is queued."""
        return bool(self._waiting)

    def ready(self, *, flush: bool = False) -> Iterator[_Placed | GridnavError]:
        """Yield, in order, each message as it is placed, or why it is refused."""
        while count := len(self._waiting):
            first, last = self._waiting[0], self._waiting[-1]
            placed = self._try(first, 0.0)
            if isinstance(placed, TransformError):
                waited = abs(self._header(last)[0] - self._header(first)[0])
                may_wait = not (flush or count > self._MAX_WAITING or waited > self._patience)
                # If a later message can be placed, more waiting would only delay that one.
                if may_wait and (count == 1 or isinstance(self._try(last, 0.0), GridnavError)):
                    return
                placed = self._try(first, self._slack)
            message = self._waiting.popleft()
            yield placed if isinstance(placed, GridnavError) else self._refine(message, placed)

    @abstractmethod
    def _place(self, message: Any, slack: float) -> _Placed:
        """Convert a message, or raise a TransformError or an InputError."""

    def _refine(self, message: Any, placed: _Placed) -> _Placed:
        """Improve what is about to be yielded. Unlike `_place`, this runs once for a message."""
        return placed

    def _header(self, message: Any) -> tuple[float, str]:
        return stamp_of(message), frame_of(message)

    def _odometry(self, stamp: float, slack: float) -> Pose:
        return planar_pose(self._buffer.lookup(self._odom, self._base, stamp, slack))

    def _mount(self, message: Any, slack: float) -> Floats:
        stamp, frame = self._header(message)
        return self._buffer.lookup(self._base, frame, stamp, slack, mount=True)

    def _try(self, message: Any, slack: float) -> _Placed | GridnavError:
        try:
            return self._place(message, slack)
        except (TransformError, InputError) as error:
            return error
