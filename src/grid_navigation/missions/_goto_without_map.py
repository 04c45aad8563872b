"""The mission of driving to goals with no map and no pose. Everything is in the odometry frame."""

import numpy as np

from grid_core import Pose, Scan
from grid_navigation.behaviors.navigate_to_pose import NavigateToPose
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.costmap._rolling import RollingCostmap
from grid_navigation.missions.goto import GoalMission, GoToSettings
from grid_navigation.status import MissionError, Status

_STILL_TRUE = 10.0  # m; odometry has moved what was seen farther away on the way to another goal


class GoToWithoutMap(GoalMission):
    """Takes floor that it has not seen to be free, and plans again as the scans show more."""

    costmap: RollingCostmap

    def __init__(self, settings: GoToSettings) -> None:
        super().__init__(settings, needs_pose=False)
        self._activity = Status.MOVE
        self._lay_out()

    def _lay_out(self) -> None:
        self.costmap = RollingCostmap(self.settings)
        self.navigation = NavigateToPose(self.controller, self.costmap)

    def _take_scan(self, scan: Scan, odometry: Pose) -> None:
        super()._take_scan(scan, odometry)
        if view := self.controller.collision_monitor.still_view:
            self.costmap.observe(view)
            if self.goal is None or self.status.is_final:
                self.costmap.forget_beyond(np.array(odometry[:2]), _STILL_TRUE)

    def _mission(self) -> Manoeuvre[None]:
        assert self.goal
        place, robot = np.array(self.goal[:2]), self.settings
        if not (yield from self.navigation.insist(lambda: place, robot.goal_tolerance)):
            problem = self.navigation.problem
            raise MissionError(f"gave up after {robot.blocked_timeout:g} s: {problem}")
        yield from self._face_goal()
        yield from self.controller.stop()
