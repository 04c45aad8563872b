"""Noticing that the robot is told to move, and does not."""

import math

from grid_core import Pose
from grid_navigation.control.motion import step_duration
from grid_navigation.status import MissionError

STUCK = "the robot is stuck: its wheels turn, but the walls do not move"
_NOTICEABLE_TURN = 0.3  # rad
_SPINNING = 4  # noticeable moves by the wheels, for none by the pose


class StallTimer:
    """Adds up the time for which the robot has been told to move while a pose has not changed."""

    def __init__(self) -> None:
        self._pose = Pose()
        self._stalled = self._time = 0.0
        self.moves = 0  # how often the pose has changed

    def update(self, now: float, pose: Pose, distance: float, *, is_commanded: bool) -> float:
        """Return those seconds. Moving by `distance`, or turning a good way, resets them."""
        if is_commanded:
            self._stalled += step_duration(self._time, now)
        self._time = now
        x, y, yaw = self._pose.step_to(pose)
        if math.hypot(x, y) > distance or abs(yaw) > _NOTICEABLE_TURN:
            self._pose, self._stalled, self.moves = pose, 0.0, self.moves + 1
        return self._stalled


class ProgressChecker:
    """Times odometry and the pose apart, to tell wheels that stand from wheels that slip."""

    def __init__(self) -> None:
        self._wheels, self._walls = StallTimer(), StallTimer()
        self._gripped_at = 0  # the wheels' count of moves when the pose last moved
        self._expected = 0, Pose()  # that count, and where the commands had led when it changed
        self._is_owed = False

    def is_owed(self, expected: Pose, distance: float) -> bool:
        """Return whether gentle commands have added up to much more than the wheels have done."""
        if self._expected[0] != self._wheels.moves or self._expected[1] == Pose():
            self._expected, self._is_owed = (self._wheels.moves, expected), False
        x, y, yaw = self._expected[1].step_to(expected)
        self._is_owed |= max(math.hypot(x, y) / distance, abs(yaw) / _NOTICEABLE_TURN) > _SPINNING
        return self._is_owed

    @property
    def is_stuck(self) -> bool:
        """Whether the wheels have gone a good way since the pose last moved."""
        return self._wheels.moves - self._gripped_at >= _SPINNING

    def check(
        self,
        now: float,
        odometry: Pose,
        pose: Pose,
        distance: float,
        timeout: float,
        *,
        is_commanded: bool,
    ) -> None:
        """Fail the mission if commands have not moved both by `distance` in `timeout` seconds."""
        by_wheels = self._wheels.update(now, odometry, distance, is_commanded=is_commanded)
        before = self._walls.moves
        by_walls = self._walls.update(now, pose, distance, is_commanded=is_commanded)
        if self._walls.moves > before:
            self._gripped_at = self._wheels.moves
        check_stalls(by_wheels, by_walls, timeout)


def check_stalls(by_wheels: float, by_walls: float, timeout: float) -> None:
    """Fail a mission whose commands have left odometry, or the pose, unmoved for too long."""
    if by_wheels > timeout:
        raise MissionError(
            "the robot does not follow cmd_vel, going by its odometry; "
            "check its motors, its encoders and enable_stamped_cmd_vel"
        )
    if by_walls > 1.2 * timeout:  # later, so that standing wheels are named first
        raise MissionError(STUCK)
