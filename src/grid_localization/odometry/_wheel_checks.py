"""What the lidar's own motion says of the wheels' account: late stamps, a wrong mount, and slip."""

import math
from collections import deque

import numpy as np

from grid_core import Floats, Pose, wrap_angle
from grid_localization.odometry._course_check import CourseCheck

_LAGS = np.linspace(-0.2, 0.4, 61)  # s
_NO_LAG = int(abs(_LAGS).argmin())
_LONGEST_GAP = 0.5  # s between two scans, over which odometry can still be interpolated
_LEAST_LAG = 0.035  # s; less is within a sweep, and does no harm
_LAG_WINDOW = 0.4  # s over which two turns are compared
_LAG_PROOF = 8.0  # in log-likelihood
_LAG_FADE = 0.995  # for each telling window

_TURNS = np.radians(np.arange(-175, 185, 5))  # by which the scans may be turned
_NO_TURN = int(abs(_TURNS).argmin())
_TURNED_BACK = np.exp(-1j * _TURNS)
_LEAST_TURN = math.radians(20)
_STRETCH = 0.03  # m of travel, or 0.06 rad, that is compared at a time
_MOUNT_PROOF = 3.5  # stretches that only another mount explains
_ENOUGH_AGREEMENTS = 30  # stretches in a row, after which more add nothing
_MOUNT_FADE = 0.98  # for each telling stretch
_SLIP_FADE = 0.8
_HEADING_MEMORY = 30.0  # m


class LagEstimator:
    """Learns how late the scans are stamped, from when the lidar and the wheels begin each turn."""

    def __init__(self) -> None:
        self.lag = 0.0  # s
        self._history: deque[tuple[float, ...]] = deque(maxlen=80)  # stamp, x, y and unwrapped yaw
        self._headings: deque[tuple[float, float]] = deque(maxlen=80)  # stamp, and the lidar's yaw
        self._costs, self._squares = np.zeros((2, len(_LAGS)))
        self._windows = 0.0  # how many those sums hold

    def add_odometry(self, stamp: float, odometry: Pose) -> None:
        """Take the wheels' pose at a scan's stamp."""
        history = self._history
        if history and abs(stamp - history[-1][0]) > _LONGEST_GAP:
            history.clear()
        if not history:
            history.append((stamp, *odometry))
        elif stamp > history[-1][0]:
            yaw = history[-1][3] + wrap_angle(odometry.yaw - history[-1][3])
            history.append((stamp, odometry.x, odometry.y, yaw))

    def odometry_of(self, stamp: float) -> Pose | None:
        """Return where the wheels were when a recent scan was really taken, if there is a lag."""
        history = self._history
        if not self.lag or len(history) < 2 or not history[0][0] <= stamp <= history[-1][0]:
            return None
        time = max(stamp - self.lag, history[0][0])
        later = next((i for i in range(len(history) - 1, 1, -1) if history[i - 1][0] <= time), 1)
        (start, *before), (end, *after) = history[later - 1], history[later]
        return Pose(*before).towards(Pose(*after), (time - start) / (end - start))

    def add_heading(self, stamp: float, yaw: float | None) -> None:
        """Take the lidar's yaw at a scan, or nothing if that scan could not tell it."""
        headings = self._headings
        if yaw is None or (headings and not 0 <= stamp - headings[-1][0] < _LONGEST_GAP):
            headings.clear()
        if yaw is not None:
            headings.append((stamp, yaw))
        # A window needs the lidar's headings for every lag, before it and after it.
        ready = [at for at, _ in headings if headings[0][0] - _LAGS[0] <= at <= stamp - _LAGS[-1]]
        if ready and ready[-1] - ready[0] >= _LAG_WINDOW:
            self._compare(ready[0], ready[-1])
            first = headings[0][0]
            while headings[0][0] < first + _LAG_WINDOW / 2:
                headings.popleft()

    def _compare(self, start: float, end: float) -> None:
        """It shifts the lidar's turn. Shifting the wheels' would pick the luckiest noise."""
        stamps, _, _, yaws = zip(*self._history, strict=True)
        turn = float(np.diff(np.interp((start, end), stamps, yaws))[0])
        times, headings = zip(*self._headings, strict=True)
        before, after = np.interp((start + _LAGS, end + _LAGS), times, np.unwrap(headings))
        misses = (after - before - turn) / (0.015 + 0.05 * abs(turn))  # in sigmas of good wheels
        # A steady turn fits any lag, and wheels that slip fit none.
        if np.ptp(misses) > 3 and abs(misses).min() < 3 and start >= stamps[0]:
            self._costs = _LAG_FADE * self._costs + np.log1p(misses**2)
            self._squares = _LAG_FADE * self._squares + np.minimum(misses**2, 9)
            self._windows = _LAG_FADE * self._windows + 1
            # Wheels that miss by more than good ones, even at the best lag, prove less.
            scatter = max(self._squares[self._costs.argmin()] / self._windows, 1)
            behind = (self._costs - self._costs.min()) / scatter
            # Windows overlap by half, so each turn has been counted twice.
            mean = round(float(np.average(_LAGS, weights=np.exp(-behind / 2))), 3)
            self.lag = mean if behind[_NO_LAG] > _LAG_PROOF and abs(mean) > _LEAST_LAG else 0.0


