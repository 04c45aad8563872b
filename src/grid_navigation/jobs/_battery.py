"""When to go and charge."""

import math
from dataclasses import dataclass

from grid_core import InputError, Settings, setting

_SAG = 2.0  # s for which the level must stay low, since it dips when the motors start
_FULL = 1.1  # a level above this is in percent


@dataclass(frozen=True)
class BatterySettings(Settings):
    """The levels of `battery_state` at which work stops and goes on."""

    battery_low: float = setting(0.2, "Below this share it goes home; 0 is never", "", (0, 1))
    battery_charged: float = setting(0.9, "From this share it works again", "", (0, 1))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.battery_charged <= self.battery_low:
            raise InputError("battery_charged must be above battery_low")


class Battery:
    """Takes a percentage from 0 to 1, as the message's definition has it, or from 0 to 100."""

    def __init__(self) -> None:
        self.level = math.nan  # from 0 to 1
        self._scale, self._low_since = 1.0, math.inf

    def add(self, percentage: float, now: float, settings: BatterySettings) -> None:
        """Take a reading. One that is NaN or negative says nothing."""
        if 0 <= percentage < math.inf:
            self._scale = 100.0 if percentage > _FULL else self._scale
            self.level = percentage / self._scale
            is_low = self.level < settings.battery_low
            self._low_since = min(self._low_since, now) if is_low else math.inf

    def needs_charge(self, now: float, settings: BatterySettings, *, is_charging: bool) -> bool:
        """Return whether to go home, or to stay there."""
        if is_charging:
            return bool(settings.battery_low) and not self.level >= settings.battery_charged
        return now - self._low_since >= _SAG
