"""Covering one region: go there, plan on what the lidar shows, and plan again as it shows more."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from grid_core import Bools, Floats, Pose
from grid_core.base.footprint import Footprint
from grid_navigation.behaviors.coverage_grid import CoverageGrid
from grid_navigation.behaviors.follow_swaths import FollowSwaths
from grid_navigation.behaviors.navigate_to_pose import NavigateToPose
from grid_navigation.control.controller import Outcome
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.costmap.costmap_2d import pose_slack
from grid_navigation.coverage._edge_pass import edge_pass
from grid_navigation.coverage._regions import Region
from grid_navigation.coverage._survey import place_with_work, without_slivers
from grid_navigation.coverage._timed_plan import Pace, Terms, plan_for_time
from grid_navigation.coverage.floor import cropped
from grid_navigation.planning.clearance import ClearanceField
from grid_navigation.planning.global_planner import GlobalPlanner

_ALLOWANCE = 0.025  # of a region's floor, that a plan may leave
_LEAST_PART = 1.0  # tool widths squared of places to stand, for which it goes somewhere else
_MOST_TRIPS = 12  # to the parts of one region
_MOST_LAPS = 2  # plans that are driven to their end, from one trip
_MOST_EDGES = 40  # the same for edge passes
_MOST_SETBACKS = 3  # at one place, after which the floor there is left alone
_MOST_IDLE_PLANS = 12  # in a row
_PLACE = 2.5  # robot radii
_NO_PATH: Floats = np.empty((0, 2))

# From a planner, the start, the wanted floor and the rest of the last path:
_Plan = Callable[[GlobalPlanner, Pose, Bools, Floats], Floats | None]


class CoverRegion:
    """Plans keep a comfortable gap. Only what that leaves out is planned with the least gap."""

    def __init__(self, navigation: NavigateToPose, coverage: CoverageGrid) -> None:
        self.swaths = FollowSwaths(navigation, coverage)
        self.is_at_work = False  # as opposed to being on its way
        self._navigation, self._coverage = navigation, coverage
        self._controller, self._costmap = navigation.controller, navigation.costmap
        self._setbacks: list[Floats] = []  # where a plan got nowhere, or the pose was lost
        self._shunned: list[Floats] = []

    def forgive(self) -> None:
        """Try the places again at which plans have failed."""
        self._setbacks, self._shunned = [], []

    def cover(self, region: Region, overlap: float, following: Region | None) -> Manoeuvre[None]:
        """Cover what is worth it, in lanes that share `overlap` metres, and end near the way on."""
        controller, planner, tried = self._controller, self._costmap.map_planner, _NO_PATH
        way_out = yield from controller.worker.compute(
            lambda: region.way_out(planner, following) if following else None
        )
        pace, allowance = Pace.of(controller.settings), _ALLOWANCE * self._area(region)
        terms = Terms(pace, self._coverage.tool_width, overlap, allowance, way_out)
        if self._is_in(region):
            yield from self._cover_here(region, terms)
        for _ in range(_MOST_TRIPS):
            yield from self.swaths.backtrack.wait_for_room()
            if (goal := (yield from self._next_place(region, tried))) is None:
                return
            tried = np.vstack([tried, goal])
            if (yield from self._travel(region, goal)):
                yield from self._cover_here(region, terms)
            elif (yield from self.swaths.backtrack.back_out()):
                tried = tried[:-1]

    def _is_in(self, region: Region) -> bool:
        return bool(region.holds(self._costmap.field.to_nodes([self._controller.pose[:2]]))[0])

    def _has_room(self) -> bool:
        return bool(self._costmap.field.at(self._controller.pose[:2])[0] > self._radii()[0])

    def _next_place(self, region: Region, tried: Floats) -> Manoeuvre[Floats | None]:
        costmap, here = self._costmap, self._controller.pose
        field, wanted = self._snapshot(region)
        passable = costmap.field.distances[region.window] >= costmap.squeeze_planner.radius
        tool = self._coverage.tool_width
        least = min(_LEAST_PART * tool**2, self._area(region) / 10)
        radius, solid = self._radii()[-1], without_slivers(wanted, field.spacing, tool)
        is_begun = self._coverage.area_of(wanted) < self._area(region) / 2
        wanted = solid if is_begun else wanted
        return self._controller.worker.compute(
            lambda: place_with_work(
                GlobalPlanner(field, radius), passable, wanted, here, tried, least
            )
        )

    def _travel(self, region: Region, goal: Floats) -> Manoeuvre[bool]:
        """Drive to a place. From outside the region, its threshold is far enough."""
        was_outside = not self._is_in(region)
        way = self._navigation.attempt(goal, self._costmap.planner.radius)
        try:
            while not (was_outside and self._is_in(region) and self._has_room()):
                yield next(way)
        except StopIteration as end:
            return bool(end.value)
        finally:
            way.close()
        return True

    def _cover_here(self, region: Region, terms: Terms) -> Manoeuvre[None]:
        """Cover what can be reached without leaving the region's window."""
        body, radii = self._controller.settings.body, self._radii()
        try:
            if not body.is_round and terms.tool_width < 2 * body.radius:
                edges = partial(_edge_pass, body, terms)
                yield from self._drive(region, radii[0], edges, _MOST_EDGES)
            for radius in radii:
                yield from self._drive(region, radius, partial(plan_for_time, terms), _MOST_LAPS)
                terms = replace(terms, allowance=math.inf)
        finally:
            self.is_at_work = False

    def _drive(self, region: Region, radius: float, plan: _Plan, most: int) -> Manoeuvre[None]:
        """Plan and drive until no plan pays, or `most` have been driven to their end."""
        controller, coverage = self._controller, self._coverage
        earlier, laps, idle_plans = _NO_PATH, 0, 0
        while laps < most and idle_plans < _MOST_IDLE_PLANS:
            yield from self.swaths.backtrack.wait_for_room()
            work = partial(_plan, plan, *self._snapshot(region), radius, controller.pose, earlier)
            if (path := (yield from controller.worker.compute(work))) is None:
                return
            before, self.is_at_work = coverage.done_area, True
            outcome = yield from self._follow(path)
            laps, earlier = laps + (outcome is Outcome.ARRIVED), controller.path_ahead()
            is_idle = coverage.done_area - before < coverage.tool_width**2 / 4
            idle_plans = idle_plans + 1 if is_idle else 0
            if is_idle and outcome is not Outcome.ARRIVED:
                self._note_setback()

    def _follow(self, path: Floats) -> Manoeuvre[Outcome]:
        try:
            return (yield from self.swaths.follow(path))
        except GeneratorExit:  # the pose is in doubt
            self._note_setback()
            raise

    def _note_setback(self) -> None:
        here, reach = np.array(self._controller.pose[:2]), _PLACE * self._costmap.planner.radius
        self._setbacks.append(here)
        if sum(math.dist(here, each) < reach for each in self._setbacks) >= _MOST_SETBACKS:
            self._shunned.append(here)

    def _snapshot(self, region: Region) -> tuple[ClearanceField, Bools]:
        """Return copies of a region's clearance, and of its floor that is still to do."""
        self._costmap.refresh()
        field = cropped(self._costmap.field, region.window)
        wanted = region.floor & ~self._coverage.covered[region.window]
        rows, columns = np.ogrid[: len(wanted), : wanted.shape[1]]
        reach = _PLACE * self._costmap.planner.radius + self._coverage.tool_width / 2
        reach /= field.spacing
        for column, row in field.to_nodes(np.reshape(self._shunned, (-1, 2))):
            if -reach < row < len(wanted) + reach and -reach < column < wanted.shape[1] + reach:
                wanted &= np.hypot(rows - row, columns - column) > reach
        return field, wanted

    def _radii(self) -> list[float]:
        """Return the clearances that plans keep, the comfortable one first."""
        robot = self._controller.settings
        gaps = {robot.tight_margin, max(robot.tight_margin, pose_slack(robot.body.radius))}
        return [robot.body.radius + gap for gap in sorted(gaps, reverse=True)]

    def _area(self, region: Region) -> float:
        return self._coverage.area_of(region.floor)


def _plan(
    plan: _Plan, field: ClearanceField, wanted: Bools, radius: float, here: Pose, earlier: Floats
) -> Floats | None:
    router = GlobalPlanner(field, radius)
    start = router.nearest_place(here, radius)
    if start is None:
        return None
    path = plan(router, Pose(*start.tolist())._replace(yaw=here.yaw), wanted, earlier)
    if path is not None and math.dist(start, here[:2]) < field.spacing:
        path[0] = here[:2]
    return path


def _edge_pass(
    body: Footprint, terms: Terms, router: GlobalPlanner, start: Pose, wanted: Bools, _: Floats
) -> Floats | None:
    return edge_pass(router, start, wanted, body, terms.tool_width)
