"""The pose by another package's SLAM, which keeps map -> odom on TF and says little on `pose`."""

import math

import numpy as np

from grid_core import Confidence, Pose, PoseEstimate
from grid_core.messages.tf_buffer import TransformError
from grid_ros.topics.tf import RobotFrames

_INTRODUCTION = 3.0  # s in which one of our own nodes would have said how sure it is
_STALE = 2.0  # s; slam_toolbox stamps the link by its last scan
_ERROR = np.diag([0.05, 0.05, 0.02]) ** 2


class SlamPose:
    """SLAM defines the map's frame, so its pose is taken as sure."""

    def __init__(self, frames: RobotFrames, map_frame: str) -> None:
        self.is_in_use = False
        self._frames, self._map_frame, self._since = frames, map_frame, math.inf

    def estimate(self, stamp: float, odometry: Pose, *, is_wanted: bool) -> PoseEstimate | None:
        """Return the pose at a scan, if TF has a fresh one."""
        self.is_in_use &= is_wanted
        try:
            link = self._frames.odometry_frame_in(self._map_frame) if is_wanted else None
        except TransformError:
            return None
        if link is None or (link[0] is not None and stamp - link[0] > _STALE):
            return None
        self._since = min(self._since, stamp)
        self.is_in_use = stamp - self._since >= _INTRODUCTION
        estimate = PoseEstimate(stamp, link[1].compose(odometry), _ERROR, Confidence.LOCALIZED)
        return estimate if self.is_in_use else None
