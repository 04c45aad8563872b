"""What all missions on open floor share, with or without a map: a manoeuvre on the controller."""

import math
from dataclasses import replace

import numpy as np
from scipy.ndimage import distance_transform_edt

from grid_core import Floats, Grid, InputError, Pose, Scan, Velocity
from grid_core.sensors.hazards import DepthCloud
from grid_core.sensors.range_reading import RangeReading
from grid_navigation._moved import alias
from grid_navigation.behaviors._reflexes import Reflexes, speed_for_cliffs
from grid_navigation.control.controller import Controller
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.control.progress_checker import STUCK
from grid_navigation.costmap.costmap_2d import Costmap
from grid_navigation.costmap.observation import Observation, least_margin
from grid_navigation.missions.mission import Mission
from grid_navigation.settings import NavigationSettings
from grid_navigation.status import MissionError, Status

_COARSE = 500  # pixels across a map, for a rough look at it


class OpenFloorMission(Mission):
    """Runs one manoeuvre on the controller. A subclass supplies it as `_mission`."""

    settings: NavigationSettings
    controller: Controller
    costmap: Costmap  # made by `_lay_out`
    pilot = alias("controller")

    def __init__(self, settings: NavigationSettings, *, needs_pose: bool) -> None:
        super().__init__(needs_pose=needs_pose)
        self.settings, self.controller = settings, Controller(settings)
        self._remark = ""  # the reason, while nothing holds the robot up
        self._manoeuvre: Manoeuvre[None] | None = None
        self._shown_path = 0
        self._least_margin: float | None = None  # m, for this lidar; known from its first scan
        self._reflexes = Reflexes()
        self._most_room: float | None = None  # m from the walls, anywhere on the map

    def add_obstacles(
        self, reading: Scan | RangeReading | DepthCloud, odometry: Pose, now: float
    ) -> None:
        """Take a reading of a sensor besides the lidar, and the odometry at its stamp."""
        super().add_obstacles(reading, odometry, now)
        monitor = self.controller.collision_monitor
        if monitor.view and not self.senses.is_lifted:
            self.senses.readings.add(
                reading, odometry, self.settings, monitor.view.points, monitor.movers
            )

    def retune(self, settings: NavigationSettings) -> None:
        """Use new settings from now on, and keep the progress. The radius stays as planned."""
        margin = max(settings.tight_margin, self._least_margin or 0.0)
        settings = replace(settings, tight_margin=margin)
        self.settings = self.costmap.settings = settings
        self.controller.settings = self.controller.collision_monitor.settings = settings

    def plan(self) -> list[Pose]:
        """Return the path that is being followed."""
        return [] if self.status.is_final else poses_along(self.controller.path_ahead())

    def as_grid(self) -> Grid:
        """Return the costmap."""
        return self.costmap.as_grid()

    def grid_news(self) -> tuple[object, bool]:
        """The costmap changes with every scan, so it can always wait."""
        return (self.costmap, self.costmap.revision), False

    def _mission(self) -> Manoeuvre[None]:
        """Do the job, or raise a MissionError."""
        raise NotImplementedError

    def _restart(self) -> None:
        """Drop the manoeuvre. The next step begins `_mission` again."""
        if self._manoeuvre:
            self._manoeuvre.close()
        self._manoeuvre, self._remark = None, ""
        self.controller.drop_path()

    def _take_scan(self, scan: Scan, odometry: Pose) -> None:
        if self._least_margin is None:
            self._fit_margin_to(scan)
        view = Observation.of_scan(scan, odometry, self.settings, self.senses.own_beams.shadows)
        self.controller.collision_monitor.add(view)
        self._reflexes.add_scan(scan, odometry)

    def _hazard_to_stand_for(self, now: float) -> str:
        return ""  # the reflexes deal with it

    def _has_room(self, distance: float) -> bool:
        if self._estimate is None:
            return False
        grid, estimate = self.costmap.grid, self._estimate[0]
        if estimate.covariance.trace() <= self.settings.sure_sigma**2:
            return grid.clearance(estimate.pose, distance) >= distance
        if self._most_room is None:
            every = math.ceil(max(grid.width, grid.height) / _COARSE)
            is_floor = np.pad(grid.obstacles[::every, ::every] == 0, 1)
            self._most_room = distance_transform_edt(is_floor).max() * every * grid.resolution
        return self._most_room >= distance

    def _fit_margin_to(self, scan: Scan) -> None:
        """A robot that passes things by odometry alone needs a wider gap, also in its plans."""
        robot = self.settings
        self._least_margin = least_margin(scan, robot)
        self.controller.collision_monitor.has_blind_flanks = self._least_margin > 0
        if self._least_margin > robot.tight_margin:
            self.retune(robot)
            try:
                self._lay_out()
            except InputError as error:
                self.fail(str(error))

    def _lay_out(self) -> None:
        """Make everything that depends on `tight_margin`."""
        raise NotImplementedError

    def _advance(self, now: float) -> Velocity | None:
        controller, reflexes, senses = self.controller, self._reflexes, self.senses
        odometry, anchor = self._odometry_at(now), controller.anchor
        known = anchor if any(anchor) else None
        controller.collision_monitor.unscanned = senses.layer.points(
            odometry, known, self.costmap.grid
        )
        if senses.sees_cliffs:
            controller.speed_limit = speed_for_cliffs(self.settings.body, controller.base.slowest)
        if reflexes.interrupts(controller, senses, self._odometry):
            self._report()
            return None
        if reflexes.manoeuvre:
            command = controller.run(reflexes.manoeuvre, now, odometry)
            if command is None:
                reflexes.end()
            self._watch_progress(now)
            return command
        self._manoeuvre = self._manoeuvre or self._mission()
        allowed = (reflexes.allowed(wanted, senses) for wanted in self._manoeuvre)
        command = controller.run(allowed, now, odometry)
        if command is None or self._shown_path != controller.revision:
            self._shown_path, self.revision = controller.revision, self.revision + 1
        if command is None:
            self.status, self.reason = Status.DONE, self._remark
            return None
        self._watch_progress(now)
        return command

    def _watch_progress(self, now: float) -> None:
        controller, robot = self.controller, self.settings
        is_turning = abs(controller.velocity.turn) > 0.4 * robot.max_angular_speed
        is_commanded = is_turning or controller.speed > 0.15 * robot.max_linear_speed
        step = min(0.1, robot.max_linear_speed * robot.stall_timeout / 20)
        if self._progress.is_owed(controller.expected, step):
            is_commanded = any(controller.velocity)
        # Between two poses the controller's goes by the wheels, which may be spinning.
        pose = self._estimate[0].pose if self._estimate else controller.pose
        try:
            self._check_progress(now, pose, step, is_commanded=is_commanded)
        except MissionError:
            self._reflexes.acquit(self.senses, self._odometry)
            raise
        self._report()

    def _report(self) -> None:
        held_by = self._reflexes.reason or self.controller.held_by
        held_by = held_by or (STUCK if self._progress.is_stuck else "")
        self.status = Status.WAIT if held_by else self._activity
        self.reason = held_by or self._remark


def poses_along(path: Floats) -> list[Pose]:
    """Return a polyline as poses, each facing the next."""
    steps = np.diff(path, axis=0)
    yaws = np.arctan2(steps[:, 1], steps[:, 0]).tolist() or [0.0]
    return [Pose(x, y, yaw) for (x, y), yaw in zip(path.tolist(), [*yaws, yaws[-1]], strict=False)]
