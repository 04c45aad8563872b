"""From a velocity command to the speed of the wheels: late, limited and lagging."""

import math
from collections import deque

from grid_core import Velocity
from grid_core.base.robot import NO_BACKUP_LIMIT
from grid_simulation._settings import SimulatorSettings

_ROUNDING = 1e-9  # s


class Motors:
    """A base's firmware and motors. Whoever stalls the wheels sets `velocity`."""

    def __init__(self) -> None:
        self.velocity = Velocity()  # of the wheels
        self.target = Velocity()  # that they were driven towards in the last step
        self._under_way: deque[tuple[float, Velocity]] = deque()  # with their times of arrival
        self._arrived, self._command = 0.0, Velocity()
        self._reversible = 0.0  # m of floor behind the base that it has just driven over

    def send(self, command: Velocity, now: float, base: SimulatorSettings) -> None:
        """Put a command on its way. One that is not finite is a stop."""
        forward, left, turn = command if math.isfinite(sum(command)) else Velocity()
        left = left if base.holonomic else 0.0
        speed = math.hypot(forward, left)
        if speed < base.min_linear_speed:
            forward = left = speed = 0.0
        turn = 0.0 if abs(turn) < base.min_angular_speed else turn
        turn = min(max(turn, -base.max_angular_speed), base.max_angular_speed)
        excess = max((speed + abs(turn) * base.wheel_separation / 2) / base.max_linear_speed, 1.0)
        turn /= excess if base.wheel_separation else 1.0  # both wheels slow down alike
        limited = Velocity(forward / excess, left / excess, turn)
        self._under_way.append((now + base.command_latency, limited))

    def run(self, now: float, base: SimulatorSettings) -> None:
        """Find the velocity for the time step that begins now."""
        self.target = target = self._mean_command(now, base)
        kept = math.exp(-base.time_step / base.motor_lag) if base.motor_lag else 0.0
        old = self.velocity
        new = Velocity(*(to + kept * (at - to) for at, to in zip(old, target, strict=True)))
        if base.wheel_acceleration:
            change = math.dist(old[:2], new[:2])
            change += abs(new.turn - old.turn) * base.wheel_separation / 2
            if change > (most := base.wheel_acceleration * base.time_step):
                new = _blend(old, new, most / change)
        self.velocity = new

    def note_travel(self, forward: float, base: SimulatorSettings) -> None:
        """Count the metres that odometry says were driven, for the backup limit."""
        self._reversible = min(self._reversible + forward, base.max_backup_distance)

    def put_down(self) -> None:
        """Stand still, on floor of which the base knows nothing."""
        self.velocity, self._reversible = Velocity(), 0.0

    def _mean_command(self, now: float, base: SimulatorSettings) -> Velocity:
        """Weigh each command by the share of the step for which it holds."""
        is_expired = now - self._arrived > base.command_timeout
        mean = last = Velocity() if is_expired else self._command
        end = now + base.time_step
        while self._under_way and self._under_way[0][0] < end - _ROUNDING:
            self._arrived, new = self._under_way.popleft()
            share = (end - self._arrived) / base.time_step
            parts = zip(mean, last, new, strict=True)
            mean = Velocity(*(part + share * (to - at) for part, at, to in parts))
            mean = new if self._arrived < now + _ROUNDING else mean
            self._command = last = new
        is_at_limit = self._reversible <= 0 and base.max_backup_distance < NO_BACKUP_LIMIT
        return Velocity() if is_at_limit and mean.forward < 0 else mean


def _blend(first: Velocity, last: Velocity, share: float) -> Velocity:
    return Velocity(*(at + share * (to - at) for at, to in zip(first, last, strict=True)))
