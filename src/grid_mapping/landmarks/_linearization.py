"""The models and their Jacobians, on the state that EKF-SLAM and SEIF share.

The state is x, y, yaw, odometry's calibration, and then x and y of each landmark.
"""

import numpy as np
from numpy.typing import ArrayLike

from grid_core import Floats, Ints, Pose
from grid_mapping.landmarks.motion import Motion
from grid_mapping.landmarks.observation import Observation

YAW, ROBOT = 2, 6  # the place of the yaw in the state, and the number of the robot's states


def states_of(indices: ArrayLike) -> Ints:
    """Return the places of landmarks in the state, shaped (..., 2)."""
    return ROBOT + 2 * np.asarray(indices, np.intp)[..., None] + np.arange(2)


def predicted(mean: Floats, motion: Motion) -> tuple[Pose, Floats, Floats]:
    """Return the pose after a motion, its Jacobian by the robot's state, and the new noise."""
    before = Pose(*mean[:3].tolist())
    step = motion.step + motion.by_calibration @ mean[3:ROBOT]
    pose = before.compose(Pose(*step.tolist()))
    jacobian = np.hstack([np.eye(3), before.rotation @ motion.by_calibration])
    jacobian[:2, YAW] = before.y - pose.y, pose.x - before.x
    return pose, jacobian, before.rotation @ motion.covariance @ before.rotation.T


def compared(mean: Floats, observation: Observation, indices: Ints) -> tuple[Floats, Floats, Ints]:
    """Return, for each of some landmarks: the error, H, and the five states that H is by."""
    own = states_of(indices)
    errors, by_pose = observation.compare(np.tile(mean[:3], (len(indices), 1)), mean[own])
    jacobians = np.concatenate([by_pose, -by_pose[..., :2]], axis=-1)
    return errors, jacobians, np.column_stack([np.tile((0, 1, 2), (len(indices), 1)), own])


def placed(mean: Floats, point: Floats, covariance: Floats) -> tuple[Floats, Floats, Floats]:
    """Return a point of the robot's frame in the map's, its Jacobian by the pose, and its noise."""
    robot = Pose(*mean[:3].tolist())
    position, turn = robot.transform(point), robot.rotation[:2, :2]
    by_pose = np.array([[1, 0, robot.y - position[1]], [0, 1, position[0] - robot.x]])
    return position, by_pose, turn @ covariance @ turn.T


def swing_of(change: Floats) -> Floats:
    """Return how much more each state follows the yaw, after a change of the mean.

    Nothing tells how the whole map is turned. That doubt swings each position round the origin,
    so it must move with the positions, or the filter would come to believe that it knows. This is
    the invariant EKF's cure.
    """
    xs = np.r_[0, ROBOT : len(change) : 2]
    swing = np.zeros(len(change))
    swing[xs], swing[xs + 1] = -change[xs + 1], change[xs]
    return swing
