"""The robot's first motion, made so that it is safe whichever way the lidar really faces.

A localizer can tell a wrong mount only once the robot has driven and turned a little. Until then a
scan's ranges hold, but not their directions.
"""

import math
from collections.abc import Callable

import numpy as np

from grid_core import Floats, Pose, Velocity
from grid_navigation.control.controller import Controller
from grid_navigation.control.motion import Manoeuvre, stopping_speed
from grid_navigation.costmap.observation import Observation

_STRETCH = 0.03  # m, or twice as many radians, over which scans and wheels can be compared
_STRETCHES = 6  # of driving, and of turning; the scan localizer needs four
_SECTORS = 12
_CLOSING = 0.012  # m by which a surface must come nearer, for that to be more than noise
_CREEP = 0.02  # m/s
_LONGEST_LEG = 6.0  # s
_WIGGLE = 0.4  # rad
_HEADINGS = 4  # that it tries, spread over half a turn


class MountTrial:
    """Lets a mission drive while there is room all round. Else it makes the motion itself."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._drives = self._turns = 0  # stretches so far
        self._mark: Pose | None = None  # where the present stretch began
        self._ranges: Floats = np.full(_SECTORS, np.inf)  # m from the lidar to the nearest thing
        self._reach = 0.0  # m from the lidar, within which a thing may be touching the robot
        self._seen_from = Pose()
        self._sees_all = False

    @property
    def is_over(self) -> bool:
        """Whether a wrong mount would have shown by now."""
        return min(self._drives, self._turns) >= _STRETCHES

    def observe(self, view: Observation) -> None:
        """Take a scan in the odometry frame."""
        if self.is_over:
            return
        radius = self._controller.settings.robot_radius
        x, y, yaw = (self._mark or view.robot).step_to(view.robot)
        travel, turn = math.hypot(x, y), abs(yaw) / 2
        if self._mark is None or max(travel, turn) >= min(_STRETCH, radius / 4):
            self._drives += travel > turn
            self._turns += turn > _STRETCH / 2
            self._mark = view.robot
        offsets = (np.vstack([view.points, view.too_close]) - view.lidar[:2]) @ (1, 1j)
        sectors = np.floor((np.angle(offsets) - view.robot.yaw) / math.tau * _SECTORS + 0.5)
        self._ranges = np.full(_SECTORS, 1e3)
        np.minimum.at(self._ranges, sectors.astype(int) % _SECTORS, abs(offsets))
        self._reach, self._seen_from = radius + view.robot.distance_to(view.lidar), view.robot
        self._sees_all = view.room_in_view(0.0) == math.inf

    def escort(self, work: Manoeuvre[None], is_allowed: Callable[[Pose], bool]) -> Manoeuvre[None]:
        """Do the work, but finish the trial first if anything is too near in any direction."""
        try:
            for wanted in work:
                if not self.is_over and self._is_too_near(wanted):
                    yield from self._finish(is_allowed)
                    yield Velocity()
                else:
                    yield wanted
        finally:
            work.close()

    def _is_too_near(self, wanted: Velocity) -> bool:
        controller, robot = self._controller, self._controller.settings
        gap = self._ranges.min() - self._reach - controller.odometry.distance_to(self._seen_from)
        speed = min(math.hypot(wanted.forward, wanted.left), controller.speed + 2 * _CREEP)
        return speed > stopping_speed(max(gap - robot.tight_margin, 0.0), robot)

    def _finish(self, is_allowed: Callable[[Pose], bool]) -> Manoeuvre[None]:
        """Turning is safe for a round robot. Then it feels for a line on which there is room."""
        controller = self._controller
        controller.velocity = Velocity()  # at once, since no direction is known to be free
        heading = controller.odometry.yaw
        while self._turns < _STRETCHES:
            for yaw in heading + _WIGGLE, heading:
                yield from controller.turn_to(controller.anchor.yaw + yaw)
        for attempt in range(_HEADINGS):
            if not self.is_over:
                yaw = heading + attempt * math.pi / _HEADINGS
                yield from controller.turn_to(controller.anchor.yaw + yaw)
                yield from self._try_line(is_allowed)
        self._drives = _STRETCHES  # a robot that is boxed in can do no more

    def _try_line(self, is_allowed: Callable[[Pose], bool]) -> Manoeuvre[None]:
        """Go ahead as far as is safe, and if that is not enough, back as far as is safe."""
        controller = self._controller
        yield from controller.stop()
        yield from controller.wait(controller.settings.command_latency)
        start, clear = controller.odometry, self._reach + controller.settings.tight_margin
        floors = np.minimum(self._ranges - _CLOSING, clear)

        def leg(way: float, length: float = math.inf) -> Manoeuvre[None]:
            return self._creep(way, length, floors, is_allowed)

        yield from leg(1)
        yield from leg(-1, start.step_to(controller.odometry).x)
        if self._sees_all:
            yield from leg(-1)
            yield from leg(1, -start.step_to(controller.odometry).x)

    def _creep(
        self, way: float, length: float, floors: Floats, is_allowed: Callable[[Pose], bool]
    ) -> Manoeuvre[None]:
        """Drive straight while no range falls below its floor. With a `length`, it is retracing."""
        controller, robot = self._controller, self._controller.settings
        start, before, until = controller.odometry, self._ranges, controller.time + _LONGEST_LEG
        is_new_ground = length == math.inf
        # What the scan shows behind the robot may really be what stopped it ahead.
        controller.trusts_directions = is_new_ground and way > 0
        try:
            while not self.is_over and controller.time < until:
                driven = start.distance_to(controller.odometry)
                run = length - driven
                if is_new_ground:
                    # Each range has shown how fast it can shrink with the distance, at most.
                    seen = max(start.distance_to(self._seen_from), 1e-6)
                    rates = np.clip((before - self._ranges + _CLOSING) / seen, 1e-3, 1)
                    run = float(((self._ranges - floors) / rates).min())
                    ahead = controller.pose.compose(Pose(way * robot.robot_radius))
                    if not is_allowed(ahead):
                        break
                if run <= 0:
                    break
                speed = max(stopping_speed(run, robot), _CREEP)
                yield Velocity(way * min(speed, robot.max_linear_speed))
                if controller.is_hindered and controller.speed < _CREEP / 2:
                    break
        finally:
            controller.trusts_directions = True
        if not self.is_over:
            yield from controller.stop()
