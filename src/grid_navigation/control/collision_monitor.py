"""What is round the robot, in the odometry frame, and the last check on every command.

Nothing here depends on the map or the localizer, so a wrong pose cannot cause a contact.
"""

import math
from collections import deque
from dataclasses import replace
from enum import Enum
from functools import lru_cache

import numpy as np
from scipy.ndimage import shift

from grid_core import Floats, Pose, Velocity
from grid_core.base.footprint import Footprint
from grid_navigation.control._base_model import BaseModel
from grid_navigation.control._control_kernels import Scene
from grid_navigation.control.motion import (
    BRAKING_SHARE,
    CONTROL_STEP,
    braking_time,
    stopping_distance,
)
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
_HOLD = 2 * CONTROL_STEP  # s for which a command may stand before the next one brakes
_SLOWEST_BASE = 0.8  # s of delay and lag together that the memory reaches far enough for
_SIDESTEP = 0.035  # m
_CELLS = 40  # across half the grid of what was seen

_STAMP, _DRIVEN, _HAS_MOVED = 2, 3, 4  # a remembered point's columns after x and y


class Hindrance(Enum):
    """What limits a motion. The value says so to the user."""

    NONE = ""
    OBSTACLE = "an obstacle is in the way"
    MOVER = "something is moving in the way"
    UNSEEN = "the lidar has not seen the way ahead"
    BACKUP_LIMIT = "the base does not reverse any farther"


_HINDRANCES = list(Hindrance)  # as the kernel numbers them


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

    @property
    def margin(self) -> float:
        """The gap in metres that no command may close."""
        share = _RETRACING_SHARE if self.is_retracing else _GUARDED_SHARE
        return share * self.settings.tight_margin

    @property
    def obstacles(self) -> Floats:
        """All the points that the robot must keep clear of."""
        return np.vstack([self.points, self.unscanned]) if len(self.unscanned) else self.points

    def scene(self, spare: float = 0.0) -> Scene:
        """Return what a motion is checked against, with some metres added to the margin."""
        robot, margin = self.settings, self.margin + spare
        margins = margin, self.margin - _LEEWAY * robot.tight_margin, robot.people_margin
        since = self.view.stamp - _MEMORY if self.view else math.inf
        west, south = self._corner.tolist()
        rim = _rim(robot.body, self._cell or 1.0, self.margin * self.has_blind_flanks)
        frame = self._cell or 1.0, west, south, since
        return Scene(robot.body, self.obstacles, self.movers, margins, self._seen, rim, frame)

    def slowed(self, command: Velocity, base: BaseModel) -> tuple[Velocity, Hindrance]:
        """Return as much of a command as lets the base stop in time, and what cuts it short."""
        robot, scene = self.settings, self.scene()
        forecasts = [base.likely] if base.slowest is base.likely else [base.likely, base.slowest]

        def hindrance_of(velocity: Velocity) -> int:
            if not any(velocity[:2] if robot.body.is_round else velocity):
                return 0
            times = _HOLD, braking_time(velocity, robot)
            return max(scene.roll(*each[:2], velocity, each.lag, *times)[1] for each in forecasts)

        if not (found := hindrance_of(command)):
            return command, Hindrance.NONE
        # The turn stays if it can, since it is what steers the robot clear.
        keeps_turn = not hindrance_of(Velocity(turn=command.turn))
        safe, share = Velocity(turn=command.turn * keeps_turn), 0.5
        for change in 0.25, 0.125, 0.0625, 0.03125, 0.0:
            turn = command.turn * (1 if keeps_turn else share)
            tried = Velocity(share * command.forward, share * command.left, turn)
            safe, share = (safe, share - change) if hindrance_of(tried) else (tried, share + change)
        return safe, _HINDRANCES[found]

    def free_run(self, odometry: Pose, velocity: Velocity) -> tuple[float, Hindrance]:
        """Return how far the robot may go on at a velocity, and what ends that run."""
        if not (speed := math.hypot(velocity.forward, velocity.left)):
            return math.inf, Hindrance.NONE
        duration = (0.03 + 2 * stopping_distance(speed, self.settings)) / speed
        run, found = self.scene().roll(odometry, velocity, velocity, 0.0, duration, 0.0)
        return run if found else math.inf, _HINDRANCES[found]

    def way_clear(self, odometry: Pose) -> Floats | None:
        """Return a place close by with more room, if something is too near for driving on."""
        scene, robot = self.scene(), self.settings
        if (gap := scene.least_gap(odometry, robot.robot_radius)) > robot.tight_margin:
            return None
        places = odometry[:2] + Footprint.disc(_SIDESTEP).outline(_SIDESTEP / 8)
        gaps = [scene.least_gap(Pose(x, y, odometry.yaw), robot.robot_radius) for x, y in places]
        return np.asarray(places[np.argmax(gaps)]) if max(gaps) > gap else None

    def _horizon(self) -> float:
        """Return how far beyond the outline a motion, or the band, can reach."""
        robot = self.settings
        coasting = _SLOWEST_BASE * robot.max_linear_speed
        return 0.3 + coasting + stopping_distance(robot.max_linear_speed, robot) / BRAKING_SHARE

    def _gaps(self, robot: Pose, points: Floats) -> Floats:
        return self.settings.body.gaps(robot.inverse().transform(points))

    def _still_remembered(self, view: Observation, reach: float) -> Floats:
        """Return the rows of the memory that are near, recent, and out of this scan's sight."""
        points, stamps = self._memory[:, :2], self._memory[:, _STAMP]
        is_kept = ~(view.overshoot(points) > -distances_from(view.lidar, points) + 1e-6)
        is_kept &= (stamps > view.stamp - _MEMORY) & (distances_from(view.robot, points) < reach)
        # Or the robot would creep on at every scan whose noise happens to make the gap look wider.
        is_kept |= (self._gaps(view.robot, points) < self.margin) & (stamps > view.stamp - _LATCH)
        return np.asarray(self._memory[is_kept])

    def _allowing_for_drift(self, view: Observation) -> Floats:
        """Bring each point nearer by what odometry may get wrong while it is out of sight."""
        radius, offsets = self.settings.robot_radius, self._memory[:, :2] - view.robot[:2]
        since = _DRIFT * np.sqrt(self._driven - self._memory[:, _DRIVEN])
        drift = np.minimum(since, _MOST_DRIFT * radius)
        distances = np.maximum(np.hypot(*offsets.T), 1e-9)
        most = np.maximum(self._gaps(view.robot, self._memory[:, :2]) + 0.1 * radius, 0)
        shares = 1 - np.minimum(drift, most) / distances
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
        gaps = self._gaps(view.robot, view.too_close)[:, None]
        touching = view.too_close - outward * gaps / lengths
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
        is_afresh = not self._seen.max() >= view.stamp - _MEMORY
        since = -math.inf if is_afresh else view.stamp - _MEMORY
        _view_kernels.mark_seen(self._seen, cell, self._corner, view, reach, radius, since)


@lru_cache(maxsize=8)
def _rim(body: Footprint, cell: float, margin: float) -> Floats:
    """Return the places that must stay on seen floor. A cell by a wall is only partly seen."""
    outline = body.outline(cell)
    return np.asarray(
        outline * np.maximum(1 + (margin - 0.75 * cell) / np.hypot(*outline.T), 0)[:, None]
    )
