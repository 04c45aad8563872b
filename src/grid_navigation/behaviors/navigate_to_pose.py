"""Getting to a place on a costmap: plan, follow, plan again, and look again at closed doors."""

import math
from collections.abc import Callable
from functools import partial
from itertools import cycle

import numpy as np

from grid_core import Floats, Pose
from grid_core.geometry import length_of
from grid_navigation._moved import alias
from grid_navigation.control.controller import Controller, Outcome
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.costmap.costmap_2d import POSE_SLACK, Costmap, pose_slack
from grid_navigation.planning.global_planner import WALL_COST, GlobalPlanner, NoRouteError

ALL_BLOCKED = "every way to the goal is blocked"
_LONG_DETOUR = 3.0  # m; before going this much farther, it waits for the obstacle to leave
_STILL_IN_VIEW = 1.0  # s
# After each wait it doubts the marks that stood for less than this many seconds. So it gives a
# person time to leave before it goes back to a door that it knows was closed.
_DOUBTS = 1.0, 2.0, 2.0, 4.0, 10.0, math.inf
_ELSEWHERE = 1.0  # m; a block this far from the others is a new one
_MAX_BLOCKS = 4  # on one attempt
_MAX_IDLE_PLANS = 25  # that bring the robot no nearer than it has been


class NavigateToPose:
    """The controller's anchor must put it in the costmap's frame."""

    pilot = alias("controller")

    def __init__(self, pilot: Controller, costmap: Costmap) -> None:
        self.controller, self.costmap = pilot, costmap
        costmap.unscanned = lambda: pilot.anchor.transform(pilot.collision_monitor.unscanned)
        self.problem = ""  # why the last attempt failed
        self._planner = costmap.planner  # that found the last route

    @property
    def stamp(self) -> float:
        """The stamp of the latest scan, which is the costmap's clock."""
        view = self.controller.collision_monitor.view
        return view.stamp if view else 0.0

    def insist(self, pick_goal: Callable[[], Floats], within: float) -> Manoeuvre[bool]:
        """Try until `blocked_timeout`, looking again at whatever is only remembered to be there."""
        controller, costmap = self.controller, self.costmap
        deadline, doubts = math.inf, cycle(_DOUBTS)
        places: list[Pose] = []  # at which it has waited
        try:
            costmap.refresh()
            while not (yield from self.attempt(pick_goal(), within, may_wait=True)):
                distances = [controller.pose.distance_to(place) for place in places]
                if min(distances, default=math.inf) > _ELSEWHERE:
                    deadline = controller.time + controller.settings.blocked_timeout
                if not distances or distances[-1] > _ELSEWHERE:
                    doubts = cycle(_DOUBTS)
                    places.append(controller.pose)
                if controller.time >= deadline:
                    return False
                yield from controller.wait(controller.settings.blocked_wait, self.problem)
                costmap.forget()
                costmap.doubt(self.stamp - _STILL_IN_VIEW, next(doubts))
                costmap.refresh()
            return True
        finally:
            costmap.doubt()

    def attempt(
        self,
        goal: Floats,
        within: float,
        *,
        wall_cost: float = WALL_COST,
        max_length: float = math.inf,
        may_wait: bool = False,
        hug: bool = False,
    ) -> Manoeuvre[bool]:
        """Drive to the goal, or to within some metres if it is taken. Fail if no way is known.

        `max_length` bounds the whole drive, however often it is planned again.
        """
        controller, blocks, idle_plans = self.controller, 0, 0
        rest = shortest = math.inf
        while blocks < _MAX_BLOCKS and idle_plans < _MAX_IDLE_PLANS:
            path = self.route(goal, within, wall_cost, max_length)
            if may_wait and path is not None and length_of(path) > rest + _LONG_DETOUR:
                yield from controller.wait(controller.settings.blocked_wait, "the way is blocked")
                path = self.route(goal, within, wall_cost, max_length)
            if path is None:
                return False
            is_clear = partial(self.is_clear, router=self._planner)
            outcome = yield from controller.follow(path, is_clear, exact=hug, hug=hug)
            if outcome is Outcome.ARRIVED:
                return True
            max_length -= controller.followed
            rest = length_of(controller.path_ahead())
            is_nearer = rest < shortest - 0.1 or controller.followed > _LONG_DETOUR / 2
            idle_plans, shortest = 0 if is_nearer else idle_plans + 1, min(shortest, rest)
            if outcome is Outcome.BLOCKED:
                blocks += 1
                self.note_block()
        self.problem = controller.blocked_by if blocks else "the way keeps changing"
        return False

    def route(
        self, goal: Floats, within: float, wall_cost: float, max_length: float
    ) -> Floats | None:
        """Plan with the full margin, and else through gaps that may only look too narrow."""
        costmap, here = self.costmap, np.array(self.controller.pose[:2])
        costmap.refresh()
        for planner in (costmap.planner, costmap.squeeze_planner):
            start = _standing_place(planner, here, planner.radius)
            end = _standing_place(planner, goal, within)
            self.problem = "the robot is hemmed in" if start is None else "something is on the goal"
            if start is not None and end is not None:
                try:
                    path = planner.route(start, end, wall_cost, max_length * (1 + wall_cost / 2))
                except NoRouteError:
                    self.problem = ALL_BLOCKED
                else:
                    # Pure pursuit steers on to the path, so only a long way out needs a leg.
                    is_far, self._planner = math.dist(here, start) > POSE_SLACK, planner
                    return np.vstack([here, path]) if is_far else path
        return None

    def is_clear(self, path: Floats, router: GlobalPlanner | None = None) -> bool:
        """Return whether a path that starts at the robot is still wide enough."""
        self.costmap.refresh()
        planner = router or self.costmap.planner
        field = planner.field
        least = min(planner.radius, float(field.at(path[:1])[0])) - pose_slack(planner.radius)
        return bool((field.along(path) >= least).all())

    def note_block(self) -> None:
        """Keep the next plan from trying the same, if the costmap does not explain a block."""
        ahead, controller = self.controller.path_ahead(), self.controller
        if len(ahead) > 1 and self.is_clear(ahead) and not len(controller.collision_monitor.movers):
            reach = controller.settings.tight_radius + POSE_SLACK
            near = int((np.hypot(*(ahead - ahead[0]).T) < reach / 2).cumprod().sum())
            step = ahead[min(near, len(ahead) - 1)] - ahead[0]
            point = np.array(controller.pose[:2]) + reach * step / max(math.hypot(*step), 1e-9)
            self.costmap.block(point, self.stamp)


def _standing_place(planner: GlobalPlanner, point: Floats, within: float) -> Floats | None:
    try:
        planner.check(point, "")
    except NoRouteError:
        return planner.nearest_place(point, within)
    return point
