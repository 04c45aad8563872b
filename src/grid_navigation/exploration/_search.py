"""Driving from target to target until no frontier is left that the robot can look past."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from grid_core import Floats, Scan
from grid_navigation.behaviors.navigate_to_pose import NavigateToPose
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.exploration._explorer import Explorer, Target
from grid_navigation.exploration._map_feed import MapFeed
from grid_navigation.exploration._trail import Trail
from grid_navigation.exploration.settings import ExploreSettings
from grid_navigation.planning._worker import Task
from grid_navigation.status import MissionError

_DEAD_MAP = 6.0  # m, after which a map that has never changed comes from no SLAM
_DEAD_FOR = 20.0  # s, likewise
_LAST_LOOKS = 2  # at the ways that only remembered obstacles block


class FrontierSearch:
    """`run` may be dropped and begun again. `scan` is any one of the lidar's."""

    def __init__(self, navigation: NavigateToPose, maps: MapFeed, scan: Scan) -> None:
        self.is_closing_loop = False
        self._navigation, self._controller, self._maps = navigation, navigation.controller, maps
        self._sees_all_round, self._lidar_range = scan.is_all_round, scan.range_max
        self._trail = Trail(np.array([self._controller.pose[:2]]))
        self._stood = self._tried = self._served = np.empty((0, 2))

    def run(self, settings: ExploreSettings) -> Manoeuvre[Floats]:
        """Return a point of each frontier that was given up."""
        compute, looks, target = self._controller.worker.compute, 0, None
        self._settings = settings
        try:
            while True:
                target = target or (yield from compute(self._choice(None)))
                if not target:
                    yield from self._maps.wait()
                    target = yield from compute(self._choice(None))
                if not target and looks < _LAST_LOOKS:
                    looks += 1
                    yield from self._doubt_obstacles()
                    target = yield from compute(self._choice(None))
                if not target:
                    return (yield from compute(self._explorer().left))
                target = yield from self._pursue(target)
        finally:
            self._maps.costmap.doubt()
            self.is_closing_loop = False

    def _doubt_obstacles(self) -> Manoeuvre[None]:
        """SLAM draws whoever crosses the trail, and does not look again while the robot stands."""
        costmap = self._maps.costmap
        costmap.forget()
        costmap.doubt(self._navigation.stamp - 1)
        costmap.driven = self._trail.points
        self._maps.repeat()
        yield from self._maps.wait()

    def _pursue(self, target: Target) -> Manoeuvre[Target | None]:
        """Drive until the target is reached or has served. Return the next, if one is ready."""
        maps, radius = self._maps, self._maps.costmap.planner.radius
        way = self._navigation.attempt(target.stand, 2 * radius, may_wait=True)
        task: Task[Target | None] | None = None
        first_map = judged_on = maps.count
        self.is_closing_loop = not len(target.frontier)
        try:
            while True:
                yield next(way)
                self._note_place()
                if task is None and maps.count != judged_on:
                    judged_on, task = (
                        maps.count,
                        self._controller.worker.start(self._choice(target)),
                    )
                if task and task.is_done:
                    found, task = task.result(), None
                    if found and found is not target and not found.replaces_unseen:
                        self._served = np.vstack([self._served, target.frontier])
                    if (
                        not found
                        or math.dist(found.stand, target.stand) > self._settings.robot_radius
                    ):
                        return found
                    target = found
        except StopIteration as end:
            has_arrived = end.value
        finally:
            way.close()
            if task:
                task.abandon()
        if has_arrived and len(target.frontier) and not self._sees_all_round:
            x, y = target.frontier.mean(axis=0) - self._controller.pose[:2]
            yield from self._controller.turn_to(math.atan2(y, x))
        if maps.count == first_map or not has_arrived:
            yield from maps.wait()
        tried = target.frontier if len(target.frontier) else target.stand
        self._stood = np.vstack([self._stood, target.stand])
        self._tried = np.vstack([self._tried, tried])
        return None

    def _note_place(self) -> None:
        controller, costmap = self._controller, self._maps.costmap
        self._trail = self._trail.extended(controller.pose, costmap.grid, costmap.planner.radius)
        is_silent = self._maps.count == 1 and controller.time > _DEAD_FOR
        if is_silent and np.ptp(self._trail.points, axis=0).max() > _DEAD_MAP:
            raise MissionError("the map does not grow; is a mapper running?")

    def _explorer(self) -> Explorer:
        costmap, spent = self._maps.costmap, self._stood
        costmap.refresh()
        spent = np.vstack([spent, self._trail.points]) if self._sees_all_round else spent
        memory = self._trail, spent, self._tried, self._served
        return Explorer(costmap.grid, costmap.planner, self._settings, self._lidar_range, *memory)

    def _choice(self, present: Target | None) -> Callable[[], Target | None]:
        controller = self._controller
        return partial(self._explorer().choose, controller.pose, controller.time, present)
