"""The `fastslam` node."""

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from visualization_msgs.msg import MarkerArray

from grid_core import Grid, Pose, Scan
from grid_mapping.corners.localizer import CornerLocalizer, CornerLocalizerSettings
from grid_mapping.nodes._markers import feature_markers
from grid_mapping.nodes.settings import GROUPS, FastSlamNodeSettings
from grid_ros import qos
from grid_ros.conversions import messages
from grid_ros.lifecycle.node import ManagedNode
from grid_ros.settings import FrameSettings
from grid_ros.topics.localizer_output import LocalizerOutput
from grid_ros.topics.map_input import subscribe_map
from grid_ros.topics.tf import RobotFrames


class FastSlamNode(ManagedNode):
    """Localizes by the corners in its scans, and maps those that are new."""

    NAME = "fastslam"
    SETTINGS = GROUPS[NAME]

    def build(self) -> None:
        """Connect the topics."""
        own = self.settings(FastSlamNodeSettings)
        self._frame = self.settings(FrameSettings).global_frame_id
        self._localizer: CornerLocalizer | None = None
        self._output = LocalizerOutput(self)
        self._markers = self.publisher(MarkerArray, "markers", qos.LATCHED)
        RobotFrames(self).subscribe_scans(self._on_scan, own.scan_topic)
        self.subscribe(PoseWithCovarianceStamped, "initialpose", self._on_hint, qos.STREAM)
        if own.use_map:
            subscribe_map(self, self._begin, self._output.report_no_pose)
        else:
            self._begin(None)

    def retune(self) -> None:
        """Apply changed parameters."""
        if self._localizer:
            self._localizer.settings = self.settings(CornerLocalizerSettings)

    def _begin(self, grid: Grid | None) -> None:
        self._localizer = CornerLocalizer(grid, self.settings(CornerLocalizerSettings))
        self._output.report_no_pose("waiting for scans and odometry")

    def _on_hint(self, message: PoseWithCovarianceStamped) -> None:
        hint = messages.estimate_in(self._frame, message)
        if self._localizer:
            self._localizer.hint(hint.pose, hint.covariance)

    def _on_scan(self, scan: Scan, odometry: Pose) -> None:
        if (localizer := self._localizer) is None:
            return
        shown = localizer.features
        if estimate := localizer.localize(scan, odometry):
            method = "corners" if localizer.slam else "pose search"
            self._output.publish(estimate, odometry, by=method)
            if localizer.slam and localizer.features is not shown:
                known = np.reshape([each.position for each in localizer.slam.landmarks()], (-1, 2))
                markers = feature_markers(self._frame, localizer.features, estimate.pose, known)
                self._markers.publish(markers)


main = FastSlamNode.main
