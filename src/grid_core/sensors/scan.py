"""One sweep of a planar lidar."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from grid_core.errors import InputError
from grid_core.geometry import Bools, Floats, Pose

MAX_BEAMS = 100_000


@dataclass(frozen=True, eq=False)
class Scan:
    """Ranges as the driver sent them, with what is needed to place them round the robot.

    An upside-down lidar is described by negating `angle_min` and `angle_increment`.
    """

    stamp: float  # s, of the first beam
    ranges: Floats  # m
    angle_min: float  # rad
    angle_increment: float  # rad
    range_min: float  # m
    range_max: float  # m
    mount: Pose = Pose()  # the lidar in the robot's frame
    sweep: Pose = Pose()  # the robot's motion from the first beam to the last
    source: str = ""  # tells the lidars of one robot apart
    intensities: Floats | None = None  # in the lidar's own unit, if it gives one for each beam

    def __post_init__(self) -> None:
        if not 2 <= len(self.ranges) <= MAX_BEAMS:
            raise InputError(f"a scan has 2 to {MAX_BEAMS} beams, not {len(self.ranges)}")
        if not math.isfinite(self.angle_min + self.angle_increment) or self.angle_increment == 0:
            raise InputError("the scan's angles must be finite, and its angle_increment not 0")
        if not math.isfinite(sum(self.mount) + sum(self.sweep)):
            raise InputError("the lidar's mount must be finite")
        if not max(self.range_min, 0) < self.range_max:
            limits = f"{self.range_min} to {self.range_max}"
            raise InputError(f"the scan's range limits are empty: {limits}")

    @cached_property
    def hits(self) -> Bools:
        """Which beams met something. Zero, NaN and values outside the limits did not."""
        return (self.ranges > max(self.range_min, 0.0)) & (self.ranges < self.range_max)

    @cached_property
    def stopped(self) -> Bools:
        """Which beams met something, counting those that say it is too close to measure."""
        return np.asarray(self.hits | (self.ranges == -np.inf))

    @cached_property
    def ends(self) -> Floats:
        """Where each beam ended, in the robot's frame at `stamp`.

        A beam that met nothing ends at `range_max`, one that was too close at `range_min`, and a
        failed beam is NaN.
        """
        lengths = np.where(self.hits, self.ranges, np.nan)
        lengths[self.ranges >= self.range_max] = min(self.range_max, 1e3)
        lengths[self.ranges == -np.inf] = self.range_min
        beams = np.arange(len(lengths))
        angles = self.mount.yaw + self.angle_min + self.angle_increment * beams
        ends = np.empty((len(lengths), 2))
        ends[:, 0] = self.mount.x + lengths * np.cos(angles)
        ends[:, 1] = self.mount.y + lengths * np.sin(angles)
        if any(self.sweep):
            share = beams / beams[-1]
            planar = ends.view(np.complex128)[:, 0]
            planar *= np.exp(1j * share * self.sweep.yaw)
            planar += share * complex(self.sweep.x, self.sweep.y)
        return ends

    @cached_property
    def points(self) -> Floats:
        """The ends of the beams that met something, in beam order."""
        return self.ends[self.hits]

    @property
    def is_all_round(self) -> bool:
        """Whether the last beam is next to the first."""
        return abs(self.angle_increment) * (len(self.ranges) + 2) >= math.tau

    def covers(self, bearing: float, half_width: float) -> bool:
        """Return whether the field of view holds a sector, given in the robot's frame."""
        span = self.angle_increment * (len(self.ranges) - 1)
        if self.is_all_round:
            return True
        middle = self.mount.yaw + self.angle_min + span / 2
        return abs(math.remainder(bearing - middle, math.tau)) + half_width <= abs(span) / 2


class LoggedScan(NamedTuple):
    """One scan of a recording."""

    scan: Scan
    odometry: Pose  # at the scan's stamp
    progress: float  # through the recording, from 0 to 1
