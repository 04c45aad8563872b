"""What one reading says about the pixels in its field: rays for a lidar, cones for the others."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from grid_core import Bools, Floats, Pose, Scan
from grid_core.sensors.range_reading import RangeReading
from grid_mapping.occupancy.log_odds import OccupancyMap
from grid_mapping.settings import OccupancySettings

_MAX_RAYS = 2000  # of one scan
_WIDEST_GAP = 0.15  # rad between two beams, over which nothing is taken to be hidden
_ECHO_DEPTH = 0.02  # m/m; the error of a cone's range, if that is over half a pixel
_ECHO_WIDTH = 0.15  # m; a longer arc shares this much of a hit among its pixels
_YAM_NEAR = 0.3  # of the range
_YAM_RAISE = 4  # times what the middle zone is lowered by


@dataclass(frozen=True, eq=False)
class Rays:
    """One scan in the robot's frame. Free along each beam, and occupied at the end of a hit."""

    start: Floats
    ends: Floats  # [beam, x y]
    hits: Bools

    @staticmethod
    def of(scan: Scan, settings: OccupancySettings, robot: Pose = Pose()) -> Rays:
        """Return the usable beams of a scan that was taken with the robot at `robot`."""
        is_open = scan.ranges >= scan.range_max
        usable = np.flatnonzero((scan.hits & (scan.ranges > settings.min_laser_range)) | is_open)
        usable = usable[:: len(usable) // _MAX_RAYS + 1]
        start = np.array(scan.mount[:2], float)
        arms, is_open = scan.ends[usable] - start, is_open[usable]
        reach = np.where(is_open, settings.no_return_range, np.inf)
        reach = np.minimum(reach, settings.max_laser_range)
        lengths = np.maximum(np.hypot(*arms.T), 1e-9)
        ends = start + arms * np.minimum(reach / lengths, 1)[:, None]
        hits = ~is_open & (lengths <= reach)
        return Rays(robot.transform(start), robot.transform(ends).astype(np.float32), hits)

    def passes(self, points: Floats, margin: float) -> Bools:
        """Return which points the beams to both sides of went past, by more than a margin."""
        arms, offsets = (self.ends - self.start) @ (1, 1j), (points - self.start) @ (1, 1j)
        if len(arms) < 2:
            return np.zeros(len(points), bool)
        arms = arms[np.argsort(np.angle(arms))]
        after = np.searchsorted(np.angle(arms), np.angle(offsets))
        right, left = arms[after - 1], arms[after % len(arms)]
        is_in_view = np.angle(left * right.conj()) % math.tau < _WIDEST_GAP
        return np.asarray(is_in_view & (abs(offsets) + margin < np.minimum(abs(left), abs(right))))

    def draw(self, occupancy: OccupancyMap, robot: Pose) -> None:
        """Add the evidence, with the robot at a map pose."""
        occupancy.trace(robot.transform(self.start), robot.transform(self.ends), self.hits)


@dataclass(frozen=True, eq=False)
class Sector:
    """A cone in the robot's frame, and how far it was free."""

    sensor: Pose
    half_angle: float  # rad
    length: float  # m
    is_hit: bool

    def _zones(self, occupancy: OccupancyMap, robot: Pose) -> tuple[Floats, Floats, Bools]:
        """Return some log-odds, their distances (inf outside the free part), and the echo's arc."""
        sensor, pixel = robot.compose(self.sensor), occupancy.resolution
        depth = max(pixel * math.sqrt(0.5), _ECHO_DEPTH * self.length)
        angles = np.linspace(-self.half_angle, self.half_angle, 17)
        arc = (self.length + 2 * depth) * np.column_stack([np.cos(angles), np.sin(angles)])
        log_odds, centres = occupancy.window(sensor.transform(np.vstack([arc, (0, 0)])))
        x, y = np.moveaxis(sensor.inverse().transform(centres), -1, 0)
        distances = np.hypot(x, y)
        # A cone that is narrower than a pixel still has those along its axis.
        inside = (abs(np.arctan2(y, x)) <= self.half_angle) | ((abs(y) <= pixel / 2) & (x >= 0))
        echo = inside & (abs(distances - self.length) <= depth) & self.is_hit
        is_free = inside & (distances < self.length - depth)
        return log_odds, np.where(is_free, distances, np.inf), echo


class SonarCone(Sector):
    """The whole cone is free up to the echo, which came from somewhere on an arc."""

    def draw(self, occupancy: OccupancyMap, robot: Pose) -> None:
        """Add the evidence, with the robot at a map pose."""
        log_odds, distances, echo = self._zones(occupancy, robot)
        arc = 2 * self.half_angle * self.length
        log_odds[np.isfinite(distances)] += occupancy.miss
        log_odds[echo] += occupancy.hit * _ECHO_WIDTH / max(arc, _ECHO_WIDTH)
        log_odds.clip(-occupancy.limit, occupancy.limit, out=log_odds)


@dataclass(frozen=True, eq=False)
class YamCone(Sector):
    """Four zones for a coarse infrared sensor: the robot, near, middle, and at the reading."""

    robot_radius: float = 0.0  # m

    def draw(self, occupancy: OccupancyMap, robot: Pose) -> None:
        """Add the evidence, with the robot at a map pose."""
        log_odds, distances, echo = self._zones(occupancy, robot)
        near = distances < _YAM_NEAR * self.length
        log_odds[near] = np.minimum(log_odds[near], -occupancy.limit / 2)
        log_odds[np.isfinite(distances) & ~near] += occupancy.miss
        log_odds[echo] -= _YAM_RAISE * occupancy.miss
        log_odds.clip(-occupancy.limit, occupancy.limit, out=log_odds)
        radius = self.robot_radius
        log_odds, centres = occupancy.window(np.add.outer((-radius, radius), robot[:2]))
        log_odds[np.linalg.norm(centres - robot[:2], axis=-1) <= radius] = -occupancy.limit


Evidence = Rays | SonarCone | YamCone


def cone_evidence(cone: RangeReading, settings: OccupancySettings) -> SonarCone | YamCone | None:
    """Return what a reading says under the chosen model, or nothing if it has failed."""
    if not (cone.is_hit or cone.is_clear):
        return None
    is_hit = cone.is_hit and cone.range <= settings.max_laser_range
    length = cone.range if cone.is_hit else min(cone.range_max, settings.no_return_range)
    sector = cone.mount, cone.field_of_view / 2, min(length, settings.max_laser_range), is_hit
    if settings.range_model == "yam" or (settings.range_model == "auto" and cone.is_infrared):
        return YamCone(*sector, settings.robot_radius)
    return SonarCone(*sector)
