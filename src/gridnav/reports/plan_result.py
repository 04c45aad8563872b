"""What `gridnav plan` found."""

from dataclasses import dataclass

import numpy as np

from grid_core import Bools, Floats
from grid_navigation import ClearanceField


@dataclass(frozen=True, eq=False)
class PlanResult:
    """A path and, if it is to cover a floor, how well it does."""

    path: Floats
    field: ClearanceField
    floor: Bools | None = None  # the field's nodes that were to be covered
    missed: Bools | None = None
    zone: Floats | None = None

    @property
    def summary(self) -> str:
        """The figures, in one line."""
        steps = np.diff(self.path, axis=0) @ (1, 1j)
        steps = steps[steps != 0]
        turning = np.abs(np.angle(steps[1:] / steps[:-1])).sum()
        text = f"{np.abs(steps).sum():.2f} m through {len(self.path)} waypoints"
        text += f", with {turning:.1f} rad of turning"
        if self.floor is None or self.missed is None:
            return text
        share = 1 - self.missed.sum() / self.floor.sum()
        area = self.floor.sum() * self.field.spacing**2
        return f"{text}, covers {share:.2%} of the {area:.1f} m^2 within reach"
