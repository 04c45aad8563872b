"""What every localizer answers with."""

from dataclasses import dataclass
from enum import Enum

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
