"""A position from ranges to known points."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares
from scipy.special import chdtrc

from grid_core import Bools, Confidence, Floats, InputError
from grid_core.estimation.estimate import CREDIBLE_MASS

CONTRADICTION = "the sightings contradict each other"
_COLLINEAR = 1e-3  # width of the landmarks' layout over its length
_RIVAL_WITHIN = 2 * math.log(CREDIBLE_MASS / (1 - CREDIBLE_MASS))  # in chi-square
_MAX_FOR_TRIPLES = 10  # ranges
_MAX_CONSENSUS_SETS = 6


@dataclass(frozen=True, eq=False)
class Fix:
    """The answer. While two places fit, the covariance spans both."""

    confidence: Confidence
    reason: str = ""  # why it is not `localized`
    position: Floats | None = None  # x and y; none if the ranges cannot give one
    covariance: Floats | None = None  # 2 x 2
    rejected: tuple[int, ...] = ()  # indices of the ranges that were left out as gross errors


def layout_problem(centres: Floats) -> str:
    """Return why ranges to these points can give no position, or nothing if they can."""
    if len(centres) < 3:
        return f"too few landmarks: {len(centres)}, where three are needed"
    length, width = np.linalg.svd(centres - centres.mean(axis=0), compute_uv=False)
    if width <= _COLLINEAR * length:
        return "the landmarks are collinear, so both sides of them fit"
    return ""


def fewest_to_keep(count: int) -> int:
    """Return how many of so many ranges must agree. With more left out, chance would find some."""
    return max(3, count - count // 3)


def closed_form(centres: ArrayLike, distances: ArrayLike) -> Floats | None:
    """Return where the circles round three or more points meet, or nothing if they are collinear.

    Subtracting |p - c0|^2 = d0^2 from |p - ci|^2 = di^2 cancels the square of p, leaving the line
    2 (ci - c0) . (p - c0) = |ci - c0|^2 + d0^2 - di^2. Three circles give two lines, which cross.
    """
    points, lengths = np.asarray(centres, float), np.asarray(distances, float)
    if layout_problem(points):
        return None
    arms = points[1:] - points[0]
    sides = (arms**2).sum(axis=1) + lengths[0] ** 2 - lengths[1:] ** 2
    return np.asarray(points[0] + np.linalg.lstsq(2 * arms, sides, rcond=None)[0])


def trilaterate(
    centres: ArrayLike,
    ranges: ArrayLike,
    sigmas: ArrayLike,
    *,
    heights: ArrayLike = 0.0,
    radii: ArrayLike = 0.0,
    outlier_sigmas: float = 3.5,
    near: ArrayLike | None = None,
) -> Fix:
    """Fit a position to any number of ranges by weighted least squares, without the gross ones.

    A range runs to a landmark's surface, which is `heights` above the sensor and `radii` short of
    its centre. Of places that fit about equally well, the one closest to `near` is chosen.
    """
    circles = _Circles.of(centres, ranges, sigmas, heights, radii)
    count = len(circles.ranges)
    if problem := layout_problem(circles.centres):
        return Fix(Confidence.AMBIGUOUS, problem)

    fits = circles.fit(np.ones(count, bool))
    if count > 3 and min(fits, key=lambda fit: fit.misfit).worst > outlier_sigmas:
        fits += [fit for used in circles.subsets(outlier_sigmas) for fit in circles.fit(used)]
    # Leaving a range out costs as much as keeping one that is `outlier_sigmas` off.
    costs = [fit.misfit + np.where(fit.used, 0, outlier_sigmas**2).sum() for fit in fits]
    order = np.argsort(costs).tolist()
    rivals = [fits[index] for index in order if costs[index] < min(costs) + _RIVAL_WITHIN]
    best = rivals[0]
    elsewhere = [fit for fit in rivals if fit.is_apart_from(best)]
    if elsewhere and near is not None:
        best = min([best, *elsewhere], key=lambda fit: np.linalg.norm(fit.position - near))
    return _verdict(best, rivals if elsewhere else [], outlier_sigmas)


def _verdict(best: _Fit, rivals: list[_Fit], outlier_sigmas: float) -> Fix:
    confidence, reason, covariance = Confidence.LOCALIZED, "", best.covariance
    freedom = np.count_nonzero(best.used) - 2
    if chdtrc(freedom, best.misfit) < chdtrc(1, outlier_sigmas**2):
        confidence, reason = Confidence.LOST, CONTRADICTION
        covariance = covariance * best.misfit / freedom
    elif rivals:
        confidence = Confidence.AMBIGUOUS
        reason = "the landmarks are nearly collinear: two places fit"
        if any((fit.used != best.used).any() for fit in rivals):
            reason = "a range is wrong, and too few others are there to tell which"
    if rivals:
        apart = np.array([fit.position for fit in rivals]) - best.position
        covariance = covariance + apart.T @ apart / len(rivals)
    rejected = tuple(np.flatnonzero(~best.used).tolist())
    return Fix(confidence, reason, best.position, covariance, rejected)


class _Fit(NamedTuple):
    position: Floats
    covariance: Floats
    used: Bools
    misfit: float  # chi-square
    worst: float  # the largest residual, in its own standard deviations

    def is_apart_from(self, other: _Fit) -> bool:
        apart = self.position - other.position
        return bool(apart @ np.linalg.solve(self.covariance + other.covariance, apart) > 9)


class _Circles(NamedTuple):
    centres: Floats
    ranges: Floats
    sigmas: Floats
    heights: Floats
    radii: Floats

    @staticmethod
    def of(centres: ArrayLike, ranges: ArrayLike, *others: ArrayLike) -> _Circles:
        points, lengths = np.asarray(centres, float), np.asarray(ranges, float)
        if lengths.ndim != 1 or (lengths.size and points.shape != (len(lengths), 2)):
            raise InputError("expected one range for each centre, and x and y for each centre")
        parts = (np.broadcast_to(np.asarray(part, float), lengths.shape) for part in others)
        circles = _Circles(points, lengths, *parts)
        if not all(np.isfinite(part).all() for part in circles) or (circles.sigmas <= 0).any():
            raise InputError("centres and ranges must be finite, and sigmas above 0")
        return circles

    @property
    def distances(self) -> Floats:
        """To the centres, along the floor."""
        return np.sqrt(np.maximum(self.ranges**2 - self.heights**2, 0)) + self.radii

    def residuals(self, position: Floats) -> Floats:
        level = np.hypot(*(position - self.centres).T) - self.radii
        return np.asarray((np.hypot(level, self.heights) - self.ranges) / self.sigmas)

    def jacobian(self, position: Floats) -> Floats:
        arms = position - self.centres
        length = np.maximum(np.hypot(*arms.T), 1e-9)
        level = length - self.radii
        slope = level / np.maximum(np.hypot(level, self.heights), 1e-9)
        return np.asarray(arms * (slope / length / self.sigmas)[:, None])

    def fit(self, used: Bools) -> list[_Fit]:
        """Fit some of the ranges, from both sides of the line that their landmarks lie along."""
        middle = self.centres[used].mean(axis=0)
        some = _Circles(*(part[used] for part in self._replace(centres=self.centres - middle)))
        along, across = np.linalg.svd(some.centres, full_matrices=False)[2]
        start = closed_form(some.centres, some.distances)
        if start is None:  # the same subtraction, in one dimension
            x, squares = some.centres @ along, some.distances**2
            start = along * (x @ (x**2 - squares)) / max(2 * x @ x, 1e-12)
        # The closed form tells the direction well, but from afar it is poor at the distance.
        reach = float(np.mean(some.distances**2 - (some.centres**2).sum(axis=1)))
        side = math.sqrt(max(reach - float(start @ along) ** 2, float(some.sigmas.min()) ** 2))
        starts = [along * (start @ along) + across * sign * side for sign in (1, -1)]
        return [some._refined(each, used, middle) for each in starts]

    def _refined(self, start: Floats, used: Bools, origin: Floats) -> _Fit:
        residuals, jacobian = self.residuals, self.jacobian
        found = least_squares(residuals, start, jacobian, method="lm", x_scale=1.0, ftol=1e-6)
        slopes = jacobian(found.x)
        # Where a direction is not measured at all, the ranges' own length bounds the error.
        bound = np.eye(2) / (self.distances.max() + self.sigmas.max()) ** 2
        covariance = np.linalg.inv(slopes.T @ slopes + bound)
        spare = np.maximum(1 - np.einsum("ij,jk,ik->i", slopes, covariance, slopes), 1e-6)
        worst = float((abs(found.fun) / np.sqrt(spare)).max())
        return _Fit(origin + found.x, covariance, used, 2 * float(found.cost), worst)

    def subsets(self, outlier_sigmas: float) -> list[Bools]:
        """Return the sets of ranges that could be the sound ones."""
        count, distances = len(self.ranges), self.distances
        agreeing = {}
        for triple in combinations(np.argsort(self.sigmas)[:_MAX_FOR_TRIPLES].tolist(), 3):
            position = closed_form(self.centres[list(triple)], distances[list(triple)])
            if position is not None:
                squares = np.minimum(self.residuals(position) ** 2, (1.5 * outlier_sigmas) ** 2)
                agreeing[tuple(squares < (1.5 * outlier_sigmas) ** 2)] = squares.sum()
        sets = sorted(agreeing, key=agreeing.__getitem__)[:_MAX_CONSENSUS_SETS]
        # In a poor geometry no triple is accurate enough to find the others that agree with it.
        sets += [tuple(row) for row in ~np.eye(count, dtype=bool)] if count <= 16 else []
        enough = fewest_to_keep(count)
        return [np.array(used) for used in dict.fromkeys(sets) if enough <= sum(used) < count]
