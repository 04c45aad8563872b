"""The robot's first motion, made so that it is safe whichever way the lidar really faces.

A localizer can tell a wrong mount only once the robot has driven and turned a little. Until then a
scan's ranges hold, but not their directions.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from grid_core import Floats, Pose, Scan, Velocity
from grid_navigation.behaviors._ranges_all_round import RangesAllRound
from grid_navigation.control.controller import Controller
from grid_navigation.control.motion import Manoeuvre, stopping_speed
from grid_navigation.status import MissionError

_STRETCH = 0.03  # m, or twice as many radians, over which scans and wheels can be compared
_STRETCHES = 6  # of driving, and of turning; the scan localizer needs four
_CLOSING = 0.012  # m by which a surface must come nearer, for that to be more than noise
_CREEP = 0.02  # m/s
_LONGEST_LEG = 6.0  # s
_SETTLING = 0.3  # s for a scan of the robot at rest
_WIGGLE = 0.4  # rad
_TURNS = [n * math.pi / 4 for n in (0, 1, -1, 2, -2, 3, -3, 4)]  # to the lines that it may try
_LINES = 4  # that it does try, unless the mount seems wrong


class MountTrial:
    """Lets a mission drive while there is room all round. Else it makes the motion itself."""

    def __init__(self, controller: Controller) -> None:
        self._controller, self._round = controller, RangesAllRound()
        self._drives = self._turns = 0  # stretches so far
        self._was_surprised = False  # by nearing a thing that the scan showed behind
        self._mark: Pose | None = None  # where the present stretch began

    @property
    def is_over(self) -> bool:
        """Whether a wrong mount would have shown by now."""
        return min(self._drives, self._turns) >= _STRETCHES

    def add_scan(self, scan: Scan, odometry: Pose) -> None:
        """Take a scan and the odometry at its stamp."""
        if self.is_over:
            return
        radius = self._controller.settings.robot_radius
        self._round.add(scan, odometry, radius)
        x, y, yaw = (self._mark or odometry).step_to(odometry)
        travel, turn = math.hypot(x, y), abs(yaw) / 2
        if self._mark is None or travel >= min(_STRETCH, radius / 4) or turn >= _STRETCH:
            self._drives += travel > turn
            self._turns += turn > _STRETCH / 2
            self._mark = odometry

    def escort(self, work: Manoeuvre[None], is_allowed: Callable[[Pose], bool]) -> Manoeuvre[None]:
        """Do the work, but finish the trial first if anything is too near in any direction."""
        try:
            for wanted in work:
                if self.is_over or not (wanted.forward or wanted.left):
                    yield wanted
                elif not self._round.is_complete:
                    yield from self._look(math.copysign(1, wanted.turn))
                elif self._is_too_near(wanted):
                    yield from self._finish(is_allowed)
                    yield Velocity()
                elif self._drives > 2 * _STRETCHES:  # only a turn shows a mirrored lidar
                    yield from self._controller.stop()
                    yield from self._finish(is_allowed)
                else:
                    yield wanted
        finally:
            work.close()

    def _look(self, way: float) -> Manoeuvre[None]:
        """The lidar's blind side may really be the robot's front."""
        controller = self._controller
        for velocity in controller.look_round():
            yield Velocity(turn=way * velocity.turn)
            if self._round.is_complete:
                return
        self._drives = self._turns = _STRETCHES  # the view is too narrow to hold a sector

    def _is_too_near(self, wanted: Velocity) -> bool:
        controller, robot, seen = self._controller, self._controller.settings, self._round
        gap = seen.ranges.min() - seen.reach - controller.odometry.distance_to(seen.seen_from)
        speed = min(math.hypot(wanted.forward, wanted.left), controller.speed + 2 * _CREEP)
        return speed > stopping_speed(
            max(gap - robot.tight_margin, 0), robot, controller.reaction_time
        )

    def _finish(self, is_allowed: Callable[[Pose], bool]) -> Manoeuvre[None]:
        """Turning is safe for a round robot. Then it feels for a line on which there is room."""
        controller = self._controller
        controller.velocity = Velocity()  # at once, since no direction is known to be free
        heading = controller.odometry.yaw
        while self._turns < _STRETCHES:
            for yaw in heading + _WIGGLE, heading:
                yield from controller.turn_to(controller.anchor.yaw + yaw)
        headings = sorted((heading + turn for turn in _TURNS), key=self._blind_room, reverse=True)
        for number, yaw in enumerate(headings):
            if not self.is_over and (number < _LINES or self._was_surprised):
                yield from controller.turn_to(controller.anchor.yaw + yaw)
                yield from self._try_line(is_allowed)
        if not self.is_over and self._was_surprised:
            self._was_surprised = False
            raise MissionError(
                "the lidar's mount may be wrong: things come nearer that the scans show behind, "
                "and there is too little room here to tell its yaw"
            )
        self._drives = _STRETCHES  # a robot that is boxed in can do no more

    def _blind_room(self, heading: float) -> float:
        """Return the least range that is out of view at a heading, up to what the trial needs."""
        seen = self._round
        ample = seen.reach + 1.5 * _STRETCHES * _STRETCH
        return float(seen.ranges[~seen.in_view(heading)].min(initial=ample))

    def _try_line(self, is_allowed: Callable[[Pose], bool]) -> Manoeuvre[None]:
        """Go ahead as far as is safe, and if that is not enough, as far back."""
        controller, seen = self._controller, self._round
        yield from controller.stop()
        yield from controller.wait(_SETTLING)
        start = controller.odometry
        floors = np.minimum(seen.ranges - _CLOSING, seen.reach + controller.settings.tight_margin)
        room = partial(self._room, start, seen.ranges, floors)
        # What the scan shows in the way may really be on another side.
        controller.trusts_directions = seen.has_holes
        try:
            for way in 1, -1:
                yield from self._creep(way, room, is_allowed)
                if start.distance_to(seen.seen_from) > 0.75 * _CLOSING:  # or it is only noise
                    self._was_surprised |= bool((seen.ranges < floors)[seen.not_ahead(way)].any())
                yield from self._go_back(start, way, floors)
        finally:
            controller.trusts_directions = True

    def _room(self, start: Pose, before: Floats, floors: Floats) -> float:
        """Each range has shown, since the start, how fast it can shrink with the distance."""
        seen = self._round
        driven = max(start.distance_to(seen.seen_from), 1e-6)
        rates = np.clip((before - seen.ranges + _CLOSING) / driven, 1e-3, 1)
        return float(((seen.ranges - floors) / rates).min())

    def _go_back(self, start: Pose, way: int, floors: Floats) -> Manoeuvre[None]:
        """The way was free a moment ago, but someone may have stepped into it."""
        controller, ranges = self._controller, self._round.ranges
        floors = np.minimum(floors, ranges) - _CLOSING
        room = partial(self._room, controller.odometry, ranges, floors)

        def run() -> float:
            return min(way * start.step_to(controller.odometry).x - _CLOSING / 2, room())

        return self._creep(-way, run, lambda _: True)

    def _creep(
        self, way: int, room: Callable[[], float], is_allowed: Callable[[Pose], bool]
    ) -> Manoeuvre[None]:
        """Drive straight, forwards or backwards, until no room is left."""
        controller, robot = self._controller, self._controller.settings
        until, ahead = controller.time + _LONGEST_LEG, Pose(way * robot.robot_radius)
        while not self.is_over and controller.time < until and (run := room()) > 0:
            if not is_allowed(controller.pose.compose(ahead)):
                break
            speed = max(stopping_speed(run, robot, controller.reaction_time), _CREEP)
            yield Velocity(way * min(speed, robot.max_linear_speed))
            if controller.is_hindered and controller.speed < _CREEP / 2:
                break
        if not self.is_over:
            yield from controller.stop()
