"""What the lidar's own motion says of the wheels' account: late stamps, a wrong mount, and slip."""

import math
from collections import deque

import numpy as np

from grid_core import Floats, Pose, wrap_angle

_LAGS = np.linspace(-0.2, 0.4, 61)  # s
_NO_LAG = int(abs(_LAGS).argmin())
_LONGEST_GAP = 0.5  # s between two scans, over which odometry can still be interpolated
_LEAST_LAG = 0.035  # s; less is within a sweep, and does no harm
_LAG_PROOF = 20.0  # in log-likelihood
_LAG_FADE = 0.998  # for each telling scan

_TURNS = np.radians(np.arange(-175, 185, 5))  # by which the scans may be turned
_NO_TURN = int(abs(_TURNS).argmin())
_LEAST_TURN = math.radians(20)
_STRETCH = 0.03  # m of travel, or 0.06 rad, that is compared at a time
_MOUNT_PROOF = 3.5  # stretches that only another mount explains
_MOUNT_FADE = 0.98  # for each telling stretch
_SLIP_FADE = 0.8


class LagEstimator:
    """Learns how late the scans are stamped, from when the lidar and the wheels begin each turn."""

    def __init__(self) -> None:
        self.lag = 0.0  # s
        self._history: deque[tuple[float, ...]] = deque(maxlen=64)  # stamp, x, y and unwrapped yaw
        self._turns: deque[tuple[float, float, float]] = deque(maxlen=64)  # from, to and by lidar
        self._costs = np.zeros(len(_LAGS))

    def add_odometry(self, stamp: float, odometry: Pose) -> None:
        """Take the wheels' pose at a scan's stamp."""
        history = self._history
        if history and not 0 < stamp - history[-1][0] < _LONGEST_GAP:
            history.clear()
            self._turns.clear()
        yaw = (
            history[-1][3] + wrap_angle(odometry.yaw - history[-1][3]) if history else odometry.yaw
        )
        history.append((stamp, odometry.x, odometry.y, yaw))

    def odometry_at_scan(self, back: int = 0) -> Pose | None:
        """Return where the wheels were when the last scan, or an earlier one, was really taken."""
        history = self._history
        if not self.lag or len(history) < 2:
            return None
        time = max(history[-1 - back][0] - self.lag, history[0][0])
        later = next((i for i in range(len(history) - 1, 1, -1) if history[i - 1][0] <= time), 1)
        (start, *before), (end, *after) = history[later - 1], history[later]
        return Pose(*before).towards(Pose(*after), (time - start) / (end - start))

    def add_turn(self, turn: float) -> None:
        """Take the lidar's turn between the last two scans."""
        if len(self._history) > 1:
            self._turns.append((self._history[-2][0], self._history[-1][0], turn))
        # A turn waits for the odometry that a negative lag would compare it with.
        while self._turns and self._turns[0][1] - _LAGS[0] <= self._history[-1][0]:
            start, end, turn = self._turns.popleft()
            if start - _LAGS[-1] >= self._history[0][0]:
                self._compare(start, end, turn)

    def _compare(self, start: float, end: float, turn: float) -> None:
        stamps, _, _, yaws = zip(*self._history, strict=True)
        before, after = np.interp((start - _LAGS, end - _LAGS), stamps, yaws)
        misses, sigma = after - before - turn, 0.005 + 0.1 * abs(turn)
        if np.ptp(misses) > 2 * sigma:  # a steady turn fits any lag
            self._costs = _LAG_FADE * self._costs + np.log1p((misses / sigma) ** 2)
            best = int(self._costs.argmin())
            is_proved = self._costs[_NO_LAG] - self._costs[best] > _LAG_PROOF
            self.lag = float(_LAGS[best]) if is_proved and abs(_LAGS[best]) > _LEAST_LAG else 0.0


class MotionCheck:
    """Compares short stretches of the wheels' motion with the lidar's.

    If the lidar is turned by an angle from what TF says, its motion is the wheels' turned back by
    that angle. If it is upside down, it also turns the other way. Slip only shortens the motion.
    """

    def __init__(self) -> None:
        self.mount_error: tuple[float, bool] | None = None  # the yaw or NaN, and whether mirrored
        self.slip = 0.0  # the share of the wheels' recent motion that the lidar did not see
        self._by_wheels = self._by_lidar = Pose()
        self._misfits = np.zeros((2, len(_TURNS)))  # by stretch; plain and mirrored
        self._mirrored = 0.0  # stretches that turned the other way, less those that did not

    def add(self, by_wheels: Pose, by_lidar: Pose, information: Floats) -> None:
        """Take a step by both accounts, and the information of the lidar's."""
        self._by_wheels = wheels = self._by_wheels.compose(by_wheels)
        self._by_lidar = lidar = self._by_lidar.compose(by_lidar)
        travel = math.hypot(wheels.x, wheels.y)
        if max(travel, abs(wheels.yaw) / 2) < _STRETCH:
            return
        self._by_wheels = self._by_lidar = Pose()
        if abs(wheels.yaw) > _STRETCH and information[2, 2] > _STRETCH**-2:
            share = lidar.yaw / wheels.yaw
            vote = (abs(share + 1) < 0.5) - (share > 0)
            self._mirrored = _MOUNT_FADE * self._mirrored + vote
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
        self.mount_error = (yaw, is_mirrored) if is_turned or is_mirrored else None

    def _compare_travel(self, wheels: complex, lidar: complex, information: Floats) -> None:
        (xx, xy), (_, yy) = information[:2, :2].tolist()
        cap = max(xx + yy, 1e-9)
        if cap < _STRETCH**-2:
            return
        weakest = 0.5 * math.atan2(-2 * xy, yy - xx)
        least = (xx + yy - math.hypot(xx - yy, 2 * xy)) / 2
        seen = 1.0 if least > _STRETCH**-2 else 0.0  # of the motion along the weakest direction
        frame = complex(math.cos(weakest), -math.sin(weakest)) / abs(wheels)

        def visible(motion: "complex | np.ndarray") -> "np.ndarray":
            turned = np.asarray(motion * frame)
            return np.asarray(seen * turned.real + 1j * turned.imag)

        expected = np.outer([wheels, wheels.conjugate()], np.exp(-1j * _TURNS))
        misfits = np.minimum(abs(visible(expected - lidar)) ** 2 / 0.7**2, 1)
        claimed, moved = complex(visible(wheels)), complex(visible(lidar))
        if abs(claimed) > 0.7:
            missing = 1 - (moved / claimed).real
            self.slip += (1 - _SLIP_FADE) * (min(max(missing, 0), 1) - self.slip)
        if 0.5 < abs(moved) < 1.5:  # else the wheels slip, or the lidar cannot tell
            self._misfits = _MOUNT_FADE * self._misfits + misfits
