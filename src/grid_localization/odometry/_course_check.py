"""A lidar that is only a little askew, told from a metre or so of travel."""

import cmath
import math
from collections import deque

import numpy as np

from grid_core import Floats, Pose, wrap_angle

_STRETCH = 0.05  # m of travel, or 0.1 rad, that gives one angle
_FIRM = 0.03**-2  # the information of a position that the scans fix
_WINDOW = 4, 30  # stretches, at least and at most
_MOST_ANGLE = 0.7  # rad; more is a reversal, a bad fit, or a fault for the coarse check
_LEAST_ANGLE = 0.07  # rad; sound robots in recorded drives are up to 0.045 askew
# What else moves the lidar to the side of the wheels' course:
_JOLT = 0.03  # m, once, as when a castor swings round
_LEVER = 0.2  # m for each radian of a bend: the lidar's place is wrong on TF, or its stamps late
_ROLLERS = 0.1  # m for each metre on a diagonal, since mecanum wheels slip more sideways


class CourseCheck:
    """Averages the angle between the wheels' travel and the lidar's.

    It counts only where the scans fix the position both ways. Beside one bare wall, wheels that
    slip look just like a lidar that is turned.
    """

    def __init__(self) -> None:
        self.error: float | None = None  # rad by which the lidar is turned, once that is plain
        self._by_wheels = self._by_lidar = Pose()
        self._is_firm, self._course = True, math.nan  # the latter in the robot's frame
        self._stretches: deque[tuple[float, ...]] = deque(maxlen=_WINDOW[1])

    @property
    def is_proven(self) -> bool:
        """Whether a whole window of travel agrees with the stated mount."""
        return len(self._stretches) == _WINDOW[1] and abs(self._angle()[0]) < _LEAST_ANGLE

    def add(self, by_wheels: Pose, by_lidar: Pose, information: Floats) -> None:
        """Take a step by both accounts, and the information of the lidar's."""
        self._by_wheels = wheels = self._by_wheels.compose(by_wheels)
        self._by_lidar = lidar = self._by_lidar.compose(by_lidar)
        (xx, xy), (_, yy) = information[:2, :2].tolist()
        is_firm = self._is_firm and (xx + yy - math.hypot(xx - yy, 2 * xy)) / 2 > _FIRM
        self._is_firm = is_firm
        claimed, moved, travel = _chord(wheels), _chord(lidar), math.hypot(wheels.x, wheels.y)
        if max(travel, abs(wheels.yaw) / 2) < _STRETCH:
            return
        self._by_wheels, self._by_lidar, self._is_firm = Pose(), Pose(), True
        if travel < abs(wheels.yaw) / 2:
            return
        # Doubling makes forwards and backwards one course.
        before, self._course = self._course, cmath.phase(claimed)
        swerve = 0.0 if math.isnan(before) else wrap_angle(2 * (self._course - before)) / 2
        angle = cmath.phase(claimed * moved.conjugate())
        if is_firm and 0.5 < abs(moved) / travel < 1.5 and abs(angle) < _MOST_ANGLE:
            diagonal = travel * math.sin(2 * self._course)
            self._stretches.append((travel, angle, wheels.yaw, swerve, diagonal))
            self._judge()

    def _judge(self) -> None:
        if len(self._stretches) >= _WINDOW[0]:
            angle, doubt = self._angle()
            # What it has once found stands until the angle itself is small.
            is_plain = abs(angle) > _LEAST_ANGLE + (doubt if self.error is None else 0)
            self.error = angle if is_plain else None

    def _angle(self) -> tuple[float, float]:
        """Return the mean angle, and how much of it could have other causes."""
        rows = np.array(self._stretches)
        travel, _, turn, swerve, diagonal = abs(rows.sum(axis=0)).tolist()
        mean = float(rows[:, 0] @ rows[:, 1]) / travel
        noise = 3 * float(rows[:, 1].std()) / math.sqrt(len(rows) - 1)
        return mean, noise + (_JOLT + _LEVER * (turn + swerve) + _ROLLERS * diagonal) / travel


def _chord(step: Pose) -> complex:
    """Return the travel as seen halfway through the step, where an arc points straight ahead."""
    return complex(step.x, step.y) * cmath.exp(-0.5j * step.yaw)
