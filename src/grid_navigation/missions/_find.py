"""The mission of searching a known floor for a landmark, and going to it."""

import math
from collections import deque
from dataclasses import dataclass
from functools import partial

import numpy as np

from grid_core import Floats, Grid, Pose, Sightings, Velocity, setting, wrap_angle
from grid_core.geometry import Point
from grid_navigation.behaviors._localization_monitor import Trust
from grid_navigation.behaviors._views import Views
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.costmap.costmap_2d import Costmap
from grid_navigation.missions.map_mission import MapMission
from grid_navigation.settings import NavigationSettings
from grid_navigation.status import MissionError

# A detector reports false things too, so a landmark must show at one place in this many of the
# last so many messages, within so many seconds.
_PROOF = 3, 6, 5.0
_SAME_PLACE = 0.2, 0.05  # m, and the share of the range
_SURELY = 0.85  # of the sensor's reach and field of view
_LOOK_PERIOD = 0.2  # s
_SECOND_LOOK = 1.2  # s
_STANDOFF = 0.35  # m between the robot and the landmark
_ROUNDS = 2  # of the whole floor


@dataclass(frozen=True)
class FindSettings(NavigationSettings):
    """What the sensor behind `sightings` can see. It must look ahead."""

    sensor_reach: float = setting(3.0, "How far off it sees a landmark", "m", (0.1, 1000))
    sighting_fov: float = setting(1.2, "Its field of view", "rad", (0.01, 6.2832))


