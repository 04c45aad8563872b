"""EKF-SLAM: one Gaussian over the pose, odometry's calibration and every landmark.

A sighting of one landmark moves all the others, through their correlations. That makes it exact
up to linearization, and its cost grows with the square of the number of landmarks.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.linalg import block_diag

from grid_core import Floats, InputError, Ints, Pose
from grid_core.sensors.sightings import ANONYMOUS
from grid_mapping.landmarks._linearization import ROBOT, YAW, compared, placed, predicted, swing_of
from grid_mapping.landmarks.motion import Motion, calibration_covariance
from grid_mapping.landmarks.observation import GATE, Observation, tempered, weigh
from grid_mapping.landmarks.settings import LandmarkSlamSettings
from grid_mapping.landmarks.slam import LandmarkSlam, MappedPoint

MAX_EKF_LANDMARKS = 1000


class EkfSlam(LandmarkSlam):
    """`prior` holds landmarks whose places are known. `doubt` is the covariance of `start`."""

    def __init__(
        self,
        settings: LandmarkSlamSettings,
        start: Pose = Pose(),
        doubt: Floats | None = None,
        prior: Iterable[MappedPoint] = (),
    ) -> None:
        super().__init__(settings)
        known, doubt = list(prior), np.zeros((3, 3)) if doubt is None else doubt
        positions, spreads = [each.position for each in known], [each.covariance for each in known]
        self._mean: Floats = np.concatenate([start, np.zeros(3), *positions])
        self._covariance: Floats = block_diag(doubt, calibration_covariance(settings), *spreads)
        self._ids = [each.id for each in known]
        self._tallies = [np.zeros(2, int) for _ in known]  # sightings and misfits

    def estimate(self) -> tuple[Pose, Floats]:
        """Return the pose after the last `move`, and its covariance."""
        pose, jacobian, noise = predicted(self._mean, self._motion)
        return pose, jacobian @ self._covariance[:ROBOT, :ROBOT] @ jacobian.T + noise

    def landmarks(self) -> list[MappedPoint]:
        """Return the map."""
        spans = (slice(at, at + 2) for at in range(ROBOT, len(self._mean), 2))
        gaussians = ((self._mean[at].copy(), self._covariance[at, at].copy()) for at in spans)
        rows = zip(self._ids, gaussians, self._tallies, strict=True)
        return [MappedPoint(name, *gaussian, *tally.tolist()) for name, gaussian, tally in rows]

    def _has(self, name: int) -> bool:
        return name in self._ids

    def _update(self, motion: Motion, observations: Sequence[Observation]) -> None:
        covariance = self._covariance
        self._mean[:3], jacobian, noise = predicted(self._mean, motion)
        covariance[:3] = jacobian @ covariance[:ROBOT]
        covariance[:, :3] = covariance[:, :ROBOT] @ jacobian.T
        covariance[:3, :3] += noise
        taken: set[int] = set()
        for each in observations:
            name = each.seen.id
            if name == ANONYMOUS:
                index = self._associate(each, taken)
            else:
                index = self._ids.index(name) if self._has(name) else len(self._ids)
            if index == len(self._ids):
                self._insert(name, *each.point)
            elif index is not None:
                self._correct(each, index)
            taken.add(-1 if index is None else index)

    def _innovations(
        self, observation: Observation, indices: Ints
    ) -> tuple[Floats, Floats, Floats, Ints]:
        """Return, for each of some landmarks: the error, H, S, and the five states that H is by."""
        errors, jacobians, states = compared(self._mean, observation, indices)
        blocks = self._covariance[states[:, :, None], states[:, None]]
        covariances = jacobians @ blocks @ jacobians.swapaxes(1, 2) + observation.noise
        return errors, jacobians, covariances, states

    def _associate(self, observation: Observation, taken: set[int]) -> int | None:
        """Return the likeliest landmark, or the next free index, or nothing if that is unclear."""
        free = np.array([i for i in range(len(self._ids)) if i not in taken], np.intp)
        if not len(free):
            return len(self._ids)
        errors, _, covariances, _ = self._innovations(observation, free)
        return self._likeliest(observation, errors, covariances, free, len(self._ids))

    def _correct(self, observation: Observation, index: int) -> None:
        errors, jacobians, covariances, states = self._innovations(observation, np.array([index]))
        distances, _ = weigh(errors, covariances)
        self._tallies[index] += 1, int(distances[0] > GATE)
        cross = self._covariance[:, states[0]] @ jacobians[0].T
        gain = cross @ np.linalg.inv(tempered(covariances, distances)[0])
        change = gain @ errors[0]
        self._mean += change
        covariance = self._covariance - gain @ cross.T
        swing = swing_of(change)
        covariance += np.outer(swing, covariance[YAW])
        covariance += np.outer(covariance[:, YAW], swing)
        self._covariance = (covariance + covariance.T) / 2

    def _insert(self, name: int, point: Floats, covariance: Floats) -> None:
        if len(self._ids) == MAX_EKF_LANDMARKS:
            raise InputError(f"EKF-SLAM takes at most {MAX_EKF_LANDMARKS} landmarks; use SEIF")
        position, by_pose, noise = placed(self._mean, point, covariance)
        cross = by_pose @ self._covariance[:3]
        own = cross[:, :3] @ by_pose.T + noise
        self._mean = np.append(self._mean, position)
        self._covariance = np.block([[self._covariance, cross.T], [cross, own]])
        self._ids.append(name)
        self._tallies.append(np.array([1, 0]))
