"""What every localizer answers with."""

import math
from dataclasses import dataclass, field, replace
from enum import Enum

import numpy as np

from grid_core.geometry import Floats, Pose

CREDIBLE_MASS = 0.99  # localized means that one place holds this much of the belief
BRIGHTEST_BELIEF = 98  # the top of the blue-to-red range of RViz's costmap colours


class Confidence(Enum):
    """How far an estimate can be relied on."""

    LOCALIZED = "localized"  # one place fits
    AMBIGUOUS = "ambiguous"  # several places fit
    LOST = "lost"  # the readings contradict the belief


@dataclass(frozen=True, eq=False)
class PoseEstimate:
    """The best pose in the map frame. While several places fit, the covariance spans them."""

    stamp: float  # s
    pose: Pose
    covariance: Floats  # 3 x 3, over x, y and yaw
    confidence: Confidence = Confidence.AMBIGUOUS
    # Where readings are stamped late, `pose` is where they were taken, and this is the way since.
    since_reading: Pose = field(default=Pose(), kw_only=True)
    lag: float = field(default=0.0, kw_only=True)  # s by which they are late
    reason: str = field(default="", kw_only=True)  # why it is not `localized`, if it is known
    # Whether the reason is a fault of the robot's own, with which it must not drive on.
    is_fault: bool = field(default=False, kw_only=True)

    def at_stamp(self) -> "PoseEstimate":
        """Return the estimate that goes with the odometry at its stamp."""
        if self.since_reading == Pose():
            return self
        return replace(self, pose=self.pose.compose(self.since_reading), since_reading=Pose())


def positions_at(estimate: PoseEstimate, sigmas: Floats) -> Floats:
    """Turn offsets in standard deviations along the error's two axes into map positions."""
    variances, axes = np.linalg.eigh(estimate.covariance[:2, :2])
    return np.asarray(estimate.pose[:2] + (sigmas * np.sqrt(abs(variances))) @ axes.T)


def error_ellipse(estimate: PoseEstimate) -> Floats:
    """Return the outline that holds the true position 95 times in 100, shaped (n, 2)."""
    angles, sigmas = np.linspace(0, math.tau, 37), math.sqrt(-2 * math.log(0.05))
    circle = sigmas * np.column_stack([np.cos(angles), np.sin(angles)])
    return positions_at(estimate, circle)
