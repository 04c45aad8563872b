"""Leaving a keep-out area, which a robot may scout into before it knows where it is."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.ndimage import binary_dilation, label

from grid_core import Bools, Floats, Grid, Pose
from grid_core.geometry import length_of
from grid_navigation.behaviors.navigate_to_pose import NavigateToPose
from grid_navigation.control.controller import Controller
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.costmap.costmap_2d import Costmap
from grid_navigation.costmap.observation import Observation
from grid_navigation.planning.global_planner import GlobalPlanner, NoRouteError
from grid_navigation.status import MissionError

_WALL_COST = 1.0  # less than usual, since every metre is on forbidden floor
_GOOD_ENOUGH = 0.5  # of the radius, by which a way out may be longer than the shortest


class LeaveKeepOut:
    """Plans on the map without its mask, for just as long as it takes to get out.

    `allowed` is always the planner of the map with its mask.
    """

    def __init__(self, grid: Grid, mask: Grid) -> None:
        self._grid, self._mask = grid, mask
        self._unmasked: Costmap | None = None
        self.is_under_way = False
        self._came_from: Pose | None = None  # the odometry where it was last allowed, or began
        self._is_allowed = False  # whether it is known to be so now

    def note_search(self, odometry: Pose) -> None:
        """Remember where a search begins, which drives with no regard for the mask."""
        self._came_from, self._is_allowed = self._came_from or odometry, False

    def must_interrupt(self, controller: Controller, allowed: GlobalPlanner) -> bool:
        """Watch a step. A corrected pose, or a hand during a pause, may put the robot inside."""
        if self._is_allowed:
            if self._is_inside(controller.pose, allowed):
                self._is_allowed = False
                return True
            self._came_from = controller.odometry
        return False

    def get_out(
        self, controller: Controller, allowed: GlobalPlanner, destinations: Sequence[Pose]
    ) -> Manoeuvre[None]:
        """Leave the mask, or go back over it, if that is needed. Raise a MissionError if it fails.

        The mask may cut the floor in parts. The robot goes to the one that it came from, else to
        one with a destination of its job, else to the largest.
        """
        robot = controller.pose
        origin = controller.anchor.compose(self._came_from or controller.odometry)
        has_crossed = partial(_has_crossed, allowed, robot, origin, destinations)
        if self._is_inside(robot, allowed) or (
            robot.distance_to(origin) > allowed.radius
            and (yield from controller.worker.compute(has_crossed))
        ):
            yield from self._leave(controller, allowed, [origin, *destinations])
        self._is_allowed = True

    def _is_inside(self, robot: Pose, allowed: GlobalPlanner) -> bool:
        """Return whether the mask leaves no place near the robot from which to plan."""
        radius = allowed.radius
        gap = self._mask.clearance(robot, 2 * radius)
        if not radius / 2 <= gap < 2 * radius:
            return gap < radius / 2
        is_tight = allowed.field.at(robot[:2])[0] < radius / 2
        return bool(is_tight and allowed.nearest_place(robot, radius) is None)

    def observe(self, view: Observation) -> None:
        """Take a scan in the map's frame."""
        if self._unmasked:
            self._unmasked.observe(view)

    def _leave(
        self, controller: Controller, allowed: GlobalPlanner, hints: Sequence[Pose]
    ) -> Manoeuvre[None]:
        robot, compute = controller.settings, controller.worker.compute
        deadline, self.is_under_way = controller.time + robot.blocked_timeout, True
        try:
            costmap = self._unmasked = yield from compute(partial(Costmap, self._grid, robot))
            if view := controller.collision_monitor.still_view:
                costmap.observe(view.placed(controller.anchor))
            navigation, here = NavigateToPose(controller, costmap), controller.pose
            edge = yield from compute(partial(_edge, allowed, costmap.map_planner, here, hints))
            if not (len(edge) or self._is_inside(here, allowed)):
                return  # it is no mask that parts it from where odometry says it came from
            while len(edge):
                costmap.refresh()
                place = yield from compute(
                    partial(_nearest, costmap.squeeze_planner, controller.pose, edge)
                )
                if place is not None:
                    within = allowed.radius / 2
                    has_arrived = yield from navigation.attempt(place, within, wall_cost=_WALL_COST)
                    if has_arrived and not self._is_inside(controller.pose, allowed):
                        return
                if controller.time > deadline:
                    break
                yield from controller.wait(robot.blocked_wait, "the way out is blocked")
                costmap.forget()
            x, y, _ = controller.pose
            raise MissionError(f"found no way out of the keep-out area from ({x:.2f}, {y:.2f})")
        finally:
            self._unmasked, self.is_under_way = None, False


def _has_crossed(
    allowed: GlobalPlanner, robot: Pose, origin: Pose, destinations: Sequence[Pose]
) -> bool:
    """Return whether the robot is cut off from where it began, and from all its destinations."""
    here, *others = (
        allowed.nearest_place(place, 2 * allowed.radius) for place in (robot, origin, *destinations)
    )
    if here is None or others[0] is None:
        return False
    places = np.array([place for place in others if place is not None])
    return not _lookup(allowed.reachable(here), allowed, places).any()


def _edge(
    allowed: GlobalPlanner, unmasked: GlobalPlanner, robot: Pose, hints: Sequence[Pose]
) -> Floats:
    """Return places along the mask, on the part of the floor to go to. The robot can get there."""
    start = unmasked.nearest_place(robot, 2 * unmasked.radius)
    if start is None:
        raise MissionError(
            f"the start ({robot.x:.2f}, {robot.y:.2f}) is inside a wall, or off the map"
        )
    reachable, field = unmasked.reachable(start), allowed.field
    parts, _ = label(allowed.free)
    nodes = np.argwhere(allowed.free & binary_dilation(parts == 0))[:, ::-1]
    places = field.to_map(nodes)
    is_exit = unmasked.field.at(places) > field.at(places) + field.spacing
    is_exit &= _lookup(reachable, unmasked, places)
    places, numbers = places[is_exit], parts[nodes[is_exit, 1], nodes[is_exit, 0]]
    if not len(places):
        return places
    for hint in hints:
        if (near := allowed.nearest_place(hint, 2 * allowed.radius)) is not None:
            is_there = numbers == _lookup(parts, allowed, near[None])[0]
            if is_there.any():
                return np.asarray(places[is_there])
    sizes = np.bincount(parts[::2, ::2].ravel(), minlength=numbers.max() + 1)[numbers]
    return np.asarray(places[sizes == sizes.max()])


def _lookup(values: Bools, planner: GlobalPlanner, places: Floats) -> Bools:
    nodes = np.rint(planner.field.to_nodes(places)).astype(int)
    columns, rows = nodes.clip(0, np.array(values.shape[::-1]) - 1).T
    return np.asarray(values[rows, columns])


def _nearest(planner: GlobalPlanner, robot: Pose, places: Floats) -> Floats | None:
    """Return the place with the shortest way to it. No way is shorter than the straight line."""
    start = planner.nearest_place(robot, 2 * planner.radius)
    if start is None:
        return None
    places = places[_lookup(planner.reachable(start), planner, places)]
    bounds, slack = np.hypot(*(places - start).T), _GOOD_ENOUGH * planner.radius
    best, shortest = None, math.inf
    while bounds.min(initial=math.inf) < shortest - slack:
        place = places[bounds.argmin()]
        try:
            length = length_of(planner.route(start, place, wall_cost=0))
        except NoRouteError:
            length = math.inf
        if length < shortest:
            best, shortest = place, length
        bounds[np.hypot(*(places - place).T) <= slack] = math.inf
    return best
