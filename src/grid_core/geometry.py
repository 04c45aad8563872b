"""Planar poses and velocities, with the axes of REP 103: x forward, y left, yaw anticlockwise."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    Floats = NDArray[np.floating[Any]]
    Ints = NDArray[np.integer[Any]]
else:  # NumPy 1.21 cannot subscript its scalar types
    Floats, Ints = NDArray[np.floating], NDArray[np.integer]
Bools = NDArray[np.bool_]
Point = tuple[float, float]  # m
Segment = tuple[Point, Point]
_Angle = TypeVar("_Angle", float, Floats)

QUARTER_TURN = math.pi / 2


def wrap_angle(angle: _Angle) -> _Angle:
    """Return the same angle, or array of angles, in [-pi, pi)."""
    return (angle + math.pi) % math.tau - math.pi


def lengths(line: Floats) -> Floats:
    """Return the length of each segment of a polyline shaped (n, 2)."""
    steps = line[1:] - line[:-1]
    return np.asarray(np.hypot(steps[:, 0], steps[:, 1]))


def length_of(path: Floats) -> float:
    """Return the length of a polyline shaped (n, 2)."""
    return float(lengths(np.asarray(path)).sum())


class Pose(NamedTuple):
    """Where one frame lies in another."""

    x: float = 0.0  # m
    y: float = 0.0  # m
    yaw: float = 0.0  # rad

    @property
    def rotation(self) -> Floats:
        """The 3 x 3 matrix that turns an error in x, y and yaw from this frame to the outer one."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])

    def matrix(self, height: float = 0.0) -> Floats:
        """Return the 4 x 4 transform of a level frame at this pose."""
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = self.rotation, (self.x, self.y, height)
        return matrix

    def compose(self, step: Pose) -> Pose:
        """Return the pose reached by `step`, which is given in this pose's own frame."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        x, y = self.x + cos * step.x - sin * step.y, self.y + sin * step.x + cos * step.y
        return Pose(x, y, wrap_angle(self.yaw + step.yaw))

    def step_to(self, other: Pose) -> Pose:
        """Return `other` as seen from this pose."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        dx, dy = other.x - self.x, other.y - self.y
        return Pose(cos * dx + sin * dy, cos * dy - sin * dx, wrap_angle(other.yaw - self.yaw))

    def inverse(self) -> Pose:
        """Return the outer frame as seen from this pose."""
        return self.step_to(Pose())

    def distance_to(self, other: Pose) -> float:
        """Return the straight-line distance in metres."""
        return math.hypot(other.x - self.x, other.y - self.y)

    def towards(self, other: Pose, share: float) -> Pose:
        """Interpolate, turning the short way. A share above 1 extrapolates."""
        dx, dy, turn = other.x - self.x, other.y - self.y, wrap_angle(other.yaw - self.yaw)
        return Pose(self.x + share * dx, self.y + share * dy, wrap_angle(self.yaw + share * turn))

    def transform(self, points: Floats) -> Floats:
        """Move points, shaped (..., 2), from this pose's own frame to the outer frame."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        moved: Floats = points @ np.array([[cos, sin], [-sin, cos]]) + (self.x, self.y)
        return moved


class Velocity(NamedTuple):
    """A velocity in the robot's own frame. The default is standing still."""

    forward: float = 0.0  # m/s
    left: float = 0.0  # m/s
    turn: float = 0.0  # rad/s

    def step_over(self, duration: float) -> Pose:
        """Return the exact motion, an arc, made by holding this velocity for `duration` seconds."""
        half_turn = self.turn * duration / 2
        # The chord of an arc points half-way through the turn and is sin(a)/a times as long.
        chord_time = duration * (math.sin(half_turn) / half_turn if half_turn else 1.0)
        cos, sin = math.cos(half_turn), math.sin(half_turn)
        vx, vy = cos * self.forward - sin * self.left, sin * self.forward + cos * self.left
        return Pose(chord_time * vx, chord_time * vy, 2 * half_turn)
