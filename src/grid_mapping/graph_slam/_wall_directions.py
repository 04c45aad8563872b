"""A weak prior on the heading, from walls that are parallel or square to those seen before.

A slightly flawed lidar turns every match a little the same way, and over a long corridor the map
bends. That is slow: some hundredths of a degree a metre. So a direction of walls is followed as it
creeps in the tracked frame, and all keyframes that see it are linked by their headings alone. A
wall that really bends or kinks soon leaves the gate, and the last links of its direction are never
used.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from grid_core import Floats, Pose
from grid_core.polylines import split_indices
from grid_mapping.graph_slam.keyframes import Keyframe
from grid_mapping.graph_slam.pose_graph import Link

_GATE = 0.01  # rad by which a direction may differ from its recent mean
_SIGMA = 0.05  # rad, of a link; far more than a wall's error, since builders err too
_PARALLEL = 0.05  # rad; such a lidar also bends each scan, so parallel walls seem to differ
_SHARE = 0.5  # of the straight wall in view, that must have the direction
# In metres:
_SPACING = 1.0  # between two looks
_SHORTEST_WALL = 1.5
_STRAIGHT = 0.05  # by which the points of a wall may stray from its line
_WIDEST_GAP = 0.5  # between them
_MEMORY = 5.0  # of that mean
_PROBATION = 10.0  # for which a link waits, in case its wall was the beginning of a bend
_FORGOTTEN = 30.0  # of driving without a sight of it


@dataclass
class _Direction:
    first: int  # the keyframe that saw it first
    seen: float  # rad, in that keyframe's own frame
    tracked: float  # rad, in the tracked frame, of late
    seen_at: float  # m driven
    support: float = 0.0  # m driven with it in view
    waiting: deque[Link] = field(default_factory=deque)


class WallDirections:
    """Angles of walls count modulo a quarter turn."""

    def __init__(self, frames: Sequence[Keyframe]) -> None:
        self._frames = frames
        self._directions: list[_Direction] = []
        self._driven, self._looked_from = 0.0, Pose(math.inf)

    def find(self) -> Link | None:
        """Look at the newest keyframe, and return a link of headings if one is ripe."""
        newest, tracked = len(self._frames) - 1, self._frames[-1].tracked
        if tracked.distance_to(self._looked_from) < _SPACING:
            return None
        self._driven, self._looked_from = self._driven + _SPACING, tracked
        self._directions = [d for d in self._directions if self._driven - d.seen_at < _FORGOTTEN]
        angles, lengths = _walls_of(self._frames[-1])
        for known in sorted(self._directions, key=lambda each: -each.support):
            offsets = _quartered(angles + tracked.yaw - known.tracked)
            weights = lengths * (abs(offsets) < _PARALLEL)
            offset = float(np.average(offsets, weights=weights)) if weights.any() else math.inf
            if weights.sum() > _SHARE * lengths.sum() and abs(offset) < _GATE:
                seen = known.tracked + offset - tracked.yaw
                known.tracked += offset * _SPACING / _MEMORY
                known.seen_at, known.support = self._driven, known.support + _SPACING
                known.waiting.append(self._link(known, seen))
                return known.waiting.popleft() if known.support > _PROBATION else None
        if len(angles):
            offsets = _quartered(angles - (longest := angles[lengths.argmax()]))
            seen = float(
                longest + np.average(offsets, weights=lengths * (abs(offsets) < _PARALLEL))
            )
            self._directions.append(_Direction(newest, seen, seen + tracked.yaw, self._driven))
        return None

    def _link(self, known: _Direction, seen: float) -> Link:
        turn = self._frames[-1].tracked.yaw - self._frames[known.first].tracked.yaw
        turn += float(_quartered(np.array(known.seen - seen - turn)))
        information = np.diag([0, 0, _SIGMA**-2])
        return Link(known.first, len(self._frames) - 1, Pose(yaw=turn), information, is_loop=True)


def _quartered(angles: Floats) -> Floats:
    return (angles + math.pi / 4) % (math.pi / 2) - math.pi / 4


def _walls_of(frame: Keyframe) -> tuple[Floats, Floats]:
    """Return the angles and the lengths of a keyframe's long, straight walls."""
    angles, lengths = [], []
    for rays in frame.rays:
        points = rays.ends[rays.hits].astype(float)
        breaks = np.flatnonzero(np.hypot(*np.diff(points, axis=0).T) > _WIDEST_GAP) + 1
        for run in (each for each in np.split(points, breaks) if len(each) > 8):
            for first, last in pairwise(split_indices(run, _STRAIGHT)):
                wall = run[first + 1 : last] @ (1, 1j)
                if len(wall) > 6 and abs(wall[-1] - wall[0]) >= _SHORTEST_WALL:
                    angles.append(np.angle(((wall - wall.mean()) ** 2).sum()) / 2)
                    lengths.append(abs(wall[-1] - wall[0]))
    return np.array(angles), np.array(lengths)
