"""How a keyframe lies on a map that may be partial, outdated or drawn with a thick pen.

What the map does not know counts neither way.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from grid_core import Floats, Grid, Pose
from grid_core.maps.grid import OBSTACLE_THRESHOLD, is_floor
from grid_localization.matching.scan_matching import Beams, Places, ScanMatcher
from grid_localization.odometry.registration import softened
from grid_mapping.graph_slam.keyframes import Keyframe, _beams_of, approaches_of

NEAR = 0.25, 0.05  # m and rad by which a keyframe is sought round its guess
MOST_CONFLICT = 0.45  # of the beams that tell; new furniture makes less, and another building more
_PATCH = 0.25  # m; the side of the square round a beam's end in which a wall is its wall
_THICKEST = 2.5  # times that; a beam that ends deeper in the ink has met no drawn wall
_SQUARE = _PATCH * np.array([(x, y) for x in range(-2, 3) for y in range(-2, 3)]) / 4


class MapFit(NamedTuple):
    """A pose, and the shares of the beams that speak for and against it."""

    pose: Pose
    information: Floats
    hits: float
    conflicts: float  # they end on the map's floor, or pass through a wall
    on_walls: Floats  # the ends of the hits

    @property
    def merit(self) -> float:
        """Above 0 if the conflict is bearable."""
        return MOST_CONFLICT * self.hits - (1 - MOST_CONFLICT) * self.conflicts


def fit_of(frame: Keyframe, grid: Grid, matcher: ScanMatcher, guess: Pose) -> MapFit:
    """Move a keyframe to the best pose near a guess, by the walls that it sees from their front."""
    beams = _beams_of([frame])
    if not len(beams):
        return MapFit(guess, np.zeros((3, 3)), 0.0, 0.0, np.empty((0, 2)))
    facing = Beams(beams.rows[is_floor(grid.values_at(guess.transform(approaches_of(beams))))])
    start = Places.around(np.array([grid.origin.step_to(guess)]), *NEAR)
    found = matcher.refine(facing, start) if len(facing) else start
    learnt = np.linalg.inv(found.covariances[0]) - np.linalg.inv(start.covariances[0])
    pose, turn = grid.origin.compose(Pose(*found.poses[0].tolist())), grid.origin.rotation
    ends, lidar = pose.transform(beams.rows[:, :2]), pose.transform(beams.rows[0, 2:4])
    around, arms = grid.values_at(ends[:, None] + _SQUARE), (ends - lidar) @ (1, 1j)
    is_buried = ~is_floor(grid.values_at(ends[:, None] + _THICKEST * _SQUARE)).any(axis=1)
    is_hit = (around >= OBSTACLE_THRESHOLD).any(axis=1) & ~is_buried
    has_passed = grid.cast_rays(Pose(*lidar.tolist()), np.angle(arms), abs(arms).max()) < abs(arms)
    is_conflict = ~is_hit & (has_passed | is_floor(around).all(axis=1))
    shares = float(is_hit.mean()), float(is_conflict.mean())
    return MapFit(pose, softened(turn @ learnt @ turn.T), *shares, ends[is_hit])


def conflict_of(fits: Sequence[MapFit]) -> float:
    """Return the share of conflict among the beams that tell."""
    conflicts = sum(fit.conflicts for fit in fits)
    return conflicts / max(conflicts + sum(fit.hits for fit in fits), 1e-9)


def wall_met(fits: Sequence[MapFit]) -> float:
    """Return about how many metres of the map's walls have been seen, each counted once."""
    ends = np.vstack([fit.on_walls for fit in fits])
    return _PATCH * len(np.unique(np.floor(ends / _PATCH) @ (1, 1j)))
