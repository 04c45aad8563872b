"""Conversion between ROS messages and gridnav's own types. Malformed ones raise InputError."""

import array
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs import msg as geometry
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header, Int8MultiArray
from tf2_msgs.msg import TFMessage

from grid_core import Floats, Grid, InputError, Pose, PoseEstimate, Scan, Velocity
from grid_core.mazes.cells import Sides
from grid_core.messages.ros_fields import frame_of, stamp_of
from grid_core.rotations import matrix_to_quaternion, quaternion_to_matrix, yaw_to_quaternion

_PLANAR = np.ix_((0, 1, 5), (0, 1, 5))  # x, y and yaw in a 6 x 6 covariance
_BUMPER_VALUES = {1: True, 0: False, -1: None}


def time_message(seconds: float) -> Time:
    """Return a time in seconds as a message."""
    whole, nanoseconds = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=whole, nanosec=nanoseconds)


def header(stamp: float, frame: str) -> Header:
    """Return a message header."""
    return Header(stamp=time_message(stamp), frame_id=frame)


def pose_from(message: geometry.Pose) -> Pose:
    """Project a pose onto the floor."""
    turn = message.orientation
    rotation = quaternion_to_matrix(turn.x, turn.y, turn.z, turn.w)
    pose = Pose(message.position.x, message.position.y, math.atan2(rotation[1, 0], rotation[0, 0]))
    if not math.isfinite(sum(pose)):
        raise InputError("the pose is not finite")
    return pose


def _fill_pose(position: Any, orientation: geometry.Quaternion, pose: Pose) -> None:
    position.x, position.y = float(pose.x), float(pose.y)
    _, _, orientation.z, orientation.w = yaw_to_quaternion(pose.yaw)


def stamped_pose(stamp: float, frame: str, pose: Pose) -> geometry.PoseStamped:
    """Return a pose as a message."""
    message = geometry.PoseStamped(header=header(stamp, frame))
    _fill_pose(message.pose.position, message.pose.orientation, pose)
    return message


def check_frame(frame: str, message: geometry.PoseStamped) -> None:
    """Refuse a pose that names another frame. One that names none is taken to be in this."""
    if frame_of(message) not in ("", frame):
        raise InputError(f"must be in the frame {frame!r}, not {frame_of(message)!r}")


def goal_message(goal: Pose) -> geometry.PoseStamped:
    """Return a goal in the map's frame. A yaw of NaN, which is any, is a quaternion of zeros."""
    message = stamped_pose(0.0, "", goal._replace(yaw=0.0) if math.isnan(goal.yaw) else goal)
    if math.isnan(goal.yaw):
        message.pose.orientation.w = 0.0
    return message


def goal_in(frame: str, message: geometry.PoseStamped) -> Pose:
    """Read a message like that of `goal_message`, and refuse one that is in another frame."""
    check_frame(frame, message)
    if message.pose.orientation != geometry.Quaternion(w=0.0):
        return pose_from(message.pose)
    return pose_from(geometry.Pose(position=message.pose.position))._replace(yaw=math.nan)


def path_message(stamp: float, frame: str, poses: Iterable[Pose]) -> Path:
    """Return poses as a path."""
    return Path(header=header(stamp, frame), poses=[stamped_pose(stamp, frame, p) for p in poses])


def poses_message(stamp: float, frame: str, poses: Iterable[Pose]) -> geometry.PoseArray:
    """Return poses that are alternatives, not a path."""
    items = [stamped_pose(stamp, frame, pose).pose for pose in poses]
    return geometry.PoseArray(header=header(stamp, frame), poses=items)


def estimate_message(frame: str, estimate: PoseEstimate) -> geometry.PoseWithCovarianceStamped:
    """Return an estimate as a message, with the stamp of the reading that it came from."""
    message = geometry.PoseWithCovarianceStamped(header=header(estimate.stamp, frame))
    _fill_pose(message.pose.pose.position, message.pose.pose.orientation, estimate.pose)
    covariance = np.zeros((6, 6))
    covariance[_PLANAR] = estimate.covariance
    message.pose.covariance = covariance.ravel()
    return message


