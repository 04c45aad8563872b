"""Poses from which recent sightings would fit the map, found by geometry alone.

They need only be near: the EKF replays the sightings from each one, and weighs them.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from grid_core import Bools, Floats, Ints, Landmarks, Pose
from grid_core.sensors.ranging import floor_distance
from landmark_trilateration.ekf._recent_views import KeptView
from landmark_trilateration.settings import BeaconEkfSettings

_Complex = NDArray[np.complex128]  # points as x + iy, and turns as numbers of length 1

_MAX_CLUES = 32
_MAX_PIVOTS = 8  # clues that guesses are made from; the others only judge them
_MAX_GUESSES = 20_000
_MAX_BEACON_PAIRS = 2_000_000
_RING_HEADINGS, _RANGE_HEADINGS = 32, 16
_MISFIT = 4.5  # the cost of a clue that is three or more standard deviations off
_MAP_MARGIN = 5.0  # m round the landmarks, where the robot may also be


class Guess(NamedTuple):
    """A pose at the oldest view."""

    pose: Pose
    covariance: Floats
    log_prior: float


class _Clues(NamedTuple):
    """Single sightings, in the frame of the robot at the oldest view."""

    name: Ints  # a beacon's index, or below 0 for an anonymous thing
    is_point: Bools
    place: _Complex  # of the thing if it is a point, else of the sensor
    reach: Floats  # m from there to the beacon, which is 0 for a point
    sigma: Floats  # m


class PoseGuesser:
    """Guesses on one map."""

    def __init__(self, landmarks: Landmarks, settings: BeaconEkfSettings) -> None:
        self._landmarks, self._settings = landmarks, settings
        self._beacons: _Complex = landmarks.positions @ np.array([1, 1j])
        self._tree = cKDTree(landmarks.positions)
        self._volume = math.tau * np.prod(np.ptp(landmarks.positions, axis=0) + 2 * _MAP_MARGIN)

    def guess(self, views: Sequence[KeptView], min_support: int, most: int) -> list[Guess]:
        """Return the distinct poses that fit best.

        If every sighting is anonymous and more than the `most` fit as well, none is returned. Of
        the things that fit, a beacon with an id and a bearing gives a support of 2 and any other
        a support of 1.
        """
        clues = self._clues(views)
        has_points = bool(clues.is_point.any())
        found = [*self._rings(clues), *self._pairs(clues), *self._crossings(clues)]
        if not found:
            return []
        shifts, turns = (np.concatenate(part) for part in zip(*found, strict=True))
        costs = self._costs(clues, shifts, turns)
        support = np.zeros(len(shifts), int)
        excused = np.zeros(len(shifts))  # all ranges to one biased anchor are one misfit
        for name in np.unique(clues.name):
            own = clues.name == name
            worth = 2 if name >= 0 and clues.is_point[own].any() else 1
            support += worth * (costs[:, own] < _MISFIT).any(axis=1)
            if self._settings.anchor_offset_sigma and not clues.is_point[own].any():
                excused = np.maximum(excused, costs[:, own].sum(axis=1) - _MISFIT)
        totals = np.where(support >= min_support, costs.sum(axis=1) - excused, np.inf)
        order = np.argsort(totals, kind="stable")
        order = order[totals[order] < totals.min() + 1.5 * _MISFIT]

        # A guess is least sure of a turn about the middle of what was seen.
        pivot = clues.place[clues.is_point if has_points else slice(None)].mean()
        spread = 1.5 * float(np.median(clues.sigma))
        swing = 0.62 * math.tau / (_RING_HEADINGS if has_points else _RANGE_HEADINGS)
        guesses: list[Guess] = []
        while len(order) and len(guesses) < most:
            shift, turn = shifts[order[0]], turns[order[0]]
            guesses.append(self._widened(shift, turn, turn * pivot, spread, swing))
            apart = abs(shifts[order] - shift + (turns[order] - turn) * pivot) / spread
            order = order[np.hypot(apart, abs(turns[order] - turn) / swing) > 1.5]
        is_cut_short = len(order) and totals[order[0]] < totals.min() + _MISFIT / 2
        return [] if is_cut_short and (clues.name < 0).all() else guesses

    def _widened(
        self, shift: complex, turn: complex, arm: complex, spread: float, swing: float
    ) -> Guess:
        way = np.array([arm.imag, -arm.real, 1])
        covariance = np.diag([spread**2, spread**2, 0]) + swing**2 * np.outer(way, way)
        # With this weight, its peak has the density of a belief that is spread over the whole map.
        log_prior = math.log(math.tau**1.5 * spread**2 * swing / self._volume)
        return Guess(Pose(shift.real, shift.imag, float(np.angle(turn))), covariance, log_prior)

    def _clues(self, views: Sequence[KeptView]) -> _Clues:
        """Take the things in turn, most often seen first, so that each has its say."""
        looks: dict[int, list[tuple[KeptView, int]]] = {}
        for kept in views:
            for position, name in enumerate(kept.names):
                if name is not None:
                    looks.setdefault(name, []).append((kept, position))
        things = sorted(looks.items(), key=lambda thing: -len(thing[1]))
        if len(things) > 3 and len(things[2][1]) > 3:  # then what was seen once is likely a flash
            things = [(name, own) for name, own in things if name >= 0 or len(own) > 1]
        chosen = {}
        for share in (0.5, 0.99, 0, 0.25, 0.75, 0.12, 0.87, 0.37, 0.62):
            for name, own in things:
                if name >= 0 or share == 0.5:  # an anonymous thing is one coincidence
                    chosen[name, int(share * len(own))] = own[int(share * len(own))]
        rows = [self._clue(views[0], name, *look) for (name, _), look in chosen.items()]
        rows = [row for row in rows if row[0] >= 0 or row[1]][:_MAX_CLUES]
        columns = zip(*rows, strict=True) if rows else [()] * 5
        kinds = int, bool, complex, float, float
        return _Clues._make(map(np.array, columns, kinds))

    def _clue(
        self, first: KeptView, name: int, kept: KeptView, position: int
    ) -> tuple[int, bool, complex, float, float]:
        settings, seen = self._settings, kept.sightings.items[position]
        landmark = self._landmarks[name] if name >= 0 else None
        distance, sigma = floor_distance(seen, kept.sightings, landmark, settings)
        distance += 0 if landmark else self._landmarks.usual_radius
        x, y, yaw = first.odometry.step_to(kept.sensor)
        is_point = settings.sighting_model != "range" and not math.isnan(seen.bearing)
        drift = math.sqrt(kept.heading_variance - first.heading_variance)
        angle = math.hypot(settings.bearing_noise, drift, 0.03) if is_point else 0.0
        by_range = distance * math.hypot(settings.range_scale_sigma, angle)
        by_travel = math.hypot(x, y) * math.hypot(settings.travel_scale_sigma, drift, 0.1)
        sigma = math.hypot(sigma, settings.range_offset_sigma, by_range, by_travel)
        if is_point:
            place = complex(x, y) + distance * np.exp(1j * (yaw + seen.bearing))
            return name, True, place, 0, sigma
        return name, False, complex(x, y), distance, sigma

    def _rings(self, clues: _Clues) -> Iterator[tuple[_Complex, _Complex]]:
        """One known beacon with a bearing leaves a ring of poses, one for each heading."""
        turns = np.exp(1j * math.tau * np.arange(_RING_HEADINGS) / _RING_HEADINGS)
        for index in np.flatnonzero(clues.is_point & (clues.name >= 0))[:_MAX_PIVOTS]:
            yield self._beacons[clues.name[index]] - turns * clues.place[index], turns

    def _pairs(self, clues: _Clues) -> Iterator[tuple[_Complex, _Complex]]:
        """Two anonymous points may be any two beacons that are as far apart."""
        pairs = np.array(list(combinations(np.flatnonzero(clues.name < 0)[:_MAX_PIVOTS], 2)))
        if not len(pairs):
            return
        ends = clues.place[pairs]
        lengths, slacks = abs(ends[:, 1] - ends[:, 0]), 1.5 * np.hypot(*clues.sigma[pairs].T)
        longest = float((lengths + slacks).max())
        while self._tree.count_neighbors(self._tree, longest) > _MAX_BEACON_PAIRS and longest > 0.1:
            longest /= 2
        near = self._tree.query_pairs(longest, output_type="ndarray")
        mapped = self._beacons[np.vstack([near, near[:, ::-1]])]
        spans, budget = mapped[:, 1] - mapped[:, 0], _MAX_GUESSES
        for (start, end), length, slack in zip(ends, lengths, slacks, strict=True):
            fits = abs(abs(spans) - length) < slack
            if length > slack and budget > 0 and fits.any():
                budget -= int(fits.sum())
                turns = np.exp(1j * np.angle(spans[fits] / (end - start)))
                yield mapped[fits].mean(axis=1) - turns * (start + end) / 2, turns

    def _crossings(self, clues: _Clues) -> Iterator[tuple[_Complex, _Complex]]:
        """Two range circles cross twice. The heading tells where the second was taken from."""
        turns = np.exp(1j * math.tau * np.arange(_RANGE_HEADINGS) / _RANGE_HEADINGS)
        for a, b in combinations(np.flatnonzero(~clues.is_point)[:_MAX_PIVOTS], 2):
            first, second = (self._beacons[clues.name[i]] - turns * clues.place[i] for i in (a, b))
            apart = abs(second - first)
            if clues.name[a] != clues.name[b] and apart.min() > 1e-3:
                along = (apart**2 + clues.reach[a] ** 2 - clues.reach[b] ** 2) / (2 * apart)
                along = np.clip(along, -clues.reach[a], clues.reach[a])
                across = np.sqrt((clues.reach[a] - along) * (clues.reach[a] + along))
                for side in (1j, -1j):
                    yield first + (along + side * across) * (second - first) / apart, turns

    def _costs(self, clues: _Clues, shifts: _Complex, turns: _Complex) -> Floats:
        """Return the negative log-likelihood of each clue under each guess, capped."""
        places = shifts[:, None] + turns[:, None] * clues.place
        errors = abs(places - self._beacons[np.maximum(clues.name, 0)]) - clues.reach
        if (anonymous := clues.name < 0).any():
            points = np.stack([places[:, anonymous].real, places[:, anonymous].imag], axis=-1)
            farthest = 3 * clues.sigma[anonymous].max()
            errors[:, anonymous] = self._tree.query(points, distance_upper_bound=farthest)[0]
        return np.asarray(np.minimum(0.5 * (errors / clues.sigma) ** 2, _MISFIT))
