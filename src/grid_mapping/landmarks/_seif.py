"""The sparse extended information filter (SEIF) of Thrun et al. (2004).

It is EKF-SLAM with the inverse of the covariance, the information matrix, in which a sighting
links only the robot and its landmark. Motion then links all the landmarks that the robot is linked
to, the active ones. Sparsification keeps those few, so every step works on a small part of the map.

The matrix is held as a sum: a dense *front* over the robot and the active landmarks, and sparse
*links* between landmarks. In place of the information vector stands its *residual*, that vector
less matrix @ mean, which is 0 once the mean is recovered and does not grow far from the origin.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.linalg import block_diag
from scipy.sparse.linalg import splu

from grid_core import Floats, Ints, Pose
from grid_core.sensors.sightings import ANONYMOUS
from grid_mapping.landmarks._linearization import (
    ROBOT,
    YAW,
    compared,
    placed,
    predicted,
    states_of,
    swing_of,
)
from grid_mapping.landmarks._sparse_map import Links, SpatialHash
from grid_mapping.landmarks.motion import Motion, calibration_covariance
from grid_mapping.landmarks.observation import GATE, Observation, tempered, weigh
from grid_mapping.landmarks.settings import SurveySettings
from grid_mapping.landmarks.slam import LandmarkSlam, MappedPoint

_LEAST_VARIANCE = 1e-14  # what is known exactly would have infinite information
_LEAST_INFORMATION = 1e-9  # 1/m^2; one range alone would leave a landmark's block singular
_RELAXED = 10  # landmarks, in turn, whose means are recovered along with those near the robot
_CANDIDATES = 4  # landmarks, the nearest, that an anonymous sighting is tried against
_FARTHEST_MATCH = 20.0  # m
_BATCH = 64  # landmarks whose covariances are solved for together


class _Region(NamedTuple):
    """The robot and some landmarks, given that all the others are at their means."""

    indices: list[int]
    states: Ints  # sorted
    information: Floats
    links: tuple[Ints, Ints, Floats]  # of these landmarks, also to those outside

    def covariance(self, states: Ints) -> Floats:
        """Return the covariance of some states. It lacks the doubt in all that is outside."""
        units = (self.states[:, None] == states).astype(float)
        return np.asarray(units.T @ np.linalg.solve(self.information, units))


class Seif(LandmarkSlam):
    """`prior` holds landmarks whose places are known. `doubt` is the covariance of `start`."""

    def __init__(
        self,
        settings: SurveySettings,
        start: Pose = Pose(),
        doubt: Floats | None = None,
        prior: Iterable[MappedPoint] = (),
    ) -> None:
        super().__init__(settings)
        self._most_active = settings.active_landmarks
        doubt = np.zeros((3, 3)) if doubt is None else doubt
        self._front = _information(block_diag(doubt, calibration_covariance(settings)))
        self._active: list[int] = []  # in the front's order
        self._links, self._hash = Links(), SpatialHash()
        self._mean: Floats = np.concatenate([start, np.zeros(3)])
        self._residual: Floats = np.zeros(ROBOT)
        self._ids: list[int] = []
        self._index_of: dict[int, int] = {}
        self._tallies: list[Ints] = []  # sightings and misfits
        self._last_seen: list[int] = []
        self._clock = 0  # counts the sightings
        for each in prior:
            index = self._append(each.id, each.position, 0)
            self._link(states_of(index), np.eye(2), each.covariance)
            self._sparsify()

    @property
    def pose(self) -> Pose:
        """The best pose."""
        return predicted(self._mean, self._motion)[0]

    def estimate(self) -> tuple[Pose, Floats]:
        """Return the pose after the last `move`, and its covariance among the landmarks near."""
        pose, jacobian, noise = predicted(self._mean, self._motion)
        return pose, jacobian @ self._region().covariance(np.arange(ROBOT)) @ jacobian.T + noise

    def landmarks(self) -> list[MappedPoint]:
        """Return the map, by a sparse factorization of the whole matrix. That is no cheap step."""
        count, front = len(self._ids), _with_robot(self._active)
        rows, columns, values = self._links.entries(range(count))
        places = np.r_[rows, front.repeat(len(front))], np.r_[columns, np.tile(front, len(front))]
        matrix = sparse.csc_matrix((np.r_[values, self._front.ravel()], places))
        # The matrix is positive definite, so it needs no pivoting, which would spoil the ordering.
        factors = splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        mean, spreads = self._mean + factors.solve(self._residual), np.empty((count, 2, 2))
        for first in range(0, count, _BATCH):
            own = states_of(range(count)[first : first + _BATCH]).ravel()
            joint = factors.solve((np.arange(len(mean))[:, None] == own).astype(float))[own]
            spreads[first : first + _BATCH] = _diagonal_blocks(joint, 2)
        table = zip(self._ids, mean[ROBOT:].reshape(-1, 2), spreads, self._tallies, strict=True)
        return [MappedPoint(name, at, spread, *tally.tolist()) for name, at, spread, tally in table]

    def _has(self, name: int) -> bool:
        return name in self._index_of

    def _update(self, motion: Motion, observations: Sequence[Observation]) -> None:
        self._predict(motion)
        taken: set[int | None] = set()
        for each in observations:
            name, new = each.seen.id, len(self._ids)
            if name == ANONYMOUS:
                index = self._associate(each, taken)
            else:
                index = self._index_of.get(name, new)
            if index == new:
                self._insert(name, *each.point)
            elif index is not None:
                self._correct(each, index)
            taken.add(index)
        self._sparsify()

    def _predict(self, motion: Motion) -> None:
        """Link a new pose to the old one, and marginalize the old one out."""
        self._mean[:3], jacobian, noise = predicted(self._mean, motion)
        size = len(self._front)
        joint, step = np.pad(self._front, (0, 3)), np.zeros((3, size + 3))
        step[:, :ROBOT], step[:, size:] = -jacobian, np.eye(3)
        joint += step.T @ np.linalg.solve(noise, step)
        kept = np.r_[size : size + 3, 3:size]
        self._front = _without(joint, np.arange(3))[np.ix_(kept, kept)]

    def _associate(self, observation: Observation, taken: set[int | None]) -> int | None:
        """Return the likeliest landmark, or the next free index, or nothing if that is unclear."""
        position, by_pose, noise = placed(self._mean, *observation.point)
        spread = by_pose @ self._region().covariance(np.arange(3)) @ by_pose.T + noise
        # Out to twice the gate, for a landmark that is as vague as this sighting of it.
        reach = min(math.sqrt(4 * GATE * np.trace(spread)), _FARTHEST_MATCH)
        near = np.array(sorted({*self._hash.near(position, reach), *self._active} - taken), np.intp)
        if not len(near):
            return len(self._ids)
        near = near[np.hypot(*(self._mean[states_of(near)] - position).T).argsort()[:_CANDIDATES]]
        errors, jacobians, states = compared(self._mean, observation, near)
        joint = self._region(near.tolist()).covariance(states.ravel())
        blocks = _diagonal_blocks(joint, states.shape[1])
        covariances = jacobians @ blocks @ jacobians.swapaxes(1, 2) + observation.noise
        return self._likeliest(observation, errors, covariances, near, len(self._ids))

    def _correct(self, observation: Observation, index: int) -> None:
        self._activate(index)
        # A few more landmarks take their turn, so that a correction spreads through the map.
        turn = range(self._clock * _RELAXED, (self._clock + 1) * _RELAXED)
        region = self._region(more=[each % len(self._ids) for each in turn])
        errors, (jacobian,), (states,) = compared(self._mean, observation, np.array([index]))
        expected = jacobian @ region.covariance(states) @ jacobian.T
        covariances = (expected + observation.noise)[None]
        distances, _ = weigh(errors, covariances)
        self._tallies[index] += 1, int(distances[0] > GATE)
        noise = tempered(covariances, distances)[0] - expected
        own = np.searchsorted(region.states, states)
        region.information[np.ix_(own, own)] += self._link(states, jacobian, noise)
        self._residual[states] += jacobian.T @ np.linalg.solve(noise, errors[0])
        self._recover_mean(region)

    def _recover_mean(self, region: _Region) -> None:
        """Solve for a region's mean, and leave the residual to its neighbours (Gauss-Seidel)."""
        change = np.linalg.solve(region.information, self._residual[region.states])
        self._mean[region.states] += change
        rows, columns, values = region.links
        np.subtract.at(
            self._residual, columns, values * change[np.searchsorted(region.states, rows)]
        )
        self._residual[region.states] = 0
        self._hash.put(region.indices, self._mean[states_of(region.indices)])
        # The EKF turns its covariance P into A P A^T, where A adds the swing to the yaw's column.
        swing = swing_of(change[np.searchsorted(region.states, _with_robot(self._active))])
        self._front[:, YAW] -= self._front @ swing
        self._front[YAW] -= swing @ self._front

    def _sparsify(self) -> None:
        """Cut the robot's links to the landmarks that were seen longest ago.

        The front p(robot, young, old) becomes p(robot, young) p(old | young), and the last factor
        joins the links. The paper also conditions on the passive landmarks. That pins the robot to
        their means, so that a loop which closes later cannot bend the map.
        """
        if len(self._active) <= self._most_active:
            return
        order = np.argsort([self._last_seen[index] for index in self._active])
        old, young = np.split(order, [len(order) - self._most_active])
        robot, rest = np.arange(ROBOT), _without(self._front, states_of(old).ravel())
        conditional = _without(self._front, robot) - _without(rest, robot)
        self._links.add(self._active, conditional[ROBOT:, ROBOT:])
        kept = _with_robot(young)
        self._front, self._active = rest[np.ix_(kept, kept)], [self._active[at] for at in young]

    def _insert(self, name: int, point: Floats, covariance: Floats) -> None:
        position, by_pose, noise = placed(self._mean, point, covariance)
        states = np.r_[:3, states_of(self._append(name, position, 1))]
        self._link(states, np.hstack([-by_pose, np.eye(2)]), noise)

    def _append(self, name: int, position: Floats, sightings: int) -> int:
        """Add an active landmark about which there is no information yet, and return its index."""
        index = len(self._ids)
        if name != ANONYMOUS:
            self._index_of[name] = index
        self._ids.append(name)
        self._tallies.append(np.array([sightings, 0]))
        self._last_seen.append(0)
        self._mean, self._residual = np.r_[self._mean, position], np.r_[self._residual, 0, 0]
        self._hash.put([index], position[None])
        self._activate(index)
        return index

    def _activate(self, index: int) -> None:
        self._clock += 1
        self._last_seen[index] = self._clock
        if index not in self._active:
            self._active.append(index)
            self._front = np.pad(self._front, (0, 2))
            self._front[-2:, -2:] = _LEAST_INFORMATION * np.eye(2)

    def _link(self, states: Ints, jacobian: Floats, noise: Floats) -> Floats:
        """Add the information H^T R^-1 H of a measurement to the front, and return it."""
        own = (_with_robot(self._active) == states[:, None]).argmax(axis=1)
        information: Floats = jacobian.T @ _information(noise) @ jacobian
        self._front[np.ix_(own, own)] += information
        return information

    def _region(self, round_about: Sequence[int] = (), more: Sequence[int] = ()) -> _Region:
        """Return the active landmarks and those `round_about` with their neighbours, and `more`."""
        core = {*self._active, *round_about}
        indices = sorted({*core, *self._links.neighbours(core), *more})
        states = _with_robot(indices)
        rows, columns, values = links = self._links.entries(indices)
        across = np.searchsorted(states, columns).clip(max=len(states) - 1)
        is_inside = states[across] == columns
        information = np.zeros((len(states), len(states)))
        information[np.searchsorted(states, rows[is_inside]), across[is_inside]] = values[is_inside]
        front = np.searchsorted(states, _with_robot(self._active))
        information[np.ix_(front, front)] += self._front
        return _Region(indices, states, information, links)


def _with_robot(indices: ArrayLike) -> Ints:
    return np.concatenate([np.arange(ROBOT), states_of(indices).ravel()])


def _diagonal_blocks(matrix: Floats, size: int) -> Floats:
    return np.asarray(np.einsum("ninj->nij", matrix.reshape((len(matrix) // size, size) * 2)))


def _information(covariance: Floats) -> Floats:
    return np.asarray(np.linalg.inv(covariance + _LEAST_VARIANCE * np.eye(len(covariance))), float)


def _without(information: Floats, states: Ints) -> Floats:
    """Marginalize some states out, by the Schur complement. Their rows and columns become 0."""
    cross = information[states]
    rest = information - cross.T @ np.linalg.solve(cross[:, states], cross)
    rest[states], rest[:, states] = 0, 0
    return np.asarray((rest + rest.T) / 2)
