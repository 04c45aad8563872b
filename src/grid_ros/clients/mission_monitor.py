"""Watches a simulated mission over DDS, as any outside program could."""

from dataclasses import replace
from functools import partial

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid

from grid_core import Confidence, Grid, Pose, PoseEstimate
from grid_core.messages.ros_fields import stamp_of
from grid_ros import qos
from grid_ros.clients.observer import Observer
from grid_ros.conversions import messages


class MissionMonitor(Observer):
    """Collects what the nodes publish. Call `spin` to listen, and `close` at the end."""

    def __init__(self, domain_id: int, localizer: str = "localizer") -> None:
        """`localizer` is the name of the localizer's node, or a part of it."""
        super().__init__("mission_monitor", domain_id)
        self._localizer = localizer
        self.truth: list[tuple[float, Pose]] = []
        self.estimates: list[PoseEstimate] = []
        self.grids: dict[str, Grid] = {}  # by topic
        self.diagnostics: dict[str, dict[str, str]] = {}  # by node; its state is under "state"
        subscribe = self.node.create_subscription
        subscribe(PoseStamped, "ground_truth", self._on_truth, qos.TF)
        subscribe(PoseWithCovarianceStamped, "pose", self._on_pose, qos.TF)
        for topic in ("belief", "coverage", *["map"] * (localizer == "mapper")):
            subscribe(OccupancyGrid, topic, partial(self._on_grid, topic), qos.LATCHED)
        subscribe(DiagnosticArray, "/diagnostics", self._on_diagnostics, qos.TF)
        self._goals = self.node.create_publisher(PoseStamped, "goal_pose", qos.STREAM)

    def offer_goal(self, goal: Pose) -> None:
        """Send a goal if the navigator says that it waits for one. A yaw of NaN is any."""
        if self.diagnostics.get("navigator", {}).get("reason") == "waiting for a goal":
            self._goals.publish(messages.goal_message(goal))

    def _on_truth(self, message: PoseStamped) -> None:
        self.truth.append((stamp_of(message), messages.pose_from(message.pose)))

    def _on_pose(self, message: PoseWithCovarianceStamped) -> None:
        reports = [report for node, report in self.diagnostics.items() if self._localizer in node]
        said = reports[0]["state"] if reports else Confidence.AMBIGUOUS.value
        self.estimates.append(replace(messages.estimate_from(message), confidence=Confidence(said)))

    def _on_grid(self, topic: str, message: OccupancyGrid) -> None:
        self.grids[topic] = messages.grid_from(message)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            details = {item.key: item.value for item in status.values}
            self.diagnostics[status.name] = {"state": status.message, **details}
