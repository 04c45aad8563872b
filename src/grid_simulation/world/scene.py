"""The walls of a world together with the landmarks that stand in it."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from grid_core import OCCUPIED, Floats, Grid, Ints, Landmark, Landmarks, Pose
from grid_simulation.world._floor_space import disc_ranges

WALL = -1
_STRIP_HALF_WIDTH = 0.05  # m, of a reflector that has no radius and so is stuck on a wall
_OVERHEAD = 1.0  # m; a landmark that is higher stands in nobody's way


def is_cylinder(landmark: Landmark) -> bool:
    """Return whether a landmark stands on the floor, in the way of beams and robots."""
    return landmark.radius > 0 and (landmark.z or 0.0) <= _OVERHEAD


class Scene:
    """A landmark with a radius is a solid cylinder. Rays meet it exactly, not by pixels."""

    def __init__(self, walls: Grid, landmarks: Landmarks) -> None:
        self.walls, self.landmarks = walls, landmarks
        self._solid = np.flatnonzero([is_cylinder(each) for each in landmarks])

    @cached_property
    def floor_plan(self) -> Grid:
        """The walls with the cylinders drawn in: where a robot cannot stand."""
        values, size = self.walls.values.copy(), self.walls.resolution
        centres = self.walls.origin.inverse().transform(self.landmarks.positions) / size - 0.5
        for index in self._solid:
            (x, y), radius = centres[index], max(self.landmarks.radii[index] / size, 0.71)
            rows, columns = (
                np.arange(max(math.floor(at - radius), 0), min(math.ceil(at + radius) + 1, count))
                for at, count in zip((y, x), values.shape, strict=True)
            )
            down, across = np.nonzero(np.hypot(columns - x, rows[:, None] - y) <= radius)
            values[rows[down], columns[across]] = OCCUPIED
        return replace(self.walls, values=values)

    def cast_rays(self, sensor: Pose, angles: Floats, max_range: float) -> tuple[Floats, Ints]:
        """Return each ray's length, or inf, and the index of the cylinder that ends it, or WALL."""
        ranges, struck = self.walls.cast_rays(sensor, angles, max_range), np.full(len(angles), WALL)
        centres = sensor.inverse().transform(self.landmarks.positions[self._solid])
        near = np.hypot(*centres.T) < max_range + self.landmarks.radii[self._solid]
        if near.any():
            solid = self._solid[near]
            entries = disc_ranges(centres[near], self.landmarks.radii[solid], angles, max_range)
            first = entries.min(axis=1)
            struck = np.where(first < ranges, solid[entries.argmin(axis=1)], WALL)
            ranges = np.minimum(ranges, first)
        return ranges, struck

    def sweep(self, sensor: Pose, angles: Floats, max_range: float) -> tuple[Floats, Ints]:
        """Like `cast_rays`, and a ray that ends on a flat reflector has that one's index."""
        ranges, struck = self.cast_rays(sensor, angles, max_range)
        centres = sensor.inverse().transform(self.landmarks.positions) @ (1, 1j)
        flat = np.flatnonzero((self.landmarks.radii == 0) & (abs(centres) < max_range))
        if len(flat):
            ends = np.minimum(ranges, 2 * max_range) * np.exp(1j * angles)
            apart = abs(ends[:, None] - centres[flat])
            is_lit = apart.min(axis=1) < math.hypot(_STRIP_HALF_WIDTH, self.walls.resolution / 2)
            struck = np.where(is_lit, flat[apart.argmin(axis=1)], struck)
        return ranges, struck

    def look(
        self, sensor: Pose, fov: float, max_range: float
    ) -> tuple[Ints, Floats, Floats, Floats]:
        """Return the landmarks in a field of view: each one's index, the distance to its surface,
        its bearing, and how far in front of it something else is in the way, or 0.
        """
        x, y = sensor.inverse().transform(self.landmarks.positions).T
        distances, bearings = np.hypot(x, y) - self.landmarks.radii, np.arctan2(y, x)
        is_in_reach = (distances > 0) & (distances < max_range)
        seen = np.flatnonzero(is_in_reach & (abs(bearings) <= fov / 2))
        hidden_by = distances[seen] - self.cast_rays(sensor, bearings[seen], max_range)[0]
        # One that is mounted on a wall may lie a little inside that wall's pixels.
        hidden_by[hidden_by < _STRIP_HALF_WIDTH + 2 * self.walls.resolution] = 0
        return seen, distances[seen], bearings[seen], hidden_by
