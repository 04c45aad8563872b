"""The one way to call any localizer."""

from typing import NamedTuple, Protocol

from grid_core.estimation.estimate import Confidence, PoseEstimate
from grid_core.geometry import Floats, Pose
from grid_core.maps.grid import Grid, centres_of
from grid_core.mazes.cells import Sides
from grid_core.sensors.scan import Scan
from grid_core.sensors.sightings import Sightings

_USUAL_REASONS = {
    Confidence.LOCALIZED: "",
    Confidence.AMBIGUOUS: "more than one pose fits the readings",
    Confidence.LOST: "the readings do not fit the map",
}


class Readings(NamedTuple):
    """What the robot has sensed at one time."""

    stamp: float  # s
    odometry: Pose
    scan: Scan | None = None
    sightings: Sightings | None = None
    bumpers: Sides | None = None  # front, left, back and right


class Localizer(Protocol):
    """Takes readings in order of time, and leaves alone those that it has no use for."""

    reason: str = "waiting for readings"  # why the last pose was not `localized`, if it was not

    def update(self, readings: Readings) -> PoseEstimate | None:
        """Return the pose at the readings' stamp, or nothing if they give none."""

    def belief_points(self) -> tuple[Floats, Floats] | None:
        """Return positions and their weights, or nothing if the estimate's Gaussian says it all."""
        return None

    def _explained(self, estimate: PoseEstimate) -> PoseEstimate:
        self.reason = _USUAL_REASONS[estimate.confidence]
        return estimate


def weighted_points(belief: Grid) -> tuple[Floats, Floats]:
    """Return the centres and the values of those pixels of a belief grid that hold any."""
    rows, columns = belief.values.nonzero()
    return centres_of(belief, rows, columns), belief.values[rows, columns].astype(float)
