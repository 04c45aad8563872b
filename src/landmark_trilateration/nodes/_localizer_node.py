"""What the `trilateration` and `beacon_ekf` nodes share."""

import math
import time
from typing import Any

from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from grid_core import Confidence, Pose, Sightings
from grid_core.messages.sightings_queue import SightingsQueue
from grid_core.messages.tf_buffer import CLOCK_JUMP
from grid_ros import qos
from grid_ros.lifecycle.node import ManagedNode
from grid_ros.settings import FrameSettings
from grid_ros.topics.localizer_output import LocalizerOutput
from grid_ros.topics.tf import RobotFrames
from landmark_trilateration.anchor_fault import AnchorFault
from landmark_trilateration.landmark_localizer import LandmarkLocalizer
from landmark_trilateration.nodes._markers import Markers

_LONGEST_PAUSE = 0.2  # s between poses; then odometry gives one, since a navigator would stop
_STOPPED = "odometry has stopped, or the sightings of a robot that has none"
_MARKER_PERIOD = 0.2  # real s
_MAX_NAMED = 8  # anchors in the reason


class LandmarkLocalizerNode(ManagedNode):
    """A subclass makes its localizer in `build`, and hands it to `_connect`."""

    def _connect(self, localizer: LandmarkLocalizer[Any]) -> None:
        self._localizer = localizer
        self._is_static = False  # whether a static link stands in for odometry
        self._output = LocalizerOutput(self, waiting_for="sightings and odometry", stopped=_STOPPED)
        self._frames = RobotFrames(self, self._on_odometry)
        self._frames.subscribe_sensor(
            PointCloud2, "sightings", SightingsQueue, self._on_sightings, qos.SENSOR_BURST
        )
        self._markers = Markers(localizer.landmarks, self.settings(FrameSettings).global_frame_id)
        self._marker_output = self.publisher(MarkerArray, "markers", qos.LATCHED)
        self._marker_output.publish(self._markers.draw())
        self._last_stamp = self._last_drawn = -math.inf
        self._late_count, self._has_sightings = 0, False
        self._logged_faults: dict[int, str] = {}  # their kinds, by id
        self.chore(1.0, self._report_problems)

    def retune(self) -> None:
        """Apply changed parameters."""
        settings = self.settings(type(self._localizer.settings))
        self._localizer.retune(settings.without_odometry() if self._is_static else settings)

    def _details(self) -> dict[str, object]:
        """Return further values for `/diagnostics`."""
        return {}

    def _on_odometry(self, stamp: float, odometry: Pose) -> None:
        self._localizer.add_odometry(stamp, odometry)
        if not -CLOCK_JUMP < stamp - self._last_stamp < _LONGEST_PAUSE - 1e-6:
            self._publish(stamp, odometry)

    def _on_sightings(self, sightings: Sightings, odometry: Pose) -> None:
        self._has_sightings = True
        if self._is_static != self._frames.is_odometry_static():
            self._is_static = not self._is_static
            self.retune()
        self._localizer.add_sightings(sightings, odometry)
        if sightings.stamp >= self._last_stamp or self._is_static:
            self._publish(sightings.stamp, odometry)

    def _publish(self, stamp: float, odometry: Pose) -> None:
        localizer, self._last_stamp = self._localizer, stamp
        estimate = localizer.estimate(stamp)
        faults = localizer.anchor_faults
        self._log_changes(faults)
        # With no offset, since every change of the text is a message on `/diagnostics`.
        named = [f"anchor {fault.id} is {fault.kind}" for fault in faults[:_MAX_NAMED]]
        reason = "; ".join(filter(None, [self._frames.problem or localizer.reason, *named]))
        if estimate is None:
            state = Confidence.AMBIGUOUS if self._has_sightings else Confidence.LOST
            self._output.report_no_pose(reason, state)
            return
        listed = " ".join(f"{fault.id}:{fault.kind}" for fault in faults)
        self._output.publish(estimate, odometry, reason, faulty_anchors=listed, **self._details())
        if time.monotonic() - self._last_drawn >= _MARKER_PERIOD:
            self._last_drawn = time.monotonic()
            self._marker_output.publish(self._markers.draw(estimate, odometry, localizer.matches))

    def _log_changes(self, faults: list[AnchorFault]) -> None:
        before, self._logged_faults = self._logged_faults, {each.id: each.kind for each in faults}
        for fault in faults:
            if before.get(fault.id) != fault.kind:
                self.get_logger().warning(str(fault))
        for identity in before.keys() - self._logged_faults.keys():
            self.get_logger().info(f"anchor {identity} is no longer {before[identity]}")

    def _report_problems(self) -> None:
        localizer = self._localizer
        if self._frames.problem and not self._has_sightings:
            self._output.report_no_pose(self._frames.problem)
        if localizer.unknown_ids:
            ids = ", ".join(map(str, sorted(localizer.unknown_ids)[:8]))
            self.complain("sightings", f"of ids that are not in the landmarks file: {ids}")
            localizer.unknown_ids.clear()
        if localizer.late_count > self._late_count:
            self._late_count = localizer.late_count
            self.complain("sightings", "that are later than max_lateness, or whose stamp is stuck")
