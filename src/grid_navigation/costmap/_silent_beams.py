"""Telling what a beam of 0 or NaN means, on a lidar that has no other word for "nothing there"."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from grid_core import Bools, Floats, Ints, Pose, Scan
from grid_core.sensors._beams import BEARINGS, bearings_of, flanks, run_widths
from grid_navigation.costmap import _view_kernels
from grid_navigation.costmap._own_beams import OwnBeams
from grid_navigation.costmap.distances import nearest_distances
from grid_navigation.costmap.observation import BRIDGED_ANGLE

_FADING = 0.8  # of the range; a surface that is farther off may just have left it
_SUDDEN = 0.3  # rad of surface that vanish at once, if the lidar is being covered
_MEMORY = 20.0  # s for which a surface that has vanished is taken to be there still
_MOTION_AGE = 0.5  # s
# In metres:
_HALF_WIDTH = 0.02  # of a remembered point
_NOISE = 0.02
_EDGE = 0.1  # a point that vanishes this near to a hit says nothing against its beam
_PERSON = 0.6  # a point this near to one that has moved went with it


class SilentBeams:
    """A silent beam met nothing, if it is known to work and nothing was last seen in its way.

    Else it may have met something too near, black or shiny, or a cover, and vouches for nothing.
    """

    def __init__(self) -> None:
        self._has_word_for_nothing = False
        self._is_vouched_for = np.zeros(BEARINGS, bool)  # by a surface that fades out beside it
        self._has_missed = np.zeros(BEARINGS, bool)  # a surface, and not answered since
        self._points: Floats = np.empty((0, 2))  # in the odometry frame
        self._stamps: Floats = np.empty(0)
        self._recent: deque[tuple[Scan, Pose]] = deque()

    def explained(self, scan: Scan, odometry: Pose, own: OwnBeams) -> Scan:
        """Return a scan with +inf where silence means nothing there, and -inf where too near."""
        ranges = scan.ranges
        is_word = np.isin(ranges, (scan.range_max, scan.range_max + 1))
        self._has_word_for_nothing |= bool((ranges == np.inf).any() or is_word.sum() > 3)
        if self._has_word_for_nothing:
            return scan
        is_silent, bearings = np.isnan(scan.ends[:, 0]), bearings_of(scan)
        self._has_missed[bearings[~is_silent]] = False
        fresh = odometry.transform(scan.points)
        self._keep_vanished(scan, odometry, is_silent & ~own.shadows, fresh)
        is_open = (run_widths(is_silent, scan) > _few(scan)) & ~own.shadows
        if is_open.any():
            scan = replace(scan, ranges=self._judged(scan, odometry, is_open, own, fresh))
        self._points = np.vstack([self._points, fresh])
        self._stamps = np.append(self._stamps, np.full(len(fresh), scan.stamp))
        self._recent.append((scan, odometry))
        while len(self._recent) > 1 and abs(scan.stamp - self._recent[1][0].stamp) >= _MOTION_AGE:
            self._recent.popleft()
        return scan

    def _keep_vanished(self, scan: Scan, odometry: Pose, is_silent: Bools, fresh: Floats) -> None:
        """Keep the points that should have answered, and neither did nor walked off."""
        beams, distances = _beams_at(self._points, scan, odometry)
        is_kept = np.append(is_silent, False)[np.minimum(beams, len(is_silent))]
        is_kept &= distances < _FADING * scan.range_max
        is_kept &= (abs(scan.stamp - self._stamps) < _MEMORY) | (distances < scan.range_min)
        if is_kept.any():
            old, then = self._recent[0]
            lidar = then.compose(old.mount).compose(Pose(yaw=old.angle_min))
            depths = np.where(old.ranges > 0, np.minimum(old.ranges, old.range_max), np.nan)
            passed = _view_kernels.overshoot(
                depths.astype(float), lidar, old.angle_increment, fresh, (_NOISE, 0.03)
            )
            is_kept[is_kept] = (
                nearest_distances(self._points[is_kept], fresh[passed > _EDGE]) > _PERSON
            )
        self._points, self._stamps = self._points[is_kept], self._stamps[is_kept]

    def _judged(
        self, scan: Scan, odometry: Pose, is_open: Bools, own: OwnBeams, fresh: Floats
    ) -> Floats:
        bearings, count = bearings_of(scan), len(scan.ranges)
        before, after = flanks(np.isnan(scan.ends[:, 0]), scan)
        answers = np.where(scan.ranges > 0, scan.ranges, np.nan)
        beside = np.fmax(answers[before % count], answers[after % count])
        is_fading = (beside > _FADING * scan.range_max) | (not scan.stopped.any())
        self._is_vouched_for[bearings[is_open & is_fading]] = True

        beams, distances = _beams_at(self._points, scan, odometry)
        is_plain = nearest_distances(self._points, fresh) > _EDGE
        has_missed = _in_way(scan, beams[is_plain], distances[is_plain]) & is_open
        self._has_missed[bearings[has_missed & ~own.has_got_out[bearings]]] = True
        is_new = is_plain & (self._stamps == (self._recent[-1][0].stamp if self._recent else None))
        if np.count_nonzero(is_new) * abs(scan.angle_increment) > _SUDDEN:
            self._has_missed[bearings[is_open & np.isin(after, after[beams[is_new]])]] = True

        works = (own.has_got_out | self._is_vouched_for) & ~self._has_missed
        is_clear = is_open & works[bearings] & ~_in_way(scan, beams, distances)
        least = scan.range_min + _NOISE
        is_near = distances < least
        is_too_close = _in_way(scan, beams[is_near], distances[is_near])
        # A flat surface that comes within the least range on both sides is nearer still between.
        is_too_close |= (beside < least) & ((after - before) * abs(scan.angle_increment) < math.pi)
        ranges = np.where(is_clear, np.inf, scan.ranges)
        return np.where(is_open & is_too_close, -np.inf, ranges)


def _few(scan: Scan) -> float:
    """Return the angle of silent beams that is mere dropout."""
    step = abs(scan.angle_increment)
    return (max(round(BRIDGED_ANGLE / step), 2) + 0.5) * step


def _beams_at(points: Floats, scan: Scan, odometry: Pose) -> tuple[Ints, Floats]:
    """Return the beam that points at each place, or a larger number, and the distance to it."""
    lidar = odometry.compose(scan.mount).compose(Pose(yaw=scan.angle_min))
    rays, count = lidar.inverse().transform(points) @ (1, 1j), len(scan.ranges)
    step = scan.angle_increment + scan.sweep.yaw / (count - 1)
    step = step if step * scan.angle_increment > 0 else scan.angle_increment
    beams = ((np.angle(rays) / step + 0.5) % (math.tau / abs(step))).astype(int)
    return np.minimum(beams, count - 1) if scan.is_all_round else beams, abs(rays)


def _in_way(scan: Scan, beams: Ints, distances: Floats) -> Bools:
    """Return which beams pass some remembered points."""
    count = len(scan.ranges)
    halves = np.arctan2(_HALF_WIDTH, distances) / abs(scan.angle_increment)
    halves = np.minimum(np.rint(halves).astype(int), count - 1)
    steps = np.bincount(count + beams - halves, minlength=3 * count + 1)
    steps -= np.bincount(count + beams + halves + 1, minlength=3 * count + 1)
    laps = steps.cumsum()[:-1].reshape(3, count) > 0
    return np.asarray(laps.any(axis=0) if scan.is_all_round else laps[1])
