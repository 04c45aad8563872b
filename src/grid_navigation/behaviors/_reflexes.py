"""What interrupts any mission on open floor: stop, back off, and remember the place."""

import math

import numpy as np

from grid_core import Floats, Pose, Scan, Velocity
from grid_core.base.footprint import Footprint
from grid_navigation.behaviors._senses import BUMPED, CLIFF, Senses, Touch
from grid_navigation.control._base_model import Forecast
from grid_navigation.control._hold_detector import Hold, HoldDetector, has_stood
from grid_navigation.control.controller import Controller
from grid_navigation.control.motion import Manoeuvre, step_duration
from grid_navigation.control.progress_checker import STUCK
from grid_navigation.costmap._obstacle_layer import SPACING, Kind
from grid_navigation.costmap.distances import distances_from

HELD = "something that no sensor shows is in the way"
_ANYWHERE = np.full(2, np.nan)
# In metres:
_ROOM = 0.1  # that it backs off beyond the place of the touch
_OVERHANG = 0.15  # by which a thing that was felt is taken to be wider than the robot, each side
_SAME_PLACE = 0.6
# In seconds:
_SETTLING = 0.5, 2.0  # the least and the most that it waits for the wheels to stop
_REGRIP = 2.5  # without a sign of spinning, after which the wheels have gripped
_SENSING = 0.075  # from an edge passing under a sensor until the command to stop

_ARC = 0.5, 1.3  # rad to either side, of a touch whose place is known, and of one whose is not
_VEER = 0.4  # rad by which it turns away from a touch, and rad/s while it reverses
_STANDING = 0.02  # m/s
_RETRIES = 2  # of one place
# Of the way from the axle to the front, by which cliff sensors lead the wheels. On a round robot
# the outer ones, which meet a corner first, sit far back.
_LEAD = {True: 0.35, False: 0.7}


