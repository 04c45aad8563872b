"""A navigator's job, and what its operator has asked of it, across maps and missions."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from grid_core import Grid, InputError, Maze, Pose
from grid_navigation.behaviors._senses import Senses
from grid_navigation.jobs._dispatcher import Dispatcher
from grid_navigation.jobs._factory import Job, MissionFactory
from grid_navigation.missions.explore import Explore
from grid_navigation.missions.goto import GoalMission
from grid_navigation.missions.map_mission import PREPARING
from grid_navigation.missions.mission import CANCELLED, Mission
from grid_navigation.missions.open_floor import OpenFloorMission
from grid_navigation.planning._worker import Task, Worker
from grid_navigation.status import Status

_NO_MAP_YET = "waiting for map"
_KEEP_PERIOD = 0.5  # s between two offers to save the progress


class JobRunner:
    """Lives as long as its node. No map and no reconfiguration lifts a pause or a cancel.

    Until there is a map, a bare Mission stands in, so that there is always one to pause or cancel.
    The worker does all that takes longer on a larger map.
    """

    def __init__(self, worker: Worker | None = None) -> None:
        self.mission, self.map_problem = Mission(), _NO_MAP_YET
        self._worker = worker or Worker()
        self._task: object = None
        self._building: Task[Mission] | None = None
        self._next_map: Grid | Maze | None = None  # that came while another was being prepared
        self._saving: Task[None] | None = None
        self._kept_at = -math.inf

    def configure(self, do: str, values: Mapping[str, Any]) -> None:
        """Begin the job afresh, unless this very job was cancelled."""
        self.factory = MissionFactory(do, values, in_cells=values.get("mode") == "cells")
        task = do, *map(values.get, ("mode", "zone", "rooms", "cabinets"))
        old, self.mission, self.map_problem = self.mission, Mission(), _NO_MAP_YET
        self.mission.is_paused = old.is_paused
        self.mission.senses = Senses(old.senses.readings)  # the topics may be others now
        if old.reason == CANCELLED and task == self._task:
            self.mission.cancel()
        _stop_planning(old)
        self._job, self._task = Job(do), task
        self._building = self._next_map = None
        if do == "jobs":
            self._begin_jobs(old, values)
        elif do == "explore" or not self.needs_map:
            self._change_to(self.factory.make(None, values))

    @property
    def needs_map(self) -> bool:
        """Whether the job waits for a map and a pose. If not, it works in the odometry frame."""
        return self.factory.needs_map

    @property
    def is_preparing(self) -> bool:
        """Whether a new map is being prepared. The robot stands, as its pose may be on that one."""
        return self._building is not None

    @property
    def is_mapping(self) -> bool:
        """Whether the map and the pose come from SLAM."""
        mission = self.mission
        return (
            mission.floor.is_live
            if isinstance(mission, Dispatcher)
            else isinstance(mission, Explore)
        )

    def set_map(self, world: Grid | Maze | None, values: Mapping[str, Any]) -> None:
        """Carry on with the job on another map. One that is over keeps its results."""
        if isinstance(self.mission, Dispatcher | Explore) and isinstance(world, Grid):
            self.mission.set_map(world)
        elif self._building:  # one at a time, for the memory's sake
            self._next_map = world
        elif self._wants_maps():
            self.map_problem = self.map_problem and PREPARING
            self._building = self._worker.start(partial(self.factory.make, world, values))
            self.take_prepared(values)

    def refuse_map(self, problem: str) -> None:
        """Note why there is no map. A queue of jobs takes jobs all the same."""
        if isinstance(self.mission, Dispatcher):
            self.mission.floor.problem = problem
        elif not isinstance(self.mission, Explore):  # whose next map may be better
            self.map_problem = problem

    def take_prepared(self, values: Mapping[str, Any]) -> None:
        """Change to the new map if that is ready. If it cannot be used, raise an InputError."""
        if not (self._building and self._building.is_done):
            return
        built, self._building = self._building, None
        newer, self._next_map = self._next_map, None
        try:
            mission = built.result()
            if self._wants_maps():
                mission.retune_from(values)
                self._change_to(mission)
            else:
                self.map_problem = self.map_problem and _NO_MAP_YET
        except InputError as error:
            self.map_problem = self.map_problem and f"the map cannot be used: {error}"
            raise
        finally:
            if newer:
                self.set_map(newer, values)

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

    def draw(self) -> Task[Grid]:
        """Begin to draw the mission's grid. A maze's is small, and is drawn at once."""
        is_large = isinstance(self.mission, OpenFloorMission | Dispatcher)
        worker = self._worker if is_large else Worker()
        return worker.start(self.mission.as_grid)

    def keep_progress(self, now: float) -> None:
        """Save the progress now and then. Raise an InputError if the last attempt has failed."""
        if self._saving and self._saving.is_done:
            saved, self._saving = self._saving, None
            saved.result()
        is_due = abs(now - self._kept_at) >= _KEEP_PERIOD
        if is_due and self.factory.kind == "cover" and not self._saving:
            self._kept_at = now
            self._saving = self._worker.start(partial(self.factory.keeper.keep, now))

    def save_progress(self) -> None:
        """Save it now, since the process may end next."""
        if self._saving:
            self._saving.wait()  # or its older progress might be written last
        self.factory.keeper.save()

    def _begin_jobs(self, old: Mission, values: Mapping[str, Any]) -> None:
        """The queue prepares its maps itself. It outlasts a reconfiguration, as a pause does."""
        jobs = Dispatcher(values, old.queue if isinstance(old, Dispatcher) else None)
        jobs.floor.worker = self._worker
        jobs.senses = jobs.floor.mission.senses = self.mission.senses
        if old.is_paused:
            jobs.pause()
        self.mission, self.map_problem = jobs, ""

    def _wants_maps(self) -> bool:
        return self._job.do == "goto" or not self.mission.status.is_final

    def _change_to(self, mission: Mission) -> None:
        if isinstance(mission, OpenFloorMission):
            mission.controller.worker = self._worker
        if self._job.goal and isinstance(mission, GoalMission):
            mission.set_goal(self._job.goal)
        mission.take_over_from(self.mission)
        _stop_planning(self.mission)
        self.mission, self.map_problem = mission, ""


def _stop_planning(mission: Mission) -> None:
    if isinstance(mission, OpenFloorMission):
        mission._restart()
