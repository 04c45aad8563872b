"""Noticing within a second or two that something which no sensor shows is holding the robot."""

import cmath
import math
from collections import deque
from enum import Enum

import numpy as np

from grid_core import Floats, Pose, Scan, Velocity
from grid_navigation.control.motion import step_duration
from grid_navigation.costmap import _view_kernels
from grid_navigation.settings import NavigationSettings

# In seconds:
_STALL = 1.3  # longer than any base takes to get going
_WINDOW = 0.9  # between two scans that are compared
_SCAN_LAG = 0.4  # by which a scan may be older than its stamp
_PERIOD = 0.18  # between two comparisons

_BRISK = 0.08, 0.35  # m/s and rad/s; slower commands may be in the base's dead band
_FOLLOWED = 0.12  # of a command; wheels that do less are standing
_LEAST_TRAVEL = 0.05  # m; less is lost in the lidar's noise
_LEAST_TURN = 0.25  # rad
_CHORD = 0.06  # m to either side, over which a surface's direction is taken
_MISFIT = 0.1  # m; a point that is off by more, or out of view, counts as this
_LEAST_SURFACE = 0.7  # m that face the motion, which is more than a person has
_STEADY = 0.4  # rad between the directions of two steps
_PIVOTS = np.arange(-50, 51) * 0.015  # rad by which a robot that is held may have swung round


class Hold(Enum):
    """How the robot is being held."""

    NONE = 0
    STALLED = 1  # its wheels stand
    SPINNING = 2  # its wheels turn, and the walls do not move


class HoldDetector:
    """Compares the commands with the wheels, and the wheels with the scans. It needs no map."""

    def __init__(self) -> None:
        self.stood_at = Pose()  # odometry before the wheels began to spin
        self.is_rolling = False  # whether the scans have just shown the robot moving
        self.is_unturned = False  # a spin that shows in the ranges alone, whatever the mount
        self._is_spinning = False
        self._scans: deque[tuple[Scan, Pose]] = deque()
        self._compared_at = -math.inf
        self._mark, self._time = Pose(), 0.0
        self._stalled = self._asked = 0.0  # s and m of brisk commands since the mark

    def restart(self) -> None:
        """Forget the past, as after a stop."""
        self._scans.clear()
        self._is_spinning, self.is_rolling, self._stalled, self._asked = False, False, 0.0, 0.0

    def add_scan(self, scan: Scan, odometry: Pose) -> None:
        """Take a scan and the odometry at its stamp."""
        scans = self._scans
        if scans and not 0 < scan.stamp - scans[-1][0].stamp < _WINDOW:
            scans.clear()
        scans.append((scan, odometry))
        while len(scans) > 1 and scans[1][0].stamp <= scan.stamp - _WINDOW - _SCAN_LAG:
            scans.popleft()
        if abs(scan.stamp - self._compared_at) < _PERIOD:
            return
        self._compared_at, was_spinning, self._is_spinning = scan.stamp, self._is_spinning, False
        if scans[0][0].stamp <= scan.stamp - _WINDOW - _SCAN_LAG:
            old, then = next(each for each in reversed(scans) if _is_before(each[0], scan, _WINDOW))
            late = next(at for each, at in reversed(scans) if _is_before(each, scan, _SCAN_LAG))
            # Late scans show the earlier of these two steps, and prompt ones the later.
            steps = then.step_to(odometry), scans[0][1].step_to(late)
            step = min(steps, key=Pose().distance_to)
            first, second = (complex(*each[:2]) for each in steps)
            is_steady = abs(cmath.phase(first * second.conjugate())) < _STEADY
            is_steady &= max(abs(each.yaw) for each in steps) < _PIVOTS[-1]
            has_turned = min(abs(each.yaw) for each in steps) > _LEAST_TURN
            self.is_unturned = has_turned and _is_unturned(old, scan, step)
            if self.is_unturned:
                verdict: bool | None = True
            else:
                verdict = has_stood(old, scan, step) if is_steady else None
            self._is_spinning, self.is_rolling = verdict is True, verdict is False
            self.stood_at = self.stood_at if was_spinning else then

    def update(
        self, now: float, odometry: Pose, command: Velocity, robot: NavigationSettings
    ) -> Hold:
        """Take the odometry and the command of one control step."""
        duration, self._time = step_duration(self._time, now), now
        speed, x, y, yaw = math.hypot(*command[:2]), *self._mark.step_to(odometry)
        if speed >= min(_BRISK[0], 0.35 * robot.max_linear_speed):
            done = math.hypot(x, y)
        elif not robot.body.is_round and abs(command.turn) >= _BRISK[1]:  # a corner can catch
            speed, done = robot.robot_radius * abs(command.turn), robot.robot_radius * abs(yaw)
        else:
            speed, done = 0.0, math.inf
        self._stalled, self._asked = self._stalled + duration, self._asked + speed * duration
        if done > max(_FOLLOWED * self._asked, 0.004):
            self._mark, self._stalled, self._asked = odometry, 0.0, 0.0
        if self._is_spinning:
            return Hold.SPINNING
        if self._stalled < max(_STALL, 2 * robot.command_latency):
            return Hold.NONE
        # Encoders that have failed count nothing while the robot drives on.
        step = Pose(*command.step_over(_WINDOW)[:2])
        old = [each for each, _ in self._scans if _is_before(each, self._scans[-1][0], _WINDOW)]
        is_driving = old and has_stood(old[-1], self._scans[-1][0], step) is False
        return Hold.NONE if is_driving else Hold.STALLED


