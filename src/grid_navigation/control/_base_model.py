"""How the base answers commands: late, with a lag, and not at all to slow ones.

Its speed follows the command of `delay` seconds ago with the time constant `lag`, and commands
within a dead band count as zero. All three are learned by trying a lattice of values against the
odometry. Until that has settled, the slowest base that is still plausible decides the braking.
"""

import math
from typing import NamedTuple

import numpy as np

from grid_core import Floats, Pose, Velocity
from grid_navigation.control import _control_kernels
from grid_navigation.settings import DrivingSettings

_DELAYS = np.arange(13) * 0.05  # s
_LAGS = np.array([0.01, 0.04, 0.08, 0.13, 0.2, 0.3, 0.45, 0.65])  # s
_DEAD_BANDS = np.array(
    [(0, 0.012, 0.025, 0.04, 0.06, 0.085, 0.12, 0.16), (0, 0.05, 0.11, 0.18, 0.26, 0.36, 0.52, 0.7)]
)  # m/s and rad/s
_MEMORY = 3.5  # s after which a command has no more effect
_WINDOW = 0.2  # s of motion that are compared at a time
# Costs are negative logarithms of probability.
_USUAL_SLOWNESS = 0.3  # s of delay and lag that cost 1 before any evidence
_COSTS_OF_DEAD_BANDS = np.append(0, 3 + 0.5 * np.arange(_DEAD_BANDS.shape[1] - 1))
_PLAUSIBLE = 6.0
_TELLING = 2.0  # sigmas by which a dead band must change a motion, to be judged by it
_FADE = 0.997  # for each window in which the robot is commanded
_NOISE = np.array([0.005, 0.03])  # of odometry, in m/s and rad/s
_SCALE_ERROR, _VEER = 0.06, 0.1  # the second in rad/m


class Forecast(NamedTuple):
    """The base at the moment when a command that is sent now begins to act."""

    pose: Pose
    velocity: Velocity
    delay: float  # s
    lag: float  # s

    @property
    def rest(self) -> Pose:
        """Where it would stop if told to now. This pose follows commands with no delay or lag."""
        return self.pose.compose(self.velocity.step_over(self.lag))


