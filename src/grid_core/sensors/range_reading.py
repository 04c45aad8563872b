"""One reading of a sonar or an infrared sensor."""

import math
from dataclasses import dataclass

from grid_core.errors import InputError
from grid_core.geometry import Pose


@dataclass(frozen=True)
class RangeReading:
    """The distance to the nearest thing anywhere in a sector. Special values follow REP 117."""

    stamp: float  # s
    range: float  # m
    range_min: float  # m
    range_max: float  # m
    field_of_view: float  # rad
    mount: Pose = Pose()  # the sensor in the robot's frame
    is_infrared: bool = False
    source: str = ""  # tells the sensors of one robot apart

    def __post_init__(self) -> None:
        if not math.isfinite(self.stamp + sum(self.mount)):
            raise InputError("the stamp and the sensor's mount must be finite")
        if not 0 <= self.field_of_view <= math.pi:
            raise InputError(f"field_of_view must be from 0 to pi rad, not {self.field_of_view:g}")
        if not 0 <= self.range_min <= self.range_max or not self.range_max:
            raise InputError(f"the range limits are empty: {self.range_min} to {self.range_max}")

    @property
    def is_hit(self) -> bool:
        """Whether something was met at `range`."""
        return self.range > 0 and self.range_min <= self.range < self.range_max

    @property
    def is_clear(self) -> bool:
        """Whether nothing is within `range_max`. A failed reading is neither this nor a hit."""
        return self.range >= self.range_max
