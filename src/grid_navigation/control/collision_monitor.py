"""What is round the robot, in the odometry frame, and the last check on every command.

Nothing here depends on the map or the localizer, so a wrong pose cannot cause a contact.
"""

import math
from collections import deque
from dataclasses import replace
from enum import Enum
from functools import partial

import numpy as np
from scipy.ndimage import shift

from grid_core import Floats, Pose, Velocity
from grid_navigation.control.motion import stopping_distance
from grid_navigation.costmap import _view_kernels
from grid_navigation.costmap.distances import distances_from, nearest_distances
from grid_navigation.costmap.observation import Observation
from grid_navigation.settings import NavigationSettings

_MEMORY = 20.0  # s for which what has gone out of view is trusted
_MOTION_AGE = 0.5  # s; a thing has moved if it is where a scan this old saw through
_MOTION_DEPTH = 0.1  # m by which the old beams must have passed it
_MOTION_WIDTH = 0.04, 0.06  # m and rad to either side, for odometry's error since then
_BODY_SIZE = 0.45  # m; points this near to one that moved are the same person
_GUARDED_SHARE = 0.6  # of tight_margin; the rest is for the controller's errors
_RETRACING_SHARE = 0.2  # in its place, where the robot has already passed
_LEEWAY = 0.2  # of tight_margin within the guard; from anything nearer it may only move away
_LATCH = 0.8  # s for which a point that was too near stays, whatever later scans say
_DRIFT = 0.025  # m by which odometry may have moved a remembered point, after 1 m of driving
_MOST_DRIFT = 0.3  # of the radius
_SIDESTEP = 0.035  # m
_CELLS = 40  # across half the grid of what was seen

_STAMP, _DRIVEN, _HAS_MOVED = 2, 3, 4  # a remembered point's columns after x and y


class Hindrance(Enum):
    """What limits a motion. The value says so to the user."""

    NONE = ""
    OBSTACLE = "an obstacle is in the way"
    MOVER = "something is moving in the way"
    UNSEEN = "the lidar has not seen the way ahead"


