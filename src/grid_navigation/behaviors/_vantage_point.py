"""Where on a map a lidar of short range sees enough to fix the pose."""

import math

import numpy as np

from grid_core import Floats, Grid, Pose
from grid_navigation.planning.global_planner import GlobalPlanner

_RANGE_SHARE = 0.65  # of the lidar's; the rest is for the drift with which the robot gets there
_SPACING = 0.2  # of the lidar's range, between the places that are tried
_RINGS = 40
_ANGLES = np.linspace(0, math.tau, 120, endpoint=False)
_LEAST_BEAMS = 3.0  # on surfaces that face along the weakest direction


def vantage_point(grid: Grid, planner: GlobalPlanner, here: Floats, reach: float) -> Floats | None:
    """Return the nearest place from which walls of two directions are within the lidar's reach."""
    steps = np.arange(-_RINGS, _RINGS + 1) * _SPACING * reach
    offsets = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    places = here + offsets[np.hypot(*offsets.T).argsort(kind="stable")]
    places = places[(grid.values_at(places) >= 0) & (planner.field.at(places) > planner.radius)]
    start = planner.nearest_place(here, 2 * planner.radius)
    if start is None:
        return None
    reachable = planner.reachable(start)
    for place in places:
        if _is_telling(grid, place, _RANGE_SHARE * reach):
            found = planner.nearest_place(place, planner.radius, reachable)
            if found is not None:
                return found
    return None


def _is_telling(grid: Grid, place: Floats, reach: float) -> bool:
    ranges = grid.cast_rays(Pose(*place.tolist()), _ANGLES, reach)
    ends = np.where(np.isfinite(ranges), ranges, np.nan) * np.exp(1j * _ANGLES)
    chords = np.roll(ends, 2) - ends
    chords = chords[(abs(chords) < reach / 4) & (abs(chords) > 0)]
    # For unit vectors u, the sum of u u^T has the least eigenvalue (n - |sum of u^2|) / 2.
    return bool(len(chords) - abs(((chords / abs(chords)) ** 2).sum()) > 2 * _LEAST_BEAMS)