def _is_before(old: Scan, new: Scan, age: float) -> bool:
    return old.stamp <= new.stamp - age + 1e-6


def _is_unturned(old: Scan, new: Scan, step: Pose) -> bool:
    """Return whether two scans are the same, though a turn would have changed them."""
    if old.ranges.shape != new.ranges.shape:
        return False
    before, after = (np.where(each.hits, each.ranges, np.nan) for each in (old, new))
    turned = np.roll(before, -round(step.yaw / new.angle_increment))
    same, other = (int((abs(after - each) < _MISFIT / 2).sum()) for each in (before, turned))
    return same > max(0.8 * int(new.hits.sum()), 2 * other, 20)


def has_stood(old: Scan, new: Scan, step: Pose) -> bool | None:
    """Return whether two scans are from one place, and not a step apart. None if they cannot tell.

    Only surfaces that face the step can tell, and a bare corridor has none.
    """
    if math.hypot(step.x, step.y) < _LEAST_TRAVEL:
        return None
    points, normals, widths, cosines = _surfaces(new)
    if not len(points):
        return None
    depths = np.where(old.hits, old.ranges, np.nan).astype(float)
    lidar = old.mount.compose(Pose(yaw=old.angle_min))

    def shifts(places: np.ndarray) -> Floats:
        flat = np.column_stack([places.real.ravel(), places.imag.ravel()])
        passed = _view_kernels.overshoot(depths, lidar, old.angle_increment, flat, (0.0, 0.0))
        return passed.reshape(places.shape)

    few = np.s_[:: max(len(points) // 40, 1)]
    turns = np.exp(1j * _PIVOTS)[:, None]
    stood, moved = (
        np.fmin(abs(shifts(turns * points[few] + shift)) * cosines[few], _MISFIT).mean(axis=1)
        for shift in (0, complex(step.x, step.y))
    )
    if stood.min() > min(moved.min(), _MISFIT / 2):
        return False
    pivot = turns[stood.argmin(), 0]
    due = (pivot * normals * complex(step.x, -step.y)).real  # how far the step would shift each
    tells = abs(due) > 0.6 * math.hypot(step.x, step.y)
    if widths[tells].sum() < _LEAST_SURFACE:
        return None
    shares = (shifts(pivot * points) * cosines)[tells] / due[tells]
    widths, is_known = widths[tells], np.isfinite(shares)
    is_still = abs(shares) < np.maximum(0.4, 0.025 / abs(due[tells]))
    if widths[is_still].sum() < 0.7 * widths[is_known].sum():
        return False
    if widths[is_still].sum() < _LEAST_SURFACE:
        return None
    return bool(abs(np.median(shares[is_known])) < 0.25)


def _surfaces(scan: Scan) -> tuple[np.ndarray, np.ndarray, Floats, Floats]:
    """Return a scan's flat places and their normals as complex numbers, their widths and slant."""
    step, count = abs(scan.angle_increment), len(scan.ranges)
    beams = np.flatnonzero(scan.hits)
    ends = np.where(scan.hits, scan.ends @ (1, 1j), np.nan)
    ranges = scan.ranges[beams]
    reach = np.ceil(_CHORD / (ranges * step)).astype(int)
    before, after = ends[(beams - reach) % count], ends[(beams + reach) % count]
    rays = ends[beams] - complex(*scan.mount[:2])
    with np.errstate(invalid="ignore"):
        normals = 1j * (after - before) / abs(after - before)
        cosines = (normals.conj() * rays).real / ranges
        bulges = (normals.conj() * (ends[beams] - before)).real
    is_flat = (abs(bulges) < 0.025) & (abs(cosines) > 0.4)
    normals = (normals * np.sign(cosines))[is_flat]
    return ends[beams][is_flat], normals, step * ranges[is_flat], abs(cosines[is_flat])
