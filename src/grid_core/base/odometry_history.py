"""Recent odometry, so that a reading can be placed where the robot was when it was taken."""

import math
from bisect import bisect_left

from grid_core.errors import InputError
from grid_core.geometry import Pose

_LONGEST_STEP = 1.5  # s over which a straight line will do
_STILL = 0.05  # m or rad


class OdometryHistory:
    """Poses in order of time. Between them it interpolates, and beyond its ends it stands still."""

    def __init__(self) -> None:
        self._stamps: list[float] = []
        self._poses: list[Pose] = []
        self.oldest, self.newest = math.inf, -math.inf  # stamps

    def add(self, stamp: float, pose: Pose) -> None:
        """Store a pose. One with a stamp that is already there replaces the earlier one."""
        if not math.isfinite(stamp + sum(pose)):
            raise InputError("the odometry is not finite")
        stamps = self._stamps
        index = len(stamps) if stamp > self.newest else bisect_left(stamps, stamp)
        end = index + (index < len(stamps) and stamps[index] == stamp)
        stamps[index:end], self._poses[index:end] = [stamp], [pose]
        self.oldest, self.newest = stamps[0], stamps[-1]

    def at(self, stamp: float) -> Pose:
        """Return the pose at a time."""
        stamps, poses = self._stamps, self._poses
        if stamp >= self.newest:
            return poses[-1]
        index = bisect_left(stamps, stamp)
        if index == 0 or stamps[index] == stamp:
            return poses[index]
        share = (stamp - stamps[index - 1]) / (stamps[index] - stamps[index - 1])
        return poses[index - 1].towards(poses[index], share)

    def is_gap(self, stamp: float) -> bool:
        """Return whether odometry was missing then, not just slow, while the robot moved."""
        stamps, index = self._stamps, bisect_left(self._stamps, stamp)
        if not 0 < index < len(stamps) or stamps[index] - stamps[index - 1] < _LONGEST_STEP:
            return False
        before, after = stamps[index - 1], stamps[index]
        usual = before - stamps[index - 2] if index > 1 else math.inf
        has_moved = math.hypot(*self._poses[index - 1].step_to(self._poses[index])) > _STILL
        is_inside = min(stamp - before, after - stamp) > usual
        return has_moved and is_inside and after - before > 4 * usual

    def first_from(self, stamp: float) -> float:
        """Return the first stored stamp that is not before this one, or infinity."""
        return self._stamps[bisect_left(self._stamps, stamp)] if stamp <= self.newest else math.inf

    def forget_before(self, stamp: float) -> None:
        """Drop what is not needed to answer for this time and later ones."""
        count = bisect_left(self._stamps, stamp) - 2
        if count > 0:
            del self._stamps[:count], self._poses[:count]
            self.oldest = self._stamps[0]
