"""The manoeuvres of a robot on open floor: follow a path, turn, look round and wait."""

import math
from collections.abc import Callable
from enum import Enum

import numpy as np

from grid_core import Floats, Pose, Velocity, wrap_angle
from grid_core.base.robot import NO_BACKUP_LIMIT
from grid_navigation._moved import alias
from grid_navigation.control import motion
from grid_navigation.control._band import Band, Room, split_at_cusps
from grid_navigation.control._shunting import find_moves
from grid_navigation.control.collision_monitor import CollisionMonitor, Hindrance
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.costmap.distances import distances_from
from grid_navigation.planning._worker import Worker
from grid_navigation.settings import NavigationSettings

_ARRIVED_WITHIN = 0.012  # m
_FACING_WITHIN = 0.03  # rad
_CHECK_PERIOD = 0.5  # s between two looks at whether the path is still good, or half a metre
_HEADWAY = 0.02  # m; less than this in `blocked_wait` is being blocked
_SHUNT_AFTER = 0.4  # s of being held
_HELD_AFTER = 1.0  # s of standing after which the status says so
_CRAWL = 0.1  # of the top speed, and at most as many m/s
_SHUNTING_SPEED = 0.12  # m/s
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
        super().__init__()
        self.settings = settings
        self.collision_monitor = CollisionMonitor(settings)
        self.worker = Worker()
        self.anchor = Pose()  # the odometry frame in the map, or in itself while there is no map
        self.odometry = Pose()
        self.time = 0.0  # s that the mission has run, not counting pauses
        self.speed_share = 1.0  # of the top speed
        self.speed_limit = math.inf  # m/s, for sensors that give little warning
        self.zone_limit = math.inf  # m/s, by a speed mask
        self.trusts_directions = True  # if not, the manoeuvre itself must guard, by ranges alone
        self.held_by = ""  # why the robot stands, if it would rather not
        self.blocked_by = ""  # why `follow` last ended as BLOCKED
        self.followed = 0.0  # m along the last path
        self.revision = 0  # counts the paths
        self._band: Band | None = None
        self._later: list[Floats] = []  # the parts of the path after the band's
        self._hindrance = Hindrance.NONE
        self._duration = 0.0  # s, of the last step
        self._held = 0.0  # s for which it has been hindered, without a break
        # The metres that the base may reverse. One with a limit earns them by driving forward.
        self.backup = math.inf if settings.max_backup_distance >= NO_BACKUP_LIMIT else 0.0

    @property
    def pose(self) -> Pose:
        """Where the robot is now."""
        return self.anchor.compose(self.odometry)

    @property
    def resting_pose(self) -> Pose:
        """Where the robot would come to stand if it were told to stop now."""
        return self.anchor.compose(self._rest)

    @property
    def expected(self) -> Pose:
        """Where the commands so far should have taken the base. Only its changes mean anything."""
        return self.base.expected

    @property
    def is_hindered(self) -> bool:
        """Whether something keeps the robot from more than a crawl."""
        robot = self.settings
        is_slow = self.speed < _CRAWL * min(robot.max_linear_speed, 1)
        is_slow &= robot.body.is_round or abs(self.velocity.turn) < _CRAWL * robot.max_angular_speed
        return is_slow and self._hindrance is not Hindrance.NONE

    @property
    def hindrance(self) -> str:
        """What has cut the last command short, if anything."""
        return self._hindrance.value

    def path_ahead(self) -> Floats:
        """Return what is left of the path, which may be nothing."""
        if self._band is None:
            return np.empty((0, 2))
        return np.vstack([self._band.rest(), *(part[1:] for part in self._later)])

    def run(self, manoeuvre: Manoeuvre[None], now: float, odometry: Pose) -> Velocity | None:
        """Advance a manoeuvre by one control step. Return the command, or None once it is over."""
        self._duration, self._clock = motion.step_duration(self._clock, now), now
        self.time += self._duration
        self.odometry, self.held_by = odometry, ""
        self.base.observe(now, odometry, self.settings)
        if self.backup < math.inf:
            earned = self.backup + self.velocity.forward * self._duration
            self.backup = min(earned, self.settings.max_backup_distance)
        wanted = next(manoeuvre, None)
        if wanted is None:
            return None
        self.velocity = self.guard(wanted)
        self._held = self._held + self._duration if self.is_hindered else 0.0
        return self.base.send(now, self.velocity)

    def guard(self, wanted: Velocity) -> Velocity:
        """Return the nearest velocity from which the robot can stop in space seen to be free."""
        robot, speed = self.settings, math.hypot(wanted.forward, wanted.left)
        share = min(self._top_speed / speed, 1) if speed else 1
        wanted = Velocity(share * wanted.forward, share * wanted.left, wanted.turn)
        command = motion.accelerate(self.velocity, wanted, self._duration, robot)
        self._hindrance = Hindrance.NONE
        if command.forward < 0 and self.backup <= 0:
            command, self._hindrance = Velocity(turn=command.turn), Hindrance.BACKUP_LIMIT
        elif self.trusts_directions:
            command, self._hindrance = self.collision_monitor.slowed(command, self.base)
        return command

    def drop_path(self) -> None:
        """Forget the path of a manoeuvre that will not be resumed."""
        self.revision += self._band is not None
        self._band, self._later = None, []

    def follow(
        self,
        path: Floats,
        is_good: Callable[[Floats], bool] = lambda _: True,
        *,
        exact: bool = False,
        hug: bool = False,
        room: Room | None = None,
    ) -> Manoeuvre[Outcome]:
        """Drive along a path, asking `is_good` now and then about the rest.

        An `exact` path is left only as far as corners and obstacles demand. With `hug`, a wall
        beside it is followed by the scan, which is more precise than the pose. `room` gives a map's
        clearance at points, and lets the robot cut corners where that is ample.
        """
        self._band, self._later, self.followed = None, split_at_cusps(path), 0.0
        self.revision += 1
        checked, before = (self.time, 0.0), 0.0
        while self._later:
            band = self._band = Band(self._later.pop(0), self.settings, exact=exact, room=room)
            if not exact and self.speed > 3 * _CRAWL * self.settings.max_linear_speed:
                band.start_along(self.pose.yaw + math.atan2(self.velocity[1], self.velocity[0]))
            for velocity in self._along(band, hug=hug):
                self.followed = before + band.progress
                if max(self.time - checked[0], self.followed - checked[1]) >= _CHECK_PERIOD:
                    checked = self.time, self.followed
                    if not is_good(self.path_ahead()):
                        return Outcome.OUTDATED
                yield velocity
            if band.remaining > _ARRIVED_WITHIN:
                return Outcome.BLOCKED
            self.followed = before = before + band.length
        self._band = None
        return Outcome.ARRIVED

    def turn_to(self, yaw: float) -> Manoeuvre[bool]:
        """Turn on the spot the short way, or shunt if there is no room. Return if that worked."""
        radius = self.settings.robot_radius

        def left(odometry: Pose) -> float:
            return wrap_angle(yaw - self.anchor.yaw - odometry.yaw)

        for _ in range(3):
            if (yield from self._turn(lambda: left(self._rest))):
                return True
            if not (yield from self._shunt(lambda pose: radius * (abs(left(pose)) - 0.07))):
                break
        return False

    def back_up(self, distance: float) -> Manoeuvre[None]:
        """Reverse slowly by some metres, or as far as the base and the obstacles allow."""
        yield from self._drive_by(-distance)
        yield from self.stop()

    def make_room(self) -> Manoeuvre[bool]:
        """Shunt to a place with room to turn. Return whether it found one."""
        robot, points = self.settings, self.collision_monitor.obstacles
        needed = robot.robot_radius + robot.tight_margin + robot.safety_margin
        return self._shunt(lambda pose: needed - distances_from(pose, points).min(initial=needed))

    def look_round(self, speed: float = math.inf) -> Manoeuvre[None]:
        """Turn once on the spot, or as far as there is room."""
        turned = 0.0
        while abs(turned) < math.tau and not (turned and self._held > _HELD_AFTER):
            before = self.odometry.yaw
            yield Velocity(turn=min(speed, self.settings.max_angular_speed))
            turned += wrap_angle(self.odometry.yaw - before) or 1e-9

    def wait(self, duration: float, reason: str = "") -> Manoeuvre[None]:
        """Stand for at least one step. With a reason, the status is `wait`."""
        until = self.time + duration
        while True:
            self.held_by = reason
            yield Velocity()
            if self.time >= until:
                return

    @property
    def _rest(self) -> Pose:
        return self.base.likely.rest

    @property
    def _top_speed(self) -> float:
        own = self.speed_share * self.settings.max_linear_speed
        return min(own, self.speed_limit, self.zone_limit)

    def _along(self, band: Band, *, hug: bool) -> Manoeuvre[None]:
        """Follow a band to its end, or until there has been no headway for too long."""
        robot, monitor = self.settings, self.collision_monitor
        has_looked, shunted_at = False, -math.inf
        mark, marked_at, held = 0.0, self.time, 0.0
        while True:
            wanted = band.steer(self.anchor, self.base.likely, monitor, self._top_speed, hug=hug)
            if band.remaining <= _ARRIVED_WITHIN:
                return
            if band.progress > mark + _HEADWAY:
                mark, marked_at, held = band.progress, self.time, 0.0
            elif self.is_hindered:
                held += self._duration
            is_new_spot = band.progress > shunted_at + robot.robot_radius / 2
            if held > _SHUNT_AFTER and self._hindrance is Hindrance.OBSTACLE and is_new_spot:
                shunted_at = band.progress
                if (yield from self._shunt(self._distance_to(band))):
                    marked_at, held = self.time, 0.0
                    continue
            if held > _HELD_AFTER:
                self.held_by = self._hindrance.value
                if self._hindrance is Hindrance.UNSEEN and not has_looked:
                    yield from self.look_round()
                    has_looked, marked_at, held = True, self.time, 0.0
                    continue
            patience = robot.blocked_wait * (_MOVER_PATIENCE if len(monitor.movers) else 1)
            # The second limit is for a robot that moves and gets nowhere.
            longest = patience + 1.5 * robot.stall_timeout + math.pi / robot.max_angular_speed
            if held > max(patience, 1.2 * _HELD_AFTER) or self.time - marked_at > longest:
                self.blocked_by = self._hindrance.value or "the robot makes no headway"
                return
            yield wanted

    def _distance_to(self, band: Band) -> Callable[[Pose], float]:
        """Return how far a pose by odometry is from being on the band, a little farther on."""
        radius, anchor = self.settings.robot_radius, self.anchor
        poses, is_end = band.poses_ahead(radius / 2, 2 * radius), band.remaining < radius / 2
        places, yaws = poses[::2, :2] @ (1, 1j), poses[::2, 2]
        targets = list(zip(places.tolist(), yaws.tolist(), strict=True))

        def distance(odometry: Pose) -> float:
            x, y, yaw = anchor.compose(odometry)
            return min(
                max(abs(complex(x, y) - place) - 0.2 * radius, 0)
                + (not is_end) * radius / 2 * max(abs(wrap_angle(yaw - heading)) - 0.2, 0)
                for place, heading in targets
            )

        return distance

    def _shunt(self, distance_to_goal: Callable[[Pose], float]) -> Manoeuvre[bool]:
        """Search for turns and straight drives to a goal, and make them. Return if it could."""
        yield from self.stop()
        robot = self.settings
        scene = self.collision_monitor.scene(spare=robot.tight_margin / 3)
        task = self._rest, scene, robot, distance_to_goal, self.backup
        moves = yield from self.worker.compute(lambda: find_moves(*task))
        for move in moves or ():
            making = self._turn_by(move.turn) if move.turn else self._drive_by(move.forward)
            if not (yield from making):
                return False
        return moves is not None

    def _turn(self, left: Callable[[], float]) -> Manoeuvre[bool]:
        """Turn on the spot until no angle is left. Return False if something is in the way."""
        self._held = 0.0
        while abs(angle := left()) > _FACING_WITHIN:
            if self._held > _SHUNT_AFTER:
                return False
            yield Velocity(turn=motion.turn_rate(angle, self.settings, self.base.likely))
        return True

    def _turn_by(self, angle: float) -> Manoeuvre[bool]:
        """The angle may be over half a turn, so it is counted off step by step."""
        yaw = self._rest.yaw

        def left() -> float:
            nonlocal angle, yaw
            angle, yaw = angle - wrap_angle(self._rest.yaw - yaw), self._rest.yaw
            return angle

        return self._turn(left)

    def _drive_by(self, distance: float) -> Manoeuvre[bool]:
        """Drive slowly straight ahead, or back. Return False if that is cut short."""
        robot, start, way = self.settings, self._rest, math.copysign(1, distance)
        top = min(_SHUNTING_SPEED, robot.max_linear_speed)
        self._held, until = 0.0, self.time + 2 * (self.reaction_time + abs(distance) / top) + 1
        while (left := way * (distance - start.step_to(self._rest).x)) > _ARRIVED_WITHIN / 3:
            if self._held > _SHUNT_AFTER or self.time > until:
                return False
            yield Velocity(
                way * min(motion.stopping_speed(left, robot, 3 * motion.CONTROL_STEP), top)
            )
        return True
