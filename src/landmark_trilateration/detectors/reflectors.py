"""Retroreflectors: short runs of bright beams in a scan."""

import math

import numpy as np

from grid_core import Floats, InputError, Scan
from grid_core.sensors.sightings import ANONYMOUS, SightingCloud
from landmark_trilateration.detectors.circles import nearest_surface
from landmark_trilateration.detectors.settings import DetectorSettings

_BRIGHTER_THAN_MEDIAN = 2.5


def find_reflectors(
    scan: Scan, mount: Floats, radius: float, settings: DetectorSettings
) -> SightingCloud:
    """Return anonymous sightings in the frame of the lidar, whose 4 x 4 transform is `mount`."""
    if scan.intensities is None:
        raise InputError("the scan has no intensities, so it shows no reflectors")
    if scan.hits.any() and not scan.intensities.any():
        raise InputError("the scan's intensities are all 0, so it shows no reflectors")
    usable = scan.hits & np.isfinite(scan.intensities)
    usual = float(np.median(scan.intensities[usable])) if usable.any() else 0.0
    threshold = settings.min_intensity or _BRIGHTER_THAN_MEDIAN * usual
    is_bright = usable & (scan.intensities >= threshold) & (scan.intensities > 0)
    points = scan.ends[is_bright] - mount[:2, 3]

    # Runs are cut by distance and not by index, so that a failed beam does not split one.
    spacing = 2.5 * abs(scan.angle_increment) * np.hypot(*points.T) + max(0.08, radius)
    is_first = np.hypot(*(points - np.roll(points, 1, axis=0)).T) > spacing
    starts = np.flatnonzero(is_first) if is_first.any() else np.array([0])
    runs = np.split(np.roll(points, -starts[0], axis=0), starts[1:] - starts[0])  # across the seam
    widest = max(settings.max_reflector_width, 2.4 * radius)
    narrow = [run for run in runs if len(run) and math.hypot(*np.ptp(run, axis=0)) <= widest]
    found = [(*nearest_surface(run, radius), 0.0) for run in narrow]
    in_lidar = np.reshape(found, (-1, 3)) @ mount[:3, :3]
    return SightingCloud.of_points(scan.stamp, scan.source, in_lidar, [ANONYMOUS] * len(found))
