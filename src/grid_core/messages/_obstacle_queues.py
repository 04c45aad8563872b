"""Hold the messages of `obstacle_topics` until TF can say where the robot and the sensor were."""

from typing import Any

import numpy as np

from grid_core.geometry import Floats, Pose
from grid_core.messages._point_clouds import points_of
from grid_core.messages.message_filter import MessageFilter
from grid_core.messages.ros_fields import scan_from, stamp_of
from grid_core.rotations import planar_pose
from grid_core.sensors.hazards import DepthCloud
from grid_core.sensors.scan import Scan

_MOST_POINTS = 20_000  # of a camera's, that is one for each centimetre at 1 m
_LEVEL = 0.999  # the cosine of a lidar's tilt


class CloudQueue(MessageFilter[tuple[DepthCloud, Pose]]):
    """Yields each PointCloud2 in the robot's frame, with the odometry at its stamp."""

    _MAX_WAITING = 10  # they are large

    def _place(self, message: Any, slack: float) -> tuple[DepthCloud, Pose]:
        odometry, mount = self._odometry(stamp_of(message), slack), self._mount(message, slack)
        return _placed(stamp_of(message), points_of(message, _MOST_POINTS), mount), odometry


class ExtraScanQueue(MessageFilter[tuple[Scan | DepthCloud, Pose]]):
    """Yields a level LaserScan as a scan. A tilted one meets the floor, and so is a cloud."""

    def _place(self, message: Any, slack: float) -> tuple[Scan | DepthCloud, Pose]:
        odometry, mount = self._odometry(stamp_of(message), slack), self._mount(message, slack)
        if abs(mount[2, 2]) > _LEVEL:
            return scan_from(message, mount, Pose()), odometry
        flat = scan_from(message, np.eye(4), Pose()).points
        points = np.column_stack([flat, np.zeros(len(flat))])
        return _placed(stamp_of(message), points, mount), odometry


def _placed(stamp: float, points: Floats, mount: Floats) -> DepthCloud:
    on_robot = points @ mount[:3, :3].T + mount[:3, 3]
    return DepthCloud(stamp, on_robot, planar_pose(mount), height=float(mount[2, 3]))
