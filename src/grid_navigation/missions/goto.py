"""The mission of driving to goals, one at a time."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from grid_core import Floats, Grid, Pose, setting
from grid_navigation.behaviors._parking import first_stop, park, stand_near
from grid_navigation.behaviors.navigate_to_pose import NavigateToPose
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.control.progress_checker import ProgressChecker
from grid_navigation.costmap.costmap_2d import Costmap
from grid_navigation.missions.map_mission import MapMission
from grid_navigation.missions.open_floor import OpenFloorMission
from grid_navigation.planning.global_planner import NoRouteError
from grid_navigation.settings import NavigationSettings
from grid_navigation.status import MissionError, Status


@dataclass(frozen=True)
class GoToSettings(NavigationSettings):
    """What counts as being there."""

    goal_tolerance: float = setting(
        0.1, "How far from a goal that has too little room it may stop", "m", (0.01, 10)
    )


class GoalMission(OpenFloorMission):
    """Stands until `set_goal`. A new goal replaces the old one, and revives an ended mission."""

    settings: GoToSettings
    navigation: NavigateToPose
    goal: Pose | None = None

    def set_goal(self, goal: Pose) -> bool:
        """Head for a pose; a yaw of NaN is any. If that cannot be done, fail and return False."""
        self._restart()
        self._progress = ProgressChecker()
        self.costmap.forget()  # the places that the last goal could not get past
        self.goal, self.revision = goal, self.revision + 1
        try:
            self._take_goal()
        except MissionError as error:
            self.refuse_goal(str(error))
            return False
        if self.status.is_final:
            self.status, self.reason = Status.WAIT, ""
        return True

    def refuse_goal(self, reason: str) -> None:
        """Stop and fail, since whoever sent a goal no longer wants the old one."""
        self._restart()
        self.fail(reason)

    def _take_goal(self) -> None:
        """Raise a MissionError if the new goal is known to be impossible."""

    def _reason_to_stand(self, now: float) -> str:
        return super()._reason_to_stand(now) or ("" if self.goal else "waiting for a goal")

    def _face_goal(self) -> Manoeuvre[None]:
        assert self.goal
        tolerance = self.settings.goal_tolerance
        if not (
            math.isnan(self.goal.yaw) or (yield from park(self.navigation, self.goal, tolerance))
        ):
            raise MissionError("found no room to bring the footprint to the goal's yaw")


class GoTo(GoalMission, MapMission):
    """Drives to goals on a map."""

    def __init__(
        self,
        grid: Grid,
        settings: GoToSettings,
        keep_out: Grid | None = None,
        *,
        on: Costmap | None = None,
    ) -> None:
        super().__init__(grid, settings, keep_out, on=on)

    def _take_goal(self) -> None:
        self._lost_at.clear()
        self._is_on_detour = self._has_made_detour = False
        place = self._standing_place()
        if here := self.sure_pose:
            check = self.controller.worker.start(partial(self.check_way, here, place, "the goal"))
            if check.is_done:  # if not, `_work` will find out instead
                check.result()
            check.abandon()

    def _work(self) -> Manoeuvre[None]:
        assert self.goal
        place, robot = self._standing_place(), self.settings
        yield from self._confirm_way(place, "the goal")
        stand = Pose(*place.tolist())._replace(yaw=self.goal.yaw)
        field = self.costmap.map_planner.field
        stop = yield from self.controller.worker.compute(partial(first_stop, field, robot, stand))
        yield from self._reach(lambda: stop, robot.goal_tolerance)
        yield from self._face_goal()

    def _destinations(self) -> list[Pose]:
        return [self.goal] if self.goal else []

    def _standing_place(self) -> Floats:
        assert self.goal
        self._check_allowed(self.goal, "the goal")
        planner, point, robot = self.costmap.map_planner, np.array(self.goal[:2]), self.settings
        try:
            planner.check(point, "the goal")
        except NoRouteError as error:
            place = planner.nearest_place(point, robot.goal_tolerance)
            if place is None or planner.field.at(point)[0] == 0:
                raise MissionError(str(error)) from None
            point = place
        if robot.body.is_round or math.isnan(self.goal.yaw):
            return point
        stand = stand_near(planner.field, robot, self.goal, robot.goal_tolerance)
        if stand is None:
            x, y, yaw = self.goal
            raise MissionError(
                f"the goal ({x:.2f}, {y:.2f}) has no room for the footprint at a yaw of {yaw:.2f}"
            )
        return np.array(stand[:2])
