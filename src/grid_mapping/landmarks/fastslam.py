"""FastSLAM 2.0: a particle is one path of the robot, with its own map.

Given the path, landmarks are independent, so each needs only a 2 x 2 EKF. So is odometry's
calibration, which each particle learns too. Version 1.0 draws the next pose from odometry, and
most draws miss the sightings. Version 2.0 first corrects odometry's Gaussian by the sightings, and
draws from that.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from grid_core import Floats, Ints, Pose, wrap_angle
from grid_core.estimation._resampling import resampled
from grid_core.pose_arrays import composed, steps_between, turned
from grid_core.sensors.sightings import ANONYMOUS
from grid_mapping.landmarks.motion import Motion, calibration_covariance, rotations
from grid_mapping.landmarks.observation import GATE, Observation, tempered, weigh
from grid_mapping.landmarks.particle_maps import ParticleMaps
from grid_mapping.landmarks.settings import LandmarkSlamSettings
from grid_mapping.landmarks.slam import LandmarkSlam, MappedPoint

_NEW, _UNCLEAR = -1, -2  # in place of a slot
_CANDIDATES = 3  # landmarks, the nearest, that an anonymous sighting is tried against
_TRIAL = 10.0  # m of travel in which a new anonymous landmark must be seen again
_STRAY_TURN = 0.1  # rad


def _symmetric(matrices: Floats) -> Floats:
    """Kalman updates amplify what rounding leaves lopsided, until the covariance is none."""
    return np.asarray((matrices + matrices.swapaxes(-1, -2)) / 2)


def _innovations(
    observation: Observation, poses: Floats, covariances: Floats, landmarks: np.ndarray
) -> tuple[Floats, Floats, Floats]:
    """Return the errors, the Jacobians H by the pose, and S, which holds every doubt."""
    errors, jacobians = observation.compare(poses, landmarks["position"])
    doubts = covariances.copy()
    doubts[:, :2, :2] += landmarks["covariance"]
    return errors, jacobians, jacobians @ doubts @ jacobians.swapaxes(1, 2) + observation.noise


class FastSlam(LandmarkSlam):
    """`prior` holds landmarks whose places are known. `doubt` is the covariance of `start`."""

    def __init__(
        self,
        settings: LandmarkSlamSettings,
        rng: np.random.Generator,
        start: Pose = Pose(),
        doubt: Floats | None = None,
        prior: Iterable[MappedPoint] = (),
    ) -> None:
        super().__init__(settings)
        count = settings.particles
        self.poses: Floats = np.tile(np.array(start, float), (count, 1))
        self.parents: Ints = np.arange(count)  # of each particle, before the last `observe`
        self.log_weights: Floats = np.zeros(count)
        self._rng, self._odometer = rng, 0.0
        self._missed: dict[int, float] = {}  # m, by id
        self._maps = ParticleMaps(count, list(prior))
        self._calibrations: Floats = np.zeros((count, 3))
        self._calibration_covariance = calibration_covariance(settings)  # the same for all
        if doubt is not None:
            self._motion.covariance += start.rotation.T @ doubt @ start.rotation

    @property
    def weights(self) -> Floats:
        """Each particle's probability."""
        weights = np.exp(self.log_weights - self.log_weights.max())
        return np.asarray(weights / weights.sum())

    def estimate(self) -> tuple[Pose, Floats]:
        """Return the particles' mean after the last `move`, and their covariance."""
        steps, spread = self._expected_steps(self._motion)
        poses, weights = composed(self.poses, steps), self.weights
        centre = poses[weights.argmax()]
        offsets = np.column_stack([poses[:, :2] - centre[:2], wrap_angle(poses[:, 2] - centre[2])])
        mean = weights @ offsets
        x, y, yaw = (centre + mean).tolist()
        turn = Pose(yaw=yaw - self._motion.step.yaw).rotation
        covariance = (offsets - mean).T * weights @ (offsets - mean) + turn @ spread @ turn.T
        return Pose(x, y, math.remainder(yaw, math.tau)), covariance

    def landmarks(self) -> list[MappedPoint]:
        """Return the map of the most likely particle."""
        return self._maps.of(int(self.log_weights.argmax()))

    def _has(self, name: int) -> bool:
        return self._maps.named(name) is not None

    def _insert(self, name: int, point: Floats, covariance: Floats) -> None:
        self._maps.insert(np.ones(len(self.poses), bool), self.poses, name, (point, covariance), 0)

    def _update(self, motion: Motion, observations: Sequence[Observation]) -> None:
        self._resample()
        before, (steps, spread) = self.poses, self._expected_steps(motion)
        turns = rotations(before[:, 2])
        means, covariances = composed(before, steps), turns @ spread @ turns.swapaxes(1, 2)
        if stray := self._stray(observations, means, covariances):
            covariances = covariances + np.diag([stray, stray, _STRAY_TURN]) ** 2
        if self.settings.proposal == "odometry":
            means, covariances = self._draw(means, covariances), np.zeros_like(covariances)
        matches: list[Ints] = []
        for each in observations:
            matches.append(self._associate(each, means, covariances, matches))
            self._narrow(each, matches[-1], means, covariances)
        self.poses = self._draw(means, covariances)
        if not stray:
            self._calibrate(motion, spread, steps_between(before, self.poses) - steps)
        self._odometer += math.hypot(*motion.step[:2])
        for each, slots in zip(observations, matches, strict=True):
            self._correct_landmarks(each, slots)
            is_repeat = each.seen.id != ANONYMOUS and self._has(each.seen.id)
            if (slots == _NEW).any() and not is_repeat:
                expiry = self._odometer + _TRIAL
                self._maps.insert(slots == _NEW, self.poses, each.seen.id, each.point, expiry)
        self._maps.drop_unconfirmed(self._odometer)

    def _stray(
        self, observations: Sequence[Observation], means: Floats, covariances: Floats
    ) -> float:
        """Return by how many metres all particles have missed the end of a loop, or 0.

        One landmark that fits none of them may have moved, but two in a row have not.
        """
        for each in observations:
            if each.seen.id == ANONYMOUS or (slots := self._maps.named(each.seen.id)) is None:
                continue
            landmarks = self._maps.slots[np.arange(len(means)), slots]
            errors, _, spreads = _innovations(each, means, covariances, landmarks)
            if weigh(errors, spreads)[0].min() > GATE:
                in_metres = errors * (1, each.seen.range)[: errors.shape[1]]
                self._missed[each.seen.id] = float(np.median(np.linalg.norm(in_metres, axis=1)))
            else:
                self._missed.clear()
        if len(self._missed) < 2:
            return 0.0
        stray, self._missed = min(self._missed.values()), {}
        return stray

    def _resample(self) -> None:
        count = len(self.poses)
        self.parents = np.arange(count)
        if (chosen := resampled(self.weights, self._rng)) is not None:
            self.parents = chosen
            self.poses, self._calibrations = self.poses[chosen], self._calibrations[chosen]
            self._maps.slots, self.log_weights = self._maps.slots[chosen], np.zeros(count)

    def _expected_steps(self, motion: Motion) -> tuple[Floats, Floats]:
        gain = motion.by_calibration
        spread = motion.covariance + gain @ self._calibration_covariance @ gain.T
        return motion.step + self._calibrations @ gain.T, spread

    def _calibrate(self, motion: Motion, spread: Floats, surprises: Floats) -> None:
        """A drawn step is a measurement of the calibration."""
        surprises[:, 2] = wrap_angle(surprises[:, 2])
        cross = self._calibration_covariance @ motion.by_calibration.T
        gain = cross @ np.linalg.inv(spread)
        self._calibrations += surprises @ gain.T
        self._calibration_covariance = _symmetric(self._calibration_covariance - gain @ cross.T)

    def _draw(self, means: Floats, covariances: Floats) -> Floats:
        variances, axes = np.linalg.eigh(covariances)
        offsets = np.sqrt(variances.clip(0)) * self._rng.standard_normal(means.shape)
        return np.asarray(means + np.einsum("nij,nj->ni", axes, offsets))

    def _associate(
        self, observation: Observation, means: Floats, covariances: Floats, taken: list[Ints]
    ) -> Ints:
        """Return each particle's own choice of slot."""
        count = len(means)
        if observation.seen.id != ANONYMOUS:
            slots = self._maps.named(observation.seen.id)
            return np.full(count, _NEW) if slots is None else slots
        points = means[:, :2] + turned(observation.point[0], means[:, 2])
        slots = self._maps.nearest(points, _CANDIDATES)
        particles = np.arange(count).repeat(_CANDIDATES)
        landmarks = self._maps.slots[particles, slots.ravel()]
        proposals = means[particles], covariances[particles]
        errors, _, spreads = _innovations(observation, *proposals, landmarks)
        distances, likelihoods = (each.reshape(slots.shape) for each in weigh(errors, spreads))
        is_free = landmarks["is_used"].reshape(slots.shape)
        for others in taken:
            is_free &= slots != others[:, None]
        distances[~is_free], likelihoods[~is_free] = np.inf, -np.inf
        # A near miss is more often a poor sighting than a new landmark.
        otherwise = np.where(distances.min(axis=1) > GATE, _NEW, _UNCLEAR)
        is_match = likelihoods.max(axis=1) > self._as_new(observation)
        return np.where(is_match, slots[np.arange(count), likelihoods.argmax(axis=1)], otherwise)

    def _narrow(
        self, observation: Observation, slots: Ints, means: Floats, covariances: Floats
    ) -> None:
        """Correct the proposal in place, and weigh each particle by how likely the sighting was."""
        self.log_weights[slots < 0] += self._as_new(observation)
        own = np.flatnonzero(slots >= 0)
        landmarks = self._maps.slots[own, slots[own]]
        poses, doubts = means[own], covariances[own]
        errors, jacobians, spreads = _innovations(observation, poses, doubts, landmarks)
        spreads = tempered(spreads, weigh(errors, spreads)[0])
        self.log_weights[own] += weigh(errors, spreads)[1]
        cross = doubts @ jacobians.swapaxes(1, 2)
        gains = cross @ np.linalg.inv(spreads)
        means[own] += np.einsum("nij,nj->ni", gains, errors)
        covariances[own] -= _symmetric(gains @ cross.swapaxes(1, 2))

    def _correct_landmarks(self, observation: Observation, slots: Ints) -> None:
        own = np.flatnonzero(slots >= 0)
        landmarks = self._maps.slots[own, slots[own]]
        poses, exact = self.poses[own], np.zeros((len(own), 3, 3))  # a drawn pose has no doubt
        errors, jacobians, spreads = _innovations(observation, poses, exact, landmarks)
        distances, _ = weigh(errors, spreads)
        cross = landmarks["covariance"] @ -jacobians[..., :2].swapaxes(1, 2)
        gains = cross @ np.linalg.inv(tempered(spreads, distances))
        landmarks["position"] += np.einsum("nij,nj->ni", gains, errors)
        landmarks["covariance"] -= _symmetric(gains @ cross.swapaxes(1, 2))
        landmarks["sightings"] += 1
        landmarks["misfits"] += distances > GATE
        self._maps.slots[own, slots[own]] = landmarks
