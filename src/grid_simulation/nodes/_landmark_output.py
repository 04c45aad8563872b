"""The topics of the simulated robot's landmark sensor."""

from geometry_msgs.msg import TransformStamped
from sensor_msgs.msg import CameraInfo, Image, PointCloud2, Range
from tf2_msgs.msg import TFMessage

from grid_core.geometry import Pose
from grid_ros import landmark_messages, messages, qos
from grid_ros.node import ManagedNode
from grid_simulation.landmark_sensors import LandmarkSensors

_TOPICS = {
    "sightings": (PointCloud2, "sightings"),
    "camera": (Image, "camera/image_raw"),
    "tags": (TFMessage, "tf"),
    "ranges": (Range, "ranges"),
}


class LandmarkOutput:
    """Publishes what the driver of such a sensor would. Reflectors need only the scan."""

    def __init__(self, node: ManagedNode, sensors: LandmarkSensors, frame: str) -> None:
        self._sensors, self._frame = sensors, frame
        self._kind = sensors.settings.landmark_sensor
        if self._kind in _TOPICS:
            self._readings = node.publisher(*_TOPICS[self._kind], qos.BURST)
        if self._kind == "camera":
            self._calibration = node.publisher(CameraInfo, "camera/camera_info", qos.STREAM)

    def publish(self, stamp: float, robot: Pose) -> None:
        """Take a reading from the robot's true pose, if one is due."""
        sensors, frame = self._sensors, self._frame
        if not sensors.is_due(stamp):
            return
        if self._kind == "sightings":
            cloud = sensors.points(stamp, frame, robot)
            self._readings.publish(landmark_messages.sightings_message(cloud))
        elif self._kind == "camera":
            camera, image = sensors.settings.camera, sensors.image(robot)
            self._calibration.publish(landmark_messages.camera_message(stamp, frame, camera))
            self._readings.publish(landmark_messages.image_message(stamp, frame, image))
        elif self._kind == "tags":
            self._publish_tags(stamp, robot)
        elif self._kind == "ranges":
            cloud, farthest = sensors.ranges(stamp, frame, robot), 2 * sensors.settings.sensor_reach
            for distance, identity in zip(cloud.ranges.tolist(), cloud.ids.tolist(), strict=True):
                header = messages.header(stamp, self._frame_of(identity, "anchor_"))
                self._readings.publish(Range(header=header, max_range=farthest, range=distance))

    def _publish_tags(self, stamp: float, robot: Pose) -> None:
        cloud, links = self._sensors.points(stamp, self._frame, robot), []
        for point, identity in zip(cloud.points.tolist(), cloud.ids.tolist(), strict=True):
            link = TransformStamped(header=messages.header(stamp, self._frame))
            link.child_frame_id, at = (
                self._frame_of(identity, "tag36h11:"),
                link.transform.translation,
            )
            at.x, at.y, at.z = point
            links.append(link)
        self._readings.publish(TFMessage(transforms=links))

    def _frame_of(self, identity: int, prefix: str) -> str:
        landmarks = self._sensors.scene.landmarks
        return landmarks[landmarks.index_of[identity]].frame or f"{prefix}{identity}"
