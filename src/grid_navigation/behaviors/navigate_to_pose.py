"""Getting to a place on a costmap: plan, follow, plan again, and look again at closed doors."""

import math
from collections.abc import Callable
from functools import partial
from itertools import cycle

import numpy as np

from grid_core import Floats, Pose, wrap_angle
from grid_core.geometry import length_of
from grid_navigation._moved import alias
from grid_navigation.behaviors._routes import ALL_BLOCKED as ALL_BLOCKED
from grid_navigation.behaviors._routes import Route, find_route, joined_at
from grid_navigation.control.controller import Controller, Outcome
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.costmap.costmap_2d import POSE_SLACK, Costmap, pose_slack
from grid_navigation.planning._worker import Task
from grid_navigation.planning.global_planner import WALL_COST, GlobalPlanner

_LONG_DETOUR = 3.0  # m; before going this much farther, it waits for the obstacle to leave
_STILL_IN_VIEW = 1.0  # s
# After each wait it doubts the marks that stood for less than this many seconds. So it gives a
# person time to leave before it goes back to a door that it knows was closed.
_DOUBTS = 1.0, 2.0, 2.0, 4.0, 10.0, math.inf
_ELSEWHERE = 1.0  # m; a block this far from the others is a new one
_MAX_BLOCKS = 4  # on one attempt
_MAX_IDLE_PLANS = 25  # that bring the robot no nearer than it has been, and to no new place
_CHECK_EVERY = 0.5, 0.3  # s, or m at top speed, between two looks at whether the path is clear
_RETHINK_PERIOD = 0.4  # s between two searches for a better way, where there is no map
_WORTH_A_CHANGE = 0.15, 0.02  # m, and the share of the way, that a better one must save