class Reflexes:
    """A mission calls `interrupts` at each step, and runs `manoeuvre` while there is one."""

    def __init__(self) -> None:
        self.manoeuvre: Manoeuvre[None] | None = None
        self.reason = ""  # why the robot is not getting on
        self.trusts_mount = True  # if not, scans that do not move as the wheels do prove nothing
        self._detector = HoldDetector()
        self._scan: Scan | None = None
        self._has_turned = self._has_looked = self._makes_room = False
        self._stalled_at: Pose | None = None  # odometry, at the last stall
        self._slipped_to: Pose | None = None  # odometry, as far as the layer knows of a spin
        self._push_until = self._spun_at = -math.inf  # s
        self._tried: list[Pose] = []  # places whose marks were taken away
        self._waited, self._waited_at, self._time = 0.0, Pose(), 0.0

    def add_scan(self, scan: Scan, odometry: Pose) -> None:
        """Take a scan and the odometry at its stamp."""
        self._scan = scan
        self._detector.add_scan(scan, odometry)

    def interrupts(self, controller: Controller, senses: Senses, odometry: Pose) -> bool:
        """Begin a reflex if one is due. Return whether the robot must stop at once for it."""
        now, robot, command = controller.time, controller.settings, controller.velocity
        if self.manoeuvre:
            return False
        hold = self._detector.update(now, odometry, command, robot)
        if hold is Hold.SPINNING and not (self.trusts_mount or self._detector.is_unturned):
            hold = Hold.NONE
        self._note_spin(hold is Hold.SPINNING, senses, odometry, now)
        is_pushing = now < self._push_until and now - self._spun_at < _REGRIP
        self.reason = STUCK if is_pushing and not self._detector.is_rolling else ""
        if senses.touches:
            self.reason = CLIFF if any(each.is_cliff for each in senses.touches) else BUMPED
            self.manoeuvre = self._leave_touches(controller, senses)
        elif hold is Hold.SPINNING and not is_pushing:
            self.reason = STUCK
            if self._tries_at(odometry) and now - self._push_until > _REGRIP:
                self._push_until = now + 0.85 * robot.stall_timeout  # it may be a sill
            else:
                self.manoeuvre = self._leave_hold(controller, senses, command, is_spinning=True)
        elif hold is Hold.STALLED and not self._is_where_it_stalled(odometry):
            self.reason, self._stalled_at = HELD, odometry
            self.manoeuvre = self._leave_hold(controller, senses, command, is_spinning=False)
        elif senses.own_beams.wants_a_turn and not self._has_turned:
            self._has_turned, self.manoeuvre = True, _show_posts(controller, senses)
        else:
            self._retry_if_shut_in(controller, senses, odometry)
        return self.manoeuvre is not None

    def end(self) -> None:
        """Note that the manoeuvre is over."""
        self.manoeuvre, self._slipped_to = None, None
        self._detector.restart()

    def allowed(self, wanted: Velocity, senses: Senses) -> Velocity:
        """Leave only the turn of a velocity that leads towards a sensor which still reports."""
        if (wanted.forward or wanted.left) and any(
            not place @ wanted[:2] < 0 for place in senses.pressed()
        ):
            self.reason = senses.hazard
            return Velocity(turn=wanted.turn)
        return wanted

    def acquit(self, senses: Senses, odometry: Pose) -> None:
        """Take back the last mark if the robot has not stirred since: the fault was its own."""
        if self._is_where_it_stalled(odometry):
            senses.layer.drop_touch()

    def _is_where_it_stalled(self, odometry: Pose) -> bool:
        if self._stalled_at is None:
            return False
        x, y, yaw = self._stalled_at.step_to(odometry)
        return math.hypot(x, y) < 0.02 and abs(yaw) < 0.1

    def _tries_at(self, place: Pose) -> int:
        return sum(place.distance_to(each) < _SAME_PLACE for each in self._tried)

    def _note_spin(self, is_spinning: bool, senses: Senses, odometry: Pose, now: float) -> None:
        if is_spinning:
            self._slip(senses, self._slipped_to or self._detector.stood_at, odometry)
            self._spun_at = now
        self._slipped_to = odometry if is_spinning else None

    def _slip(self, senses: Senses, before: Pose, after: Pose) -> None:
        senses.layer.slip(before, after)
        self._tried = [after.compose(before.step_to(each)) for each in self._tried]

    def _retry_if_shut_in(self, controller: Controller, senses: Senses, odometry: Pose) -> None:
        """What was only felt may be a sill, or a foot, or narrower than its mark.

        What was seen may have left since, which a camera learns only by facing it.
        """
        duration, self._time = step_duration(self._time, controller.time), controller.time
        if odometry.distance_to(self._waited_at) > _SAME_PLACE:
            self._waited, self._waited_at, self._has_looked = 0.0, odometry, False
        is_thwarted = controller.held_by or (controller.hindrance and controller.speed < _STANDING)
        if is_thwarted and not len(controller.collision_monitor.movers):
            self._waited += duration
        if self._waited > 1 + 1.5 * controller.settings.blocked_wait:
            self._waited = 0.0
            body, marks = controller.settings.body, controller.collision_monitor.unscanned
            if distances_from(odometry, marks).min(initial=math.inf) < body.radius + _ROOM / 2:
                self._makes_room = not self._makes_room  # every other time, as it may not help
                if self._makes_room:
                    self.manoeuvre = _make_room(controller)
                    return
            for number, place in senses.layer.touches():
                if self._tries_at(place) < _RETRIES:
                    senses.layer.drop_touch(number)
                    self._tried.append(place)
                    self._stalled_at = None
                    return
            if (senses.layer.marks["kind"] == Kind.SEEN).any() and not self._has_looked:
                self._has_looked, self.manoeuvre = True, controller.look_round()

    def _leave_touches(self, controller: Controller, senses: Senses) -> Manoeuvre[None]:
        yield from _settle(controller)
        if senses.touches:  # unless they came of being lifted
            first = senses.touches[0]
            x, y, yaw = first.odometry.step_to(controller.odometry)
            overrun, count = math.hypot(x, y), len(senses.touches)
            is_still_there = overrun < _SAME_PLACE and abs(yaw) < 1  # it may have been paused
            if is_still_there and not first.place @ first.velocity[:2] < 0:
                yield from _retreat(controller, senses, first.velocity, min(overrun, 0.3) + _ROOM)
            for touch in senses.touches[:count]:
                _remember(touch, controller, senses)
            del senses.touches[:count]

    def _leave_hold(
        self, controller: Controller, senses: Senses, command: Velocity, *, is_spinning: bool
    ) -> Manoeuvre[None]:
        yield from _settle(controller)
        spot, before = controller.odometry, self._scan
        self._slip(senses, self._slipped_to or spot, spot)
        # Something that touches a long side may hold the robot until that turns away from it.
        for turn in (0.0,) if controller.settings.body.is_round else (0.0, 1.0, -1.0):
            start = controller.odometry
            if turn:
                yield from _creep(controller, -1, _ROOM, turn * math.copysign(_VEER, -command.turn))
            else:
                yield from _retreat(controller, senses, command, _ROOM)
            if not is_spinning:
                break
            yield from _settle(controller)
            assert before
            assert self._scan
            if not has_stood(before, self._scan, start.step_to(controller.odometry)):
                self._push_until = -math.inf
                break
            self._slip(senses, start, spot := controller.odometry)
        else:  # It is held every way, so there is nothing to go round. The wheels may yet grip.
            self._push_until, self._spun_at = math.inf, controller.time
            return
        _remember(Touch(0.0, spot, _ANYWHERE, False, command), controller, senses)


