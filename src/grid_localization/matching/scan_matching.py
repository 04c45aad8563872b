"""Fit a scan to the map near given poses, and judge how well it fits there.

Fitting is robust Gauss-Newton on the distance field, with the given pose and its covariance as a
prior. For a point p = t + R q, the residual is the field's value d(p), and its derivatives by x, y
and yaw are (dx, dy, dy * Rq.x - dx * Rq.y).

A point on a long straight wall says nothing of the position along that wall. The pixel steps of a
slanted wall would seem to, and in a bare corridor they would hold the pose back and shrink its
covariance. So for such points, only the part of the gradient across the wall is used.

Judging also uses the free space along each beam. One that ends early may have met a person and
costs little. One that passes through a mapped wall costs much more.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from grid_core import Floats, Ints, Pose, Scan, wrap_angle
from grid_localization.matching import _match_kernels
from grid_localization.matching.distance_field import DistanceField

_MAX_BEAMS = 180
_FULL_WEIGHT_RANGE = 4.0  # m
# Neighbouring beams share the map's errors, so a scan holds far less evidence than its beam count.
_EFFECTIVE_BEAMS = 40.0
_WALL_LENGTH = 1.5  # m at full scale
_NO_START = np.empty((0, 3))
_ONE_START = np.zeros((1, 3))
# In standard deviations of x, y and yaw. They are tried only while the scan fits poorly.
_RESTARTS = np.array(
    [(0, 0, turn) for turn in (0, 1, -1, 2, -2)]
    + [(x * far, y * far, 0) for far in (1, 2) for x in (1, -1) for y in (1, -1)],
    float,
)


@dataclass(frozen=True, eq=False)
class Beams:
    """Beams in the robot's frame, as rows of end x, end y, lidar x, lidar y and range."""

    rows: Floats

    @staticmethod
    def from_scan(scan: Scan, min_range: float = 0.0, max_range: float = np.inf) -> Beams:
        """Choose beams that met something, evenly along the surfaces instead of by angle.

        A person close to the lidar fills many beams but little surface, and so counts for little.
        """
        usable = np.flatnonzero(scan.hits & (scan.ranges > min_range) & (scan.ranges < max_range))
        if len(usable):
            footprints = np.cumsum(np.minimum(scan.ranges[usable], _FULL_WEIGHT_RANGE))
            slots = np.floor(footprints * (min(_MAX_BEAMS, len(usable)) / footprints[-1]) + 0.5)
            usable = usable[np.diff(slots, prepend=0) > 0]
        rows = np.empty((len(usable), 5))
        rows[:, :2], rows[:, 2:4] = scan.ends[usable], scan.mount[:2]
        rows[:, 4] = scan.ranges[usable]
        return Beams(rows)

    def __len__(self) -> int:
        return len(self.rows)

    def thinned(self, most: int) -> Beams:
        """Return at most this many, evenly chosen."""
        if len(self) <= most:
            return self
        return Beams(self.rows[np.linspace(0, len(self) - 1, most).astype(int)])

    def joined(self, other: Beams, where: Pose) -> Beams:
        """Add beams that were taken with the robot at `where` in its present frame."""
        rows = other.rows.copy()
        rows[:, :2], rows[:, 2:4] = where.transform(rows[:, :2]), where.transform(rows[:, 2:4])
        return Beams(np.concatenate([self.rows, rows]))


@dataclass(frozen=True, eq=False)
class Places:
    """Poses in the field's frame, with how well one scan fits at each."""

    poses: Floats  # [place, x y yaw]
    covariances: Floats  # [place, 3, 3]
    fits: Floats  # [place, score hits throughs]

    @staticmethod
    def around(poses: Floats, sigma: float, yaw_sigma: float) -> Places:
        """Return guesses that no scan has been fitted to yet."""
        covariance = np.diag([sigma, sigma, yaw_sigma]) ** 2.0
        return Places(poses, np.tile(covariance, (len(poses), 1, 1)), np.zeros((len(poses), 3)))

    def __len__(self) -> int:
        return len(self.poses)

    def __getitem__(self, chosen: Ints | slice) -> Places:
        return Places(self.poses[chosen], self.covariances[chosen], self.fits[chosen])

    def __add__(self, other: Places) -> Places:
        parts = (self.poses, other.poses), (self.covariances, other.covariances)
        return Places(*map(np.concatenate, (*parts, (self.fits, other.fits))))

    @property
    def scores(self) -> Floats:
        """The mean log-likelihood of a beam: 0 if every one ends exactly on a wall."""
        return self.fits[:, 0]

    @property
    def hits(self) -> Floats:
        """The share of beams that end on the first wall in their way."""
        return self.fits[:, 1]

    @property
    def throughs(self) -> Floats:
        """The share of beams that pass through a mapped obstacle."""
        return self.fits[:, 2]

    def offsets_from(self, pose: Floats | Pose) -> Floats:
        """Return each pose minus one other, with the yaw taken the short way."""
        offsets = self.poses - pose
        offsets[:, 2] = wrap_angle(offsets[:, 2])
        return offsets

    def distinct_order(self, merits: Floats, distance: float, angle: float, most: int) -> Ints:
        """Return the indices of the best places, best first, without those near a better one."""
        order = np.argsort(-merits, kind="stable")
        return order[_match_kernels.distinct(self.poses[order], distance, angle, most)]


class ScanMatcher:
    """Matches beams against one map. `sigma` is how far a good point lies from its wall."""

    def __init__(self, field: DistanceField, sigma: float) -> None:
        self.field = field
        self._sigma = sigma * field.error_scale

    def refine(self, beams: Beams, places: Places, *, persistent: bool = False) -> Places:
        """Move each place to the best pose near it. If `persistent`, try several starts."""
        copy = replace(places, poses=places.poses.copy(), covariances=places.covariances.copy())
        return self._run(beams, copy, _RESTARTS if persistent else _ONE_START)

    def refine_nearby(self, beams: Beams, places: Places, sigma: float) -> Places:
        """Like `refine`, looking only about `sigma` metres round. Unseen directions stay unsure."""
        narrow = Places.around(places.poses, sigma, 0.1)
        found, invert = self.refine(beams, narrow), np.linalg.inv
        learnt = invert(found.covariances) - invert(narrow.covariances)
        return replace(found, covariances=invert(invert(places.covariances) + learnt))

    def judge(self, beams: Beams, places: Places) -> Places:
        """Return the places unmoved, with the fit of these beams."""
        return self._run(beams, places, _NO_START)

    def _run(self, beams: Beams, places: Places, starts: Floats) -> Places:
        field = self.field
        tables = field.units, field.values, field.grid.resolution, field.scale
        guesses = places.poses, places.covariances
        walls = self._sigma + field.grid.resolution / 2, _WALL_LENGTH * field.scale
        weighing = self._sigma, _EFFECTIVE_BEAMS
        fits = _match_kernels.match(*tables, beams.rows, *guesses, *weighing, starts, *walls)
        return Places(places.poses, places.covariances, fits)
