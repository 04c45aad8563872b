"""The mission of mapping an unknown building: look past every frontier, go back, and save."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from grid_core import OCCUPIED, Bools, Floats, Grid, InputError, Pose, Scan, Velocity
from grid_core.maps.grid import is_floor
from grid_navigation.behaviors.navigate_to_pose import NavigateToPose
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.costmap._growing import GrowingCostmap
from grid_navigation.coverage.floor import inside_polygon
from grid_navigation.exploration._explorer import Explorer, Target
from grid_navigation.exploration._frontiers import closed_share
from grid_navigation.exploration._saver import MapSaver
from grid_navigation.exploration._strategies import STRATEGIES
from grid_navigation.exploration._trail import Trail
from grid_navigation.exploration.settings import ExploreSettings
from grid_navigation.missions.map_mission import MapMission
from grid_navigation.planning._worker import Task
from grid_navigation.planning.clearance import ClearanceField
from grid_navigation.planning.keep_out import _overlaid
from grid_navigation.status import MissionError, Status

_NO_MAP = Grid(np.zeros((8, 8), np.int8), 0.05)
_MAP_WAIT = 2.0, 12.0  # s; the least and the most that it stands for the next map
_DEAD_MAP = 6.0, 20.0  # m and s, after which a map that has never changed comes from no SLAM
_LAST_LOOKS = 2  # at the ways that only remembered obstacles block
_NAMED = 3  # frontiers that are left


class Explore(MapMission):
    """Give it each new map by `set_map`. The zone and the mask are in that map's frame."""

    settings: ExploreSettings
    costmap: GrowingCostmap

    def __init__(self, settings: ExploreSettings, keep_out: Grid | None = None) -> None:
        if settings.strategy not in STRATEGIES:
            raise InputError(
                f"strategy must be one of {', '.join(STRATEGIES)}, not {settings.strategy!r}"
            )
        self.map: Grid | None = None  # the newest
        self.home: Pose | None = None  # where it began, unless that is set before
        self.left: Floats = np.empty((0, 2))  # a point of each frontier that was given up
        self.saver = MapSaver()
        self._mask = keep_out
        self._taken: Grid | None = None  # the last map that was prepared
        self._preparing: Task[Callable[[], None]] | None = None
        self._maps, self._map_at, self._map_period = 0, 0.0, 0.0  # those in force, and s
        self._trail: Trail | None = None
        self._stood = self._tried = self._served = np.empty((0, 2))
        self._sees_all_round = self._is_complete = False
        super().__init__(_NO_MAP, settings, None)
        self.keep_out = keep_out

    def set_map(self, grid: Grid) -> None:
        """Take the map as it is now."""
        self.map = grid

    @property
    def mapped_area(self) -> float:
        """The floor on the newest map, in square metres."""
        grid = self.map
        return np.count_nonzero(is_floor(grid.values)) * grid.resolution**2 if grid else 0.0

    @property
    def progress(self) -> float:
        """A guess from 0 to 1: of the map's outline, the share that is wall and not frontier."""
        return 0.95 if self._is_complete else 0.9 * closed_share(self._grid)

    def figures(self) -> dict[str, Any]:
        """Return the `mapped_area`."""
        return {"mapped_area": float(self.mapped_area)}

    def _lay_out(self) -> None:
        self.costmap = GrowingCostmap(self._grid, self.settings, self._forbidden)
        self.navigation = NavigateToPose(self.controller, self.costmap)
        self._taken = self._preparing = None

    def _forbidden(self, grid: Grid) -> Bools | None:
        blank = Grid(np.zeros(grid.values.shape, np.int8), grid.resolution, grid.origin)
        is_out = (_overlaid(blank, self._mask) if self._mask else blank).values == OCCUPIED
        if self.settings.zone:
            first = grid.origin.compose(Pose(grid.resolution / 2, grid.resolution / 2))
            centres = ClearanceField(blank.values, grid.resolution, first, 0.0)
            is_out |= ~inside_polygon(centres, self.settings.zone_corners)
        return is_out if is_out.any() else None

    def _reason_to_stand(self, now: float) -> str:
        if reason := super()._reason_to_stand(now):
            return reason
        if not self._is_complete:
            self.saver.keep_mapping()
        self._take_map()
        return "" if self._maps else "waiting for map"

    def _take_map(self) -> None:
        if self.map and self.map is not self._taken and not self._preparing:
            self._taken = self.map
            self._preparing = self.controller.worker.start(partial(self.costmap.prepare, self.map))
        if self._preparing and self._preparing.is_done:
            prepared, self._preparing, now = self._preparing, None, self.controller.time
            try:
                prepared.result()()
            except InputError as error:
                raise MissionError(f"the map cannot be used: {error}") from None
            self._map_period = now - self._map_at if self.controller.speed else self._map_period
            self._grid, self._maps, self._map_at = self.costmap.grid, self._maps + 1, now

    def _take_scan(self, scan: Scan, odometry: Pose) -> None:
        super()._take_scan(scan, odometry)
        self._sees_all_round = scan.is_all_round

    def _pose_was_wrong(self, *, all_along: bool) -> None:
        """A loop has closed, and moved the map under all the marks."""
        self.costmap.forget(seen_since=-math.inf)

    def _work(self) -> Manoeuvre[None]:
        controller = self.controller
        if self._trail is None:
            self._check_start(controller.pose)
            if not self._sees_all_round:
                yield from controller.look_round()
            self.home, self._trail = (
                self.home or controller.pose,
                Trail(np.array([controller.pose[:2]])),
            )
        if not self._is_complete:
            yield from self._explore()
            self._is_complete = True
        assert self.home
        home, problem = np.array(self.home[:2]), ""
        self._remark = "going back to the start"
        try:
            yield from self._reach(lambda: home, 3 * self.settings.robot_radius, " going back")
            yield from controller.stop()
            yield from controller.turn_to(self.home.yaw)
        except MissionError as error:
            problem = str(error)
        yield from self._save()
        if problem:
            raise MissionError(f"{problem}; {self._remark}")

    def _check_start(self, start: Pose) -> None:
        if self._forbidden(Grid(np.zeros((1, 1), np.int8), 0.001, start)) is not None:
            self._check_allowed(start, "the start")
            raise MissionError(f"the start ({start.x:.2f}, {start.y:.2f}) is outside the zone")

    def _explore(self) -> Manoeuvre[None]:
        controller, costmap, looks, target = self.controller, self.costmap, 0, None
        try:
            while True:
                target = target or (yield from controller.worker.compute(self._choice(None)))
                if not target:
                    yield from self._wait_for_map()
                    target = yield from controller.worker.compute(self._choice(None))
                if not target and looks < _LAST_LOOKS:  # somebody may have stood in a door
                    looks += 1
                    yield from self._doubt_obstacles()
                    target = yield from controller.worker.compute(self._choice(None))
                if not target:
                    break
                target = yield from self._pursue(target)
        finally:
            costmap.doubt()
        self.left = yield from controller.worker.compute(self._explorer().left)

    def _doubt_obstacles(self) -> Manoeuvre[None]:
        """SLAM draws whoever crosses the trail, and does not look again while the robot stands."""
        assert self._trail
        self.costmap.forget()
        self.costmap.doubt(self.navigation.stamp - 1)
        self.costmap.driven, self._taken = self._trail.points, None
        yield from self._wait_for_map()

    def _pursue(self, target: Target) -> Manoeuvre[Target | None]:
        """Drive until the target is reached or has served. Return the next, if one is ready."""
        controller, first_map = self.controller, self._maps
        way = self.navigation.attempt(target.stand, 2 * self.costmap.planner.radius, may_wait=True)
        task: Task[Target | None] | None = None
        judged_on, self._remark = first_map, "" if len(target.frontier) else "closing a loop"
        try:
            while True:
                yield next(way)
                self._note_place()
                if task is None and self._maps != judged_on:
                    judged_on, task = self._maps, controller.worker.start(self._choice(target))
                if task and task.is_done:
                    found, task = task.result(), None
                    if found and found is not target and not found.replaces_unseen:
                        self._served = np.vstack([self._served, target.frontier])
                    if (
                        not found
                        or math.dist(found.stand, target.stand) > self.settings.robot_radius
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
            x, y = target.frontier.mean(axis=0) - controller.pose[:2]
            yield from controller.turn_to(math.atan2(y, x))
        if self._maps == first_map or not has_arrived:
            yield from self._wait_for_map()
        self._stood = np.vstack([self._stood, target.stand])
        self._tried = np.vstack(
            [self._tried, target.frontier if len(target.frontier) else target.stand]
        )
        return None

    def _note_place(self) -> None:
        assert self._trail
        controller, radius = self.controller, self.costmap.planner.radius
        self._trail = self._trail.extended(controller.pose, self._grid, radius)
        if self._maps == 1 and controller.time > _DEAD_MAP[1]:
            if sum(link[2] for link in self._trail.links) > _DEAD_MAP[0]:
                raise MissionError("the map does not grow; is a mapper running?")

    def _wait_for_map(self) -> Manoeuvre[None]:
        """SLAM sends none if the robot has shown it nothing new."""
        maps, patience = self._maps, min(max(1.3 * self._map_period, _MAP_WAIT[0]), _MAP_WAIT[1])
        until = self.controller.time + patience
        while self._maps == maps and self.controller.time < until:
            yield Velocity()

    def _explorer(self) -> Explorer:
        assert self._trail
        self.costmap.refresh()
        spent = (
            np.vstack([self._stood, self._trail.points]) if self._sees_all_round else self._stood
        )
        memory = self._trail, spent, self._tried, self._served
        return Explorer(self._grid, self.costmap.planner, self.settings, self._lidar_range, *memory)

    def _choice(self, present: Target | None) -> Callable[[], Target | None]:
        return partial(self._explorer().choose, self.controller.pose, self.controller.time, present)

    def _save(self) -> Manoeuvre[None]:
        assert self.map
        self._activity, self._remark = Status.ACT, "saving the map"
        yield from self.controller.stop()
        while (saved := self.saver.save(self.map, self.settings.map_file)) is None:
            yield Velocity()
        yield from self._wait_for_map()
        words = [f"mapped {self.mapped_area:.1f} m^2", saved]
        if count := len(self.left):
            places = ", ".join(f"({x:.1f}, {y:.1f})" for x, y in self.left[:_NAMED].tolist())
            noun = f"{count} frontier{'s' * (count > 1)}"
            words.append(
                f"left {noun} that it cannot reach or see past: {places}"
                + ", ..." * (count > _NAMED)
            )
        self._remark = "; ".join(filter(None, words))
