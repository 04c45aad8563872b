"""A battery that driving drains, and a charger."""

import math
from dataclasses import dataclass

from grid_core import InputError, Pose, Settings, setting
from grid_core.settings import as_numbers

_STANDING_DRAIN = 0.2  # of that while it moves
_CHARGER_REACH = 0.3  # m


@dataclass(frozen=True)
class SimulatedBatterySettings(Settings):
    """The robot has a battery if that is given a life."""

    battery_life: float = setting(
        0.0, "Of driving, from full; 0 is no battery", "s", (0, 1e7), fixed=True
    )
    charge_time: float = setting(1800.0, "From empty to full", "s", (1, 1e7), fixed=True)
    battery_start: float = setting(1.0, "Its level at the start", "", (0, 1), fixed=True)
    charger: str = setting(
        "", "Its x and y; by default, the navigator's place `home`", fixed=True, numbers=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(as_numbers("charger", self.charger)) not in (0, 2):
            raise InputError(f"charger needs an x and a y, not {self.charger!r}")


class SimulatedBattery:
    """It charges while the robot stands at the charger. An empty one does not stop the motors."""

    def __init__(self, settings: SimulatedBatterySettings) -> None:
        self.level = self.lowest = settings.battery_start
        self.is_charging = False
        self._settings, self._charger = settings, as_numbers("charger", settings.charger)
        self._time, self._pose = 0.0, Pose()

    def update(self, time: float, pose: Pose) -> float:
        """Take the true pose at a time, and return the level from 0 to 1."""
        duration, is_moving = time - self._time, math.hypot(*self._pose.step_to(pose)) > 1e-4
        self._time, self._pose = time, pose
        is_there = bool(self._charger) and math.dist(pose[:2], self._charger) < _CHARGER_REACH
        self.is_charging = is_there and not is_moving
        drain = (1.0 if is_moving else _STANDING_DRAIN) / self._settings.battery_life
        rate = 1 / self._settings.charge_time if self.is_charging else -drain
        self.level = min(max(self.level + rate * duration, 0.0), 1.0)
        self.lowest = min(self.lowest, self.level)
        return self.level
