"""The manoeuvres of a robot on open floor: follow a path, turn, look round and wait."""

import math
from collections.abc import Callable
from enum import Enum

import numpy as np

from grid_core import Floats, Pose, Velocity, wrap_angle
from grid_navigation._moved import alias
from grid_navigation.control import motion
from grid_navigation.control.collision_monitor import CollisionMonitor, Hindrance
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.control.pure_pursuit import Leg, pursue, split_into_legs
from grid_navigation.planning._worker import Worker
from grid_navigation.settings import NavigationSettings

_ARRIVED_WITHIN = 0.015  # m
_FACING_WITHIN = 0.04  # rad
_CHECK_PERIOD = 0.5  # s between two looks at whether the path is still good
_HEADWAY = 0.02  # m; less than this in `blocked_wait` is being blocked
_HELD_AFTER = 1.0  # s of standing after which the status says so
_CRAWL = 0.1  # of the top speed
_MOVER_PATIENCE = 4  # times `blocked_wait`


class Outcome(Enum):
    """How following a path ended."""

    ARRIVED = "arrived"
    OUTDATED = "outdated"  # the caller no longer wants it; the robot may still be rolling
    BLOCKED = "blocked"


class Controller(motion.BaseController):
    """Every velocity goes through `guard`. Poses and paths are in the frame that `anchor` sets."""

    surroundings = alias("collision_monitor")

    def __init__(self, settings: NavigationSettings) -> None:
        self.settings = settings
        self.collision_monitor = CollisionMonitor(settings)
        self.worker = Worker()
        self.expected = Pose()  # where the commands so far should have taken the base
        self.anchor = Pose()  # the odometry frame in the map, or in itself while there is no map
        self.odometry = Pose()
        self.time = 0.0  # s that the mission has run, not counting pauses
        self.speed_share = 1.0  # of the top speed
        self.trusts_directions = True  # if not, the manoeuvre itself must guard, by ranges alone
        self.held_by = ""  # why the robot stands, if it would rather not
        self.blocked_by = ""  # why `follow` last ended as BLOCKED
        self.followed = 0.0  # m along the last path
        self.revision = 0  # counts the paths
        self._legs: list[Leg] = []
        self._hindrance = Hindrance.NONE
        self._duration = 0.0  # s, of the last step

    @property
    def pose(self) -> Pose:
        """Where the robot is now."""
        return self.anchor.compose(self.odometry)

    @property
    def is_hindered(self) -> bool:
        """Whether something keeps the robot from more than a crawl."""
        is_slow = self.speed < _CRAWL * self.settings.max_linear_speed
        return is_slow and self._hindrance is not Hindrance.NONE

    def path_ahead(self) -> Floats:
        """Return what is left of the path, which may be nothing."""
        if not self._legs:
            return np.empty((0, 2))
        return np.vstack([self._legs[0].rest(), *(leg.points[1:] for leg in self._legs[1:])])

    def run(self, manoeuvre: Manoeuvre[None], now: float, odometry: Pose) -> Velocity | None:
        """Advance a manoeuvre by one control step. Return the command, or None once it is over."""
        self._duration, self._clock = motion.step_duration(self._clock, now), now
        self.time += self._duration
        self.expected = self.expected.compose(self.velocity.step_over(self._duration))
        self.odometry, self.held_by = odometry, ""
        wanted = next(manoeuvre, None)
        if wanted is None:
            return None
        self.velocity = self.guard(wanted)
        return self.velocity

    def guard(self, wanted: Velocity) -> Velocity:
        """Return the nearest velocity from which the robot can stop in space seen to be free."""
        robot = self.settings
        if not self.trusts_directions:
            self._hindrance = Hindrance.NONE
            return motion.accelerate(self.velocity, wanted, self._duration, robot)
        run, self._hindrance = self.collision_monitor.free_run(self.odometry, wanted)
        gentle = motion.stopping_speed(min(run, 1e3), robot)
        wanted = _no_faster_than(wanted, min(gentle, self.speed_share * robot.max_linear_speed))
        command = motion.accelerate(self.velocity, wanted, self._duration, robot)
        run, _ = self.collision_monitor.free_run(self.odometry, command)
        if run < motion.stopping_distance(math.hypot(*command[:2]), robot):  # too late for gently
            command = _no_faster_than(command, motion.stopping_speed(run, robot))
        return command

    def drop_path(self) -> None:
        """Forget the path of a manoeuvre that will not be resumed."""
        self.revision += bool(self._legs)
        self._legs = []

    def follow(
        self,
        path: Floats,
        is_good: Callable[[Floats], bool] = lambda _: True,
        *,
        exact: bool = False,
        hug: bool = False,
    ) -> Manoeuvre[Outcome]:
        """Drive along a path, asking `is_good` now and then about the rest. See `pursue`."""
        self._legs, self.followed = split_into_legs(path, exact=exact), 0.0
        self.revision += 1
        checked, before = self.time, 0.0
        while self._legs:
            leg = self._legs[0]
            for velocity in self._along(leg, exact=exact, hug=hug):
                self.followed = before + leg.progress
                if self.time - checked >= _CHECK_PERIOD:
                    checked = self.time
                    if not is_good(self.path_ahead()):
                        return Outcome.OUTDATED
                yield velocity
            if leg.length - leg.progress > _ARRIVED_WITHIN:
                return Outcome.BLOCKED
            before += self._legs.pop(0).length
            self.followed = before
        return Outcome.ARRIVED

    def turn_to(self, yaw: float) -> Manoeuvre[None]:
        """Turn on the spot the short way."""
        while abs(wrap_angle(yaw - self.pose.yaw)) > _FACING_WITHIN:
            yield motion.turn_towards(self.pose, yaw, self.settings)

    def back_up(self, distance: float) -> Manoeuvre[None]:
        """Reverse slowly by some metres, or as far as the base and the obstacles allow."""
        speed, start = min(0.1, self.settings.max_linear_speed), self.expected
        until = self.time + 1 + distance / speed
        while self.expected.distance_to(start) < distance and self.time < until:
            yield Velocity(-speed)
        yield from self.stop()

    def look_round(self, speed: float = math.inf) -> Manoeuvre[None]:
        """Turn once on the spot."""
        turned = 0.0
        while abs(turned) < math.tau:
            before = self.odometry.yaw
            yield Velocity(turn=min(speed, self.settings.max_angular_speed))
            turned += wrap_angle(self.odometry.yaw - before)

    def wait(self, duration: float, reason: str = "") -> Manoeuvre[None]:
        """Stand for at least one step. With a reason, the status is `wait`."""
        until = self.time + duration
        while True:
            self.held_by = reason
            yield Velocity()
            if self.time >= until:
                return

    def _along(self, leg: Leg, *, exact: bool, hug: bool) -> Manoeuvre[None]:
        """Follow one leg to its end, or until there has been no headway for too long."""
        robot, monitor = self.settings, self.collision_monitor
        has_looked, stepped_aside_at = False, -math.inf
        mark, marked_at, held = 0.0, self.time, 0.0
        while True:
            pose = self.pose
            leg.advance(pose)
            if leg.length - leg.progress <= _ARRIVED_WITHIN:
                return
            wanted = pursue(leg, pose, self.speed, self.odometry, monitor, exact=exact, hug=hug)
            if leg.progress > mark + _HEADWAY:
                mark, marked_at, held = leg.progress, self.time, 0.0
            elif self.is_hindered:
                held += self._duration
            if held > _HELD_AFTER:
                self.held_by = self._hindrance.value
                if self._hindrance is Hindrance.UNSEEN and not has_looked:
                    yield from self.look_round()
                    has_looked, marked_at, held = True, self.time, 0.0
                    continue
                is_new_spot = leg.progress > stepped_aside_at + robot.robot_radius / 2
                if self._hindrance is Hindrance.OBSTACLE and is_new_spot:
                    stepped_aside_at = leg.progress
                    if (yield from self._step_aside()):
                        held = 0.0
                        continue
            patience = robot.blocked_wait * (_MOVER_PATIENCE if len(monitor.movers) else 1)
            # The second limit is for a robot that moves and gets nowhere.
            longest = patience + 1.5 * robot.stall_timeout + math.pi / robot.max_angular_speed
            if held > max(patience, 1.2 * _HELD_AFTER) or self.time - marked_at > longest:
                self.blocked_by = self._hindrance.value or "the robot makes no headway"
                return
            yield wanted

    def _step_aside(self) -> Manoeuvre[bool]:
        """Move a few centimetres off whatever the robot has come too near to."""
        place, start = self.collision_monitor.way_clear(self.odometry), self.odometry
        if place is None:
            return False
        x, y = (place - start[:2]).tolist()
        yield from self.turn_to(self.anchor.yaw + math.atan2(y, x))
        until = self.time + _HELD_AFTER
        while self.odometry.distance_to(start) < math.hypot(x, y) / 2 and self.time < until:
            yield Velocity(_CRAWL * self.settings.max_linear_speed)
        return True


def _no_faster_than(velocity: Velocity, limit: float) -> Velocity:
    speed = math.hypot(velocity.forward, velocity.left)
    share = limit / speed if speed > limit else 1.0
    return Velocity(share * velocity.forward, share * velocity.left, velocity.turn)
