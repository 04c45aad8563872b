"""The parts of AMCL's interface that need `nav2_msgs`, where that is installed."""

from collections.abc import Callable, Sequence
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped

from grid_core import InputError, Pose
from grid_ros import qos
from grid_ros.conversions import messages
from grid_ros.lifecycle.node import ManagedNode

try:
    from nav2_msgs.msg import Particle, ParticleCloud
    from nav2_msgs.srv import SetInitialPose
except ImportError:
    ParticleCloud = None


class AmclExtras:
    """Serves `set_initial_pose`, and shows the hypotheses as `particle_cloud`."""

    def __init__(
        self, node: ManagedNode, on_hint: Callable[[PoseWithCovarianceStamped], None]
    ) -> None:
        self._node, self._on_hint = node, on_hint
        self._cloud = ParticleCloud and node.publisher(ParticleCloud, "particle_cloud", qos.SENSOR)
        if ParticleCloud:
            node.serve(SetInitialPose, "set_initial_pose", self._on_request)

    @property
    def is_watched(self) -> bool:
        """Whether anybody listens to the cloud."""
        return bool(self._cloud and self._cloud.get_subscription_count())

    def show(self, stamp: float, frame: str, places: Sequence[tuple[Pose, float]]) -> None:
        """Send one particle for each place, weighted by its probability."""
        if self.is_watched:
            particles = [
                Particle(pose=messages.stamped_pose(stamp, frame, pose).pose, weight=weight)
                for pose, weight in places
            ]
            self._cloud.publish(
                ParticleCloud(header=messages.header(stamp, frame), particles=particles)
            )

    def _on_request(self, request: Any, response: Any) -> Any:
        try:
            self._on_hint(request.pose)
        except InputError as error:
            self._node.complain("set_initial_pose", error)
        return response