def estimate_from(message: geometry.PoseWithCovarianceStamped) -> PoseEstimate:
    """Return a localizer's message as an estimate. The confidence is not part of the message."""
    covariance = np.asarray(message.pose.covariance).reshape(6, 6)[_PLANAR]
    if not np.isfinite(covariance).all():
        raise InputError("the covariance is not finite")
    return PoseEstimate(stamp_of(message), pose_from(message.pose.pose), covariance)


def estimate_in(frame: str, message: geometry.PoseWithCovarianceStamped) -> PoseEstimate:
    """Like `estimate_from`, and refuse a pose that is in another frame."""
    if frame_of(message) != frame:
        raise InputError(f"is in {frame_of(message)!r}, not {frame!r}")
    return estimate_from(message)


def mount_link(parent: str, child: str, mount: Floats) -> geometry.TransformStamped:
    """Return a 4 x 4 transform as one link for `tf_static`."""
    link = geometry.TransformStamped(header=header(0.0, parent), child_frame_id=child)
    at, turn = link.transform.translation, link.transform.rotation
    at.x, at.y, at.z = mount[:3, 3].tolist()
    turn.x, turn.y, turn.z, turn.w = matrix_to_quaternion(mount)
    return link


def tf_message(stamp: float, parent: str, child: str, pose: Pose) -> TFMessage:
    """Return one planar transform."""
    link = geometry.TransformStamped(header=header(stamp, parent), child_frame_id=child)
    _fill_pose(link.transform.translation, link.transform.rotation, pose)
    return TFMessage(transforms=[link])


def twist_message(velocity: Velocity) -> geometry.Twist:
    """Return a velocity as a message."""
    message = geometry.Twist()
    message.linear.x, message.linear.y, message.angular.z = map(float, velocity)
    return message


def velocity_from(message: geometry.Twist) -> Velocity:
    """Return the planar part of a twist."""
    return Velocity(message.linear.x, message.linear.y, message.angular.z)


def odometry_message(
    stamp: float, frame: str, base: str, pose: Pose, velocity: Velocity
) -> Odometry:
    """Return odometry as a message."""
    message = Odometry(header=header(stamp, frame), child_frame_id=base)
    _fill_pose(message.pose.pose.position, message.pose.pose.orientation, pose)
    message.twist.twist = twist_message(velocity)
    return message


def grid_message(stamp: float, frame: str, grid: Grid) -> OccupancyGrid:
    """Return a grid as a message."""
    message = OccupancyGrid(header=header(stamp, frame))
    info = message.info
    info.map_load_time = message.header.stamp
    info.width, info.height, info.resolution = grid.width, grid.height, float(grid.resolution)
    _fill_pose(info.origin.position, info.origin.orientation, grid.origin)
    message.data = array.array("b", grid.values.tobytes())
    return message


def grid_from(message: OccupancyGrid) -> Grid:
    """Return a message as a grid."""
    info = message.info
    if len(message.data) != info.width * info.height:
        raise InputError(f"{len(message.data)} values do not fill {info.width} x {info.height}")
    values = np.asarray(message.data, np.int8).reshape(info.height, info.width)
    # The resolution travels as float32. Its shortest decimal is what the map's file said.
    return Grid(values, float(str(np.float32(info.resolution))), pose_from(info.origin))


def scan_message(scan: Scan, frame: str) -> LaserScan:
    """Return a scan, taken in one instant, as a message."""
    intensities = np.asarray([] if scan.intensities is None else scan.intensities, np.float32)
    return LaserScan(
        header=header(scan.stamp, frame),
        angle_min=scan.angle_min,
        angle_max=scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1),
        angle_increment=scan.angle_increment,
        range_min=scan.range_min,
        range_max=scan.range_max,
        ranges=array.array("f", scan.ranges.astype(np.float32).tobytes()),
        intensities=array.array("f", intensities.tobytes()),
    )


def bumpers_message(reading: Sides) -> Int8MultiArray:
    """Return front, left, back and right as 1 for a wall, 0 for open and -1 for not read."""
    return Int8MultiArray(data=[-1 if wall is None else int(wall) for wall in reading])


def bumpers_from(message: Int8MultiArray) -> Sides:
    """Return the reading in a message made like `bumpers_message`."""
    if len(message.data) != 4 or not set(message.data) <= set(_BUMPER_VALUES):
        raise InputError("expected 1, 0 or -1 for each of front, left, back and right")
    return tuple(_BUMPER_VALUES[value] for value in message.data)
