"""Finds the radio anchors that are frozen or silent. A sighting with no bearing is a radio's."""

import math
from dataclasses import dataclass, replace

import numpy as np

from grid_core import Landmarks, Pose, Sightings
from landmark_trilateration.anchor_fault import AnchorFault

_STALE_REPEATS, _FROZEN_REPEATS = 5, 20  # a real radio repeats itself a few times by chance
_STALE_TRAVEL, _FROZEN_TRAVEL = 0.2, 3.0  # m
# A range that rounding flips between two values changes at most half the time. If the others change
# more often, the radio resolves its own noise, and a sound anchor cannot repeat itself for long.
_LIVELY = 2 / 3
_SILENT_TIME = 5.0  # s
_SILENT_ROUNDS = 20  # an anchor that answers half the time misses so many once in a million
_SURE_REACH = 0.85  # of a distance that was bridged; a radio fades before its limit
_SAME_SPOT, _SPOT_READINGS = 0.3, 10  # m; so many from one spot show that it is within reach
_TRUE_RANGE = 1.5  # m from the mapped distance; a reading that is further off shows no reach


@dataclass
class _Anchor:
    """The latest run of equal readings."""

    range: float  # m
    place: Pose  # of the robot at the first of them, in the odometry frame
    readings: int  # of all anchors, until then
    changes: int  # how many of those differed from the one before
    repeats: int = 0
    is_frozen: bool = False


class AnchorWatch:
    """Show it every message, and now and then where the robot is."""

    def __init__(self, landmarks: Landmarks) -> None:
        self._landmarks = landmarks
        self._anchors: dict[int, _Anchor] = {}  # by index on the map
        self._readings = self._changes = 0
        self._has_bearings = False
        self._silent: set[int] = set()
        count = len(landmarks)
        self._unreviewed = np.zeros(count, int)  # readings of each anchor since the last review
        self.news = 0  # their sum
        self._reviewed = math.inf  # s
        self._reach = np.zeros(count)  # m, the farthest that each was heard from
        self._spots, self._at_spot = np.zeros((count, 2)), np.zeros(count, int)  # last heard from
        self._missed = np.zeros((count, 2))  # s and rounds without an answer, while within reach

    @property
    def faults(self) -> list[AnchorFault]:
        """The anchors that are silent or frozen now."""
        ids = self._landmarks.ids
        frozen = {index for index, each in self._anchors.items() if each.is_frozen} - self._silent
        silent = [AnchorFault(int(ids[index]), "silent") for index in self._silent]
        return silent + [AnchorFault(int(ids[index]), "frozen") for index in frozen]

    def screen(self, sightings: Sightings, odometry: Pose) -> Sightings:
        """Return the sightings without the ranges that may be frozen."""
        kept = []
        for seen in sightings.items:
            if not math.isnan(seen.bearing):
                self._has_bearings = True
            elif (index := self._landmarks.index_of.get(seen.id)) is not None:
                self._unreviewed[index] += 1
                self.news += 1
                self._silent.discard(index)
                if self._is_stale(index, seen.range, odometry):
                    continue
            kept.append(seen)
        return sightings if len(kept) == len(sightings.items) else replace(sightings, items=kept)

    def _is_stale(self, index: int, distance: float, odometry: Pose) -> bool:
        last = self._anchors.get(index)
        self._readings += 1
        if last is None or last.range != distance:
            self._changes += last is not None
            self._anchors[index] = _Anchor(distance, odometry, self._readings, self._changes)
            return False
        last.repeats += 1
        others = self._readings - last.readings - last.repeats
        is_lively = self._changes - last.changes > _LIVELY * others
        travel = last.place.distance_to(odometry)
        last.is_frozen |= last.repeats >= _FROZEN_REPEATS and (is_lively or travel > _FROZEN_TRAVEL)
        is_suspect = last.repeats >= _STALE_REPEATS and (is_lively or travel > _STALE_TRAVEL)
        return last.is_frozen or is_suspect

    def review(self, pose: Pose | None, clock: float) -> None:
        """Count the time since the last review against the anchors that should have answered."""
        counts, self._unreviewed = self._unreviewed, np.zeros_like(self._unreviewed)
        heard, self.news = counts.nonzero()[0], 0
        duration, self._reviewed = max(0.0, clock - self._reviewed), clock
        self._missed[heard] = 0
        if pose is None:
            return
        position = pose[:2]
        distances = np.hypot(*(self._landmarks.positions - position).T)
        at_spot = np.hypot(*(self._spots - position).T) < _SAME_SPOT
        reach = 0.0
        for index in heard.tolist():
            if not at_spot[index]:
                self._spots[index], self._at_spot[index] = position, 0
            self._at_spot[index] += counts[index]
            height = np.nan_to_num(self._landmarks.heights[index])
            if abs(self._anchors[index].range - distances[index]) < _TRUE_RANGE + abs(height):
                self._reach[index] = max(self._reach[index], distances[index])
                reach = max(reach, distances[index])
        is_due = distances < _SURE_REACH * np.maximum(self._reach, reach)
        is_due |= at_spot & (self._at_spot >= _SPOT_READINGS)
        if self._has_bearings:  # then a landmark that was never heard may be no radio at all
            is_due &= self._at_spot > 0
        self._missed[is_due & (counts == 0)] += duration, counts[heard].mean()
        is_silent = (self._missed >= (_SILENT_TIME, _SILENT_ROUNDS)).all(axis=1)
        self._silent = set(np.flatnonzero(is_silent).tolist())
