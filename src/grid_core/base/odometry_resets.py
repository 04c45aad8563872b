"""Odometry with its leaps taken out. It leaps when the base's driver is started again."""

from grid_core.geometry import Pose

_LONGEST_STEP, _TOP_SPEED = 1.5, 3.0  # m, and m/s on top; matching undoes a shorter leap


class ContinuousOdometry:
    """Takes the robot to have stood still during a leap."""

    def __init__(self) -> None:
        self.leaps, self.newest = 0, Pose()
        self._shift = Pose()
        self._last: tuple[float, Pose] | None = None

    def add(self, stamp: float, odometry: Pose) -> Pose:
        """Return the next reading, in the frame of the first."""
        if self._last:
            then, before = self._last
            if before.distance_to(odometry) > _LONGEST_STEP + _TOP_SPEED * max(stamp - then, 0):
                self._shift = self._shift.compose(before).compose(odometry.inverse())
                self.leaps += 1
        self._last = stamp, odometry
        self.newest = self._shift.compose(odometry)
        return self.newest
