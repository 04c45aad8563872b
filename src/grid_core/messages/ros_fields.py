"""Reading ROS messages by their fields alone, so that live and recorded ones go the same way."""

from typing import Any

import numpy as np

from grid_core.errors import InputError
from grid_core.geometry import Floats, Pose
from grid_core.rotations import planar_pose
from grid_core.sensors.range_reading import RangeReading
from grid_core.sensors.scan import Scan

_INFRARED = 1  # Range.radiation_type
_STEEPEST = 0.35  # the sine of a sensor's tilt


def stamp_of(message: Any) -> float:
    """Return a message's stamp in seconds."""
    return float(message.header.stamp.sec + message.header.stamp.nanosec / 1e9)


def frame_of(message: Any) -> str:
    """Return a message's frame, without the leading slash that ROS 1 drivers give it."""
    return str(message.header.frame_id).lstrip("/")


def scan_from(message: Any, mount: Floats, sweep: Pose) -> Scan:
    """Return a LaserScan as a scan, given the lidar's 4 x 4 transform on the robot."""
    handedness = 1.0 if mount[2, 2] >= 0 else -1.0  # seen from above, upside down is clockwise
    intensities = getattr(message, "intensities", ())
    with np.errstate(invalid="ignore"):  # a signalling NaN is a failed beam like any other
        ranges = np.asarray(message.ranges, float)
    angles = handedness * message.angle_min, handedness * message.angle_increment
    limits, lidar = (message.range_min, message.range_max), planar_pose(mount)
    levels = np.asarray(intensities) if len(intensities) == len(ranges) else None
    stamp, source = stamp_of(message), frame_of(message)
    return Scan(stamp, ranges, *angles, *limits, lidar, sweep, source, levels)


def cone_from(message: Any, mount: Floats) -> RangeReading:
    """Return a Range message as a reading, given the sensor's 4 x 4 transform on the robot."""
    if abs(mount[2, 0]) > _STEEPEST:
        raise InputError(f"{frame_of(message)!r} looks up or down, as a cliff sensor does")
    stamp, distance, fov = stamp_of(message), float(message.range), float(message.field_of_view)
    limits, sensor = (float(message.min_range), float(message.max_range)), planar_pose(mount)
    is_infrared = message.radiation_type == _INFRARED
    return RangeReading(stamp, distance, *limits, fov, sensor, is_infrared, frame_of(message))
