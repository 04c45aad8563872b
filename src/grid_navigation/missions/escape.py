"""The mission of leaving a room with no map and no pose. Everything is in the odometry frame."""

import math
from dataclasses import dataclass

import numpy as np

from grid_core import Floats, Pose, Scan, Velocity, setting, wrap_angle
from grid_core.geometry import QUARTER_TURN
from grid_navigation.behaviors.exits import Exit, find_exits
from grid_navigation.behaviors.navigate_to_pose import NavigateToPose
from grid_navigation.control.controller import Outcome
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.costmap.costmap_2d import Costmap
from grid_navigation.costmap.distances import nearest_distances
from grid_navigation.costmap.observation import Observation
from grid_navigation.missions.open_floor import OpenFloorMission
from grid_navigation.planning.global_planner import WALL_COST
from grid_navigation.settings import NavigationSettings
from grid_navigation.status import MissionError, Status

# In metres:
_COSTMAP_SIZE = 12.0
_STRIDE = 3.0  # of the way to an exit that is planned at a time
_LOOKAHEAD = 0.8
_STANDOFF = 0.6  # between the robot and a wall, where there is room
_LAPS = _STANDOFF, 0.15  # the gap on each lap of the walls; the second gets behind boxes
_AT_THE_MOUTH = 0.4  # from nearer, the walls beside an exit are out of view

_ODOMETRY_ALLOWANCE = 1.05
_OUT_OF_SIGHT = 5.0  # s after which an exit is looked for afresh
_TRIES = 4  # at a way that is blocked
_U_TURN = 2.5  # rad
_LAP = math.tau + 1.5  # rad turned along the walls; the first corner may be where it joined them


@dataclass(frozen=True)
class EscapeSettings(NavigationSettings):
    """What counts as an exit, and as being out."""

    widest_exit: float = setting(1.7, "A wider gap is taken for part of the room", "m", (0.05, 20))
    exit_depth: float = setting(3.0, "How far past the exit's mouth the finish is", "m", (0, 100))


