"""Refuse a simulated mission that cannot be done, which the robot would only find by driving."""

from collections.abc import Sequence

import numpy as np

from grid_core import UNKNOWN, Floats, Grid, InputError, Pose
from grid_core.geometry import length_of
from grid_core.maps.floor_plan import Cabinet
from grid_core.maps.grid import OBSTACLE_THRESHOLD, centres_of, is_floor
from grid_navigation import AreaCoverage, Delivery, GlobalPlanner, GoTo
from grid_navigation.coverage.floor import coverable, inside_polygon
from grid_navigation.missions.map_mission import MapMission
from grid_navigation.missions.mission import Mission
from grid_navigation.planning.keep_out import is_forbidden
from grid_navigation.status import MissionError

_BASE_TIME = 300.0  # s
_SLOWNESS = 20.0  # times as long as the shortest way takes at top speed


def check_overlap(grid: Grid, world: Grid) -> None:
    """Refuse a world that has none of the map's floor."""
    floor = centres_of(grid, *np.nonzero(is_floor(grid.values)))
    if not is_floor(world.values_at(floor)).any():
        raise InputError("the map and the world have no floor in common; check their origins")


def check_start(start: Pose, world: Grid, grid: Grid, keep_out: Grid | None) -> None:
    """Refuse a start that is not on the floor of both the world and the map, or is forbidden."""
    point, place = np.array([start[:2]]), f"the start ({start.x:g}, {start.y:g})"
    for value in (world.values_at(point)[0], grid.values_at(point)[0]):
        if value == UNKNOWN:
            raise InputError(f"{place} is off the map, or in unknown space")
        if value >= OBSTACLE_THRESHOLD:
            raise InputError(f"{place} is inside a wall")
    if keep_out and is_forbidden(keep_out, start):
        raise InputError(f"{place} is forbidden by the keep-out mask")


def check_job(navigator: Mission, start: Pose, cabinets: Sequence[Cabinet]) -> float:
    """Refuse a job that the map puts out of reach of the start. Return ample seconds for it."""
    if not isinstance(navigator, MapMission):
        return _BASE_TIME
    planner, length = navigator.costmap.map_planner, 0.0
    here = _place_near(planner, start, 2 * planner.radius, "the start")
    if isinstance(navigator, GoTo) and navigator.goal:
        reach = navigator.settings.goal_tolerance + 2 * planner.field.spacing
        goal = _place_near(planner, navigator.goal, reach, "the goal")
        try:
            navigator.check_way(start, goal, "the goal")
        except MissionError as error:
            raise InputError(str(error)) from None
        length = length_of(planner.route(here, goal))
    elif isinstance(navigator, Delivery):
        reachable = planner.reachable(here)
        for number in navigator.order:
            cabinet = cabinets[number]
            if planner.nearest_place(cabinet.stand, 0.71 * cabinet.front_length, reachable) is None:
                raise InputError(
                    f"cabinet {number} is out of reach: the map has no way from the start that is "
                    f"wide enough for a radius of {planner.radius:g} m"
                    + (" outside the keep-out mask" if navigator.keep_out else "")
                )
    elif isinstance(navigator, AreaCoverage):
        job = navigator.settings
        floor = coverable(planner, here, job.swath)
        if job.zone:
            floor &= inside_polygon(planner.field, job.zone_corners)
        if not floor.any():
            raise InputError("the zone is out of reach of the start")
        length = navigator.coverage.area_of(floor) / job.swath
    return _BASE_TIME + _SLOWNESS * length / navigator.settings.max_linear_speed


def _place_near(planner: GlobalPlanner, pose: Pose, within: float, name: str) -> Floats:
    place = planner.nearest_place(pose, within)
    if place is None:
        planner.check(pose, name)
        return np.array(pose[:2])
    return place
