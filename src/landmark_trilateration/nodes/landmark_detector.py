"""The `landmark_detector` node."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.qos import QoSProfile
from sensor_msgs.msg import CameraInfo, Image, LaserScan, PointCloud2, Range
from tf2_msgs.msg import TFMessage

from grid_core import GridnavError, InputError, located
from grid_core.messages.tf_buffer import TransformBuffer
from grid_ros import qos
from grid_ros.conversions.landmark_messages import sightings_message
from grid_ros.lifecycle.diagnostics import OK, WARN, Diagnostics
from grid_ros.lifecycle.node import ManagedNode
from grid_ros.settings import FrameSettings, LandmarkFileSettings
from grid_ros.topics.large_messages import subscribe_large
from landmark_trilateration.detectors.detector import Detector
from landmark_trilateration.detectors.settings import DetectorSettings
from landmark_trilateration.nodes.settings import GROUPS, DetectorTopics

_SILENCE = 3.0  # s; longer than a message waits for TF, so that the cause is known by then


class LandmarkDetectorNode(ManagedNode):
    """Turns one sensor's messages into `sightings`."""

    NAME = "landmark_detector"
    SETTINGS = GROUPS[NAME]

    def build(self) -> None:
        """Load the landmarks and connect the chosen sensor."""
        settings, topics = self.settings(DetectorSettings), self.settings(DetectorTopics)
        file, frames = self.settings(LandmarkFileSettings), self.settings(FrameSettings)
        landmarks, self._buffer = file.load(), TransformBuffer()
        names = frames.global_frame_id, frames.odom_frame_id, frames.base_frame_id
        with located(file.landmarks_file):
            self._detector = detector = Detector(landmarks, settings, self._buffer, names)
        self._sightings = self.publisher(PointCloud2, "sightings", qos.BURST)
        self._diagnostics = Diagnostics(self)
        self._last_output = self._last_found = -math.inf
        self._problem = ""

        sensor = settings.landmark_sensor
        if sensor == "ranges":
            self._input = topics.range_topics
            for topic in topics.range_topics.replace(",", " ").split() or [""]:
                self._forward(Range, topic, detector.add_range, qos.SENSOR_BURST)
        else:
            inputs = {"camera": topics.image_topic, "reflectors": topics.scan_topic, "tags": "tf"}
            self._input = inputs[sensor]
            self._forward(TFMessage, "tf", self._on_tf, qos.TF)
            add_static = partial(self._buffer.add, static=True)
            self.subscribe(TFMessage, "tf_static", add_static, qos.TF_STATIC, while_inactive=True)
        if sensor == "reflectors" or (sensor == "camera" and settings.range_source != "size"):
            self._forward(LaserScan, topics.scan_topic, detector.add_scan, qos.SENSOR)
        if sensor == "camera":
            info = "".join(topics.image_topic.rpartition("/")[:2]) + "camera_info"
            self._forward(CameraInfo, info, detector.add_camera_info, qos.SENSOR)
            receive = partial(self._receive, topics.image_topic, detector.add_image)
            subscribe_large(self, Image, topics.image_topic, receive)
        self.chore(_SILENCE / 2, self._report)

    def retune(self) -> None:
        """Apply changed parameters."""
        self._detector.retune(self.settings(DetectorSettings))

    def _forward(
        self, kind: type, topic: str, add: Callable[[Any], None], profile: QoSProfile
    ) -> None:
        self.subscribe(kind, topic, partial(self._receive, topic, add), profile)

    def _receive(self, topic: str, add: Callable[[Any], None], message: Any) -> None:
        try:
            add(message)
        except InputError as error:
            self._refuse(topic, error)
        for item in self._detector.ready():
            if isinstance(item, GridnavError):
                self._refuse(self._input, item)
            else:
                self._sightings.publish(sightings_message(item))
                self._last_output, self._problem = self.now(), ""
                if len(item.ids):
                    self._last_found = self.now()

    def _on_tf(self, message: TFMessage) -> None:
        self._buffer.add(message)
        self._detector.add_tf(message)

    def _refuse(self, topic: str, error: GridnavError) -> None:
        self._problem = f"{topic} is refused: {error}"
        self.complain(topic, error)

    def _report(self) -> None:
        advice, now = self._detector.advice, self.now()
        if abs(now - self._last_output) >= _SILENCE:
            what = "tag of the landmarks file is" if self._input == "tf" else "message is"
            reason = self._problem or advice or f"no {what} on {self._input}"
            self._diagnostics.report(WARN, "waiting", reason)
        elif advice and abs(now - self._last_found) >= _SILENCE:
            self._diagnostics.report(WARN, "detecting", advice)
        else:
            self._diagnostics.report(OK, "detecting")


main = LandmarkDetectorNode.main
