"""The last metres of the drive as views, in which each piece of surface counts only once.

A misfit of the map is the same misfit however often it is seen. So each cell of the floor holds a
credit, about the length of surface that crosses it, and every keyframe that sees something there
takes half of what is left. A view's evidence is weighed by what it took.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from grid_core import Floats, Ints, Pose
from grid_localization.matching import _match_kernels
from grid_localization.matching.distance_field import DistanceField
from grid_localization.odometry.lidar_odometry import Keyframe

# In metres at full scale:
_CELL = 0.25
_SIDE = 256  # cells, after which the table of credit wraps round
_RENEWAL = 30.0  # of travel out of sight, after which drift has made a cell another one
_OUT_OF_SIGHT = 5.0  # of travel
_GRAIN = 0.08  # of surface that each judged point stands for
_WALL_LENGTH = 1.5
_MOST_FITTED, _MOST_JUDGED = 160, 200  # points
_BEND = 0.02, 0.008  # in position and yaw, of a map against the building after one metre
_EFFECTIVE_POINTS = 40.0  # neighbours share the map's errors, so more points say no more


@dataclass(eq=False)
class View:
    """One keyframe. Its beams are rows of end, lidar, range, normal, plainness and weight."""

    pose: Pose  # by lidar odometry
    step: Pose  # from the view before
    noise: Floats  # the covariance of that step
    travel: float  # since the start, in metres at full scale
    fitted: Floats  # the beams that fix the pose
    tangents: Floats  # of the long walls that they end on
    judged: Floats  # the beams that are evidence, weighed in metres at full scale
    plain: float = 0.0  # how many of those metres only prolong a straight wall
    on_walls: float = 0.0  # and how many lie on a straight wall at all
    # The rest is the belief's. This comes off the evidence of every place.
    handicap: float = 0.0
    number: int = 0
    is_settled: bool = False  # whether the held place has full standing
    # The log-weight of a place that is first thought of here, and of one that was before.
    entry: float = 0.0
    earlier_entry: float = 0.0
    best_gain: float = -math.inf  # the evidence that the leading place has had from it

    @property
    def surface(self) -> float:
        """The metres of surface that are counted here."""
        return float(self.judged[:, -1].sum())

    @property
    def beam_weight(self) -> float:
        """The share of an independent reading that a fitted beam is worth."""
        return min(_EFFECTIVE_POINTS / len(self.fitted), 1.0)


class ViewMaker:
    """Turns keyframes into views, and keeps the credit."""

    def __init__(self, field: DistanceField, sigma: float) -> None:
        self._scale = field.error_scale
        self._wall = sigma + field.grid.resolution / 2, _WALL_LENGTH * field.scale
        self._credit, self._seen_at = np.zeros(_SIDE**2), np.full(_SIDE**2, -np.inf)
        self._travel, self._is_fresh, self._refunded_until = 0.0, True, -math.inf

    def renew(self) -> None:
        """Let every surface count again, and the next view take it all."""
        self._travel, self._is_fresh = self._travel + 2 * _RENEWAL, True

    def refund(self) -> None:
        """Let what has been seen so far count again, once it has been out of sight."""
        self._refunded_until = self._travel

    def view_of(self, keyframe: Keyframe, pose: Pose) -> View:
        """Return the view of a keyframe that lidar odometry took at a pose."""
        distance = math.hypot(*keyframe.step[:2]) / self._scale
        motion = distance + 0.5 * abs(keyframe.step.yaw)
        self._travel += motion
        bend = np.diag([(_BEND[0] * self._scale) ** 2] * 2 + [_BEND[1] ** 2]) * motion
        beams, noise = np.zeros((len(keyframe.rows), 9)), keyframe.covariance + bend
        if not len(beams):
            return View(pose, keyframe.step, noise, self._travel, beams, beams[:, :2], beams)
        beams[:, :2], beams[:, 5:7] = keyframe.rows[:, :2], keyframe.rows[:, 2:]
        beams[:, 2:4] = keyframe.lidar
        beams[:, 4] = np.hypot(*(beams[:, :2] - keyframe.lidar).T)
        tangents = _match_kernels.find_walls(beams, *self._wall)
        beams[:, 7] = self._plainness(beams, tangents)
        is_whole = self._is_fresh or not motion
        is_counted = keyframe.is_static if is_whole else keyframe.is_confirmed
        counted = beams[is_counted]
        weights = self._take_credit(pose.transform(counted[:, :2]), 1 if is_whole else 0.5)
        weights *= self._wall_likeness(beams)[is_counted]
        self._is_fresh = False
        total = float(weights.sum())
        count = min(math.ceil(total / _GRAIN - 0.5), _MOST_JUDGED)
        judged = counted[evenly(weights, count)]
        judged[:, -1] = total / max(count, 1)
        plain = float(weights @ counted[:, 7])
        chosen = np.flatnonzero(keyframe.is_static | (keyframe.is_static.sum() < 8))
        chosen = chosen[:: math.ceil(len(chosen) / _MOST_FITTED)]
        fitted = beams[chosen], tangents[chosen]
        on_walls = float(weights @ tangents[is_counted].any(axis=1))
        return View(pose, keyframe.step, noise, self._travel, *fitted, judged, plain, on_walls)

    def _wall_likeness(self, beams: Floats) -> Floats:
        """A small thing is more likely a chair or a person than part of the building."""
        gaps = np.hypot(*(beams[1:, :2] - beams[:-1, :2]).T)
        is_apart = gaps > 0.2 * self._scale + 0.03 * beams[1:, 4]
        things = np.concatenate([[0], np.cumsum(is_apart)])
        lengths = np.bincount(things[1:], gaps * ~is_apart)
        return np.asarray((lengths / (_WALL_LENGTH * self._scale)).clip(0.3, 1)[things])

    def _plainness(self, beams: Floats, tangents: Floats) -> Floats:
        """Return for each beam the share of its straight wall that is beyond the shortest."""
        gaps = np.hypot(*(beams[1:, :2] - beams[:-1, :2]).T)
        is_new = tangents[1:, 0] != tangents[:-1, 0]
        walls = np.concatenate([[0], np.cumsum(is_new)])
        lengths = np.bincount(walls[1:], gaps * ~is_new).clip(self._wall[1])
        return np.asarray((1 - self._wall[1] / lengths)[walls] * tangents.any(axis=1))

    def _take_credit(self, points: Floats, share: float) -> Floats:
        x, y = (np.floor(points / (_CELL * self._scale)) % _SIDE).astype(np.intp).T
        cells, among, counts = np.unique(x * _SIDE + y, return_inverse=True, return_counts=True)
        refunded = min(self._refunded_until, self._travel - _OUT_OF_SIGHT)
        is_new = self._seen_at[cells] < max(self._travel - _RENEWAL, refunded)
        credit = np.where(is_new, _CELL, self._credit[cells])
        taken = credit * share * np.minimum(counts / 2, 1)  # a lone point is little surface
        self._credit[cells], self._seen_at[cells] = credit - taken, self._travel
        return np.asarray((taken / counts)[among])


def evenly(weights: Floats, count: int) -> Ints:
    """Return so many indices in order, each as often as its weight deserves."""
    sums = np.cumsum(weights)
    marks = (np.arange(count) + 0.5) * (weights.sum() / max(count, 1))
    return np.asarray(np.searchsorted(sums, marks))
