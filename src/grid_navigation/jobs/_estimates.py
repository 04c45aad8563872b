"""Refusing a job that cannot be done, and a first guess at how long one takes."""

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from grid_core import Grid, InputError, Pose, located
from grid_core.maps.grid import is_floor
from grid_core.polylines import crosses_itself, rings_of
from grid_navigation.exploration.settings import ExploreSettings
from grid_navigation.jobs._floor import Floor
from grid_navigation.jobs._orders import Order
from grid_navigation.jobs._site import Site
from grid_navigation.missions.area_coverage import AreaCoverageSettings
from grid_navigation.missions.delivery import DeliverySettings
from grid_navigation.settings import NavigationSettings

COVERAGE_RATE = 0.6  # of the tool's width times the top speed
_WINDING = 1.3  # the length of a way over the straight line
_PACE = 0.8  # of the top speed
_SEARCH = 0.15  # of the time to cover the floor


def seconds_for(metres: float, robot: NavigationSettings) -> float:
    """Return the time for a way, with a turn at its end."""
    return metres / (_PACE * robot.max_linear_speed) + 1.5 / robot.max_angular_speed


def seconds_through(places: Iterable[Pose], robot: NavigationSettings) -> float:
    """Return the time from the first of some places to the last."""
    return sum(seconds_for(_WINDING * a.distance_to(b), robot) for a, b in pairwise(places))


def assess(
    order: Order, floor: Floor, site: Site, grid: Grid | None, start: Pose | None
) -> tuple[float | None, Pose | None]:
    """Return a job's seconds and where it ends, if those can be told. Refuse a hopeless one.

    `grid` is the map that it will run on, if that is known yet.
    """
    robot = floor.settings(AreaCoverageSettings, zone=list(order.zone))
    if order.do == "wait":
        return order.seconds, start
    if order.do == "explore":
        floor.settings(ExploreSettings, zone=list(order.zone))
        return None, start
    if order.do in ("cover", "find"):
        area = _area(order, site, robot, grid)
        seconds = area and area / (COVERAGE_RATE * robot.swath * robot.max_linear_speed)
        return seconds and seconds * (_SEARCH if order.do == "find" else 1), None
    if order.do == "deliver":
        if not site.cabinets:
            raise InputError("there are no cabinets; they need a floor plan, or floor_plan_file")
        round_trip = floor.settings(DeliverySettings, cabinets=list(order.cabinets))
        places = [site.cabinets[number].stand for number in round_trip.order(len(site.cabinets))]
        acting = len(places) * round_trip.act_time
        return acting + seconds_through([start or places[0], *places], robot), places[-1]
    places = [site.locate(stop)[0] for stop in order.stops]
    if grid and order.on_failure == "stop":
        for stop, place in zip(order.stops, places, strict=True):
            if not is_floor(grid.values_at(np.array([place[:2]])))[0]:
                name = f"{stop} " if isinstance(stop, str) else ""
                where = f"{name}({place.x:g}, {place.y:g})"
                raise InputError(f"{where} is inside a wall, in unknown space or off the map")
    first = seconds_through([start or places[order.first], *places[order.first :]], robot)
    return first + (order.laps - 1) * seconds_through([places[-1], *places], robot), places[-1]


def _area(order: Order, site: Site, robot: AreaCoverageSettings, grid: Grid | None) -> float | None:
    if rooms := site.rooms_named(order.rooms):
        return order.until * sum(room.area for room in rooms)
    whole = int(np.count_nonzero(is_floor(grid.values))) * grid.resolution**2 if grid else None
    if not order.zone:
        return whole and order.until * whole
    corners = robot.zone_corners
    with located("zone"):
        if any(map(crosses_itself, rings_of(corners))):
            raise InputError("its outline crosses itself; give its corners in order round it")
        if grid:
            pixels = grid.origin.inverse().transform(corners) / grid.resolution
            left, low = np.maximum(pixels.min(axis=0), 0).astype(int).tolist()
            right, high = np.maximum(np.ceil(pixels.max(axis=0)), 0).astype(int).tolist()
            if not is_floor(grid.values[low:high, left:right]).any():
                raise InputError("it holds no free floor of the map")
    x, y = corners.T
    return order.until * min(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2, whole or math.inf)
