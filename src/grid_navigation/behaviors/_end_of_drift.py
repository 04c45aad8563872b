"""Finding a pose again that has drifted, by going to where the map has walls to see."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from grid_core import Floats, Grid, Pose, Velocity
from grid_navigation.behaviors._localization_monitor import LocalizationMonitor
from grid_navigation.behaviors.navigate_to_pose import NavigateToPose
from grid_navigation.control.controller import Controller
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.planning.global_planner import GlobalPlanner

_RANGE_SHARE = 0.65  # of the lidar's; the rest is for the drift with which the robot gets there
_SPACING = 0.2  # of the lidar's range, between the places that are tried
_RINGS = 40
_ANGLES = np.linspace(0, math.tau, 120, endpoint=False)
_LEAST_BEAMS = 3.0  # on surfaces that face along the weakest direction
_OVERRUN = 3.0  # sigmas by which the walls may be farther off than the pose says
_WELL_IN_VIEW = 0.1  # of the beams


def end_drift(
    navigation: NavigateToPose, localization: LocalizationMonitor, grid: Grid, reach: float
) -> Manoeuvre[None]:
    """Go to the nearest wall, which is hard to miss, and from there to a corner.

    `reach` is the lidar's range.
    """
    controller = navigation.controller

    def sees_a_wall() -> bool:
        view = controller.collision_monitor.view
        return view is not None and len(view.points) > _WELL_IN_VIEW * len(view.depths)

    if not sees_a_wall():
        ranges = grid.cast_rays(controller.pose._replace(yaw=0.0), _ANGLES, 1e3)
        if np.isfinite(ranges).any():
            yield from controller.turn_to(float(_ANGLES[ranges.argmin()]))
            yield from _press_on(
                controller, ranges.min() + _OVERRUN * localization.sigma, sees_a_wall
            )
    if not localization.is_sure:
        here = np.array(controller.pose[:2])
        search = partial(_vantage_point, grid, navigation.costmap.map_planner, here, reach)
        place = yield from controller.worker.compute(search)
        if place is not None and (yield from navigation.attempt(place, _SPACING * reach)):
            yield from _press_on(
                controller, _OVERRUN * localization.sigma, lambda: localization.is_sure
            )


def _press_on(controller: Controller, most: float, until: Callable[[], bool]) -> Manoeuvre[None]:
    """Drive straight on by the scans alone, since the map may put a wall nearer than it is."""
    start = controller.odometry
    while not until() and start.distance_to(controller.odometry) < most:
        yield Velocity(controller.settings.max_linear_speed)
        if controller.is_hindered:
            return


def _vantage_point(grid: Grid, planner: GlobalPlanner, here: Floats, reach: float) -> Floats | None:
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
