"""Odometry and sensor mounts from TF, and readings paired with them."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

from rclpy.qos import QoSProfile
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from grid_core import Floats, GridnavError, Pose, Scan
from grid_core.messages._tf_bytes import links_in
from grid_core.messages.message_filter import LIVE_PATIENCE, LIVE_SLACK, MessageFilter
from grid_core.messages.scan_queue import LoneScanQueue, ScanQueue
from grid_core.messages.tf_buffer import TransformBuffer, TransformError
from grid_core.rotations import planar_pose
from grid_ros import qos
from grid_ros.lifecycle.node import ManagedNode
from grid_ros.settings import FrameSettings
from grid_ros.topics._scan_odometry import ScanOdometryOutput

_Reading = TypeVar("_Reading")
_Queue = TypeVar("_Queue")


class RobotFrames:
    """Listens to TF for a node.

    Without `use_odometry`, readings come with a pose of zero, and the node calls `supply_odometry`.
    TF is taken in batches, when a reading needs it. If `is_polled`, neither TF nor the readings
    wake the node, which calls `poll` at its own pace.
    """

    def __init__(
        self,
        node: ManagedNode,
        on_odometry: Callable[[float, Pose], None] | None = None,
        *,
        use_odometry: bool = True,
        is_polled: bool = False,
    ) -> None:
        self.problem = ""  # why readings are being refused, if they are
        self._node = node
        frames = node.settings(FrameSettings)
        self._odom, self._base = frames.odom_frame_id, frames.base_frame_id
        self._buffer = TransformBuffer()
        self._on_odometry = on_odometry
        self._deliveries: list[Callable[[], None]] = []
        self._odometry_stamp: float | None = None
        self._supplied = None if use_odometry else ScanOdometryOutput(node)
        self._has_given_way = False
        self._is_polled = is_polled
        self._polls: list[Callable[[], None]] = []
        self._queues: list[MessageFilter[Any]] = []
        self._tf = node.mailbox(TFMessage, "tf", qos.TF_BATCH, raw=True)
        self._listen_if_needed()
        node.subscribe(TFMessage, "tf_static", self._add_static, qos.TF_STATIC, while_inactive=True)

    def poll(self) -> None:
        """Hand over the odometry and the readings that have come."""
        self._on_tf()
        for poll in self._polls:
            poll()

    def subscribe_scans(self, callback: Callable[[Scan, Pose], None], topic: str = "scan") -> None:
        """Hand over each scan, in order, with the odometry at its stamp, once TF has that."""
        if self._supplied:
            queue = LoneScanQueue(self._buffer, self._base, LIVE_PATIENCE, self._node.warn)
            self._subscribe(LaserScan, topic, queue, callback, qos.SENSOR)
        else:
            self.subscribe_sensor(LaserScan, topic, ScanQueue, callback, qos.SENSOR)

    def subscribe_sensor(
        self,
        kind: type,
        topic: str,
        queue_type: type[MessageFilter[tuple[_Reading, Pose]]],
        callback: Callable[[_Reading, Pose], None],
        profile: QoSProfile,
    ) -> None:
        """Do the same for any sensor that has a queue."""
        odom = self._base if self._supplied else self._odom
        queue = queue_type(self._buffer, odom, self._base, LIVE_PATIENCE, LIVE_SLACK)
        self._subscribe(kind, topic, queue, callback, profile)

    def queue(self, queue_type: Callable[..., _Queue], deliver: Callable[[], None]) -> _Queue:
        """Return a queue on this buffer, and call back whenever odometry may have freed it."""
        self._deliveries.append(deliver)
        return queue_type(self._buffer, self._odom, self._base, LIVE_PATIENCE, LIVE_SLACK)

    def on_robot(self, frame: str) -> Floats:
        """Return a frame's 4 x 4 transform on the robot, or raise a TransformError."""
        return self._buffer.lookup(self._base, frame or self._base, math.inf, math.inf, mount=True)

    def supply_odometry(self, stamp: float, pose: Pose) -> Pose:
        """Publish the lidar's odometry, and return the one that map -> odom must go with.

        That is another node's, if there is one after all.
        """
        assert self._supplied
        if not self._supplied.is_rivalled(stamp):
            self._supplied.publish(stamp, pose)
            return pose
        if not self._has_given_way:
            self._has_given_way = True
            rival = f"another node places {self._base!r} on TF"
            self._node.warn(f"use_odometry is false, but {rival}, so this one does not")
        return self.odometry_near(stamp) or pose

    def _subscribe(
        self,
        kind: type,
        topic: str,
        queue: MessageFilter[tuple[_Reading, Pose]],
        callback: Callable[[_Reading, Pose], None],
        profile: QoSProfile,
    ) -> None:
        name, plural = ("scan", "scans") if kind is LaserScan else (topic, topic)

        def deliver() -> None:
            for item in queue.ready():
                if isinstance(item, GridnavError):
                    self.problem = self.problem or f"{plural} are refused: {item}"
                    self._node.complain(name, item)
                else:
                    self.problem = ""
                    callback(*item)

        def receive(message: Any) -> None:
            queue.add(message)
            self._fetch()
            deliver()
            self._listen_if_needed()

        self._deliveries.append(deliver)
        self._queues.append(queue)
        if self._is_polled:
            self._polls.append(self._node.subscribe_polled(kind, topic, receive, profile))
        else:
            self._node.subscribe(kind, topic, receive, profile)

    def is_odometry_static(self) -> bool:
        """Return whether the robot has no odometry, but only a static link in its place."""
        return self._buffer.latest_stamp(self._odom, self._base) is None

    def odometry_at(self, stamp: float) -> Pose:
        """Return the robot's pose in the odometry frame, or raise a TransformError."""
        return planar_pose(self._buffer.lookup(self._odom, self._base, stamp))

    def latest_odometry(self) -> tuple[float, Pose]:
        """Return the newest odometry with its stamp, or raise a TransformError."""
        self._fetch()
        stamp = self._buffer.latest_stamp(self._odom, self._base)
        stamp = self._node.now() if stamp is None else stamp
        return stamp, self.odometry_at(stamp)

    def odometry_frame_in(self, frame: str) -> tuple[float | None, Pose]:
        """Return the newest link from a frame to odometry's, or raise a TransformError."""
        stamp = self._buffer.latest_stamp(frame, self._odom)
        return stamp, planar_pose(self._buffer.lookup(frame, self._odom, stamp or 0.0))

    def odometry_near(self, stamp: float) -> Pose | None:
        """Return the odometry at a stamp, or the newest if TF is a little behind, or nothing."""
        try:
            newest, pose = self.latest_odometry()
            return pose if stamp >= newest else self.odometry_at(stamp)
        except TransformError:
            return None

    def _add_static(self, message: TFMessage) -> None:
        self._buffer.add(message, static=True)
        if self._supplied:
            self._supplied.hear_static(
                {link.child_frame_id.lstrip("/") for link in message.transforms}
            )

    def _fetch(self) -> None:
        for data in self._tf.fetch():
            try:
                for link in links_in(data):
                    self._buffer.add_link(*link)
                    if self._supplied:
                        self._supplied.hear(link)
            except GridnavError as error:
                self._node.complain("tf", error)

    def _listen_if_needed(self) -> None:
        is_needed = self._on_odometry or any(queue.is_waiting for queue in self._queues)
        self._tf.on_arrival = self._on_tf if is_needed and not self._is_polled else None

    def _on_tf(self) -> None:
        self._fetch()
        if not self._node.is_active:
            return
        try:
            stamp = self._buffer.latest_stamp(self._odom, self._base)
            if stamp != self._odometry_stamp and self._on_odometry:
                self._on_odometry(*self.latest_odometry())
            self._odometry_stamp = stamp
            for deliver in self._deliveries:
                deliver()
        except TransformError:
            pass  # reported once it costs a scan
        except GridnavError as error:
            self._node.complain("tf", error)
        self._listen_if_needed()
