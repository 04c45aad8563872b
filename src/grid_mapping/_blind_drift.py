"""How far the pose may have drifted from the map since the lidar last had anything in view."""

import math

import numpy as np

from grid_core import Floats, Pose, Scan
from grid_mapping._keyframe_slam import KeyframeSlam

_LEAST_HITS = 0.03  # of the beams
_GLANCE = 0.5  # s for which one lidar's view stands in for another's
_SURE = 0.25, 0.15  # m and rad of sigma
_TIED = 15.0  # m along the graph's links, within which poses are right against each other
_NEW_GROUND = 10.0  # m with walls in view, in which known ones would have been recognised


class BlindDrift:
    """The doubt ends when a loop closes, or when the walls that come into view prove to be new."""

    def __init__(self) -> None:
        self.covariance: Floats = np.zeros((3, 3))  # in the map frame
        self._is_blind = False
        self._tracked = Pose()
        self._seen_at = math.inf
        self._known = 0  # keyframes from before the doubt
        self._in_view = 0.0  # m driven since it was blind

    @property
    def reason(self) -> str:
        """Why the pose is not vouched for, if it is not."""
        if self._is_blind:
            return "the lidar sees too little"
        return "it has driven blind, and has not recognised these walls" * self._is_wide

    @property
    def _is_wide(self) -> bool:
        x, y, yaw = self.covariance.diagonal().tolist()
        return bool(x + y > _SURE[0] ** 2 or yaw > _SURE[1] ** 2)

    def add(self, scan: Scan, tracked: Pose, yaw: float, slam: KeyframeSlam) -> None:
        """Take a scan that SLAM has had, and the robot's heading on the map."""
        step, self._tracked = self._tracked.step_to(tracked), tracked
        if scan.hits.mean() >= _LEAST_HITS or self._seen_at > scan.stamp:
            self._seen_at = scan.stamp
        self._is_blind = scan.stamp - self._seen_at > _GLANCE
        self._in_view = 0.0 if self._is_blind else self._in_view + math.hypot(step.x, step.y)
        if not (self._is_blind or self._is_in_doubt(slam)):
            self.covariance, self._known = np.zeros((3, 3)), len(slam.frames)
            return
        dx, dy, _ = Pose(yaw=yaw).compose(step)
        swing = np.array([[1, 0, -dy], [0, 1, dx], [0, 0, 1]])  # of the step, by a wrong heading
        self.covariance = swing @ self.covariance @ swing.T
        if self._is_blind:
            position, turn = slam.settings.variances(step)
            self.covariance += np.diag([position, position, turn])

    def _is_in_doubt(self, slam: KeyframeSlam) -> bool:
        if not (self._is_wide and self._known) or self._in_view > _NEW_GROUND:
            return False
        return bool(slam.graph.distances_from(len(slam.frames) - 1)[: self._known].min() > _TIED)
