"""What missions on a map share: search until the pose is sure, work, and search again."""

import math
from collections import deque

import numpy as np

from grid_core.geometry import Floats, Pose, Velocity
from grid_core.maps.grid import Grid
from grid_core.sensors.scan import Scan
from grid_navigation._moved import alias
from grid_navigation.behaviors.active_localization import ActiveLocalization
from grid_navigation.behaviors.navigate_to_pose import NavigateToPose
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.costmap.costmap_2d import Costmap
from grid_navigation.costmap.observation import Observation
from grid_navigation.missions.open_floor import OpenFloorMission
from grid_navigation.planning.global_planner import NoRouteError
from grid_navigation.planning.keep_out import is_forbidden, with_keep_out
from grid_navigation.settings import NavigationSettings
from grid_navigation.status import MissionError, Status

_SCOUT_SPEED = 0.6  # of the top speed
_SETTLING = 1.0  # s that it stands in doubt before scouting: someone may just have passed by
_SURE_FOR = 0.3  # s for which a pose must have been sure
_PATIENCE = 3.0  # s of doubt that are borne for each false alarm
_ALARM_MEMORY = 60.0  # s
_JUMP = 0.4, 0.4  # m and rad; a larger correction is another place
_UNNOTICED = 10.0  # s for which a pose may have been wrong before it jumped
_SAME_PLACE = 1.0  # m
_MAX_LOSSES = 10  # of the pose at one place
_FITS = 0.15, 0.6  # m from a mapped wall, and the share of a scan that must be that near


class _Alarms:
    """Doubt that scouting has shown to be groundless is borne for longer the next time.

    Otherwise one view that resembles another place would turn the robot back for ever.
    """

    def __init__(self) -> None:
        self.doubted: Pose | None = None  # the anchor that the last alarm was about
        self._patience, self._calm_at, self._settled_at = 0.0, 0.0, -math.inf

    def is_raised(self, time: float, *, is_doubtful: bool) -> bool:
        if time - self._settled_at > _ALARM_MEMORY:
            self._patience = 0.0
        self._calm_at = self._calm_at if is_doubtful else time
        return is_doubtful and time - self._calm_at >= self._patience

    def settle(self, time: float, *, was_false: bool) -> None:
        self._patience = min(self._patience + _PATIENCE, 3 * _PATIENCE) if was_false else 0.0
        self._calm_at = self._settled_at = time


