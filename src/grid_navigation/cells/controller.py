"""The manoeuvres of a robot in a maze: square up, look round, and drive to the next cell."""

import math
from dataclasses import dataclass

import numpy as np

from grid_core import Floats, Pose, Scan, Velocity, wrap_angle
from grid_core.geometry import QUARTER_TURN
from grid_core.mazes.cells import UNREAD, Cell, Direction, Sides
from grid_core.mazes.lattice import LatticeSettings, LatticeTracker
from grid_navigation.control import motion
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.settings import OWN_BODY, DrivingSettings

# In cells:
_ENTERED_WITHIN = 0.35  # of the centre; early enough to roll on to the next cell without braking
_ARRIVED_WITHIN = 0.04
_CENTRED_WITHIN = 0.12
_LOOKAHEAD = 0.35
_LOCATED_SIGMA = 0.15

_FACING_WITHIN = 0.06  # rad
_VIEW_HALF_WIDTH = 0.4  # rad that must be in view on both sides of the course


@dataclass(frozen=True)
class CellControllerSettings(DrivingSettings, LatticeSettings):
    """How the robot is driven from cell to cell."""


class CellController(motion.BaseController):
    """Drives in the lattice frame, which the walls keep free of drift."""

    def __init__(self, settings: CellControllerSettings, wall_share: float) -> None:
        super().__init__()
        self.settings = settings
        self.tracker = LatticeTracker(settings, wall_share)
        self.pose = self._rest = Pose()  # now, and once the commands so far have acted
        self._odometry = Pose()
        self.is_obstructed = False
        self._gap = settings.cell_size * (1 - wall_share) / 2  # from a centre to a wall's face
        self._scan: Scan | None = None
        self._nearest = math.inf  # m to the nearest point of the last scan
        self._obstacles: Floats = np.empty((0, 2))  # the last scan's points in the lattice frame

    @property
    def cell(self) -> Cell:
        """The cell that the robot is in."""
        return self.tracker.cell_of(self.pose)

    @property
    def fits(self) -> bool:
        """Whether the robot is narrow enough for the corridors."""
        return self.settings.robot_radius < self._gap

    @property
    def sees_ahead(self) -> bool:
        """Whether the lidar looks where the robot drives."""
        return self._can_see(0.0)

    def add_scan(self, scan: Scan, odometry: Pose) -> None:
        """Take a scan and the odometry at its stamp."""
        self.tracker.update(scan, odometry)
        self._scan = scan
        obstacles = scan.ends[scan.stopped]
        distances = np.hypot(*obstacles.T)
        beyond_body = distances > OWN_BODY * self.settings.robot_radius
        self._nearest = float(distances[beyond_body].min(initial=math.inf))
        self._obstacles = self.tracker.pose.transform(obstacles[beyond_body])

    def run(self, manoeuvre: Manoeuvre[None], now: float, odometry: Pose) -> Velocity | None:
        """Advance a manoeuvre by one control step. Return the command, or None once it is over."""
        duration, self._clock = motion.step_duration(self._clock, now), now
        self.pose = self.tracker.pose_at(odometry)
        self._odometry = odometry
        self.base.observe(now, odometry, self.settings)
        self._rest = self.pose.compose(self.base.to_come)
        wanted = next(manoeuvre, None)
        if wanted is None:
            return None
        self.velocity = motion.accelerate(self.velocity, wanted, duration, self.settings)
        return self.base.send(now, self.velocity)

    def square_up(self, max_cells: int) -> Manoeuvre[bool]:
        """Find the walls, and end square in the middle of a cell. Return whether that worked.

        Two side walls say nothing of where the cells of a long corridor begin, so the robot
        drives along it until a wall across it comes into view.
        """
        course = self.pose.yaw
        for attempt in range(max_cells):
            tracker = self.tracker
            if tracker.aligned and tracker.position_sigma < _LOCATED_SIGMA:
                yield from self.settle(self.cell)
                yield from self._turn(Direction.nearest(self.pose.yaw).yaw)
                return True
            if attempt < 4:  # a lidar with a narrow view may only need to look round
                yield from self._turn(self.pose.yaw + QUARTER_TURN)
                continue
            goal = Pose(self.pose.x, self.pose.y, course)
            if tracker.aligned:
                along_x = tracker.covariance[0, 0] > tracker.covariance[1, 1]
                way = Direction.nearest(course)
                course = way.turned(0 if along_x == (way % 2 == 0) else 1).yaw
                goal = tracker.centre_of(self.cell, course)
            if not (yield from self._drive(goal.compose(Pose(self.settings.cell_size)))):
                course += math.pi if tracker.aligned else 2.0  # rad; never retraces its path
        return False

    def read_sides(self, cell: Cell, known: Sides) -> Manoeuvre[Sides]:
        """Read a cell's sides, turning to see those that are neither in view nor `known`."""
        sides = UNREAD
        for _ in range(4):
            seen = self.tracker.read_sides(self._scan, cell) if self._scan else UNREAD
            sides = tuple(old if new is None else new for old, new in zip(sides, seen, strict=True))
            if (None, None) not in zip(sides, known, strict=True):
                break
            yield from self.settle(cell)
            yield from self._turn(Direction.nearest(self.pose.yaw).turned(1).yaw)
            scan = self._scan
            while self._scan is scan:
                yield Velocity()
        return sides

    def enter(self, cell: Cell, way: Direction) -> Manoeuvre[bool]:
        """Drive from a cell into the next. Return whether it got there; it may still be rolling."""
        forward, left, _ = self.velocity
        course = self.pose.yaw + math.atan2(left, forward)
        if not (forward or left) or Direction.nearest(course) != way:
            yield from self.settle(cell)
        goal = self.tracker.centre_of(way.neighbour_of(cell), way.yaw)
        return (yield from self._drive(goal, _ENTERED_WITHIN))

    def settle(self, cell: Cell) -> Manoeuvre[None]:
        """Come to rest in the middle of a cell, or as near as obstacles allow."""
        centre = self.tracker.centre_of(cell)
        forward, left, _ = self.velocity
        if forward or left:
            way = Direction.nearest(self.pose.yaw + math.atan2(left, forward))
            yield from self._drive(centre._replace(yaw=way.yaw))
        yield from self.stop()
        slack = min(_CENTRED_WITHIN * self.settings.cell_size, self._spare_width())
        slack = max(slack, 1.5 * _ARRIVED_WITHIN * self.settings.cell_size)
        if self.pose.distance_to(centre) > slack:
            course = math.atan2(centre.y - self.pose.y, centre.x - self.pose.x)
            yield from self._drive(centre._replace(yaw=course))
            yield from self.stop()

    def _spare_width(self) -> float:
        return self._gap - self.settings.robot_radius

    def _can_see(self, bearing: float) -> bool:
        return self._scan is None or self._scan.covers(bearing, _VIEW_HALF_WIDTH)

    def _turn(self, yaw: float) -> Manoeuvre[None]:
        while max(abs(wrap_angle(yaw - at.yaw)) for at in (self.pose, self._rest)) > _FACING_WITHIN:
            error = wrap_angle(yaw - self._rest.yaw)
            yield Velocity(turn=motion.turn_rate(error, self.settings, self.base.likely))

    def _drive(self, goal: Pose, within: float = _ARRIVED_WITHIN) -> Manoeuvre[bool]:
        """Follow the line into `goal`. Give up if it stays obstructed for `blocked_wait`."""
        size = self.settings.cell_size
        facing = Direction.nearest(self.pose.yaw).yaw
        if not (self.settings.holonomic and self._can_see(goal.yaw - facing)):
            facing = goal.yaw
        if not any(self.velocity[:2]):
            yield from self._turn(facing)
        waited, last_time = 0.0, self._clock
        while goal.step_to(self.pose).x < -within * size:
            wanted = motion.follow_line(self._rest, goal, facing, _LOOKAHEAD * size, self.settings)
            self.is_obstructed = self._is_in_the_way(goal, wanted)
            if self.is_obstructed:
                waited += motion.step_duration(last_time, self._clock)
                wanted = Velocity(turn=wanted.turn)
            last_time = self._clock
            if waited > self.settings.blocked_wait:
                yield from self.stop()
                self.is_obstructed = False
                return False
            yield wanted
        self.is_obstructed = False
        return True

    def _is_in_the_way(self, goal: Pose, wanted: Velocity) -> bool:
        """Check the line to the goal, and the robot's real course for as far as it would roll."""
        robot = self.settings
        x, y, yaw = self.pose
        distance = self.pose.distance_to(goal)
        to_goal = Pose(x, y, math.atan2(goal.y - y, goal.x - x))
        course = Pose(x, y, yaw + math.atan2(wanted.left, wanted.forward))
        # A robot put down closer to a wall than the margin must still be able to leave it.
        radius = robot.robot_radius + min(robot.safety_margin, self._spare_width() / 3)
        radius = max(min(radius, self._nearest), robot.robot_radius)
        coasting = self.base.slowest.rest.distance_to(self._odometry)
        room, left = (
            motion.free_run(self._obstacles, course, radius) - coasting,
            distance - coasting,
        )
        if room < motion.stopping_distance(self.speed, robot):
            self.velocity = Velocity(turn=self.velocity.turn)  # too late to brake gently
            return True
        if room < min(motion.stopping_distance(math.hypot(*wanted[:2]), robot), left):
            return True
        return motion.free_run(self._obstacles, to_goal, radius) < distance