class CollisionMonitor:
    """The latest scan, and the memory of what the lidar no longer covers."""

    def __init__(self, settings: NavigationSettings) -> None:
        self.settings = settings
        self.has_blind_flanks = False  # if so, unseen space is kept as far off as an obstacle
        self.is_retracing = False  # whether the robot is slowly going back along its own track
        self.view: Observation | None = None  # the latest
        self.still_view: Observation | None = None  # the same, without the points that move
        self.points: Floats = np.empty((0, 2))  # all that is near
        self.unscanned: Floats = np.empty((0, 2))  # obstacles that the lidar cannot show
        self.movers: Floats = np.empty((0, 2))  # those of them that have just moved
        self._memory: Floats = np.empty((0, 5))  # the same points, where they were seen
        self._driven = 0.0  # m
        self._recent: deque[Observation] = deque()
        self._cell = 0.0  # m
        self._corner = np.zeros(2)  # the centre of cell (0, 0)
        self._seen = np.full((2 * _CELLS + 1,) * 2, -np.inf)  # when each cell last was

    def add(self, view: Observation) -> None:
        """Take a scan in the odometry frame."""
        if self.view and view.stamp < self.view.stamp - _MOTION_AGE:  # the clock was set back
            self.forget()
        reach = self.settings.robot_radius + self.settings.people_margin + self._horizon()
        self._find_movers(view, reach)
        self._driven += view.robot.distance_to(self.view.robot) if self.view else 0.0
        kept = self._still_remembered(view, reach)
        fresh = view.points[distances_from(view.robot, view.points) < reach]
        has_moved = nearest_distances(fresh, self.movers) < _BODY_SIZE
        touching = self._unexplained(view, kept[kept[:, _HAS_MOVED] == 0, :2])
        added = np.zeros((len(fresh) + len(touching), 5))
        added[:, :2], added[:, _STAMP] = np.vstack([fresh, touching]), view.stamp
        added[:, _DRIVEN], added[: len(fresh), _HAS_MOVED] = self._driven, has_moved
        self._memory = np.vstack([kept, added])
        self.points = self._allowing_for_drift(view)
        self._note_seen(view)
        self.view = view

    def forget(self) -> None:
        """Drop the memory, whose stamps mean nothing once the clock has been set back."""
        self._seen[:] = -np.inf
        self._memory[:, _STAMP] = -np.inf
        self._recent.clear()

    def free_run(self, odometry: Pose, velocity: Velocity) -> tuple[float, Hindrance]:
        """Return how far the robot may go on at a velocity, and what ends that run."""
        speed, robot = math.hypot(velocity.forward, velocity.left), self.settings
        if speed == 0:  # a round robot can always turn
            return math.inf, Hindrance.NONE
        if self.view is None:
            return 0.0, Hindrance.UNSEEN
        start = odometry._replace(yaw=odometry.yaw + math.atan2(velocity.left, velocity.forward))
        horizon = 0.03 + 2 * stopping_distance(speed, robot)
        radius = self._guarded_radius()
        least = radius - _LEEWAY * robot.tight_margin
        points = np.vstack([self.points, self.unscanned])
        free_arc = partial(_view_kernels.free_arc, points, start, least=least)
        run = free_arc(0.0, radius, horizon)
        if velocity.turn:  # the wheels lag, so the truth is between the line and the arc
            curvature = velocity.turn / speed
            length = min(horizon, (0.2 if robot.holonomic else 0.5) / abs(curvature))
            run = min(run, free_arc(curvature, radius, length))
        radius = robot.robot_radius + robot.people_margin
        to_mover = _view_kernels.free_arc(self.movers, start, 0.0, radius, horizon, 0.0)
        west, south = self._corner.tolist()
        start = Pose(start.x - west, start.y - south, start.yaw)
        since = self.view.stamp - _MEMORY
        radius = self._guarded_radius() if self.has_blind_flanks else robot.robot_radius
        to_unseen = _view_kernels.seen_run(self._seen, self._cell, since, start, radius, horizon)
        runs = (run, Hindrance.OBSTACLE), (to_mover, Hindrance.MOVER), (to_unseen, Hindrance.UNSEEN)
        return min((math.inf, Hindrance.NONE), *runs, key=lambda each: each[0])

    def way_clear(self, odometry: Pose) -> Floats | None:
        """Return a place close by with more room, if something is too near for driving on."""
        gap = distances_from(odometry, self.points).min(initial=math.inf)
        if gap > self.settings.tight_radius:
            return None
        angles = np.linspace(0, math.tau, 48, endpoint=False)
        places = odometry[:2] + _SIDESTEP * np.column_stack([np.cos(angles), np.sin(angles)])
        gaps = nearest_distances(places, self.points)
        return np.asarray(places[gaps.argmax()]) if gaps.max() > gap else None

    def _guarded_radius(self) -> float:
        share = _RETRACING_SHARE if self.is_retracing else _GUARDED_SHARE
        return self.settings.robot_radius + share * self.settings.tight_margin

    def _horizon(self) -> float:
        return 0.3 + 2 * stopping_distance(self.settings.max_linear_speed, self.settings)

    def _still_remembered(self, view: Observation, reach: float) -> Floats:
        """Return the rows of the memory that are near, recent, and out of this scan's sight."""
        points, stamps = self._memory[:, :2], self._memory[:, _STAMP]
        is_kept = ~(view.overshoot(points) > -distances_from(view.lidar, points) + 1e-6)
        distances = distances_from(view.robot, points)
        is_kept &= (stamps > view.stamp - _MEMORY) & (distances < reach)
        # Or the robot would creep on at every scan whose noise happens to make the gap look wider.
        is_kept |= (distances < self._guarded_radius()) & (stamps > view.stamp - _LATCH)
        return np.asarray(self._memory[is_kept])

    def _allowing_for_drift(self, view: Observation) -> Floats:
        """Bring each point nearer by what odometry may get wrong while it is out of sight."""
        radius, offsets = self.settings.robot_radius, self._memory[:, :2] - view.robot[:2]
        since = _DRIFT * np.sqrt(self._driven - self._memory[:, _DRIVEN])
        drift = np.minimum(since, _MOST_DRIFT * radius)
        distances = np.maximum(np.hypot(*offsets.T), 1e-9)
        shares = np.minimum(np.maximum(distances - drift, 0.9 * radius) / distances, 1)
        return np.asarray(view.robot[:2] + offsets * shares[:, None])

    def _find_movers(self, view: Observation, reach: float) -> None:
        self._recent.append(view)
        while len(self._recent) > 1 and self._recent[1].stamp <= view.stamp - _MOTION_AGE:
            self._recent.popleft()
        old = self._recent[0]
        is_new = old.overshoot(view.points, *_MOTION_WIDTH) > _MOTION_DEPTH
        self.still_view, self.movers = view, view.points[:0]
        if np.count_nonzero(is_new) > 1 and view.stamp - old.stamp < 4 * _MOTION_AGE:
            moved = view.points[is_new]
            self.movers = moved[distances_from(view.robot, moved) < reach]
            is_still = nearest_distances(view.points, moved) > _BODY_SIZE
            self.still_view = replace(view, points=view.points[is_still])

    def _unexplained(self, view: Observation, remembered: Floats) -> Floats:
        """Take a thing that is too close to measure, and was not seen standing, to be touching."""
        if not len(view.too_close):
            return view.too_close
        outward = view.too_close - view.robot[:2]
        lengths = np.hypot(*outward.T)[:, None]
        touching = view.robot[:2] + outward * self.settings.robot_radius / lengths
        halves = np.hypot(*(view.too_close - touching).T) / 2
        is_new = nearest_distances((view.too_close + touching) / 2, remembered) > halves + 0.05
        return np.asarray(touching[is_new])

    def _note_seen(self, view: Observation) -> None:
        radius = self.settings.robot_radius
        reach = radius + self._horizon()
        cell = 1.25 * reach / _CELLS
        if cell != self._cell:
            self._cell, self._seen[:] = cell, -np.inf
        off_centre = np.rint((view.robot[:2] - self._corner) / cell) - _CELLS
        if abs(off_centre).max() > 0.2 * _CELLS:
            self._seen = shift(self._seen, -off_centre[::-1], order=0, cval=-np.inf)
            self._corner = self._corner + off_centre * cell
        _view_kernels.mark_seen(self._seen, cell, self._corner, view, reach, radius)
