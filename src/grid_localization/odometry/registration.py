"""Scan points with the direction that their surface faces, and how two such sets fit together.

The localizer matches against pixels, which is enough to find a place. A map adds up thousands of
matches, so these are made between the points themselves: robust point-to-line ICP. For a point
p = t + R q whose nearest neighbour is m with the normal n, the residual is n . (p - m), and its
derivatives by x, y and yaw are (nx, ny, ny * Rq.x - nx * Rq.y).
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy.ndimage import median_filter
from scipy.spatial import cKDTree

from grid_core import Bools, Floats, Pose, wrap_angle

# In metres:
_SPACING = 0.05  # between the points that are kept
_PATCH = 0.12  # of surface to each side of a point, from which its normal is taken
_CLUTTER = 0.15  # the spread of a patch that counts although it is not flat
_SIGMA = 0.03  # of a good point from its surface
_MOST_NOISE = 0.04  # beyond which it is clutter, and no noise
_NEIGHBOURHOOD = 0.3  # within which a point has a partner, once the match has settled

_PATCH_BY_NOISE = 9.0  # times the noise of the ranges, if that is longer
_SAME_SIDE = 0.5  # the cosine between normals; the two faces of a thin wall are not partners
_EFFECTIVE_POINTS = 60.0  # neighbours share their errors, so more points say no more
_FACING = 0.35  # the sine of an angle that noise seldom turns two normals by
_LEAST_SUPPORT = 1.5  # points
_MATCH_ERROR = np.diag([0.015, 0.015, 0.004]) ** 2  # which no number of points removes
_MAX_ITERATIONS = 20


class _Rays(Protocol):
    @property
    def start(self) -> Floats: ...
    @property
    def ends(self) -> Floats: ...
    @property
    def hits(self) -> Bools: ...


@dataclass(frozen=True, eq=False)
class Surface:
    """Points, and unit normals on the side from which they were seen."""

    points: Floats
    normals: Floats

    @staticmethod
    def of(rays: _Rays) -> Surface:
        """Fit a line round each hit, and keep evenly spaced ones for which that makes sense."""
        points = rays.ends[rays.hits].astype(float)
        if len(points) < 3:
            return Surface(np.empty((0, 2)), np.empty((0, 2)))
        noise, along = _measure(points, rays.start)
        kept = np.flatnonzero(np.diff(along // _SPACING, prepend=-1))
        patch = max(_PATCH, _PATCH_BY_NOISE * noise)
        first = np.searchsorted(along, along[kept] - patch)
        end = np.searchsorted(along, along[kept] + patch, "right")
        is_sparse = end - first < 3
        first[is_sparse] = _straightest_three(points, kept[is_sparse])
        end[is_sparse] = first[is_sparse] + 3
        normals, length, thickness = _fit_patches(points, first, end)
        sight = rays.start - points[kept]
        facing = (normals * sight).sum(axis=1) / np.maximum(np.hypot(*sight.T), 1e-9)
        # Points on both sides of a jump in range line up too, but along the beam.
        is_flat = thickness < max(_SIGMA / 2, 1.5 * noise)
        is_good = (is_flat | (length < _CLUTTER)) & (abs(facing) > 0.1)
        return Surface(points[kept][is_good], (normals * np.sign(facing)[:, None])[is_good])

    @staticmethod
    def joined(parts: Iterable[tuple[Pose, Surface]]) -> Surface:
        """Return surfaces as one, given the pose of each."""
        moved = [
            (at.transform(each.points), Pose(yaw=at.yaw).transform(each.normals))
            for at, each in parts
        ]
        return Surface(*map(np.concatenate, zip(*moved, strict=True)))

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def tree(self) -> cKDTree:
        """Finds the nearest point."""
        return cKDTree(self.points, balanced_tree=False, compact_nodes=False)


def _measure(points: Floats, lidar: Floats) -> tuple[float, Floats]:
    """Return the noise of the ranges, and each point's distance along the outline."""
    # Of three noisy ranges on a smooth surface, a - 2b + c has a median size of 1.65 sigma.
    noise = float(np.median(abs(np.diff(np.hypot(*(points - lidar).T), 2)))) / 1.65
    # Unsmoothed, the noise would add length. A median keeps the jumps.
    smooth = median_filter(points, (2 * (len(points) // 150) + 1, 1), mode="nearest")
    steps = np.hypot(*np.diff(smooth, axis=0, prepend=smooth[:1]).T)
    return min(noise, _MOST_NOISE), np.cumsum(steps)


def _straightest_three(points: Floats, middles: np.ndarray) -> np.ndarray:
    """Return the start of the straightest run of three that holds each point."""
    starts = (middles[:, None] - (0, 1, 2)).clip(0, len(points) - 3)
    _, length, thickness = _fit_patches(points, starts.ravel(), starts.ravel() + 3)
    return np.asarray(
        starts[np.arange(len(starts)), (thickness + 0.01 * length).reshape(-1, 3).argmin(axis=1)]
    )


def _fit_patches(
    points: Floats, first: np.ndarray, end: np.ndarray
) -> tuple[Floats, Floats, Floats]:
    """Return each run's normal, and the standard deviations of its points along and across it."""
    planar = points @ (1, 1j)
    sums = np.cumsum(np.pad([planar, planar**2, abs(planar) ** 2], ((0, 0), (1, 0))), axis=1)
    mean, square, size = (sums[:, end] - sums[:, first]) / (end - first)
    # Squaring doubles a complex number's angle, so opposite offsets from the mean add up.
    stretch, spread = square - mean**2, size.real - abs(mean) ** 2
    angles = np.angle(stretch) / 2
    length, thickness = (np.sqrt(abs(spread + sign * abs(stretch)) / 2) for sign in (1, -1))
    return np.column_stack([-np.sin(angles), np.cos(angles)]), length, thickness


@dataclass(frozen=True, eq=False)
class Alignment:
    """Where one surface lies in the frame of another."""

    pose: Pose
    information: Floats  # 3 x 3, from the points alone; 0 along a bare corridor
    overlap: float  # the share of the points that lie on the other surface

    @property
    def is_firm(self) -> bool:
        """Whether the position is fixed in both directions."""
        return bool(np.linalg.eigvalsh(self.information[:2, :2])[0] > 1 / _SIGMA**2)


def align(source: Surface, target: Surface, guess: Pose, prior: Floats) -> Alignment:
    """Fit `source` on to `target` near a guess, whose covariance is `prior`."""
    information: Floats = np.zeros((3, 3))
    pose, overlap = guess, 0.0
    if not (len(source) and len(target)):
        return Alignment(guess, information, overlap)
    stiffness = np.linalg.inv(prior)
    # How far off a point may be at first. It halves with each step.
    slack = min(np.sqrt(prior[0, 0] + prior[1, 1]), 0.3) + min(
        np.sqrt(prior[2, 2]), 0.1
    ) * np.hypot(*source.points.T)
    for _ in range(_MAX_ITERATIONS):
        pairs = _pair_up(source, target, pose, slack)
        rows, errors = pairs.rows, pairs.errors
        overlap = float(np.mean((pairs.weights > 0) & (abs(errors) < 2.5 * _SIGMA)))
        weights = (
            pairs.weights * min(_EFFECTIVE_POINTS / max(pairs.weights.sum(), 1), 1) / _SIGMA**2
        )
        information, pull = _without_noise(
            rows.T * weights @ rows, rows.T @ (weights * errors), pairs
        )
        offset = pose.x - guess.x, pose.y - guess.y, wrap_angle(pose.yaw - guess.yaw)
        step = np.linalg.solve(information + stiffness, pull + stiffness @ offset)
        pose = Pose(*(pose - step).tolist())
        if slack.max() < _SIGMA and abs(step) @ (1, 1, 5) < 0.003:
            break
        slack = slack / 2
    return Alignment(pose, information, overlap)


def softened(information: Floats) -> Floats:
    """Add the error that every match has. The information may be singular."""
    soft = information @ np.linalg.inv(np.eye(3) + _MATCH_ERROR @ information)
    return np.asarray((soft + soft.T) / 2)


class _Pairs(NamedTuple):
    rows: Floats  # of the Jacobian
    errors: Floats
    weights: Floats  # Geman-McClure's; 0 for a point that has no partner
    own: Floats  # normals
    theirs: Floats


def _pair_up(source: Surface, target: Surface, pose: Pose, slack: Floats) -> _Pairs:
    turn = Pose(yaw=pose.yaw)
    arms, reach = turn.transform(source.points), _NEIGHBOURHOOD + 2 * slack
    points = arms + pose[:2]
    gaps, nearest = target.tree.query(points, distance_upper_bound=reach.max())
    nearest = np.minimum(nearest, len(target) - 1)
    theirs, own = target.normals[nearest], turn.transform(source.normals)
    is_pair = (gaps < reach) & (np.einsum("ij,ij->i", theirs, own) > _SAME_SIDE)
    normals = theirs + own
    normals /= np.maximum(np.hypot(*normals.T), 1e-9)[:, None]
    errors = np.einsum("ij,ij->i", normals, points - target.points[nearest])
    rows = np.column_stack([normals, normals[:, 1] * arms[:, 0] - normals[:, 0] * arms[:, 1]])
    weights = is_pair / (1 + (errors / (2 * _SIGMA + slack)) ** 2) ** 2
    return _Pairs(rows, errors, weights, own, theirs)


def _without_noise(information: Floats, pull: Floats, pairs: _Pairs) -> tuple[Floats, Floats]:
    """Fade out the direction of travel that is known least, unless some surface really faces it.

    Along a bare wall, noisy normals would seem to tell how far the robot has gone.
    """
    weakest = np.linalg.eigh(information[:2, :2])[1][:, 0]
    facing = (pairs.own @ weakest) * (pairs.theirs @ weakest)
    support = pairs.weights @ np.where(facing > _FACING**2, facing, 0)
    fade = 1 / (1 + (support / _LEAST_SUPPORT) ** 4)
    keep = np.eye(3) - fade * np.outer([*weakest, 0], [*weakest, 0])
    return keep @ information @ keep, keep @ keep @ pull
