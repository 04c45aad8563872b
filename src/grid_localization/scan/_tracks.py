"""Places that are carried through views, and the evidence that each gathers.

A place is a Kalman filter over a pose and one offset: how far the real walls lie behind the faces
of their ink. Each point is moved by that offset towards the lidar before it is matched.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from grid_core import Bools, Floats, Ints, Pose, wrap_angle
from grid_localization.matching import _match_kernels
from grid_localization.matching.distance_field import DistanceField
from grid_localization.scan._evidence import ANY_CONDITION, PULLS, weigh
from grid_localization.scan._views import View

_SAME_PLACE = 0.3, 0.2  # m at full scale, and rad
_BASIN = 0.25, 0.25, 0.06  # within which a fit finds its way
_MOST_STARTS = 343


@dataclass(eq=False)
class Tracks:
    """Places in the frame of the map's origin."""

    states: Floats  # [place, x y yaw offset]
    covariances: Floats  # [place, 4, 4]
    conditions: Floats  # [place, condition]
    weights: Floats  # natural logarithms
    is_held: Bools  # whether it is where the robot was last known, or said, to be

    def __len__(self) -> int:
        return len(self.states)

    def __getitem__(self, chosen: Ints) -> Tracks:
        return Tracks(*(part[chosen] for part in vars(self).values()))

    def __add__(self, other: Tracks) -> Tracks:
        return Tracks(
            *map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True))
        )

    def copy(self) -> Tracks:
        """Return the same places, to be changed apart."""
        return self[np.arange(len(self))]

    def offsets_from(self, pose: Floats) -> Floats:
        """Return each pose minus one other, with the yaw taken the short way."""
        offsets = self.states[:, :3] - pose[:3]
        offsets[:, 2] = wrap_angle(offsets[:, 2])
        return offsets

    def move(self, step: Pose, noise: Floats) -> None:
        """Take a step, whose covariance is in the robot's frame after it."""
        _match_kernels.predict(self.states, self.covariances, step, noise)


class Tracker:
    """Fits places to views on one map. It changes nothing of its own, so any thread may use it."""

    def __init__(self, field: DistanceField, sigma: float) -> None:
        self.scale = field.scale
        sigma += 0.7 * field._wall_offset[0]  # thick ink is no more even than it is exact
        self._tables = field.units, field.values, field.grid.resolution, field.scale, sigma
        self._offset = field._wall_offset

    def places(self, poses: Floats, sigma: float, yaw_sigma: float) -> Tracks:
        """Return places that have no evidence yet. `sigma` is at full scale."""
        count, (offset, offset_sigma) = len(poses), self._offset
        covariance = np.diag([sigma * self.scale, sigma * self.scale, yaw_sigma, offset_sigma]) ** 2
        each = np.tile(covariance, (count, 1, 1)), np.tile(ANY_CONDITION, (count, 1))
        return Tracks(
            np.column_stack([poses, np.full(count, offset)]),
            *each,
            np.zeros(count),
            np.zeros(count, bool),
        )

    def unlearnt(self, tracks: Tracks) -> Tracks:
        """Return the same poses with no evidence, and knowing nothing of the map's faults."""
        fresh = self.places(tracks.states[:, :3], 0, 0)
        fresh.covariances[:, :3, :3] = tracks.covariances[:, :3, :3]
        return fresh

    def observe(
        self, tracks: Tracks, view: View, starts: Floats | None = None, stride: int = 1
    ) -> Floats:
        """Fit each place to a view, and add the view's evidence to its weight.

        Return how far each has moved, as a squared Mahalanobis distance.
        """
        fitted, tangents = view.fitted, view.tangents
        if not len(fitted):
            return np.zeros(len(tracks))
        if stride > 1:
            fitted, tangents = fitted[::stride].copy(), tangents[::stride].copy()
        pull = tracks.conditions @ PULLS * min(view.beam_weight * stride, 1)
        beams = fitted, tangents, pull, view.judged
        starts = tracks.states if starts is None else starts
        tallies = _match_kernels.follow(
            *self._tables, *beams, tracks.states, tracks.covariances, starts
        )
        evidence, tracks.conditions = weigh(
            tracks.conditions, tallies[:, :-1], view.surface, tracks.is_held & view.is_settled
        )
        tracks.weights += evidence - view.handicap
        return tallies[:, -1]

    def observe_widely(self, tracks: Tracks, view: View) -> Tracks:
        """The same, but a place so vague that it holds several fits becomes one for each."""
        basin = np.multiply(_BASIN, (self.scale, self.scale, 1))
        is_vague = (tracks.covariances.reshape(-1, 16)[:, :11:5] > basin**2).sum(axis=1) > 0
        is_vague[3:] &= tracks.is_held[3:]
        if not is_vague.any():
            self.observe(tracks, view)
            return tracks
        shifts = [
            _starts_within(tracks.covariances[i, :3, :3], basin) for i in np.flatnonzero(is_vague)
        ]
        parents = np.repeat(np.flatnonzero(is_vague), list(map(len, shifts)))
        tracks = tracks + tracks[parents]
        starts = tracks.states.copy()
        starts[len(tracks) - len(parents) :, :3] += np.concatenate(shifts)
        before = _log_volumes(tracks, basin)
        strains = self.observe(tracks, view, starts)
        # A fit has the share of the prior that it fills, and the density there.
        tracks.weights += _log_volumes(tracks, basin) - before - 0.5 * strains
        return tracks

    def are_near(self, tracks: Tracks, others: Tracks) -> Bools:
        """Return which places are the same as which others, as [place, other]."""
        x, y, yaw = np.moveaxis(tracks.states[:, None, :3] - others.states[:, :3], -1, 0)
        is_near = np.hypot(x, y) < _SAME_PLACE[0] * self.scale
        return np.asarray(is_near & (np.cos(yaw) > math.cos(_SAME_PLACE[1])))

    def best_of(self, tracks: Tracks, least: float, most: int) -> Tracks:
        """Return the best distinct places in order: the first, and any others over a weight."""
        if len(tracks) < 2:
            return tracks
        order = np.argsort(-tracks.weights, kind="stable")
        order = order[: max(int((tracks.weights > least).sum()), 1)]
        apart = _SAME_PLACE[0] * self.scale, _SAME_PLACE[1]
        return tracks[order[_match_kernels.distinct(tracks.states[order, :3].copy(), *apart, most)]]


def _starts_within(covariance: Floats, basin: Floats) -> Floats:
    """Return a lattice of offsets, two basins apart, that fills 2.5 standard deviations."""
    variances, axes = np.linalg.eigh(covariance / np.outer(basin, basin))
    sigmas = np.sqrt(abs(variances))
    spacing = max(2.0, (np.maximum(5 * sigmas, 2).prod() / _MOST_STARTS) ** (1 / 3))
    counts = np.minimum(np.rint(2.5 * sigmas / spacing), 30).astype(int)
    lattice = (np.indices(2 * counts + 1).reshape(3, -1).T - counts) * spacing
    inside = (np.square(lattice / np.maximum(sigmas, spacing / 2)).sum(axis=1) < 9) & lattice.any(
        axis=1
    )
    return np.asarray(lattice[inside] @ axes.T * basin)


def _log_volumes(tracks: Tracks, basin: Floats) -> Floats:
    return np.asarray(0.5 * np.linalg.slogdet(tracks.covariances[:, :3, :3] + np.diag(basin**2))[1])
