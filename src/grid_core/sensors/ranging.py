"""From what a sensor calls range to the distance along the floor to a landmark's centre."""

import math

from grid_core.maps.landmarks import Landmark
from grid_core.sensors.sighting_settings import SightingSettings
from grid_core.sensors.sightings import Sighting, Sightings


def surface_range(
    seen: Sighting, among: Sightings, landmark: Landmark | None, settings: SightingSettings
) -> tuple[float, float, float]:
    """Return the true range to the surface, its standard deviation, and the height it spans."""
    length = max(seen.range - settings.range_offset, 0.0) / settings.range_scale
    sigma = settings.range_sigma(seen.range)
    is_point = not math.isnan(seen.bearing)
    if is_point and settings.range_kind == "depth":
        stretch = 1 / max(math.cos(seen.bearing), 0.1)
        return length * stretch, sigma * stretch, 0.0
    if landmark is None or landmark.z is None or (is_point and among.is_level):
        return length, sigma, 0.0
    return length, sigma, landmark.z - among.height


def floor_distance(
    seen: Sighting, among: Sightings, landmark: Landmark | None, settings: SightingSettings
) -> tuple[float, float]:
    """Return the distance to the centre as seen from above, and its standard deviation."""
    length, sigma, rise = surface_range(seen, among, landmark, settings)
    level = math.sqrt(max(length**2 - rise**2, 0.0))
    if rise:  # right under an anchor, a small error in range is a large one along the floor
        sigma = math.sqrt(max((length + sigma) ** 2 - rise**2, sigma**2)) - level
    return level + (landmark.radius if landmark else 0.0), sigma
