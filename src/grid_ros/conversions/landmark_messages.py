"""The landmarks file as a parameter, and the messages of landmark sensors."""

import array

import numpy as np
from numpy.typing import NDArray
from sensor_msgs.msg import CameraInfo, Image, PointCloud2, PointField

from grid_core.sensors.camera import Camera
from grid_core.sensors.sightings import SightingCloud
from grid_ros.conversions.messages import header

_POINT = np.dtype([("x", "<f4"), ("y", "<f4"), ("z", "<f4"), ("range", "<f4"), ("id", "<i4")])


def sightings_message(cloud: SightingCloud) -> PointCloud2:
    """Return a cloud as a `sightings` message."""
    points = np.empty(len(cloud.ids), _POINT)
    points["x"], points["y"], points["z"] = cloud.points.T
    points["range"], points["id"] = cloud.ranges, cloud.ids
    message = PointCloud2(header=header(cloud.stamp, cloud.frame), height=1, width=len(points))
    for index, name in enumerate(_POINT.names or ()):
        kind = PointField.INT32 if name == "id" else PointField.FLOAT32
        message.fields.append(PointField(name=name, offset=4 * index, datatype=kind, count=1))
    message.point_step, message.row_step = _POINT.itemsize, points.nbytes
    message.data = array.array("B", points.tobytes())
    message.is_dense = bool(np.isfinite(cloud.points).all())
    return message


def image_message(stamp: float, frame: str, pixels: NDArray[np.uint8]) -> Image:
    """Return [row, column, (red, green, blue)] as a message."""
    height, width, _ = pixels.shape
    message = Image(header=header(stamp, frame), height=height, width=width, encoding="rgb8")
    message.step, message.data = 3 * width, array.array("B", pixels.tobytes())
    return message


def camera_message(stamp: float, frame: str, camera: Camera) -> CameraInfo:
    """Return a camera as a message."""
    matrix = np.array([[camera.fx, 0, camera.cx], [0, camera.fy, camera.cy], [0, 0, 1]])
    message = CameraInfo(header=header(stamp, frame), height=camera.height, width=camera.width)
    message.distortion_model = "equidistant" if camera.is_fisheye else "plumb_bob"
    message.d = list(camera.distortion) or [0.0] * 5
    message.k, message.r = matrix.ravel(), np.eye(3).ravel()
    message.p = (matrix @ np.eye(3, 4)).ravel()
    return message
