"""The mission of driving to goals, one at a time."""

import math
from dataclasses import dataclass

import numpy as np

from grid_core import Floats, Grid, Pose, setting
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.control.progress_checker import ProgressChecker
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
        if not math.isnan(self.goal.yaw):
            yield from self.controller.turn_to(self.goal.yaw)


class GoTo(GoalMission, MapMission):
    """Drives to goals on a map."""

    def __init__(self, grid: Grid, settings: GoToSettings, keep_out: Grid | None = None) -> None:
        super().__init__(grid, settings, keep_out)

    def _take_goal(self) -> None:
        self._lost_at.clear()
        self._is_on_detour = self._has_made_detour = False
        place = self._standing_place()
        if self.localization.is_sure:
            self.check_way(self.localization.offered.compose(self._odometry), place, "the goal")

    def _work(self) -> Manoeuvre[None]:
        place, tolerance = self._standing_place(), self.settings.goal_tolerance
        self.check_way(self.controller.pose, place, "the goal")
        yield from self._reach(lambda: place, tolerance)
        yield from self._face_goal()

    def _standing_place(self) -> Floats:
        assert self.goal
        self._check_allowed(self.goal, "the goal")
        planner, point = self.costmap.map_planner, np.array(self.goal[:2])
        try:
            planner.check(point, "the goal")
        except NoRouteError as error:
            place = planner.nearest_place(point, self.settings.goal_tolerance)
            if place is None or planner.field.at(point)[0] == 0:
                raise MissionError(str(error)) from None
            return place
        return point
