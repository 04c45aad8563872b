"""A building as line segments: the faces of its walls, and its cabinets."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from grid_core.errors import InputError
from grid_core.geometry import QUARTER_TURN, Floats, Point, Pose, Segment, wrap_angle

RESOLUTION = 0.025  # m per pixel
_MAX_SIDE, _MAX_AREA = 500.0, 10_000.0  # m and m², of the rectangle round a plan


@dataclass(frozen=True)
class Cabinet:
    """A closed outline. The first segment is the front, and the others come in any order."""

    segments: tuple[Segment, ...]

    def __post_init__(self) -> None:
        if len(self.segments) < 3:
            raise InputError("a cabinet needs three or more segments, of which the front is first")
        if loose := loose_ends(self.segments):
            raise InputError("the outline is not closed at ({:g}, {:g})".format(*min(loose)))
        if self.front_length < RESOLUTION:
            raise InputError(f"the front is shorter than {RESOLUTION} m")
        if self._is_behind(QUARTER_TURN) == self._is_behind(-QUARTER_TURN):
            raise InputError("the outline encloses nothing behind the front")

    @property
    def front_length(self) -> float:
        """The width of the front, in metres."""
        return math.dist(*self.segments[0])

    @property
    def front_middle(self) -> Point:
        """The middle of the front."""
        (x, y), (to_x, to_y) = self.segments[0]
        return (x + to_x) / 2, (y + to_y) / 2

    @cached_property
    def stand(self) -> Pose:
        """The centre of the square in front of the front, facing the front."""
        inward = self._from_front(QUARTER_TURN if self._is_behind(QUARTER_TURN) else -QUARTER_TURN)
        return inward.compose(Pose(-self.front_length / 2))

    def serves(self, pose: Pose, yaw_tolerance: float = 0.35) -> bool:
        """Return whether a robot's centre is in that square, and the robot faces the front."""
        x, y, yaw = self.stand.step_to(pose)
        return max(abs(x), abs(y)) <= self.front_length / 2 and abs(yaw) <= yaw_tolerance

    def _from_front(self, turn: float) -> Pose:
        (x, y), (to_x, to_y) = self.segments[0]
        return Pose(*self.front_middle, wrap_angle(math.atan2(to_y - y, to_x - x) + turn))

    def _is_behind(self, turn: float) -> bool:
        """A ray from the front enters the cabinet if it crosses an odd number of other segments."""
        ends = self._from_front(turn).inverse().transform(np.array(self.segments[1:]))
        across = ends[(ends[:, 0, 1] > 0) != (ends[:, 1, 1] > 0)].tolist()
        crossings = [x - y * (to_x - x) / (to_y - y) for (x, y), (to_x, to_y) in across]
        return sum(distance > 1e-6 for distance in crossings) % 2 == 1


@dataclass(frozen=True)
class FloorPlan:
    """Walls and cabinets in the map frame."""

    walls: tuple[Segment, ...]
    cabinets: tuple[Cabinet, ...] = ()

    def __post_init__(self) -> None:
        if not self.walls:
            raise InputError("a floor plan needs at least one wall")
        width, height = np.ptp(self.corners, axis=0).tolist()
        if not (max(width, height) <= _MAX_SIDE and width * height <= _MAX_AREA):
            raise InputError(
                f"the plan spans {width:g} x {height:g} m, and the limits are {_MAX_SIDE:g} m a "
                f"side and {_MAX_AREA:g} square metres; are the points in metres?"
            )

    @property
    def corners(self) -> Floats:
        """The ends of all segments, shaped (n, 2)."""
        outlines = [segment for cabinet in self.cabinets for segment in cabinet.segments]
        return np.array([*self.walls, *outlines], float).reshape(-1, 2)


def loose_ends(segments: Iterable[Segment]) -> set[Point]:
    """Return the points at which an outline does not go on."""
    uses = Counter(end for segment in segments for end in segment)
    return {end for end, count in uses.items() if count % 2}