class Find(MapMission):
    """Goes from view to view until the landmark shows, and then stands before it."""

    settings: FindSettings

    def __init__(
        self,
        grid: Grid,
        settings: FindSettings,
        landmark: int,
        keep_out: Grid | None = None,
        *,
        on: Costmap | None = None,
    ) -> None:
        super().__init__(grid, settings, keep_out, on=on)
        self.found: Point | None = None  # its surface
        self._landmark = landmark
        self._views: Views | None = None
        self._recent: deque[tuple[float, list[complex]]] = deque(maxlen=_PROOF[1])
        self._glimpse: complex | None = None  # a place that is one sighting short of proof
        self._seen_from, self._weight = 0j, 0.0
        self._looked_at, self._has_heard, self._rounds = -math.inf, False, 0

    @property
    def seen_share(self) -> float:
        """How much of the floor has been in view."""
        return self._views.seen_share if self._views else 0.0

    def add_sightings(self, sightings: Sightings, odometry: Pose, now: float) -> None:
        """Take what the sensor has seen, and the odometry at its stamp."""
        self._has_heard = True
        if self.localization.state is not Trust.LOCALIZED:
            return
        sensor = self.controller.anchor.compose(odometry).compose(sightings.mount)
        here = complex(*sensor[:2])
        places = [
            here + each.range * complex(math.cos(angle), math.sin(angle))
            for each in sightings.items
            if each.id == self._landmark and not math.isnan(angle := sensor.yaw + each.bearing)
        ]
        self._recent.append((now, places))
        for place in places:
            within = _SAME_PLACE[0] + _SAME_PLACE[1] * abs(place - here)
            count = sum(
                abs(now - then) < _PROOF[2] and any(abs(place - each) < within for each in seen)
                for then, seen in self._recent
            )
            if count >= _PROOF[0]:
                self._believe(place, here, within)
            elif count == _PROOF[0] - 1:
                self._glimpse = place

    def _believe(self, place: complex, here: complex, within: float) -> None:
        """Average the sightings of one place, with the most weight on the nearest."""
        old, weight = complex(*self.found or (math.inf, 0)), 1 / within**4
        if abs(place - old) > 3 * within:
            old, self._weight = place, 0.0
        self._weight += weight
        mean = old + (place - old) * weight / self._weight
        self.found, self._seen_from = (mean.real, mean.imag), here

    def _work(self) -> Manoeuvre[None]:
        search = self._search()
        try:
            while not self.found:
                if self._glimpse is not None:
                    yield from self._face(self._glimpse)
                    yield from self.controller.wait(_SECOND_LOOK)
                    self._glimpse = None
                elif (velocity := next(search, None)) is not None:
                    yield velocity
                else:
                    word = "" if self._has_heard else "; nothing has come on `sightings`"
                    raise MissionError(
                        f"landmark {self._landmark} was not seen, with {self.seen_share:.0%} of "
                        f"the floor looked at{word}"
                    )
        finally:
            search.close()
        self._remark = f"found landmark {self._landmark}"
        stand = yield from self.controller.worker.compute(self._stand)
        yield from self._reach(lambda: stand, 2 * _STANDOFF)
        yield from self._face(complex(*self.found))

    def _search(self) -> Manoeuvre[None]:
        controller, robot = self.controller, self.settings
        if self._views is None:
            start, reach = self._start_on_map(controller.pose), _SURELY * robot.sensor_reach
            make = partial(Views, self._grid, self.costmap.map_planner, start, reach)
            self._views = yield from controller.worker.compute(make)
        views = self._views
        while True:
            self.costmap.forget()
            self.costmap.refresh()
            where = self.costmap.planner, controller.pose, robot.max_linear_speed
            stand = yield from controller.worker.compute(partial(views.best_stand, *where))
            if stand is not None:
                views.close(stand, was_there=(yield from self._visit(views, stand)))
            elif self._rounds + 1 < _ROUNDS and self._has_heard:  # somebody may have hidden it
                self._rounds += 1
                views.forget()
            else:
                return

    def _visit(self, views: Views, stand: int) -> Manoeuvre[bool]:
        """Go there and look round, for as long as it has anything new to show."""
        controller, robot, turned = self.controller, self.settings, 0.0
        way = self.navigation.attempt(views.stands[stand], 2 * self.costmap.planner.radius)
        try:
            while len(views.wanted_from(stand)):
                yield next(way)
            return True
        except StopIteration as end:
            if not end.value:
                return False
        finally:
            way.close()
        half = _SURELY * robot.sighting_fov / 2
        speed = min(robot.max_angular_speed, half / (2 * _LOOK_PERIOD))
        side, until = 0.0, controller.time + math.tau / speed + 2 + controller.reaction_time
        while len(spots := views.wanted_from(stand)) and controller.time < until:
            x, y = controller.pose.inverse().transform(spots).T
            bearings, before = np.arctan2(y, x), controller.odometry.yaw
            side = side or math.copysign(1, bearings[abs(bearings).argmax()])
            is_out_of_view = (side * bearings % math.tau)[abs(bearings) > half] < math.tau - turned
            if not is_out_of_view.any():
                yield from controller.wait(4 * _LOOK_PERIOD)
                break
            yield Velocity(turn=side * speed)
            turned += abs(wrap_angle(controller.odometry.yaw - before))
        return True

    def _face(self, place: complex) -> Manoeuvre[None]:
        x, y, _ = self.controller.pose
        yield from self.controller.stop()
        yield from self.controller.turn_to(math.atan2(place.imag - y, place.real - x))

    def _stand(self) -> Floats:
        """Return the place on the line of sight that is nearest to the landmark, and has room."""
        assert self.found
        planner, target = self.costmap.map_planner, complex(*self.found)
        reachable, back = (
            planner.reachable(self._start_on_map(self.controller.pose)),
            self._seen_from,
        )
        least, way = self.settings.robot_radius + _STANDOFF, abs(back - target)
        for distance in np.arange(least, way, planner.radius / 2).tolist():
            point = target + (back - target) * distance / way
            place = planner.nearest_place((point.real, point.imag), planner.radius, reachable)
            if place is not None:
                return place
        return self._start_on_map(self.controller.pose)

    def _advance(self, now: float) -> Velocity | None:
        command, controller = super()._advance(now), self.controller
        is_due = controller.time - self._looked_at >= _LOOK_PERIOD - 1e-6
        if self._views and is_due and self.localization.state is Trust.LOCALIZED:
            self._looked_at, view = controller.time, controller.collision_monitor.view
            field_of_view = self.settings.sighting_fov
            field_of_view *= _SURELY if field_of_view < math.tau - 0.01 else 1
            self._views.look(
                controller.pose, field_of_view, view and view.placed(controller.anchor)
            )
        return command

    def _pose_was_wrong(self, *, all_along: bool) -> None:
        self.found = self._glimpse = None
        self._recent.clear()
