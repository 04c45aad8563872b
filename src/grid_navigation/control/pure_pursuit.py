"""Pure pursuit along a polyline, with the point that it aims at bent by nearby obstacles."""

import math
from itertools import pairwise

import numpy as np

from grid_core import Floats, Pose, Velocity
from grid_core.geometry import QUARTER_TURN, lengths
from grid_navigation.control.collision_monitor import CollisionMonitor
from grid_navigation.control.motion import stopping_speed, turn_towards
from grid_navigation.costmap.distances import nearest_distances

_LOOKAHEAD_TIME = 0.7  # s
_TURN_GAIN = 2 / _LOOKAHEAD_TIME  # 1/s; at this gain the robot drives the arc into its aim
_WIDEST_BEARING = 0.6  # rad; farther off, a differential robot turns on the spot
_SHARP_TURN = {True: 0.7, False: 1.3}  # rad at which it stops for a corner, if exact or not
_CREEP_SHARE = 0.5  # of the top speed, with no gap at all to the side
_FULL_SPEED_GAP = 0.15  # m
_HUGGED_WITHIN = 0.06  # m; a wall that is farther from where the plan has it is not followed
_PUSH = 4.0  # metres of swerving that a metre of missing gap is worth
_OFFSETS = np.sinh(np.linspace(-3, 3, 61)) / math.sinh(3)  # finest round zero


class Leg:
    """A polyline that can be driven without stopping."""

    def __init__(self, points: Floats) -> None:
        self.points = points
        self._directions = np.diff(points, axis=0) / lengths(points)[:, None]
        self._marks = np.concatenate([[0.0], np.cumsum(lengths(points))])  # m along the leg
        self.length = float(self._marks[-1])
        self.progress = 0.0  # m

    def pose_at(self, along: float) -> Pose:
        """Return a place on the leg, which goes on straight beyond its ends."""
        index = min(max(int(self._marks.searchsorted(along)) - 1, 0), len(self._directions) - 1)
        (x, y), (dx, dy) = self.points[index].tolist(), self._directions[index].tolist()
        beyond = along - float(self._marks[index])
        return Pose(x + beyond * dx, y + beyond * dy, math.atan2(dy, dx))

    def advance(self, robot: Pose) -> None:
        """Move `progress` on to where the robot is. Small steps keep it from skipping a loop."""
        for _ in range(4):
            ahead = self.pose_at(self.progress + 1e-9).step_to(robot).x
            self.progress += min(max(ahead, 0.0), 0.05)
            if ahead < 0.005:
                break

    def rest(self) -> Floats:
        """Return the polyline that is still to drive."""
        here = self.pose_at(min(self.progress, self.length))
        return np.vstack([here[:2], self.points[self._marks > self.progress]])


def split_into_legs(path: Floats, *, exact: bool) -> list[Leg]:
    """Cut a path at the corners that are too sharp to round."""
    is_new = lengths(path) > 1e-6
    path = np.vstack([path[:1], path[1:][is_new]])
    steps = np.diff(path, axis=0) @ (1, 1j)
    corners = np.flatnonzero(abs(np.angle(steps[1:] / steps[:-1])) > _SHARP_TURN[exact]) + 1
    ends = [0, *corners.tolist(), len(path) - 1]
    return [Leg(path[first : last + 1]) for first, last in pairwise(ends) if last > first]


def pursue(
    leg: Leg,
    robot: Pose,
    speed: float,
    odometry: Pose,
    surroundings: CollisionMonitor,
    *,
    exact: bool = False,
    hug: bool = False,
) -> Velocity:
    """Return the velocity that follows a leg. `robot` is its pose in the leg's frame.

    An `exact` leg is left only as far as `tight_margin` demands. With `hug`, a wall beside it is
    followed at that gap by the scan, which is more precise than the pose.
    """
    settings, obstacles = surroundings.settings, odometry.inverse().transform(surroundings.points)
    radius = settings.robot_radius
    lookahead = max(_LOOKAHEAD_TIME * speed, min(0.1, 0.6 * radius))
    remaining = leg.length - leg.progress
    aim = robot.step_to(leg.pose_at(leg.progress + lookahead))
    # Beyond the leg's end there may well be a wall, which must not push the robot aside.
    probe = aim if remaining > lookahead else robot.step_to(leg.pose_at(leg.length))
    wanted = settings.tight_margin if exact else max(settings.safety_margin, settings.tight_margin)
    sidestep, gap = _repulsion(probe, obstacles, radius, wanted, hug=hug)
    x, y, _ = aim.compose(Pose(0.0, sidestep))
    bearing = math.atan2(y, x)
    pace = _CREEP_SHARE + (1 - _CREEP_SHARE) * min(max(gap, 0) / _FULL_SPEED_GAP, 1)
    speed = min(pace * settings.max_linear_speed, stopping_speed(max(remaining, 0), settings))
    turn = turn_towards(Pose(), bearing, settings).turn
    turn = math.copysign(min(abs(turn), _TURN_GAIN * abs(bearing)), bearing)
    if settings.holonomic:  # it turns as well, and waits until the lidar covers both its flanks
        view = surroundings.view
        out_of_view = QUARTER_TURN - view.room_in_view(bearing) if view else math.pi
        speed *= max(1 - max(min(out_of_view, abs(bearing)), 0) / _WIDEST_BEARING, 0)
        return Velocity(speed * math.cos(bearing), speed * math.sin(bearing), turn)
    speed *= max(1 - abs(bearing) / _WIDEST_BEARING, 0)
    return Velocity(speed, 0.0, turn)


def _repulsion(
    probe: Pose, obstacles: Floats, radius: float, wanted: float, *, hug: bool
) -> tuple[float, float]:
    """Return how far to the left of `probe` the field is lowest, and the gap that is left there.

    The path attracts and obstacles repel, each in proportion. Between two walls that are both too
    near, the lowest place is in the middle.
    """
    offsets = _OFFSETS * 0.6 * radius
    places = probe[:2] + offsets[:, None] * (-math.sin(probe.yaw), math.cos(probe.yaw))
    gaps = nearest_distances(places, obstacles) - radius
    on_path = float(gaps[len(gaps) // 2])
    is_hugging = hug and on_path < wanted + _HUGGED_WITHIN
    if on_path >= wanted and not is_hugging:
        return 0.0, on_path
    # The way to the probe cuts the inside of a bend, so its middle must be clear too.
    gaps = np.minimum(gaps, nearest_distances(places / 2, obstacles) - radius + wanted / 6)
    field = abs(offsets) + _PUSH * np.maximum(wanted - gaps, 0)
    if is_hugging:
        field += 1.5 * np.maximum(gaps - wanted, 0)
    best = int(field.argmin())
    return float(offsets[best]), float(gaps[best])
