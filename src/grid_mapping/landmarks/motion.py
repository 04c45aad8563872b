"""The odometry between two sightings, summed up as one uncertain step."""

import numpy as np

from grid_core import Floats, Pose
from grid_mapping.landmarks.settings import LandmarkSlamSettings

_LEAST_VARIANCE = 1e-8  # so that the covariance has an inverse although the robot stood still


class Motion:
    """The true step is `step + by_calibration @ c`, with noise of this `covariance`.

    The calibration c is how much more the robot travels and turns than odometry counts, as shares,
    and how it veers, in rad/m. All is in the frame of the step's start.
    """

    def __init__(self) -> None:
        self.step = Pose()
        self.covariance: Floats = _LEAST_VARIANCE * np.eye(3)
        self.by_calibration: Floats = np.zeros((3, 3))

    def extend(self, step: Pose, settings: LandmarkSlamSettings) -> None:
        """Add a short step of odometry."""
        end = self.step.compose(step)
        dx, dy = end.x - self.step.x, end.y - self.step.y
        lever = np.array([[1, 0, -dy], [0, 1, dx], [0, 0, 1]])
        position, yaw = settings.variances(step)
        self.covariance = lever @ self.covariance @ lever.T + np.diag([position, position, yaw])
        own = [[dx, 0, 0], [dy, 0, 0], [0, step.yaw, step.x]]
        self.step, self.by_calibration = end, lever @ self.by_calibration + own


def calibration_covariance(settings: LandmarkSlamSettings) -> Floats:
    """Return the doubt in the calibration before anything has been seen."""
    sigmas = settings.travel_scale_sigma, settings.turn_scale_sigma, settings.veer_sigma
    return np.diag(sigmas) ** 2


def rotations(yaws: Floats) -> Floats:
    """Return `Pose.rotation` for many yaws."""
    matrices = np.zeros((*yaws.shape, 3, 3))
    matrices[..., 0, 0] = matrices[..., 1, 1] = np.cos(yaws)
    matrices[..., 1, 0], matrices[..., 0, 1], matrices[..., 2, 2] = np.sin(yaws), -np.sin(yaws), 1
    return matrices
