"""What the lidar's plane passes over: low obstacles and cliffs."""

import math

import numpy as np

from grid_core import Bools, Floats, Grid, Pose
from grid_core.base.footprint import Footprint
from grid_core.polylines import closed, subdivided
from grid_simulation.world._floor_space import with_boxes
from grid_simulation.world.scenario import Box, LowObstacle, Scenario

_SPACING = 0.005  # m between the points of a rim
_SHOWN_WITHIN = 0.05  # m round a sensor's return


class Terrain:
    """Also keeps which parts of the low obstacles a sensor has shown to the robot."""

    def __init__(self, happenings: Scenario) -> None:
        self.low_obstacles, self.cliffs = happenings.low_obstacles, happenings.cliffs
        self._returns: set[tuple[int, int]] = set()  # squares of _SHOWN_WITHIN

    def touch(self, body: Footprint, pose: Pose) -> tuple[LowObstacle, Floats] | None:
        """Return the low obstacle that a body overlaps, and the deepest place of its rim."""
        for thing in self.low_obstacles:
            if thing.distance_to(pose[:2]) < body.radius:
                rim = _rim_near(thing, pose, body.radius)
                gaps = body.gaps(pose.inverse().transform(rim))
                if gaps.min() < 0 or not thing.distance_to(pose[:2]):
                    return thing, rim[gaps.argmin()]
        return None

    def over_cliff(self, points: Floats) -> Bools:
        """Return which points, shaped (n, 2), have no floor under them."""
        found = np.zeros(len(points), bool)
        for cliff in self.cliffs:
            local = cliff.pose.inverse().transform(points)
            found |= (2 * abs(local) < cliff.size).all(axis=1)
        return found

    def note_returns(self, points: Floats) -> None:
        """Keep where a sensor has met low obstacles."""
        self._returns.update(map(tuple, np.rint(points / _SHOWN_WITHIN).astype(int).tolist()))

    def was_shown(self, place: Floats) -> bool:
        """Return whether a sensor has met a low obstacle at about this place."""
        x, y = np.rint(place / _SHOWN_WITHIN).astype(int).tolist()
        return any((x + dx, y + dy) in self._returns for dx in (-1, 0, 1) for dy in (-1, 0, 1))


def with_terrain(grid: Grid, happenings: Scenario) -> Grid:
    """Return the grid with the low obstacles and cliffs drawn in: where a robot cannot be."""
    boxes = [*happenings.low_obstacles, *happenings.cliffs]
    return with_boxes(grid, boxes) if boxes else grid


def chords_through(box: Box, sensor: Pose, angles: Floats) -> tuple[Floats, Floats]:
    """Return where each ray enters a box and where it leaves. Both are inf if it misses."""
    x, y, yaw = box.pose.step_to(sensor)
    ways = np.array([np.cos(yaw + angles), np.sin(yaw + angles)])
    ways[ways == 0] = 1e-12
    middles, halves = -np.array([[x], [y]]) / ways, np.array(box.size)[:, None] / abs(2 * ways)
    enters, leaves = np.maximum((middles - halves).max(axis=0), 0), (middles + halves).min(axis=0)
    return np.where(enters < leaves, enters, np.inf), np.where(enters < leaves, leaves, np.inf)


def _rim_near(box: Box, pose: Pose, reach: float) -> Floats:
    """Return the rim of that part of a box which is near a pose, however large the box is."""
    at, half = np.array(box.pose.step_to(pose)[:2]), np.divide(box.size, 2)
    margin = reach + math.sqrt(2) * _SPACING
    (left, low), (right, high) = np.maximum(at - margin, -half), np.minimum(at + margin, half)
    corners = np.array([(left, low), (right, low), (right, high), (left, high)])
    return box.pose.transform(subdivided(closed(corners), _SPACING))