class NavigateToPose:
    """The controller's anchor must put it in the costmap's frame."""

    pilot = alias("controller")

    def __init__(self, pilot: Controller, costmap: Costmap) -> None:
        self.controller, self.costmap = pilot, costmap
        costmap.unscanned = lambda: pilot.anchor.transform(pilot.collision_monitor.unscanned)
        self.problem = ""  # why the last attempt failed
        self._missed_by = 0.0  # m between the robot and the end of the last attempt's route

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
            while not (yield from self._arrive(pick_goal, within)):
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

    def _arrive(self, pick_goal: Callable[[], Floats], within: float) -> Manoeuvre[bool]:
        """A path ends abreast of the robot, which may still be swinging back from a bend."""
        if not (yield from self.attempt(pick_goal(), within, may_wait=True)):
            return False
        if self._missed_by <= max(within / 2, POSE_SLACK):
            return True
        yield from self.controller.stop()
        goal = pick_goal()
        is_corrected = yield from self.attempt(goal, within)
        return is_corrected or math.dist(self.controller.resting_pose[:2], goal) <= within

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
        search = partial(self._search, goal, within, wall_cost)
        places: list[Pose] = []  # at which it has planned again
        route: Route | None = None
        while blocks < _MAX_BLOCKS and idle_plans < _MAX_IDLE_PLANS:
            route = route or (yield from controller.worker.compute(search(max_length)))
            if may_wait and self.costmap.has_map and route.length > rest + _LONG_DETOUR:
                yield from controller.wait(controller.settings.blocked_wait, "the way is blocked")
                route = yield from controller.worker.compute(search(max_length))
            if route.problem:
                self.problem = route.problem
                return False
            is_whole, end, self._missed_by = route.is_whole, route.path[-1], 0.0
            outcome, route = yield from self._follow(route, goal, search, max_length, hug=hug)
            if outcome is Outcome.ARRIVED and is_whole:
                self._missed_by = math.dist(controller.resting_pose[:2], end)
                return True
            max_length -= controller.followed
            rest, pose = length_of(controller.path_ahead()), controller.pose
            if all(pose.distance_to(place) > _ELSEWHERE for place in places):
                places.append(pose)
                shortest = math.inf
            idle_plans = 0 if rest < shortest - 0.1 else idle_plans + 1
            shortest = min(shortest, rest)
            if outcome is Outcome.BLOCKED:
                # A long nose may touch before the centre is at a place that has room for the sides.
                if not controller.settings.body.is_round and math.dist(pose[:2], goal) <= within:
                    return True
                blocks += 1
                self.note_block()
        self.problem = controller.blocked_by if blocks else "the way keeps changing"
        return False

    def route(
        self, goal: Floats, within: float, wall_cost: float, max_length: float
    ) -> Floats | None:
        """Plan here and now, which suits a short way."""
        route = self._search(goal, within, wall_cost, max_length)()
        self.problem = route.problem
        return None if route.problem else route.path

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

    def _search(
        self, goal: Floats, within: float, wall_cost: float, max_length: float
    ) -> Callable[[], Route]:
        """Return the search for a route from where the robot is now. Any thread may run it."""
        costmap, here = self.costmap, np.array(self.controller.pose[:2])
        aim = costmap.stand_in_for(here, goal)
        costmap.refresh()
        planners = costmap.planner, costmap.squeeze_planner
        limits = within, wall_cost, max_length
        return partial(find_route, planners, here, aim, *limits, is_whole=aim is goal)

    def _follow(
        self,
        route: Route,
        goal: Floats,
        search: Callable[[float], Callable[[], Route]],
        max_length: float,
        *,
        hug: bool,
    ) -> Manoeuvre[tuple[Outcome, Route | None]]:
        """Follow a route until it ends or the next is ready, which is planned while it rolls on."""
        controller, costmap = self.controller, self.costmap
        path, room = joined_at(route.path, controller.pose), None if hug else costmap.field.at
        following = controller.follow(path, exact=hug, hug=hug, room=room)
        period = min(_CHECK_EVERY[0], _CHECK_EVERY[1] / controller.settings.max_linear_speed)
        checked = searched = controller.time
        task: Task[Route] | None = None
        is_clear = True
        try:
            while True:
                yield next(following)
                if task is None and controller.time >= checked + period:
                    checked = controller.time
                    planner = costmap.squeeze_planner if route.is_squeezed else costmap.planner
                    is_clear = self.is_clear(controller.path_ahead(), planner)
                    is_due = not costmap.has_map and checked >= searched + _RETHINK_PERIOD
                    if is_due or not is_clear:
                        searched = checked
                        task = controller.worker.start(search(max_length - controller.followed))
                if task and task.is_done:
                    found, task = task.result(), None
                    if not is_clear or self._is_better(found, route, goal):
                        return Outcome.OUTDATED, found
        except StopIteration as end:
            return end.value, None
        finally:
            following.close()
            if task:
                task.abandon()

    def _is_better(self, found: Route, present: Route, goal: Floats) -> bool:
        """Return whether a route is worth leaving the present one for, turn included."""
        controller, planner, ahead = (
            self.controller,
            self.costmap.planner,
            self.controller.path_ahead(),
        )
        if found.is_squeezed or found.problem or len(ahead) < 2:
            return False
        least = min(planner.radius, float(planner.field.at(ahead[:1])[0]))
        if not present.is_squeezed and planner.field.along(ahead).min() < least - POSE_SLACK / 2:
            return True
        robot, pose = controller.settings, controller.pose
        metres_a_radian = 0.0 if robot.holonomic else controller.speed / robot.max_angular_speed

        def price(path: Floats) -> float:
            apart = np.hypot(*(path - pose[:2]).T)
            x, y = path[(apart >= min(robot.robot_radius, apart.max())).argmax()] - pose[:2]
            turn = abs(wrap_angle(math.atan2(y, x) - pose.yaw))
            # What a route leaves to a far goal counts double, so that a longer one wins.
            return planner.price(path) + 2 * math.dist(path[-1], goal) + metres_a_radian * turn

        saving = price(ahead) - price(joined_at(found.path, pose))
        return saving > _WORTH_A_CHANGE[0] + _WORTH_A_CHANGE[1] * found.length
