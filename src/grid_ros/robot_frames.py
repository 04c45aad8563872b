"""Odometry and sensor mounts from TF, and scans paired with them."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from grid_core.errors import InputError
from grid_core.geometry import Pose
from grid_core.scan import Scan
from grid_core.settings import Settings, setting
from grid_ros import messages, qos
from grid_ros.node import ManagedNode
from grid_ros.tf_buffer import TransformBuffer, TransformError

_MAX_WAITING_SCANS = 10
_LONGEST_SWEEP = 0.5  # s; a driver that claims more has its time_increment wrong


@dataclass(frozen=True)
class FrameSettings(Settings):
    """The frames, under AMCL's names."""

    global_frame_id: str = setting("map", "The map's frame", fixed=True)
    odom_frame_id: str = setting("odom", "The odometry frame", fixed=True)
    base_frame_id: str = setting("base_footprint", "The robot's centre", fixed=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in FrameSettings.specs():
            object.__setattr__(self, name, getattr(self, name).lstrip("/"))
            if not getattr(self, name):
                raise InputError(f"{name} must not be empty")


class RobotFrames:
    """Listens to TF for a node."""

    def __init__(
        self, node: ManagedNode, on_odometry: Callable[[float, Pose], None] | None = None
    ) -> None:
        self.problem = ""  # why scans are being refused, if they are
        self._node = node
        frames = node.settings(FrameSettings)
        self._odom, self._base = frames.odom_frame_id, frames.base_frame_id
        self._buffer = TransformBuffer()
        self._on_odometry = on_odometry
        self._on_scan: Callable[[Scan, Pose], None] = lambda scan, odometry: None
        self._waiting: deque[LaserScan] = deque()
        self._odometry_stamp: float | None = None
        node.subscribe(TFMessage, "tf", self._on_tf, qos.TF)
        add_static = partial(self._buffer.add, static=True)
        node.subscribe(TFMessage, "tf_static", add_static, qos.TF_STATIC, while_inactive=True)

    def subscribe_scans(self, callback: Callable[[Scan, Pose], None]) -> None:
        """Hand over each scan, in order, with the odometry at its stamp, once TF has that."""
        self._on_scan = callback
        self._node.subscribe(LaserScan, "scan", self._queue_scan, qos.SENSOR)

    def odometry_at(self, stamp: float) -> Pose:
        """Return the robot's pose in the odometry frame, or raise a TransformError."""
        return messages.planar_pose(self._buffer.lookup(self._odom, self._base, stamp))

    def latest_odometry(self) -> tuple[float, Pose]:
        """Return the newest odometry with its stamp, or raise a TransformError."""
        stamp = self._buffer.latest_stamp(self._odom, self._base)
        stamp = self._node.now() if stamp is None else stamp
        return stamp, self.odometry_at(stamp)

    def odometry_near(self, stamp: float) -> Pose | None:
        """Return the odometry at a stamp, or the newest if TF is a little behind, or nothing."""
        try:
            newest, pose = self.latest_odometry()
            return pose if stamp >= newest else self.odometry_at(stamp)
        except TransformError:
            return None

    def _on_tf(self, message: TFMessage) -> None:
        self._buffer.add(message)
        try:
            stamp = self._buffer.latest_stamp(self._odom, self._base)
            if stamp != self._odometry_stamp and self._on_odometry:
                self._on_odometry(*self.latest_odometry())
        except TransformError:
            return  # reported once it costs a scan
        self._odometry_stamp = stamp
        self._deliver_scans()

    def _queue_scan(self, message: LaserScan) -> None:
        self._waiting.append(message)
        self._deliver_scans()

    def _deliver_scans(self) -> None:
        while self._waiting:
            try:
                placed = self._place(self._waiting[0])
            except TransformError as error:
                if len(self._waiting) > _MAX_WAITING_SCANS:
                    self._refuse(error)
                elif not self._is_overtaken(self._waiting[0]):
                    return
            except InputError as error:
                self._refuse(error)
            else:
                self.problem = ""
                self._on_scan(*placed)
            self._waiting.popleft()

    def _refuse(self, error: Exception) -> None:
        self.problem = self.problem or f"scans are refused: {error}"
        self._node.complain("scan", error)

    def _is_overtaken(self, message: LaserScan) -> bool:
        """Return whether a later scan can be placed, so that waiting would only delay that one."""
        if message is self._waiting[-1]:
            return False
        try:
            self._place(self._waiting[-1])
        except (TransformError, InputError):
            return False
        return True

    def _place(self, message: LaserScan) -> tuple[Scan, Pose]:
        stamp = messages.stamp_of(message)
        odometry, sweep = self.odometry_at(stamp), Pose()
        duration = message.time_increment * (len(message.ranges) - 1)
        if 0 < abs(duration) < _LONGEST_SWEEP:
            sweep = odometry.step_to(self.odometry_at(stamp + duration))
        mount = self._buffer.lookup(self._base, messages.frame_of(message), stamp)
        return messages.scan_from(message, mount, sweep), odometry
