"""What one sensor saw of landmarks at one time."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from grid_core.errors import InputError
from grid_core.geometry import Floats, Ints, Pose
from grid_core.rotations import planar_pose

ANONYMOUS = -1
MAX_RANGE = 1e6  # m


class Sighting(NamedTuple):
    """One landmark, or something that was taken for one."""

    range: float  # m, to its surface
    bearing: float = math.nan  # rad, anticlockwise from the sensor's x; NaN for a range alone
    id: int = ANONYMOUS


@dataclass(frozen=True, eq=False)
class Sightings:
    """Sightings that were made together, with what is needed to place them round the robot."""

    stamp: float  # s
    items: Sequence[Sighting]
    mount: Pose = Pose()  # the sensor in the robot's frame
    height: float = 0.0  # m, of the sensor
    is_level: bool = False  # whether the ranges that have a bearing run along the floor
    source: str = ""  # tells the sensors of one robot apart

    def __post_init__(self) -> None:
        if not math.isfinite(self.stamp + sum(self.mount) + self.height):
            raise InputError("the stamp and the sensor's mount must be finite")
        for item in self.items:
            if not 0 <= item.range <= MAX_RANGE or math.isinf(item.bearing):
                raise InputError(f"a sighting's range and bearing cannot be {item[0]}, {item[1]}")


@dataclass(frozen=True, eq=False)
class SightingCloud:
    """The contents of a `sightings` message: points in the sensor's own frame, which may tilt."""

    stamp: float  # s
    frame: str
    points: Floats  # m, shaped (n, 3); NaN for a range alone
    ranges: Floats  # m; read only where the point is NaN
    ids: Ints

    @staticmethod
    def of_points(stamp: float, frame: str, points: Floats, ids: Iterable[int]) -> SightingCloud:
        """Return a cloud of things whose direction is known."""
        points = np.reshape(points, (-1, 3))
        ranges = np.linalg.norm(points, axis=1)
        return SightingCloud(stamp, frame, points, ranges, np.fromiter(ids, int))

    @staticmethod
    def of_ranges(stamp: float, frame: str, ranges: Floats, ids: Iterable[int]) -> SightingCloud:
        """Return a cloud of things whose distance alone is known."""
        points = np.full((len(ranges), 3), np.nan)
        return SightingCloud(stamp, frame, points, ranges, np.fromiter(ids, int))

    def within(self, reach: float) -> SightingCloud:
        """Return the cloud without what is farther off."""
        near = self.ranges <= reach
        return replace(self, points=self.points[near], ranges=self.ranges[near], ids=self.ids[near])

    def placed(self, mount: Floats) -> Sightings:
        """Return the usable sightings, given the sensor's 4 x 4 transform on the robot."""
        pose = planar_pose(mount)
        if abs(mount[2, 2]) < abs(mount[2, 1]):  # an optical frame, which looks along its z
            pose = pose._replace(yaw=math.atan2(mount[1, 2], mount[0, 2]))
        points = self.points.copy()
        points[np.isnan(points[:, 2]) & (abs(mount[2, 2]) > 0.99), 2] = 0  # from a planar sensor
        with np.errstate(invalid="ignore", over="ignore"):
            x, y, _ = mount[:3, :3] @ points.T
            has_point = ~np.isnan(points).any(axis=1)
            ranges = np.where(has_point, np.hypot(x, y), self.ranges)
        bearings = np.where(has_point, np.arctan2(y, x) - pose.yaw, np.nan)
        rows = zip(ranges.tolist(), bearings.tolist(), self.ids.tolist(), strict=True)
        items = [Sighting(r, b, max(i, ANONYMOUS)) for r, b, i in rows if 0 < r <= MAX_RANGE]
        return Sightings(self.stamp, items, pose, float(mount[2, 3]), True, self.frame)