class Escape(OpenFloorMission):
    """Heads for an exit that is in view, and else follows the walls until one is."""

    settings: EscapeSettings

    def __init__(self, settings: EscapeSettings) -> None:
        super().__init__(settings, needs_pose=False)
        self._centre = Pose()  # of the costmap, which moves with the robot
        self._lay_out()
        self._way = Exit(Pose(), 0.0)  # that it is making for, as last seen
        self._dead_ends: list[Pose] = []
        self._ways_back: list[Pose] = []  # from the dead ends into the room
        self._turned = 0.0  # rad since it set off for the walls
        self._laps = 0

    @property
    def _view(self) -> Observation:
        assert self.controller.collision_monitor.view
        return self.controller.collision_monitor.view

    def _known_points(self) -> Floats:
        """Return all of the latest scan, and what is remembered nearby."""
        return np.vstack([self._view.points, self.controller.collision_monitor.obstacles])

    def _lay_out(self) -> None:
        self.costmap = Costmap.blank(self._centre, _COSTMAP_SIZE, self.settings)
        self._navigation = NavigateToPose(self.controller, self.costmap)

    def _take_scan(self, scan: Scan, odometry: Pose) -> None:
        super()._take_scan(scan, odometry)
        if odometry.distance_to(self._centre) > _COSTMAP_SIZE / 2 - _STRIDE - 1:
            self._centre = odometry
            self._lay_out()
        if view := self.controller.collision_monitor.still_view:
            self.costmap.observe(view)

    def _advance(self, now: float) -> Velocity | None:
        if self._activity is Status.SCOUT and self.controller.time > self.settings.scout_timeout:
            raise MissionError(f"found no way out in {self.settings.scout_timeout:g} s")
        return super()._advance(now)

    def _mission(self) -> Manoeuvre[None]:
        while True:
            self._activity = Status.SCOUT
            self._way = (yield from self._look_for_exit()) or (yield from self._follow_walls())
            self._activity = Status.MOVE
            if not (yield from self._approach()):
                continue
            if (yield from self._pass_through()):
                return (yield from self.controller.stop())
            self._dead_ends.append(self._way.mouth)
            self._ways_back.append(self._way.mouth.compose(Pose(yaw=math.pi)))
            room = self._way.mouth.compose(Pose(-_STANDOFF - self.settings.robot_radius))
            yield from self._navigation.attempt(np.array(room[:2]), _STANDOFF)

    def _exit_in_view(self, near: Pose | None = None) -> Exit | None:
        """Return the nearest untried exit, or the best match for an earlier look."""
        exits = find_exits(self._view, 2 * self.settings.robot_radius, self.settings.widest_exit)
        for tried in (*self._dead_ends, *self._ways_back):
            exits = [way for way in exits if not way.may_be(tried)]
        if near:  # odometry may have drifted by metres since, but not by much in its heading
            exits = [way for way in exits if way.faces_like(near)]
        place = near or self.controller.pose
        return min(exits, key=lambda way: way.mouth.distance_to(place), default=None)

    def _look_for_exit(self) -> Manoeuvre[Exit | None]:
        """Turn on the spot until an exit is in view, or the lidar has been all the way round."""
        controller, turned, seen = self.controller, 0.0, None
        unseen = math.tau - 2 * self._view.room_in_view(0.0)
        while True:
            if self._view is not seen:
                seen = self._view
                if way := self._exit_in_view():
                    return way
            if turned > unseen + 1.0:  # more, so that no exit is only seen cut in two
                return None
            before = controller.pose.yaw
            yield Velocity(turn=self.settings.max_angular_speed)
            turned += wrap_angle(controller.pose.yaw - before)

    def _follow_walls(self) -> Manoeuvre[Exit]:
        """Keep the wall on the right, by Pledge's rule: only while the turns do not add up to 0.

        So it leaves a box that it has come round, and counts its laps of the room.
        """
        controller = self.controller
        while not (way := self._exit_in_view()):
            bearings = max(-self._turned, -1.2) + np.arange(0, math.tau, 0.05)
            gaps = self._gaps_at(controller.pose.yaw + bearings)
            is_open = gaps >= min(_LAPS[self._laps], gaps.max())
            bearing = min(bearings[is_open.argmax()], QUARTER_TURN)
            before = controller.pose.yaw
            yield from self._head(before + bearing)
            self._turned += wrap_angle(controller.pose.yaw - before)
            if self._turned > _LAP + self._laps * math.tau:
                self._laps += 1
                self._dead_ends.clear()  # whoever stood in one may have left
                if self._laps >= len(_LAPS):
                    least, most = 2 * self.settings.tight_radius, self.settings.widest_exit
                    raise MissionError(
                        "followed the walls twice round, and found no way out that is between "
                        f"{least:g} and {most:g} m wide, with 1 m of wall in view on each side"
                    )
        return way

    def _approach(self) -> Manoeuvre[bool]:
        """Drive into the exit's mouth, unless it is out of reach or turns out to be none."""
        controller, robot = self.controller, self.settings
        failures, seen_at, deadline = 0, controller.time, controller.time + robot.blocked_timeout
        deadline += 3 * controller.pose.distance_to(self._way.mouth) / robot.max_linear_speed
        while failures < _TRIES and controller.time < deadline:
            way = self._way
            depth, offset, _ = way.mouth.step_to(controller.pose)
            if depth > 0 and abs(offset) < way.width / 2:
                if self._is_between_jambs(way):
                    return True
                break
            if controller.pose.distance_to(way.mouth) < _AT_THE_MOUTH + way.width / 2:
                seen_at = controller.time
            if depth < -_AT_THE_MOUTH and (better := self._exit_in_view(near=way.mouth)):
                self._way, seen_at = better, controller.time
            if controller.time - seen_at > _OUT_OF_SIGHT:
                return False
            path = self._path_into(self._way)
            if path is None or (yield from self._follow(path)) is Outcome.BLOCKED:
                failures += 1
                yield from controller.wait(robot.blocked_wait / 2, "the exit is blocked")
                self.costmap.forget(seen_since=-math.inf)
                yield from controller.wait(robot.blocked_wait / 2, "the exit is blocked")
        self._dead_ends.append(self._way.mouth)
        return False

    def _is_between_jambs(self, way: Exit) -> bool:
        """Guard against counting a drive across the room as one along the corridor."""
        here = self.controller.pose._replace(yaw=way.mouth.yaw)
        along, across = here.inverse().transform(self._known_points()).T
        beside = across[(abs(along) < _LOOKAHEAD) & (abs(across) < way.width + _AT_THE_MOUTH)]
        return bool((beside > 0).any() and (beside < 0).any())

    def _path_into(self, way: Exit) -> Floats | None:
        here, inside = self.controller.pose, way.mouth.compose(Pose(self.settings.robot_radius))
        if here.distance_to(inside) > _STRIDE:
            before = way.mouth.compose(Pose(-_STANDOFF))
            goal = here.towards(before, min(_STRIDE / here.distance_to(before), 1.0))
            return self._navigation.route(np.array(goal[:2]), _STANDOFF, WALL_COST, math.inf)
        path = self._navigation.route(np.array(inside[:2]), way.width / 2, WALL_COST, 4 * _STRIDE)
        if path is None:
            return None
        beyond = Pose(path[-1, 0], path[-1, 1], way.mouth.yaw).compose(Pose(_LOOKAHEAD))
        return np.vstack([path, beyond[:2]])  # so that it does not brake

    def _pass_through(self) -> Manoeuvre[bool]:
        """Keep to the middle of the corridor. Return False if it ends before the finish."""
        controller, robot, failures = self.controller, self.settings, 0
        finish = _ODOMETRY_ALLOWANCE * robot.exit_depth + robot.robot_radius
        mouth, turns = self._way.mouth, np.linspace(-0.8, 0.8, 65)
        course = mouth.yaw
        deadline = controller.time + robot.blocked_timeout + 10 * finish / robot.max_linear_speed
        while (depth := controller.pose.distance_to(mouth)) < finish:
            if controller.time > deadline or abs(course - self._way.mouth.yaw) > _U_TURN:
                return False  # it is going round in a small room
            # Somebody who stood beside the mouth may have made it look nearer than it is.
            ahead = self._exit_in_view(near=mouth)
            if ahead and ahead.mouth.distance_to(self._way.mouth) < robot.exit_depth / 2:
                mouth = max(mouth, ahead.mouth, key=lambda each: self._way.mouth.step_to(each).x)
            gaps = self._gaps_at(course + turns)
            best = int((np.minimum(gaps, _STANDOFF) - 0.05 * abs(turns)).argmax())
            if gaps[best] > -robot.robot_radius / 4:
                outcome = yield from self._head(course + turns[best])
                course += turns[best] / 2
                if outcome is not Outcome.BLOCKED:
                    continue
            is_straight_on = mouth.step_to(controller.pose).x + _LOOKAHEAD > robot.exit_depth
            if is_straight_on and not failures:  # the corridor may be closed behind the finish
                rest = controller.pose._replace(yaw=course).compose(Pose(finish - depth))
                yield from controller.follow(np.array([controller.pose[:2], rest[:2]]))
                if controller.pose.distance_to(mouth) >= robot.exit_depth:
                    return True
            failures += 1
            if failures >= _TRIES:
                return False
            yield from controller.wait(robot.blocked_wait, "the corridor is blocked")
        return True

    def _gaps_at(self, courses: Floats) -> Floats:
        """Return the gap left after a short drive on each course; negative if that is blocked."""
        controller, radius = self.controller, self.settings.robot_radius
        points = self._known_points()
        steps = _LOOKAHEAD * np.column_stack([np.cos(courses), np.sin(courses)])
        *on_the_way, at_the_end = (
            nearest_distances(controller.pose[:2] + share * steps, points) - radius
            for share in (0.25, 0.5, 0.75, 1.0)
        )
        least = np.min(on_the_way, axis=0)
        return np.asarray(np.minimum(at_the_end, np.where(least < 0, least, _COSTMAP_SIZE)))

    def _head(self, course: float) -> Manoeuvre[Outcome]:
        """Drive on a course for a moment."""
        here = self.controller.pose._replace(yaw=course)
        return self._follow(np.array([here[:2], here.compose(Pose(_LOOKAHEAD))[:2]]))

    def _follow(self, path: Floats) -> Manoeuvre[Outcome]:
        """Drop a path at its first check, unless the controller is finding it blocked."""
        return self.controller.follow(path, lambda _: self.controller.is_hindered)
