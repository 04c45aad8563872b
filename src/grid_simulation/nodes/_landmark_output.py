"""The topics of the simulated robot's landmark sensor."""

from typing import Any

from geometry_msgs.msg import TransformStamped
from sensor_msgs.msg import CameraInfo, Image, PointCloud2, Range
from tf2_msgs.msg import TFMessage

from grid_core.geometry import Pose
from grid_ros import qos
from grid_ros.conversions import landmark_messages, messages
from grid_simulation.sensors.landmark_sensors import LandmarkSensors

_IMAGE, _CALIBRATION = "camera/image_raw", "camera/camera_info"
_TOPICS = {
    "sightings": [(PointCloud2, "sightings", qos.BURST)],
    "camera": [(Image, _IMAGE, qos.BURST), (CameraInfo, _CALIBRATION, qos.STREAM)],
    "tags": [(TFMessage, "tf", qos.BURST)],
    "ranges": [(Range, "ranges", qos.BURST)],
}


class LandmarkOutput:
    """Makes the messages that the driver of such a sensor would. Reflectors need only the scan."""

    def __init__(self, sensors: LandmarkSensors, frame: str) -> None:
        self._sensors, self._frame = sensors, frame
        self._kind = sensors.settings.landmark_sensor
        self.topics = _TOPICS.get(self._kind, [])  # the type, name and QoS of each

    def due_messages(self, stamp: float, robot: Pose) -> list[tuple[str, Any]]:
        """Return the (topic, message) pairs of a reading from the true pose, if one is due."""
        sensors, frame = self._sensors, self._frame
        if not sensors.is_due(stamp):
            return []
        if self._kind == "sightings":
            cloud = sensors.points(stamp, frame, robot)
            return [("sightings", landmark_messages.sightings_message(cloud))]
        if self._kind == "camera":
            camera, image = sensors.settings.camera, sensors.image(robot)
            return [
                (_CALIBRATION, landmark_messages.camera_message(stamp, frame, camera)),
                (_IMAGE, landmark_messages.image_message(stamp, frame, image)),
            ]
        if self._kind == "tags":
            return [("tf", self._tags(stamp, robot))]
        if self._kind == "ranges":
            return [("ranges", message) for message in self._ranges(stamp, robot)]
        return []

    def _ranges(self, stamp: float, robot: Pose) -> list[Range]:
        cloud = self._sensors.ranges(stamp, self._frame, robot)
        return [
            Range(
                header=messages.header(stamp, self._frame_of(identity, "anchor_")),
                max_range=2 * self._sensors.settings.sensor_reach,
                range=distance,
            )
            for distance, identity in zip(cloud.ranges.tolist(), cloud.ids.tolist(), strict=True)
        ]

    def _tags(self, stamp: float, robot: Pose) -> TFMessage:
        cloud, links = self._sensors.points(stamp, self._frame, robot), []
        for point, identity in zip(cloud.points.tolist(), cloud.ids.tolist(), strict=True):
            link = TransformStamped(header=messages.header(stamp, self._frame))
            link.child_frame_id = self._frame_of(identity, "tag36h11:")
            at = link.transform.translation
            at.x, at.y, at.z = point
            links.append(link)
        return TFMessage(transforms=links)

    def _frame_of(self, identity: int, prefix: str) -> str:
        landmarks = self._sensors.scene.landmarks
        return landmarks[landmarks.index_of[identity]].frame or f"{prefix}{identity}"
