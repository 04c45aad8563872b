"""Learning which of the lidar's beams end on the robot itself."""

import math
from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from grid_core import Bools, Pose, Scan, wrap_angle
from grid_core.base.footprint import Footprint
from grid_core.sensors._beams import BEARINGS, bearings_of, run_widths
from grid_navigation.costmap.observation import WIDEST_SHADOW, is_on_body
from grid_navigation.settings import OWN_BODY

_SPILL = 0.03  # m beyond the outline, to which noise carries the range of a post
# In radians:
_FRINGE = 0.035  # beside a post, where a beam meets it only now and then
_WIDEST_PART = 2.0
_SPARE_TURN = 0.2


class OwnBeams:
    """A thing in the room leaves its beams once the robot has turned by as much as it spans.

    So a run of beams that have never got out, in all that turn, is a part of the robot.
    """

    def __init__(self) -> None:
        self.shadows: Bools = np.zeros(0, bool)  # the beams of the last scan that the robot stops
        self.wants_a_turn = False  # whether something could be a post, or a table's leg
        self.has_got_out = np.zeros(BEARINGS, bool)
        self._is_own = np.zeros(BEARINGS, bool)
        self._yaw: float | None = None
        self._turned = self._leftmost = self._rightmost = 0.0  # rad since the first scan

    def without_body(self, scan: Scan, odometry: Pose, body: Footprint) -> Scan:
        """Return a scan in which the robot's own beams have failed. This holds for any mount."""
        self._note_turn(odometry.yaw)
        bearings, is_too_close = bearings_of(scan), scan.ranges == -np.inf
        is_short = is_too_close | (body.gaps(np.nan_to_num(scan.ends)) < _SPILL) & scan.hits
        is_out = (scan.hits & ~is_short) | (scan.ranges >= scan.range_max)
        self.has_got_out[bearings[is_out]] = True
        inside = -OWN_BODY * body.gaps(np.zeros((1, 2)))[0] - math.hypot(*scan.mount[:2])
        is_own = scan.stopped & (np.maximum(scan.ranges, scan.range_min) <= inside)
        self.wants_a_turn = False
        if (is_shut_in := ~self.has_got_out[bearings]).any():
            widths = run_widths(~is_out, scan)
            widest = min(self._leftmost - self._rightmost - _SPARE_TURN, _WIDEST_PART)
            self._is_own[bearings[is_shut_in & (widths <= widest)]] = True
            is_learned = is_shut_in & self._is_own[bearings]
            fringe = 2 * math.ceil(_FRINGE / abs(scan.angle_increment)) + 1
            is_own |= is_learned | (is_short & maximum_filter1d(is_learned, fringe, mode="wrap"))
            is_narrow = is_shut_in & (widths <= WIDEST_SHADOW)
            self.wants_a_turn = bool((is_narrow & is_short & ~is_own).any())
        self.shadows = is_own | is_on_body(scan, body)
        if not is_own.any():
            return scan
        return replace(scan, ranges=np.where(is_own, np.nan, scan.ranges))

    def _note_turn(self, yaw: float) -> None:
        self._turned += 0.0 if self._yaw is None else wrap_angle(yaw - self._yaw)
        self._leftmost = max(self._leftmost, self._turned)
        self._yaw, self._rightmost = yaw, min(self._rightmost, self._turned)
