"""What every localizer node publishes: `pose`, map -> odom and its confidence."""

import math
from collections.abc import Sequence

from geometry_msgs.msg import PoseWithCovarianceStamped
from tf2_msgs.msg import TFMessage

from grid_core import Confidence, Pose, PoseEstimate
from grid_core.messages.tf_buffer import CLOCK_JUMP
from grid_ros import qos
from grid_ros.conversions import messages
from grid_ros.lifecycle.diagnostics import ERROR, OK, WARN, Diagnostics
from grid_ros.lifecycle.node import ManagedNode
from grid_ros.settings import FrameSettings, OutputSettings

_SILENCE = 5.0  # s without an estimate, after which the last one is no longer vouched for
_REPORTS = {
    Confidence.LOCALIZED: (OK, ""),
    Confidence.AMBIGUOUS: (WARN, "several places fit"),
    Confidence.LOST: (ERROR, "the readings do not fit where the robot was thought to be"),
}


class LocalizerOutput:
    """Publishes estimates."""

    def __init__(
        self,
        node: ManagedNode,
        pose_topics: Sequence[str] = ("pose",),
        waiting_for: str = "map",
        stopped: str = "scans or odometry have stopped",
    ) -> None:
        self._node = node
        kind = PoseWithCovarianceStamped
        self._poses = [node.publisher(kind, topic, qos.LATCHED) for topic in pose_topics]
        self._tf = node.publisher(TFMessage, "tf", qos.TF)
        self._diagnostics = Diagnostics(node)
        self._last_stamp = -math.inf  # of the last transform
        self._last_published: float | None = None  # ROS time
        self._stopped = stopped
        self.report_no_pose(f"waiting for {waiting_for}")
        node.chore(_SILENCE / 5, self._check_silence)

    def report_no_pose(self, reason: str, state: Confidence = Confidence.LOST) -> None:
        """Say why there is no estimate yet."""
        self._last_published = None
        self._diagnostics.report(WARN, state.value, reason, fault=False)

    def publish(
        self, estimate: PoseEstimate, odometry: Pose, reason: str = "", **details: object
    ) -> None:
        """Publish an estimate, given the odometry at its stamp. The rest is for `/diagnostics`."""
        frames, output = self._node.settings(FrameSettings), self._node.settings(OutputSettings)
        estimate, reason = estimate.at_stamp(), reason or estimate.reason
        message = self.last_message = messages.estimate_message(frames.global_frame_id, estimate)
        for publisher in self._poses:
            publisher.publish(message)
        # tf2 warns of a stamp that is not new, as a second lidar's may be.
        is_old = 0 <= self._last_stamp - estimate.stamp < CLOCK_JUMP
        if output.tf_broadcast and not is_old:
            self._last_stamp = estimate.stamp
            stamp = estimate.stamp + output.transform_tolerance
            parent, child = frames.global_frame_id, frames.odom_frame_id
            correction = estimate.pose.compose(odometry.inverse())
            self._tf.publish(messages.tf_message(stamp, parent, child, correction))
        self._last_published = self._node.now()
        level, usual = _REPORTS[estimate.confidence]
        details["fault"] = estimate.is_fault
        self._diagnostics.report(level, estimate.confidence.value, reason or usual, **details)

    def _check_silence(self) -> None:
        if self._last_published is not None and self._node.now() - self._last_published > _SILENCE:
            self.report_no_pose(self._stopped)
