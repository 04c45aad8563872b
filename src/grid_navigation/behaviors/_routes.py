"""One search for a way on a costmap's planners. It changes nothing, so any thread may run it."""

import math
from dataclasses import dataclass

import numpy as np

from grid_core import Floats, Pose
from grid_core.geometry import length_of
from grid_core.polylines import subdivided, without_straight_vertices
from grid_navigation.costmap.costmap_2d import POSE_SLACK
from grid_navigation.planning.global_planner import GlobalPlanner, NoRouteError

ALL_BLOCKED = "every way to the goal is blocked"


@dataclass(frozen=True, eq=False)
class Route:
    """A path from the robot, or the reason why there is none."""

    path: Floats
    problem: str = ""
    is_squeezed: bool = False  # whether it passes a gap that may only look too narrow
    is_whole: bool = True  # whether it ends at the goal, and not just on the way there

    @property
    def length(self) -> float:
        """In metres."""
        return length_of(self.path)


def find_route(
    planners: tuple[GlobalPlanner, GlobalPlanner],
    here: Floats,
    goal: Floats,
    within: float,
    wall_cost: float,
    max_length: float,
    *,
    is_whole: bool,
) -> Route:
    """Plan with the first planner's full margin, and else with the second's."""
    for planner in planners:
        start = _standing_place(planner, here, planner.radius)
        end = _standing_place(planner, goal, within)
        problem = "the robot is hemmed in" if start is None else "something is on the goal"
        if start is not None and end is not None:
            try:
                path = planner.route(start, end, wall_cost, max_length * (1 + wall_cost / 2))
            except NoRouteError:
                problem = ALL_BLOCKED
            else:
                # The controller steers on to the path, so only a long way out needs a leg.
                path = np.vstack([here, path]) if math.dist(here, start) > POSE_SLACK else path
                return Route(path, "", planner is planners[1], is_whole)
    return Route(here[None], problem)


def joined_at(path: Floats, robot: Pose) -> Floats:
    """Return a path without the part that the robot has rolled along since it was planned."""
    rolled = math.dist(robot[:2], path[0])
    if rolled <= POSE_SLACK or len(path) < 2:
        return path
    dense = subdivided(path, POSE_SLACK)
    first = dense[: min(int(2 * rolled / POSE_SLACK), len(dense) - 1)]
    return without_straight_vertices(dense[np.hypot(*(first - robot[:2]).T).argmin() :])


def _standing_place(planner: GlobalPlanner, point: Floats, within: float) -> Floats | None:
    try:
        planner.check(point, "")
    except NoRouteError:
        return planner.nearest_place(point, within)
    return point