def speed_for_cliffs(body: Footprint, base: Forecast) -> float:
    """Return the speed at which a stop for an edge under a sensor keeps the wheels on floor."""
    return _LEAD[body.is_round] * _front_of(body) / (base.delay + base.lag + _SENSING)


def _front_of(body: Footprint) -> float:
    return body.radius if body.is_round else float(body.corners[:, 0].max())


def _settle(controller: Controller) -> Manoeuvre[None]:
    start, before = controller.time, controller.odometry
    while controller.time - start < _SETTLING[1]:
        yield Velocity()
        if (
            controller.time - start > _SETTLING[0]
            and controller.odometry.distance_to(before) < 1e-3
        ):
            return
        before = controller.odometry


def _retreat(
    controller: Controller, senses: Senses, came: Velocity, distance: float
) -> Manoeuvre[None]:
    """Go back the way that the robot came. Where the base will not reverse, turn round for that."""
    start, count, body = controller.odometry, len(senses.touches), controller.settings.body
    if not any(came[:2]):
        if came.turn and not body.is_round:
            yield from controller.turn_to(controller.pose.yaw - math.copysign(_VEER, came.turn))
        return
    distance += body.radius - _front_of(body)  # so that it has room to turn
    back = -complex(*came[:2])
    is_reverse = came.forward > 0 and not came.left
    way = controller.back_up(distance) if is_reverse else _creep(controller, back, distance)
    yield from _until_touched(way, senses)
    short = distance - start.distance_to(controller.odometry)
    is_refused = is_reverse and controller.backup <= 0 and len(senses.touches) == count
    if is_refused and short > _ROOM / 4 and body.is_round:
        yield from controller.turn_to(controller.pose.yaw + math.pi)
        del senses.touches[count:]  # its sensors have swept over the same thing
        yield from _until_touched(_creep(controller, 1, short), senses)


def _until_touched(way: Manoeuvre[None], senses: Senses) -> Manoeuvre[None]:
    count = len(senses.touches)
    for velocity in way:
        if len(senses.touches) > count:
            return
        yield velocity


def _creep(
    controller: Controller, course: complex, distance: float, turn: float = 0.0
) -> Manoeuvre[None]:
    speed = min(0.1, controller.settings.max_linear_speed)
    until, course = controller.time + distance / speed, speed * course / abs(course)
    while controller.time < until:
        yield Velocity(course.real, course.imag, turn)


def _make_room(controller: Controller) -> Manoeuvre[None]:
    yield from controller.make_room()


def _show_posts(controller: Controller, senses: Senses) -> Manoeuvre[None]:
    """Turn until it is plain which short ranges turn with the robot."""
    speed = min(0.8, controller.settings.max_angular_speed)
    until = controller.time + 2 + 1 / speed
    while senses.own_beams.wants_a_turn and controller.time < until:
        yield Velocity(turn=speed)


def _remember(touch: Touch, controller: Controller, senses: Senses) -> None:
    """Mark the part of the outline that may have touched, and a wall across the way there."""
    is_known, (forward, left, turn) = not np.isnan(touch.place).any(), touch.velocity
    body = controller.settings.body
    if turn and body.is_round and not (forward or left):
        return  # it has met nothing new by turning, and does not drive while a sensor reports
    outline = body.outline(SPACING / 2) @ (1, 1j)
    if not is_known and turn and not (forward or left):
        ahead = outline * np.exp(1j * math.copysign(0.1, turn))
        places = ahead[body.gaps(_points(ahead)) > 0.005]
    else:
        way = complex(*touch.place) if is_known else complex(forward, left)
        way = way / abs(way) if way else 1 + 0j
        along = outline / way
        arc = along[abs(np.angle(along)) < _ARC[not is_known]]
        half = abs(along.imag).max() + _OVERHANG
        wall = arc.real.max() + 1j * np.linspace(-half, half, 2 * math.ceil(half / SPACING) + 1)
        # An edge has passed the sensor by the time that it is reported.
        gap = -math.hypot(forward, left) * _SENSING / 2 if touch.is_cliff else 0.01
        places = (np.append(wall, arc) + gap) * way
    points = touch.odometry.transform(_points(places))
    points = points[body.gaps(controller.odometry.inverse().transform(points)) > -SPACING]
    if touch.is_cliff:
        senses.layer.mark(points, Kind.CLIFF)
    else:
        senses.layer.mark_touch(points)


def _points(places: np.ndarray) -> Floats:
    return np.column_stack([places.real, places.imag])
