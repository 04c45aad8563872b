"""EKF-SLAM: one Gaussian over the pose, odometry's calibration and every landmark.

A sighting of one landmark moves all the others, through their correlations. That makes it exact
up to linearization, and its cost grows with the square of the number of landmarks.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.linalg import block_diag

from grid_core import Floats, InputError, Ints, Pose
from grid_core.sensors.sightings import ANONYMOUS
from grid_mapping.landmarks.motion import Motion, calibration_covariance
from grid_mapping.landmarks.observation import GATE, Observation, tempered, weigh
from grid_mapping.landmarks.settings import LandmarkSlamSettings
from grid_mapping.landmarks.slam import LandmarkSlam, MappedPoint

MAX_EKF_LANDMARKS = 1000
_YAW, _ROBOT = 2, 6  # the state is x, y, yaw, the calibration, and then x and y of each landmark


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
        pose, jacobian, noise = self._predicted(self._motion)
        return pose, jacobian @ self._covariance[:_ROBOT, :_ROBOT] @ jacobian.T + noise

    def landmarks(self) -> list[MappedPoint]:
        """Return the map."""
        spans = (slice(at, at + 2) for at in range(_ROBOT, len(self._mean), 2))
        gaussians = ((self._mean[at].copy(), self._covariance[at, at].copy()) for at in spans)
        rows = zip(self._ids, gaussians, self._tallies, strict=True)
        return [MappedPoint(name, *gaussian, *tally.tolist()) for name, gaussian, tally in rows]

    def _has(self, name: int) -> bool:
        return name in self._ids

    def _predicted(self, motion: Motion) -> tuple[Pose, Floats, Floats]:
        """Return the pose after a motion, its Jacobian by the robot's state, and the new noise."""
        before = Pose(*self._mean[:3].tolist())
        step = motion.step + motion.by_calibration @ self._mean[3:_ROBOT]
        pose = before.compose(Pose(*step.tolist()))
        jacobian = np.hstack([np.eye(3), before.rotation @ motion.by_calibration])
        jacobian[:2, _YAW] = before.y - pose.y, pose.x - before.x
        return pose, jacobian, before.rotation @ motion.covariance @ before.rotation.T

    def _update(self, motion: Motion, observations: Sequence[Observation]) -> None:
        covariance = self._covariance
        self._mean[:3], jacobian, noise = self._predicted(motion)
        covariance[:3] = jacobian @ covariance[:_ROBOT]
        covariance[:, :3] = covariance[:, :_ROBOT] @ jacobian.T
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
        poses = np.tile(self._mean[:3], (len(indices), 1))
        own = _ROBOT + 2 * indices[:, None] + (0, 1)
        errors, by_pose = observation.compare(poses, self._mean[own])
        jacobians = np.concatenate([by_pose, -by_pose[..., :2]], axis=-1)
        states = np.column_stack([np.tile((0, 1, 2), (len(indices), 1)), own])
        blocks = self._covariance[states[:, :, None], states[:, None]]
        covariances = jacobians @ blocks @ jacobians.swapaxes(1, 2) + observation.noise
        return errors, jacobians, covariances, states

    def _associate(self, observation: Observation, taken: set[int]) -> int | None:
        """Return the likeliest landmark, or the next free index, or nothing if that is unclear."""
        free = np.array([i for i in range(len(self._ids)) if i not in taken], np.intp)
        if not len(free):
            return len(self._ids)
        errors, _, covariances, _ = self._innovations(observation, free)
        distances, likelihoods = weigh(errors, covariances)
        best = int(likelihoods.argmax())
        if distances[best] < GATE and likelihoods[best] > self._as_new(observation):
            return int(free[best])
        # A near miss is more often a poor sighting than a new landmark.
        return len(self._ids) if distances.min() > 2 * GATE else None

    def _correct(self, observation: Observation, index: int) -> None:
        errors, jacobians, covariances, states = self._innovations(observation, np.array([index]))
        distances, _ = weigh(errors, covariances)
        self._tallies[index] += 1, int(distances[0] > GATE)
        cross = self._covariance[:, states[0]] @ jacobians[0].T
        gain = cross @ np.linalg.inv(tempered(covariances, distances)[0])
        change = gain @ errors[0]
        self._mean += change
        covariance = self._covariance - gain @ cross.T
        # Nothing tells how the whole map is turned. That doubt swings each position round the
        # origin, so it must move with the positions, or the filter would come to believe that it
        # knows. This is the invariant EKF's cure.
        xs = np.r_[0, _ROBOT : len(change) : 2]
        swing = np.zeros(len(change))
        swing[xs], swing[xs + 1] = -change[xs + 1], change[xs]
        covariance += np.outer(swing, covariance[_YAW])
        covariance += np.outer(covariance[:, _YAW], swing)
        self._covariance = (covariance + covariance.T) / 2

    def _insert(self, name: int, point: Floats, covariance: Floats) -> None:
        if len(self._ids) == MAX_EKF_LANDMARKS:
            raise InputError(f"EKF-SLAM takes at most {MAX_EKF_LANDMARKS} landmarks; use FastSLAM")
        robot = Pose(*self._mean[:3].tolist())
        position, turn = robot.transform(point), robot.rotation[:2, :2]
        by_pose = np.array([[1, 0, robot.y - position[1]], [0, 1, position[0] - robot.x]])
        cross = by_pose @ self._covariance[:3]
        own = cross[:, :3] @ by_pose.T + turn @ covariance @ turn.T
        self._mean = np.append(self._mean, position)
        self._covariance = np.block([[self._covariance, cross.T], [cross, own]])
        self._ids.append(name)
        self._tallies.append(np.array([1, 0]))