class BaseModel:
    """Call `observe` and then `send` at every control step."""

    def __init__(self) -> None:
        self.likely = self.slowest = Forecast(Pose(), Velocity(), 0.0, 0.0)  # in odometry
        self.expected = Pose()  # where the commands so far should have taken the base
        self.to_come = Pose()  # the step that it would still make if it were told to stop now
        self.dead_bands = 0.0, 0.0  # m/s and rad/s
        self._commands: Floats = np.zeros((0, 4))  # each change: the time, and the three speeds
        self._costs = np.zeros((*_DEAD_BANDS.shape, len(_DELAYS), len(_LAGS)))
        self._given: tuple[float, float, float] | None = None
        self._responses = (0.0, 0.0), (0.0, 0.0)  # the likely delay and lag, and the slowest
        self._mark, self._time = (-math.inf, Pose()), -math.inf  # the window's start; the last step
        self._owed = [0j, 0j]  # speed that was wanted, but was too slow to send

    def observe(self, now: float, odometry: Pose, robot: DrivingSettings) -> None:
        """Take the odometry of this moment, learn from it, and make the forecasts."""
        if now < self._time:  # the clock was set back
            self._commands = self._commands[:0]
        has_news = not 0 <= now - self._mark[0] < _WINDOW - 1e-6 and self._learn(now, odometry)
        given = robot.command_latency, robot.min_linear_speed, robot.min_angular_speed
        if has_news or given != self._given:
            self._given = given
            self._conclude(robot)
        likely, slowest = self._responses
        if 0 < now - self._time < _MEMORY:
            step, _ = self._replay(likely[1], self._time - likely[0], now - likely[0])
            self.expected = self.expected.compose(step)
        self._time = now
        self.likely = self._forecast(odometry, *likely)
        self.to_come = odometry.step_to(self.likely.rest)
        self.slowest = self.likely if slowest is likely else self._forecast(odometry, *slowest)

    def send(self, now: float, wanted: Velocity) -> Velocity:
        """Return the command for a velocity. One in the dead band becomes pulses of that mean."""
        linear = self._pulsed(0, complex(wanted.forward, wanted.left))
        command = Velocity(linear.real, linear.imag, self._pulsed(1, complex(wanted.turn)).real)
        commands = self._commands
        if not len(commands) or command != tuple(commands[-1, 1:].tolist()):
            first = max(int(commands[:, 0].searchsorted(now - _MEMORY)) - 1, 0)
            self._commands = np.concatenate([commands[first:], [(now, *command)]])
        return command

    def _pulsed(self, channel: int, speed: complex) -> complex:
        least = self.dead_bands[channel]
        if not 0 < abs(speed) < least:
            self._owed[channel] = 0j
            return speed
        owed = self._owed[channel] + speed
        pulse = (
            1.01 * least * speed / abs(speed)
            if (owed / speed).real * abs(speed) > least / 2
            else 0j
        )
        self._owed[channel] = owed - pulse
        return pulse

    def _replay(self, lag: float, start: float, end: float) -> tuple[Pose, Velocity]:
        step, velocity = _control_kernels.replay(self._commands, lag, start, end)
        return Pose(*step), Velocity(*velocity)

    def _forecast(self, odometry: Pose, delay: float, lag: float) -> Forecast:
        step, velocity = self._replay(lag, self._time - delay, self._time)
        return Forecast(odometry.compose(step), velocity, delay, lag)

    def _learn(self, now: float, odometry: Pose) -> bool:
        """Charge each model for its miss over the last window. Return whether there was one."""
        (start, before), self._mark = self._mark, (now, odometry)
        commands = self._commands
        commands = commands[max(int(commands[:, 0].searchsorted(start - _MEMORY)) - 1, 0) :]
        if not (0 < now - start < 3 * _WINDOW and commands[:, 1:].any()):
            return False
        x, y, yaw = before.step_to(odometry)
        seen = np.array([x * math.cos(yaw / 2) + y * math.sin(yaw / 2), yaw])
        sigmas = _NOISE * (now - start) + _SCALE_ERROR * abs(seen) + (0, _VEER * abs(x))
        delay, lag = self._responses[0]
        foreseen = np.array(self._replay(lag, start - delay, now - delay)[0][::2])
        is_settled = self._responses[0] is self._responses[1]
        if is_settled and int(now / _WINDOW) % 4 and (abs(foreseen - seen) < sigmas).all():
            return False  # a model that holds is only sampled, to save the work
        # A step of the command, t seconds ago, has moved the base by t - lag (1 - exp(-t / lag)).
        ages = np.maximum(np.array([[[start]], [[now]]]) - _DELAYS[:, None] - commands[:, 0], 0)
        fading = np.exp(-ages[:, :, None] / _LAGS[:, None])
        travels = (ages[1] - ages[0])[:, None] + _LAGS[:, None] * (fading[1] - fading[0])
        sizes = np.stack([np.hypot(commands[:, 1], commands[:, 2]), abs(commands[:, 3])])
        passed = commands[:, 1::2].T[:, None] * (sizes[:, None] >= _DEAD_BANDS[..., None])
        steps = np.diff(passed, prepend=0.0).reshape(_DEAD_BANDS.size, -1)
        moved = (steps @ travels.reshape(-1, len(commands)).T).reshape(self._costs.shape)
        misses = ((moved.T - seen) / sigmas).T
        # Or the noise of many windows would add up to a dead band.
        misses = np.where(abs(misses - misses[:, :1]) > _TELLING, misses, misses[:, :1])
        self._costs = _FADE * self._costs + np.log1p(misses**2)
        return True

    def _conclude(self, robot: DrivingSettings) -> None:
        """Take the models that the costs and the settings leave."""
        costs = self._costs + _COSTS_OF_DEAD_BANDS[:, None, None]
        slowness = _DELAYS[:, None] + _LAGS
        totals = costs.min(axis=1).sum(axis=0) + slowness / _USUAL_SLOWNESS
        if robot.command_latency:
            totals[np.arange(len(_DELAYS)) != abs(_DELAYS - robot.command_latency).argmin()] = (
                np.inf
            )
        totals -= totals.min()
        weights = np.exp(-totals)
        weights /= weights.sum()
        likely = (
            robot.command_latency or float(weights.sum(1) @ _DELAYS),
            float(weights.sum(0) @ _LAGS),
        )
        row, column = divmod(int(np.where(totals < _PLAUSIBLE, slowness, 0).argmax()), len(_LAGS))
        slowest = robot.command_latency or float(_DELAYS[row]), float(_LAGS[column])
        self._responses = likely, slowest if sum(slowest) > sum(likely) + _DELAYS[1] else likely
        row, column = divmod(int(totals.argmin()), len(_LAGS))
        linear, angular = _DEAD_BANDS[(0, 1), costs[:, :, row, column].argmin(axis=1)].tolist()
        self.dead_bands = (
            robot.min_linear_speed or min(linear, robot.max_linear_speed / 1.01),
            robot.min_angular_speed or min(angular, robot.max_angular_speed / 1.01),
        )
