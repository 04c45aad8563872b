"""odom -> base and `odom` from the scans, for a robot that has no odometry of its own."""

import math
from collections import deque

from nav_msgs.msg import Odometry
from tf2_msgs.msg import TFMessage

from grid_core import Pose, Velocity
from grid_core.messages._tf_bytes import TfLink
from grid_core.messages.ros_fields import stamp_of
from grid_core.messages.tf_buffer import CLOCK_JUMP
from grid_ros import qos
from grid_ros.conversions import messages
from grid_ros.lifecycle.node import ManagedNode
from grid_ros.settings import FrameSettings, OutputSettings

_RIVAL_SILENCE = 1.0  # s after which another publisher is taken to have stopped
_VELOCITY_SPAN = 0.05  # s; over less, as between two lidars, a velocity is only noise


class ScanOdometryOutput:
    """A frame has one parent, so this gives way to any other node that places the base."""

    def __init__(self, node: ManagedNode) -> None:
        self._node, self._frames = node, node.settings(FrameSettings)
        self._tf = node.publisher(TFMessage, "tf", qos.TF)
        self._odometry = node.publisher(Odometry, "odom", qos.STREAM)
        self._sent: deque[tuple[float, float]] = deque(maxlen=2 * qos.TF.depth)  # stamp and x
        self._rival_until = -math.inf
        self._last_stamp = -math.inf
        self._earlier, self._velocity = (-math.inf, Pose()), Velocity()

    def hear(self, link: TfLink) -> None:
        """Notice a link to the base that this node did not send."""
        is_base = link.child == self._frames.base_frame_id
        if is_base and (link.stamp, link.values[0]) not in self._sent:
            self._rival_until = link.stamp + _RIVAL_SILENCE

    def hear_static(self, children: set[str]) -> None:
        """The same for the frames that `tf_static` places."""
        if self._frames.base_frame_id in children:
            self._rival_until = math.inf

    def is_rivalled(self, stamp: float) -> bool:
        """Return whether another node has been placing the base."""
        return stamp < self._rival_until

    def publish(self, stamp: float, pose: Pose) -> None:
        """Send the pose at a scan's stamp."""
        # tf2 warns of a stamp that is not new, as a second lidar's may be.
        is_old = 0 <= self._last_stamp - stamp < CLOCK_JUMP
        if is_old or not self._node.settings(OutputSettings).tf_broadcast:
            return
        self._last_stamp, (then, before) = stamp, self._earlier
        if abs(stamp - then) >= _VELOCITY_SPAN:
            span = stamp - then if stamp > then else math.inf
            self._velocity = Velocity(*(each / span for each in before.step_to(pose)))
            self._earlier = stamp, pose
        frames = self._frames.odom_frame_id, self._frames.base_frame_id
        message = messages.tf_message(stamp, *frames, pose)
        self._sent.append((stamp_of(message.transforms[0]), pose.x))
        self._tf.publish(message)
        self._odometry.publish(messages.odometry_message(stamp, *frames, pose, self._velocity))
