"""How wheel odometry goes wrong."""

import math
from dataclasses import dataclass

from grid_core.geometry import Pose
from grid_core.settings import Settings, setting


@dataclass(frozen=True)
class OdometryNoise(Settings):
    """Random-walk errors.

    Variance grows in proportion to the motion, so the total does not depend on how finely a
    drive is cut into steps.
    """

    travel_noise: float = setting(0.02, "Position error after 1 m", "m", (0, 1))
    veer_noise: float = setting(0.03, "Heading error after 1 m", "rad", (0, 1))
    turn_noise: float = setting(0.05, "Heading error after turning 1 rad", "rad", (0, 1))

    def variances(self, step: Pose) -> tuple[float, float]:
        """Return the variance that a step adds to each position axis, and to the yaw."""
        travel = math.hypot(step.x, step.y)
        yaw = self.veer_noise**2 * travel + self.turn_noise**2 * abs(step.yaw)
        return self.travel_noise**2 * travel, yaw
