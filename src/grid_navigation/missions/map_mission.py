"""What missions on a map share: search until the pose is sure, work, and search again."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np

from grid_core import Floats, Grid, Pose, PoseEstimate, Scan, Velocity
from grid_navigation._moved import alias
from grid_navigation.behaviors._end_of_drift import end_drift
from grid_navigation.behaviors._leave_keep_out import LeaveKeepOut
from grid_navigation.behaviors._localization_monitor import LocalizationMonitor, Trust
from grid_navigation.behaviors.navigate_to_pose import ALL_BLOCKED, NavigateToPose
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.costmap.costmap_2d import Costmap
from grid_navigation.costmap.observation import Observation, least_margin
from grid_navigation.missions.mission import Mission
from grid_navigation.missions.open_floor import OpenFloorMission
from grid_navigation.planning._worker import Task
from grid_navigation.planning.global_planner import NoRouteError
from grid_navigation.planning.keep_out import is_forbidden, with_keep_out
from grid_navigation.settings import NavigationSettings
from grid_navigation.status import MissionError, Status

PREPARING = "preparing the map"  # the reason to stand meanwhile

_UNNOTICED = 10.0  # s for which a pose may have been wrong before it jumped
_SAME_PLACE = 1.0  # m
_MAX_LOSSES = 10  # of the pose at one place
_FITS = 0.15, 0.6  # m from a mapped wall, and the share of a scan that must be that near
_KEEP_OUT_SIGMAS = 3.0  # that a drifting robot stays clear of the mask
_MOST_DRIFT = 5.0  # m of sigma


class MapMission(OpenFloorMission):
    """A subclass supplies `_work`, which is begun again after every doubt about the pose."""

    traveller = alias("navigation")

    def __init__(
        self,
        grid: Grid,
        settings: NavigationSettings,
        keep_out: Grid | None,
        limit: float = 0.0,
        *,
        on: Costmap | None = None,
    ) -> None:
        """`limit` is passed on to the costmap. `on` is one that exists for this map and mask."""
        super().__init__(settings, needs_pose=True)
        self.keep_out = keep_out
        self.localization = LocalizationMonitor(self.controller)
        self.costmap = on or Costmap(
            with_keep_out(grid, keep_out) if keep_out else grid, settings, limit
        )
        self._limit, self._grid = limit, grid
        self._lidar_range = math.inf  # m
        self._is_travelling = False  # whether only the end of the way needs a sure pose
        self._is_on_detour = self._has_made_detour = False  # to find the pose, for this goal
        self._lost_at: deque[Pose] = deque(maxlen=2 * _MAX_LOSSES)
        self._unmarked: deque[Observation] = deque(maxlen=10)
        self._exit = LeaveKeepOut(grid, keep_out) if keep_out else None
        self._fitting: Task[None] | None = None
        self._lay_out()

    def add_pose(self, estimate: PoseEstimate, odometry: Pose, now: float) -> None:
        """Take a localizer's pose and the odometry at its stamp."""
        super().add_pose(estimate, odometry, now)
        self.localization.add_pose(estimate, odometry)

    def follow_on_from(self, last: Mission) -> None:
        """On the same map, also take over its inputs, controller, costmap and trust in the pose."""
        super().follow_on_from(last)
        if not (isinstance(last, MapMission) and last._grid.same_as(self._grid)):
            return
        last._restart()
        if last.costmap.grid.same_as(self.costmap.grid):
            self.costmap = last.costmap
        else:
            self.costmap.take_marks_from(last.costmap)
        self.controller, self._lidar_range = last.controller, last._lidar_range
        self._history, self._estimate = last._history, last._estimate
        self.localization, self._least_margin = last.localization, last._least_margin
        self._watchdog, self._room = last._watchdog, last._room
        self._odometry, self._odometry_stamp = last._odometry, last._odometry_stamp
        self.costmap.forget()  # the places that the last mission could not get past
        if self.localization.state is Trust.LOOK_ALIKE and not self._accepts_look_alikes():
            self.localization.enter(Trust.SEARCHING)
            self.costmap.forget(seen_since=-math.inf)
        self.retune(self.settings)
        self._lay_out()

    @property
    def sure_pose(self) -> Pose | None:
        """Where the robot is, if the localizer is sure of that. It need not be stepped for this."""
        localization = self.localization
        return localization.offered.compose(self._odometry) if localization.is_sure else None

    @property
    def is_preparing(self) -> bool:
        """Whether the costmap is being made anew, to suit the lidar."""
        return bool(self._fitting and not self._fitting.is_done)

    def cancel(self) -> bool:
        """End the mission as failed, and abandon whatever is being planned."""
        if not self.status.is_final:
            self._restart()
        return super().cancel()

    def plan(self) -> list[Pose]:
        """Return the path that is being followed, in the map frame. A search has none."""
        return [] if self.localization.state is Trust.SEARCHING else super().plan()

    def check_way(self, here: Pose, goal: Floats, name: str) -> None:
        """Fail if the map itself has no way to a goal, so that waiting would not help."""
        planner = self.costmap.map_planner
        try:
            planner.route(self._start_on_map(here), goal, wall_cost=0)
        except NoRouteError:
            raise MissionError(
                f"{name} ({goal[0]:.2f}, {goal[1]:.2f}) is out of reach: the map has no way wide "
                f"enough for a radius of {planner.radius:g} m"
                + (" outside the keep-out mask" if self.keep_out else "")
            ) from None

    def _confirm_way(self, goal: Floats, name: str) -> Manoeuvre[None]:
        """Do `check_way` from where the robot is."""
        controller = self.controller
        yield from controller.worker.compute(partial(self.check_way, controller.pose, goal, name))

    def _fit_margin_to(self, scan: Scan) -> None:
        """This may take a new costmap. The mission is not stepped until that is ready."""
        self._least_margin = least_margin(scan, self.settings)
        self._fitting = self.controller.worker.start(partial(super()._fit_margin_to, scan))

    def _reason_to_stand(self, now: float) -> str:
        if self._fitting and self._fitting.is_done:
            fitted, self._fitting = self._fitting, None
            fitted.result()
        return super()._reason_to_stand(now) or (PREPARING if self._fitting else "")

    def _lay_out(self) -> None:
        self.costmap = self.costmap.fitted_to(self.settings, self._limit)
        self.navigation = NavigateToPose(self.controller, self.costmap)

    def _work(self) -> Manoeuvre[None]:
        raise NotImplementedError

    def _reach(self, pick: Callable[[], Floats], within: float, what: str = "") -> Manoeuvre[None]:
        """Drive to a goal, if need be by dead reckoning, and end there with a sure pose."""
        localization, self._is_travelling = self.localization, True
        while True:
            if self._is_on_detour:
                yield from self._make_detour()
            if not (yield from self.navigation.insist(pick, within)):
                timeout, problem = self.settings.blocked_timeout, self.navigation.problem
                if problem == ALL_BLOCKED:  # `check_way` has found one on the map
                    problem += "; unless a door is shut, this may not be the place on the map"
                raise self._failure(f"gave up{what} after {timeout:g} s: {problem}")
            if (yield from localization.settle()):
                break
            if self._has_made_detour:  # so the pose is as good as it can be at this goal
                vague = f"the pose has a sigma of {localization.sigma:.2f} at the goal"
                if localization.sigma > 2 * self.settings.sure_sigma:
                    raise self._failure(f"{vague}, which is too far from anything to go by")
                self._remark = vague
                break
            self._is_on_detour = self._has_made_detour = True
        self._is_travelling = self._has_made_detour = False

    def _make_detour(self) -> Manoeuvre[None]:
        """Find the pose again by the map's walls, and search if that does not help."""
        self._activity, self._remark = Status.SCOUT, "finding the pose again before the goal"
        if not self.localization.is_sure and self.settings.scout_when_lost:
            yield from end_drift(self.navigation, self.localization, self._grid, self._lidar_range)
        self._is_on_detour = False
        if not (yield from self.localization.settle()):
            self.localization.enter(Trust.SEARCHING)
            yield from self._find_pose()
        self._activity, self._remark = Status.MOVE, ""

    def _failure(self, reason: str) -> MissionError:
        """Add what the localizer has to say, since that may be the cause."""
        word = self.localization.reason
        return MissionError(f"{reason} (the localizer says: {word})" if word else reason)

    def _destinations(self) -> list[Pose]:
        """Return places that the rest of the job must get to, if it has any."""
        return []

    def _accepts_look_alikes(self) -> bool:
        """Return whether the job is the same in all the places that cannot be told apart."""
        return False

    def _has_seen_all(self) -> bool:
        """Return whether to settle for a look-alike at once, since no other view can tell more."""
        return False

    def _pose_was_wrong(self, *, all_along: bool) -> None:
        """Take back what was done under a wrong pose: the last moments, or a whole look-alike."""

    def _start_on_map(self, here: Pose) -> Floats:
        """Return the nearest place on which the map lets the robot stand."""
        planner = self.costmap.map_planner
        start = planner.nearest_place(here, 2 * planner.radius)
        if start is None:
            self._check_allowed(here, "the start")
            raise MissionError(
                f"the start ({here.x:.2f}, {here.y:.2f}) is inside a wall, or off the map"
            )
        return start

    def _check_allowed(self, place: Pose, name: str) -> None:
        if self.keep_out and is_forbidden(self.keep_out, place):
            raise MissionError(
                f"{name} ({place.x:.2f}, {place.y:.2f}) is forbidden by the keep-out mask"
            )

    def _mission(self) -> Manoeuvre[None]:
        return self.localization.mount_trial.escort(self._job(), self._is_allowed)

    def _job(self) -> Manoeuvre[None]:
        if self.localization.state is Trust.SEARCHING:
            yield from self._find_pose()
        self._activity = Status.MOVE
        if self._exit:
            allowed = self.costmap.map_planner
            yield from self._exit.get_out(self.controller, allowed, self._destinations())
        yield from self._work()
        yield from self.controller.stop()
        while self.localization.is_doubtful and self.localization.state is Trust.LOCALIZED:
            yield Velocity()  # until the doubt passes, or starts a search

    def _find_pose(self) -> Manoeuvre[None]:
        self._activity, started = Status.SCOUT, self.controller.time
        self._unmarked.clear()
        if self._exit:
            self._exit.note_search(self.controller.odometry)
        if not (yield from self.localization.search(self._has_seen_all)):
            self._settle_for_look_alike(self.controller.time - started)
        if view := self.controller.collision_monitor.still_view:
            self._unmarked.append(view)
            self._mark_obstacles()

    def _is_allowed(self, place: Pose) -> bool:
        if self._exit and self._exit.is_under_way:
            return True
        is_on_map = self.localization.state is not Trust.SEARCHING
        return not (self.keep_out and is_on_map and is_forbidden(self.keep_out, place))

    def _most_drift(self) -> float:
        """Return the sigma up to which it may go by dead reckoning. No lidar sees a mask."""
        if not self._is_travelling:
            return 0.0
        if self.keep_out is None or self.localization.is_sure:
            return _MOST_DRIFT
        needed = _KEEP_OUT_SIGMAS * min(self.localization.sigma, _MOST_DRIFT)
        return _MOST_DRIFT * (self.keep_out.clearance(self.controller.pose, needed) >= needed)

    def _settle_for_look_alike(self, duration: float) -> None:
        view = self.controller.collision_monitor.view
        failure = f"the pose is not sure after scouting for {duration:.0f} s"
        if self.localization.stamp == -math.inf or view is None:
            raise MissionError(f"{failure}: the localizer has given none")
        if self.localization.is_lost and self.localization.reason:
            raise MissionError(f"{failure}: {self.localization.reason}")
        gaps = self.costmap.map_planner.field.at(view.placed(self.localization.offered).points)
        if np.count_nonzero(gaps < _FITS[0]) < _FITS[1] * len(gaps):
            raise self._failure(f"{failure}: the scans do not fit the map")
        if not self._accepts_look_alikes():
            raise self._failure(f"{failure}: several places look alike; give an initial pose")
        self.localization.enter(Trust.LOOK_ALIKE)

    def _take_scan(self, scan: Scan, odometry: Pose) -> None:
        super()._take_scan(scan, odometry)
        self._lidar_range = min(scan.range_max, 1e3)
        self.localization.mount_trial.add_scan(scan, odometry)
        if view := self.controller.collision_monitor.still_view:
            if self.localization.active:
                self.localization.active.observe(view)
            elif self.localization.state is not Trust.SEARCHING:
                self._unmarked.append(view)

    def _advance(self, now: float) -> Velocity | None:
        before = self.localization.state
        if self.localization.update(self._most_drift()):
            all_along = before is Trust.LOOK_ALIKE
            self.costmap.forget(seen_since=-math.inf if all_along else now - _UNNOTICED)
            self._pose_was_wrong(all_along=all_along)
            self._restart()
        if self.localization.state is not Trust.SEARCHING:
            self._mark_obstacles()
            if self._exit and self._exit.must_interrupt(self.controller, self.costmap.map_planner):
                self._restart()
        elif before is not Trust.SEARCHING:
            self._restart()
            self._count_loss(self.controller.pose)
        self._reflexes.trusts_mount = self.localization.mount_trial.is_over
        command = super()._advance(now)
        if self._exit and self._exit.is_under_way:
            self.reason = self.reason or "leaving the keep-out area"
        return command

    def _count_loss(self, place: Pose) -> None:
        """Fail if the work leads back, again and again, to a place where the pose is lost."""
        self._lost_at.append(place)
        if sum(place.distance_to(each) < _SAME_PLACE for each in self._lost_at) > _MAX_LOSSES:
            self._lost_at.clear()
            raise self._failure(
                f"the pose keeps getting lost near ({place.x:.2f}, {place.y:.2f}); the map may be "
                "wrong there, or the lidar may see too little"
            )

    def _mark_obstacles(self) -> None:
        """Use the newest scan that the localizer has seen too, so that odometry adds no error."""
        view = None
        while self._unmarked and self._unmarked[0].stamp <= self.localization.stamp + 1e-3:
            view = self._unmarked.popleft()
        if view:
            view = view.placed(self.controller.anchor)
            self.costmap.observe(view)
            if self._exit:
                self._exit.observe(view)