class HeadingErrors:
    """Learns how well the wheels keep their heading, for when the lidar sees nothing."""

    def __init__(self) -> None:
        self._squares, self._expected = 0.002, 0.004  # as if half the stated variance had been seen
        self._veer, self._travel = 0.0, 5.0  # rad by which they have been wrong, over so many m
        self._unseen = 0.0  # m since the lidar last told the heading

    def variance(self, stated: float, travel: float, miss: float | None) -> float:
        """Return the variance of a step's turn. `miss` is its error, if the lidar could tell."""
        before, self._unseen = self._unseen, self._unseen + travel if miss is None else 0.0
        if miss is not None and not before:
            fade = math.exp(-travel / _HEADING_MEMORY)
            self._squares = fade * self._squares + min(miss**2, 9 * stated)
            self._expected = fade * self._expected + stated
            self._veer, self._travel = fade * self._veer + miss, fade * self._travel + travel
        # A steady veer adds up in proportion to the travel, and noise only to its root.
        steady = (self._veer / self._travel) ** 2 * max(self._unseen**2 - before**2, 0)
        return stated * max(self._squares / self._expected, 0.1) + steady


class MotionCheck:
    """Compares short stretches of the wheels' motion with the lidar's.

    If the lidar is turned by an angle from what TF says, its motion is the wheels' turned back by
    that angle. If it is upside down, it also turns the other way. Slip only shortens the motion.
    """

    def __init__(self) -> None:
        self.mount_error: tuple[float, bool] | None = None  # the yaw or NaN, and whether mirrored
        self.has_turned = False  # enough to tell a mirrored lidar
        self.slip = 0.0  # the share of the wheels' recent motion that the lidar did not see
        self._by_wheels = self._by_lidar = Pose()
        self._misfits = np.zeros((2, len(_TURNS)))  # by stretch; plain and mirrored
        self._agreements = 0
        self._mirrored = 0.0  # stretches that turned the other way, less those that did not
        self._course = CourseCheck()

    @property
    def is_mount_proven(self) -> bool:
        """Whether the robot has driven and turned enough for any wrong mount to have shown."""
        return self.mount_error is None and self.has_turned and self._course.is_proven

    def add(self, by_wheels: Pose, by_lidar: Pose, information: Floats) -> None:
        """Take a step by both accounts, and the information of the lidar's."""
        self._course.add(by_wheels, by_lidar, information)
        self._by_wheels = wheels = self._by_wheels.compose(by_wheels)
        self._by_lidar = lidar = self._by_lidar.compose(by_lidar)
        travel = math.hypot(wheels.x, wheels.y)
        if max(travel, abs(wheels.yaw) / 2) < _STRETCH:
            return
        self._by_wheels = self._by_lidar = Pose()
        if abs(wheels.yaw) > _STRETCH and information[2, 2] > _STRETCH**-2:
            share = lidar.yaw / wheels.yaw
            vote = int(abs(share + 1) < 0.5) - int(share > 0)
            self._mirrored = _MOUNT_FADE * self._mirrored + vote
            self.has_turned |= abs(self._mirrored) > _MOUNT_PROOF
        # In a turn, a lidar that is not where TF says would move in any direction.
        if travel > abs(wheels.yaw) / 2:
            self._compare_travel(complex(*wheels[:2]), complex(*lidar[:2]), information)
        is_mirrored = self._mirrored > _MOUNT_PROOF
        misfits = self._misfits[int(is_mirrored)]
        best = int(misfits.argmin())
        is_turned = (
            abs(_TURNS[best]) > _LEAST_TURN and misfits[_NO_TURN] - misfits[best] > _MOUNT_PROOF
        )
        yaw = float(_TURNS[best]) if is_turned or misfits.max() > _MOUNT_PROOF else math.nan
        if self._course.error is not None and not is_mirrored and not abs(yaw) > 2 * _LEAST_TURN:
            yaw, is_turned = math.radians(round(math.degrees(self._course.error))), True
        self.mount_error = (yaw, is_mirrored) if is_turned or is_mirrored else None

    def _compare_travel(self, wheels: complex, lidar: complex, information: Floats) -> None:
        (xx, xy), (_, yy) = information[:2, :2].tolist()
        if xx + yy < _STRETCH**-2:
            return
        # Motions are turned so that the direction which the lidar knows least is real, and are
        # taken in shares of the wheels'. Along a bare corridor, that direction does not count.
        weakest = 0.5 * math.atan2(-2 * xy, yy - xx)
        is_firm = (xx + yy - math.hypot(xx - yy, 2 * xy)) / 2 > _STRETCH**-2
        frame = complex(math.cos(weakest), -math.sin(weakest)) / abs(wheels)
        claimed, moved = (
            complex(is_firm * z.real, z.imag) for z in (wheels * frame, lidar * frame)
        )
        if abs(claimed) > 0.7:
            missing = 1 - (moved / claimed).real
            self.slip += (1 - _SLIP_FADE) * (min(max(missing, 0), 1) - self.slip)
        self._agreements = (
            self._agreements + (abs(moved) > 0.5) if abs(moved - claimed) < 0.5 else 0
        )
        # If the lidar has not moved as far, the wheels slip or it cannot tell.
        if 0.5 < abs(moved) < 1.5 and self._agreements < _ENOUGH_AGREEMENTS:
            misses = (np.outer([wheels, wheels.conjugate()], _TURNED_BACK) - lidar) * frame
            squares = is_firm * misses.real**2 + misses.imag**2
            self._misfits = _MOUNT_FADE * self._misfits + np.minimum(squares / 0.7**2, 1)
