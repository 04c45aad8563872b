"""Following one stretch of path: bend it round what is near, time it, and steer along it.

The band is the line of least bending within a tube round the path that keeps the robot's outline
clear of the scan's points. So corners are rounded, a rough wall is bridged, a door is taken in
its real middle whatever the pose says, and a long robot leaves a wall before its tail swings out.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d

from grid_core import Floats, Pose, Velocity, wrap_angle
from grid_core.base.footprint import Footprint
from grid_core.geometry import QUARTER_TURN, lengths
from grid_core.polylines import without_repeats
from grid_navigation.control import _control_kernels
from grid_navigation.control._base_model import Forecast
from grid_navigation.control.collision_monitor import CollisionMonitor
from grid_navigation.control.motion import BRAKING_SHARE, CONTROL_STEP, turn_rate
from grid_navigation.settings import NavigationSettings

Room = Callable[[Floats], Floats]  # the clearance on a map, at points of a path

_CUSP = 2.1  # rad; at a sharper corner the robot stops and turns
_WIDEST_BEARING = 0.6  # rad off its course, at which the robot stands while it turns
_HUGGED_WITHIN = 0.06  # m; a wall that is farther from where the plan has it is not followed
_SWAY = 0.25  # rad by which the course may be off for as long as the base takes to answer
_CREEP = 0.05  # m/s
_MOST_POINTS = 300  # that are bent at a time
# In half widths of the robot:
_SPACING = 0.2
_TUBE = 0.2  # round an exact path
_STIFFNESS = 0.8  # the length over which an exact path's pull straightens the band


def split_at_cusps(path: Floats, sharpest: float = _CUSP) -> list[Floats]:
    """Cut a path at the corners that are too sharp to round."""
    path = without_repeats(np.asarray(path, float))
    steps = np.diff(path, axis=0) @ (1, 1j)
    corners = np.flatnonzero(abs(np.angle(steps[1:] / steps[:-1])) > sharpest) + 1
    ends = [0, *corners.tolist(), len(path) - 1]
    return [path[first : last + 1] for first, last in pairwise(ends) if last > first]


class Band:
    """An `exact` path has allowed for the outline, and is kept to.

    Another cuts corners as far as there is `room`.
    """

    def __init__(
        self, path: Floats, robot: NavigationSettings, *, exact: bool, room: Room | None = None
    ) -> None:
        self._path, self._marks = path, np.concatenate([[0.0], np.cumsum(lengths(path))])
        self.length, self._is_exact, size = float(self._marks[-1]), exact, robot.body.half_width
        along = np.linspace(0, self.length, max(math.ceil(self.length / size / _SPACING), 1) + 1)
        self._spacing = float(along[1])
        self._samples = np.column_stack([np.interp(along, self._marks, axis) for axis in path.T])
        self.points, self._gaps = self._samples.copy(), np.full(len(along), np.inf)
        self._at = self._coasts_to = 0.0  # in points
        self._end = 1  # of the points that have been bent
        turning_radius = robot.max_linear_speed / robot.max_angular_speed
        self._stiffness = max(_STIFFNESS * size, 0 if exact else turning_radius)  # m
        tube = np.full(len(along), _TUBE * size * (1 if exact else 1.5))
        if room:
            tube = np.clip((room(self._samples) - robot.tight_radius) / 2, tube, self._stiffness)
        pull = np.full(len(along), (_SPACING * size / self._stiffness) ** 4)
        pull[[0, -1]] = 0.01 if exact else 1
        # The end may have been chosen close to a wall.
        most_gaps = np.inf if exact else robot.tight_margin + (self.length - along) / 3
        swing = _swing(self._samples, self._spacing, robot.body) * (not exact)
        tube, berth = np.maximum(tube, 1.5 * abs(swing)), swing + size * np.sign(swing)
        self._wishes = np.column_stack(np.broadcast_arrays(pull, tube, most_gaps, berth))

    @property
    def progress(self) -> float:
        """The metres of the path that are behind the robot."""
        return self._at * self._spacing

    @property
    def remaining(self) -> float:
        """The metres that would be left if the robot were told to stop now."""
        return self.length - self._coasts_to * self._spacing

    def rest(self) -> Floats:
        """Return the path that is still to drive."""
        here = [np.interp(self.progress, self._marks, axis) for axis in self._path.T]
        return np.vstack([here, self._path[self._marks > self.progress]])

    def poses_ahead(self, least: float, most: float) -> Floats:
        """Return x, y and yaw on the band between two distances ahead, or else at its end."""
        last = len(self.points) - 1
        first, end = (min(math.ceil(self._at + far / self._spacing), last) for far in (least, most))
        steps = (self.points[first : end + 1] - self.points[first - 1 : end]) @ (1, 1j)
        return np.column_stack([self.points[first : end + 1], np.angle(steps)])

    def start_along(self, course: float) -> None:
        """Begin in the direction in which the robot is rolling, if that is about the path's."""
        step = self._spacing * np.array([math.cos(course), math.sin(course)])
        if len(self.points) > 8 and step @ (self._samples[4] - self._samples[0]) > 2 * step @ step:
            self._samples[1] = self._samples[0] + step
            self._wishes[:2, 0] = 10

    def steer(
        self, anchor: Pose, base: Forecast, monitor: CollisionMonitor, top: float, *, hug: bool
    ) -> Velocity:
        """Return the velocity to ask for. `anchor` is the odometry frame in the path's."""
        robot, (forward, left, turning) = monitor.settings, base.velocity
        speed, last = math.hypot(forward, left), len(self.points) - 1
        x, y, yaw = anchor.compose(base.pose)
        self._at = _control_kernels.project(self.points, self._at, x, y)
        self._coasts_to = min(self._at + speed * base.lag / self._spacing, last)
        # The speed that each metre of gap allows, so that the sway stays within it.
        pace = 1 / (_SWAY * (base.delay + base.lag + 3 * CONTROL_STEP))
        end = self._bend(anchor, base, monitor, top, pace, hug=hug)
        near = monitor.margin, pace, min(_CREEP, top / 4)
        at = min(self._coasts_to + speed * CONTROL_STEP / self._spacing, end)
        heading, curvature, fastest = _control_kernels.look_ahead(
            self.points, self._gaps, at, end, _limits(robot, base, top), near
        )
        index = min(int(self._at), last - 1)
        (from_x, from_y), (to_x, to_y) = self.points[index : index + 2].tolist()
        on_band = Pose(from_x, from_y, math.atan2(to_y - from_y, to_x - from_x))
        merging = max(robot.body.half_width / 2, speed * (0.45 + 1.5 * base.lag + base.delay / 2))
        approach = math.atan2(on_band.step_to(Pose(x, y)).y, merging)
        bearing = wrap_angle(heading - approach - yaw - turning * (base.lag + CONTROL_STEP / 2))
        turn, fastest = turn_rate(bearing, robot, base), max(fastest, near[2] / 2)
        if robot.holonomic and robot.body.is_round:  # it waits until the lidar covers both flanks
            view = monitor.view
            out_of_view = QUARTER_TURN - view.room_in_view(bearing) if view else math.pi
            fastest *= max(1 - max(min(out_of_view, abs(bearing)), 0) / _WIDEST_BEARING, 0)
            along, across = fastest * math.cos(bearing), fastest * math.sin(bearing)
        else:
            along, across = fastest * max(1 - (bearing / _WIDEST_BEARING) ** 2, 0), 0.0
        turn += curvature * min(math.hypot(along, across), speed + top / 4)
        return Velocity(along, across, math.copysign(min(abs(turn), robot.max_angular_speed), turn))

    def _bend(
        self,
        anchor: Pose,
        base: Forecast,
        monitor: CollisionMonitor,
        top: float,
        pace: float,
        *,
        hug: bool,
    ) -> int:
        """Relax the band round the robot, and return the last point that is fit to drive."""
        robot = monitor.settings
        wanted = monitor.margin + top / pace + robot.tight_margin / 4
        if self._is_exact:  # rather slow down, since the gap is floor that is missed
            wanted = min(wanted, robot.tight_margin + 0.01 + 0.04 * (base.delay + base.lag))
        wanted = max(wanted, robot.tight_margin, 0 if self._is_exact else robot.safety_margin)
        braking = top * base.lag + top**2 / (2 * BRAKING_SHARE * robot.max_linear_acceleration)
        behind = min(int(1.5 * self._stiffness / self._spacing), _MOST_POINTS // 4)
        first = max(int(self._at) - behind, 0)
        reach = (braking + 2 * self._stiffness + 2 * robot.robot_radius) / self._spacing
        end = min(int(self._at + reach) + 3, len(self.points), first + _MOST_POINTS)
        if end > self._end:  # points that enter the window follow on from the last one in it
            shift = self.points[self._end - 1] - self._samples[self._end - 1]
            self.points[self._end : end + 1] = self._samples[self._end : end + 1] + shift
            self._end = end
        obstacles = robot.body, anchor.transform(monitor.obstacles)
        gaps = wanted, _HUGGED_WITHIN * hug
        _control_kernels.bend(
            self.points, self._samples, self._wishes, (first, end), *obstacles, *gaps, self._gaps
        )
        return end - 1 if end == len(self.points) else end - 3


def _swing(samples: Floats, spacing: float, body: Footprint) -> Floats:
    """Return how much wider than its side a robot sweeps outside bends; the left is positive.

    The band's own contacts see a swing only once it is in the bend, too late to leave the wall.
    """
    if body.is_round or len(samples) < 3:
        return np.zeros(len(samples))
    steps = np.diff(samples, axis=0) @ (1, 1j)
    turns = np.pad(np.angle(steps[1:] * steps[:-1].conj()), 1)
    count = 2 * round(body.radius / spacing / 2) + 1
    bends = np.clip(uniform_filter1d(turns, count) * count / (QUARTER_TURN / 2), -1, 1)
    # It begins to leave the wall gently, or that turn would itself swing its tail out.
    spread = (maximum_filter1d(np.maximum(way * bends, 0) ** 2, 2 * count) for way in (-1, 1))
    left, right = (gaussian_filter1d(each, count / 2) for each in spread)
    swing = (body.radius - body.half_width) * (left - right)
    return np.where(abs(swing) > spacing / 10, swing, 0.0)


def _limits(
    robot: NavigationSettings, base: Forecast, top: float
) -> tuple[float, float, float, float, float]:
    """Return the limits of the speed profile. Some of each is kept for corrections."""
    braking = BRAKING_SHARE * robot.max_linear_acceleration
    if robot.holonomic and robot.body.is_round:
        return top, braking, 0.5 / base.lag, math.inf, braking
    # A lag rounds a bend by the turn that is made meanwhile.
    turn = min(0.9 * robot.max_angular_speed, 0.35 / base.lag)
    return top, braking, turn, BRAKING_SHARE * robot.max_angular_acceleration, 2.5 * braking
