"""How far odometry may have drifted between any two moments."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from grid_core import Floats, Pose

# Doubt in odometry's calibration, which trilateration does not learn: the scale of its distances,
# the scale of its angles, and its veer in rad/m.
_CALIBRATION = np.array([0.03, 0.03, 0.015])


class Drift(NamedTuple):
    """Running totals since the start, so that the drift since a moment is a difference.

    An error is written as a shift and a turn about the odometry frame's origin. In that form it
    stays the same wherever the robot goes next, so errors simply add up.
    """

    clock: float = 0.0  # s that never jump back
    noise: Floats = np.zeros((3, 3))  # the covariance of the random errors
    bias: Floats = np.zeros((3, 3))  # in each column, the effect of one calibration error

    def after(
        self, start: Pose, step: Pose, duration: float, variances: tuple[float, float]
    ) -> Drift:
        """Return the totals after a step, or before one if `duration` is below 0."""
        end = start.compose(step)
        turn = np.array([(start.y + end.y) / 2, -(start.x + end.x) / 2, 1])
        noise = np.diag([variances[0], variances[0], 0]) + variances[1] * np.outer(turn, turn)
        effects = [(end.x - start.x, end.y - start.y, 0), step.yaw * turn, step.x * turn]
        bias = np.column_stack(effects) * _CALIBRATION
        sign = -1 if duration < 0 else 1
        return Drift(self.clock + duration, self.noise + sign * noise, self.bias + bias)

    def shared_since(self, moments: list[Drift], odometry: Pose) -> Floats:
        """Return the covariances between the drifts since some moments, shaped (n, n, 3, 3).

        They are in the frame of the robot, which is now at `odometry`. Two moments share all that
        came after the later one.
        """
        to_robot = odometry.rotation.T @ [[1, 0, -odometry.y], [0, 1, odometry.x], [0, 0, 1]]
        noises = to_robot @ (self.noise - [each.noise for each in moments]) @ to_robot.T
        biases = to_robot @ (self.bias - [each.bias for each in moments])
        clocks, index = np.array([each.clock for each in moments]), np.arange(len(moments))
        later = np.where(clocks[:, None] > clocks, index[:, None], index)
        return np.asarray(noises[later] + np.einsum("iak,jbk->ijab", biases, biases))
