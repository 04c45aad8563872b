"""What a sensor of landmarks measures, for the localizers and for landmark SLAM."""

import math
from dataclasses import dataclass

from grid_core.settings import Settings, setting


@dataclass(frozen=True)
class SightingSettings(Settings):
    """What a sighting measures, and how well."""

    sighting_model: str = setting(
        "polar",
        "polar: range and bearing; cartesian: a point, as noisy across as along; "
        "range: bearings are not used",
        choices=("polar", "cartesian", "range"),
    )
    range_kind: str = setting(
        "distance",
        "depth: the range is measured along the sensor's axis, as many cameras do",
        choices=("distance", "depth"),
    )
    range_noise: float = setting(0.08, "Error of a short range", "m", (1e-4, 100))
    range_noise_share: float = setting(0.01, "Error that grows with the range", "m/m", (0, 1))
    bearing_noise: float = setting(0.02, "Error of a bearing", "rad", (1e-5, 1))
    range_scale: float = setting(1.0, "Measured over true range, as far as known", "", (0.2, 5))
    range_offset: float = setting(0.0, "What ranges are too long by on top", "m", (-100, 100))
    sighting_delay: float = setting(0.0, "How long before its stamp one is taken", "s", (-2, 2))

    def range_sigma(self, distance: float) -> float:
        """Return the standard deviation of a range."""
        return math.hypot(self.range_noise, self.range_noise_share * distance)
