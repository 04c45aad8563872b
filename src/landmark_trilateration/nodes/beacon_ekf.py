"""The `beacon_ekf` node."""

import time

from geometry_msgs.msg import PoseWithCovarianceStamped
from std_srvs.srv import Empty

from grid_core import Confidence
from grid_ros import qos
from grid_ros.conversions import messages
from grid_ros.settings import FrameSettings, LandmarkFileSettings
from landmark_trilateration.ekf.localizer import BeaconEkf
from landmark_trilateration.nodes._localizer_node import LandmarkLocalizerNode
from landmark_trilateration.nodes.settings import GROUPS
from landmark_trilateration.settings import BeaconEkfSettings

_CALIBRATION_PERIOD = 1.0  # real s; every change of a value is a message on `/diagnostics`


class BeaconEkfNode(LandmarkLocalizerNode):
    """Tracks the pose by beacons, from an initial pose or from none."""

    NAME = "beacon_ekf"
    SETTINGS = GROUPS[NAME]

    def build(self) -> None:
        """Load the landmarks and connect the topics."""
        landmarks = self.settings(LandmarkFileSettings).load()
        self._ekf = BeaconEkf(landmarks, self.settings(BeaconEkfSettings))
        self._calibration: dict[str, object] = {}
        self._calibration_due = 0.0
        self._connect(self._ekf)
        self.subscribe(
            PoseWithCovarianceStamped, "initialpose", self._on_hint, qos.STREAM, while_inactive=True
        )
        self.serve(Empty, "reinitialize_global_localization", self._on_restart)

    def _details(self) -> dict[str, object]:
        if time.monotonic() >= self._calibration_due and (learnt := self._ekf.calibration):
            self._calibration_due = time.monotonic() + _CALIBRATION_PERIOD
            self._calibration = {name: f"{value:.4f}" for name, value in learnt._asdict().items()}
        return self._calibration

    def _on_hint(self, message: PoseWithCovarianceStamped) -> None:
        hint = messages.estimate_in(self.settings(FrameSettings).global_frame_id, message)
        self._ekf.hint(hint.pose, hint.covariance, hint.stamp or None)

    def _on_restart(self, _: Empty.Request, response: Empty.Response) -> Empty.Response:
        self._ekf.restart()
        self._output.report_no_pose("searching the whole map", Confidence.AMBIGUOUS)
        return response


main = BeaconEkfNode.main
