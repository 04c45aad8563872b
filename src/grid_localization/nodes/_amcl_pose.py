"""`amcl_pose`, which Nav2's commander takes for the receipt of its initial pose.

The commander sends that pose before DDS has found the localizer, and repeats it only until it hears
`amcl_pose`. So while a hint would still help, nothing is latched for a listener to come, and a new
listener hears nothing for a while.
"""

import math
import time

from geometry_msgs.msg import PoseWithCovarianceStamped

from grid_ros import qos
from grid_ros.lifecycle.node import ManagedNode

_HOLD = 6.0  # real s; the commander first polls the node's state, and sleeps for 2 s


class AmclPose:
    """Clear `wants_hint` once there has been a hint, or a sure pose."""

    def __init__(self, node: ManagedNode, *, wants_hint: bool) -> None:
        self.wants_hint = wants_hint
        self._publisher = node.publisher(PoseWithCovarianceStamped, "amcl_pose", qos.LATCHED)
        self._held: PoseWithCovarianceStamped | None = None
        self._listened_since = math.inf

    def publish(self, message: PoseWithCovarianceStamped) -> None:
        """Send a pose, or hold it back."""
        self._held = message
        self.release()

    def release(self) -> None:
        """Send the pose that is held back, if it is time."""
        now = time.monotonic()
        if self.wants_hint:
            is_heard = self._publisher.get_subscription_count()
            self._listened_since = min(self._listened_since, now) if is_heard else math.inf
        if self._held and not (self.wants_hint and now - self._listened_since < _HOLD):
            self._publisher.publish(self._held)
            self._held = None