class MapMission(OpenFloorMission):
    """A subclass supplies `_work`, which is begun again after every doubt about the pose."""

    traveller = alias("navigation")

    def __init__(
        self, grid: Grid, settings: NavigationSettings, keep_out: Grid | None, limit: float = 0.0
    ) -> None:
        """`limit` is passed on to the costmap."""
        super().__init__(settings, needs_pose=True)
        self.keep_out = keep_out
        self._grid, self._limit = with_keep_out(grid, keep_out) if keep_out else grid, limit
        self._scout: ActiveLocalization | None = None
        self._is_anchored = False  # whether the controller is in the map's frame
        self._sure_since = math.inf
        self._alarms = _Alarms()
        self._lost_at: deque[Pose] = deque(maxlen=2 * _MAX_LOSSES)
        self._twin: Pose | None = None  # turns the localizer's pose into the look-alike in use
        self._unmarked: deque[Observation] = deque(maxlen=10)
        self._lay_out()

    def plan(self) -> list[Pose]:
        """Return the path that is being followed, in the map frame. Scouting has none."""
        return super().plan() if self._is_anchored else []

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

    def _lay_out(self) -> None:
        self.costmap = Costmap(self._grid, self.settings, self._limit)
        self.navigation = NavigateToPose(self.controller, self.costmap)

    def _work(self) -> Manoeuvre[None]:
        raise NotImplementedError

    def _accepts_look_alikes(self) -> bool:
        """Return whether the job is the same in all the places that cannot be told apart."""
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
        controller = self.controller
        if not self._is_anchored:
            self._activity, controller.anchor = Status.SCOUT, Pose()
            yield from self._find_pose()
            controller.drop_path()
            controller.anchor, self._is_anchored = self._offered_anchor(), True
            doubted = self._alarms.doubted
            self._alarms.settle(
                controller.time, was_false=not (doubted is None or self._is_jump(doubted))
            )
            if view := controller.collision_monitor.still_view:
                self._unmarked.append(view)
                self._mark_obstacles()
        self._activity = Status.MOVE
        yield from self._work()
        yield from controller.stop()

    def _find_pose(self) -> Manoeuvre[None]:
        controller, started = self.controller, self.controller.time
        if self.settings.look_round:
            yield from controller.look_round(self.settings.look_speed)
        scouting = self._scouting()
        try:
            while controller.time - self._sure_since < _SURE_FOR:
                is_late = controller.time - started > self.settings.scout_timeout
                velocity = None if is_late else next(scouting, None)
                if velocity is None:
                    self._settle_for_look_alike(controller.time - started)
                    break
                yield velocity
        finally:
            self._scout, controller.speed_share = None, 1.0

    def _scouting(self) -> Manoeuvre[None]:
        yield from self.controller.wait(_SETTLING)
        self._scout, self.controller.speed_share = ActiveLocalization(self.controller), _SCOUT_SPEED
        yield from self._scout.explore()

    def _settle_for_look_alike(self, duration: float) -> None:
        view = self.controller.collision_monitor.view
        failure = f"the pose is not sure after scouting for {duration:.0f} s"
        if self._estimate is None or view is None:
            raise MissionError(f"{failure}: the localizer has given none")
        gaps = self.costmap.map_planner.field.at(view.placed(self._offered_anchor()).points)
        if np.count_nonzero(gaps < _FITS[0]) < _FITS[1] * len(gaps):
            raise MissionError(f"{failure}: the scans do not fit the map")
        if not self._accepts_look_alikes():
            raise MissionError(f"{failure}: several places look alike; give an initial pose")
        self._twin = Pose()

    def _take_scan(self, scan: Scan, odometry: Pose) -> None:
        super()._take_scan(scan, odometry)
        if view := self.controller.collision_monitor.still_view:
            if self._scout:
                self._scout.observe(view)
            elif self._is_anchored:
                self._unmarked.append(view)

    def _advance(self, now: float) -> Velocity | None:
        if self._sigma() > self.settings.sure_sigma:
            self._sure_since = math.inf
        else:
            self._sure_since = min(self._sure_since, self.controller.time)
        if self._is_anchored:
            self._follow_localizer(now)
        return super()._advance(now)

    def _follow_localizer(self, now: float) -> None:
        controller, anchor = self.controller, self._offered_anchor()
        is_sure = self._sure_since < math.inf
        if self._twin and not is_sure:
            if self._is_jump(self._twin.compose(anchor)):  # to another of the look-alikes
                self._twin = controller.anchor.compose(anchor.inverse())
            anchor = self._twin.compose(anchor)
        has_jumped = self._is_jump(anchor)
        if has_jumped:
            self.costmap.forget(seen_since=-math.inf if self._twin else now - _UNNOTICED)
            self._pose_was_wrong(all_along=self._twin is not None)
        self._twin = None if is_sure else self._twin
        is_doubtful = not self._twin and self._sigma() > 2 * self.settings.sure_sigma
        if has_jumped or self._alarms.is_raised(controller.time, is_doubtful=is_doubtful):
            self._alarms.doubted = None if has_jumped else controller.anchor
            self._count_loss(controller.pose)
            self._is_anchored, self._sure_since = False, math.inf
            self._unmarked.clear()
            self._restart()
        else:
            controller.anchor = anchor
            self._mark_obstacles()

    def _count_loss(self, place: Pose) -> None:
        """Fail if the work leads back, again and again, to a place where the pose is lost."""
        self._lost_at.append(place)
        if sum(place.distance_to(each) < _SAME_PLACE for each in self._lost_at) > _MAX_LOSSES:
            self._lost_at.clear()
            raise MissionError(
                f"the pose keeps getting lost near ({place.x:.2f}, {place.y:.2f}); the map may be "
                "wrong there, or the lidar may see too little"
            )

    def _mark_obstacles(self) -> None:
        """Use the newest scan that the localizer has seen too, so that odometry adds no error."""
        view = None
        while self._estimate and self._unmarked:
            if self._unmarked[0].stamp > self._estimate[0].stamp + 1e-3:
                break
            view = self._unmarked.popleft()
        if view:
            self.costmap.observe(view.placed(self.controller.anchor))

    def _offered_anchor(self) -> Pose:
        assert self._estimate
        estimate, odometry = self._estimate
        return estimate.pose.compose(odometry.inverse())

    def _is_jump(self, anchor: Pose) -> bool:
        x, y, yaw = self.controller.pose.step_to(anchor.compose(self.controller.odometry))
        return math.hypot(x, y) > _JUMP[0] or abs(yaw) > _JUMP[1]

    def _sigma(self) -> float:
        if self._estimate is None:
            return math.inf
        x, y, yaw = self._estimate[0].covariance.diagonal().tolist()
        return math.sqrt(max(x + y, yaw, 0.0))
