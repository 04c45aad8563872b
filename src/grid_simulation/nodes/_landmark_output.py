"""The topics of the simulated robot's landmark sensor."""

from collections.abc import Iterator
from typing import Any

from geometry_msgs.msg import TransformStamped
from sensor_msgs.msg import CameraInfo, Image, PointCloud2, Range
from tf2_msgs.msg import TFMessage

from grid_core import Pose
from grid_ros import qos
from grid_ros.conversions.landmark_messages import camera_message, image_message, sightings_message
from grid_ros.conversions.messages import header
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

    def due_messages(self, stamp: float, robot: Pose) -> Iterator[tuple[str, Any]]:
        """Yield the (topic, message) pairs of a reading from the true pose, if one is due."""
        sensors, frame = self._sensors, self._frame
        if not sensors.is_due(stamp):
            return
        if self._kind == "sightings":
            yield "sightings", sightings_message(sensors.points(stamp, frame, robot))
        elif self._kind == "camera":
            image = image_message(stamp, frame, sensors.image(robot))
            yield _CALIBRATION, camera_message(stamp, frame, sensors.settings.camera)
            yield _IMAGE, image
        elif self._kind == "tags":
            yield "tf", self._tags(stamp, robot)
        elif self._kind == "ranges":
            cloud, farthest = sensors.ranges(stamp, frame, robot), 2 * sensors.settings.sensor_reach
            for distance, identity in zip(cloud.ranges.tolist(), cloud.ids.tolist(), strict=True):
                anchor = header(stamp, self._frame_of(identity, "anchor_"))
                yield "ranges", Range(header=anchor, max_range=farthest, range=distance)

    def _tags(self, stamp: float, robot: Pose) -> TFMessage:
        cloud, links = self._sensors.points(stamp, self._frame, robot), []
        for point, identity in zip(cloud.points.tolist(), cloud.ids.tolist(), strict=True):
            link = TransformStamped(header=header(stamp, self._frame))
            link.child_frame_id = self._frame_of(identity, "tag36h11:")
            at = link.transform.translation
            at.x, at.y, at.z = point
            links.append(link)
        return TFMessage(transforms=links)

    def _frame_of(self, identity: int, prefix: str) -> str:
        landmarks = self._sensors.scene.landmarks
        return landmarks[landmarks.index_of[identity]].frame or f"{prefix}{identity}"
