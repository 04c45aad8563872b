"""A navigator's job, and what its operator has asked of it, across maps and missions."""

from collections.abc import Mapping
from typing import Any

from grid_core import Grid, Maze, Pose
from grid_navigation.jobs._factory import Job, MissionFactory
from grid_navigation.missions.goto import GoalMission
from grid_navigation.missions.mission import CANCELLED, Mission
from grid_navigation.status import Status


class JobRunner:
    """Lives as long as its node. No map and no reconfiguration lifts a pause or a cancel.

    Until there is a map, a bare Mission stands in, so that there is always one to pause or cancel.
    """

    def __init__(self) -> None:
        self.mission, self.map_problem = Mission(), "waiting for map"
        self._task: object = None

    def configure(self, do: str, values: Mapping[str, Any]) -> None:
        """Begin the job afresh, unless this very job was cancelled."""
        self.factory = MissionFactory(do, values, in_cells=values.get("mode") == "cells")
        task = do, *map(values.get, ("mode", "zone", "rooms", "cabinets"))
        old, self.mission, self.map_problem = self.mission, Mission(), "waiting for map"
        self.mission.is_paused = old.is_paused
        if old.reason == CANCELLED and task == self._task:
            self.mission.cancel()
        self._job, self._task = Job(do), task
        if not self.needs_map:
            self.set_map(None, values)

    @property
    def needs_map(self) -> bool:
        """Whether the job waits for a map and a pose. If not, it works in the odometry frame."""
        return self.factory.needs_map

    def set_map(self, world: Grid | Maze | None, values: Mapping[str, Any]) -> None:
        """Carry on with the job on another map. One that is over keeps its results."""
        if self.mission.status.is_final and self._job.do != "goto":
            return
        mission = self.factory.make(world, values)
        if self._job.goal and isinstance(mission, GoalMission):
            mission.set_goal(self._job.goal)
        mission.take_over_from(self.mission)
        self.mission, self.map_problem = mission, ""

    def set_goal(self, goal: Pose) -> None:
        """Replace the goal, however the last one ended. A pause holds for this one too."""
        self._job = Job(self._job.do, goal)
        if isinstance(self.mission, GoalMission):
            self.mission.set_goal(goal)
        else:
            self.mission.status, self.mission.reason = Status.INIT, ""

    def refuse_goal(self, problem: object) -> None:
        """Stop, since whoever sent an unusable goal no longer wants the old one."""
        if self._job.do == "goto":
            self.mission.fail(f"the goal cannot be used: {problem}")
