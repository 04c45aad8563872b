"""The topics of the simulated robot's depth camera, sonars and contact sensors."""

import array
from typing import Any

import numpy as np
from sensor_msgs.msg import PointCloud2, PointField, Range
from std_msgs.msg import Bool

from grid_core import Floats
from grid_core.sensors.hazards import DepthCloud, Hazards
from grid_core.sensors.range_reading import RangeReading
from grid_ros import qos
from grid_ros.conversions.messages import header
from grid_ros.lifecycle.node import ManagedNode
from grid_simulation.sensors import obstacle_sensors as sensing

_FRAMES = {sensing.DEPTH: "depth_camera"} | {
    name: name.replace("/", "_") for name in sensing.SONARS
}
_TYPES = dict.fromkeys((sensing.DEPTH, sensing.BUMPER_CLOUD), PointCloud2)
_TYPES |= dict.fromkeys(sensing.SONARS, Range) | dict.fromkeys(sensing.SWITCHES, Bool)
_BUMP_HEIGHT, _IDLE_DISTANCE = 0.04, 100.0  # m, as in Kobuki's cloud


class ObstacleOutput:
    """A sensor works only while its topic has a subscriber."""

    def __init__(self, node: ManagedNode, sensors: sensing.ObstacleSensors, base: str) -> None:
        self._sensors, self._base = sensors, base
        self._out = {name: node.publisher(kind, name, qos.STREAM) for name, kind in _TYPES.items()}

    @property
    def mounts(self) -> dict[str, Floats]:
        """Each sensor's frame, with its 4 x 4 transform on the robot."""
        heights = dict.fromkeys(sensing.SONARS, sensing.SONAR_HEIGHT)
        return {
            _FRAMES[topic]: mount.matrix(heights.get(topic, sensing.CAMERA_HEIGHT))
            for topic, mount in self._sensors.mounts.items()
        }

    def publish(self) -> None:
        """Send the readings that are due after a step."""
        heard = [name for name, out in self._out.items() if out.get_subscription_count()]
        for reading in self._sensors.due_readings(heard):
            self._out[reading.source].publish(self._message(reading))

    def _message(self, reading: sensing.Reading) -> Any:
        if isinstance(reading, DepthCloud):
            local = reading.points - (reading.mount.x, reading.mount.y, sensing.CAMERA_HEIGHT)
            return _cloud_message(reading.stamp, _FRAMES[reading.source], local)
        if isinstance(reading, RangeReading):
            message = Range(header=header(reading.stamp, _FRAMES[reading.source]))
            message.min_range, message.max_range = reading.range_min, reading.range_max
            message.field_of_view, message.range = reading.field_of_view, reading.range
            return message
        if reading.source == sensing.BUMPER_CLOUD:
            return _cloud_message(reading.stamp, self._base, _bumper_points(reading))
        return Bool(data=bool(len(reading.bumps) or len(reading.cliffs) or reading.is_lifted))


def _bumper_points(hazards: Hazards) -> Floats:
    """Return the left, centre and right points, of which an idle one is far away."""
    bearings = sensing.CLOUD_BEARINGS
    points = _IDLE_DISTANCE * np.column_stack([np.cos(bearings), np.sin(bearings)])
    for x, y in hazards.cliffs:
        points[abs(bearings - np.arctan2(y, x)).argmin()] = x, y
    return np.column_stack([points, np.full(len(points), _BUMP_HEIGHT)])


def _cloud_message(stamp: float, frame: str, points: Floats) -> PointCloud2:
    message = PointCloud2(header=header(stamp, frame), height=1, width=len(points), is_dense=True)
    for index, name in enumerate("xyz"):
        field = PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
        message.fields.append(field)
    message.point_step, message.row_step = 12, 12 * len(points)
    message.data = array.array("B", points.astype("<f4").tobytes())
    return message
