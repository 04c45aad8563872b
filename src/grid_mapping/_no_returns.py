"""Finding the beams that met nothing, on a lidar that reports them as 0 or NaN, like failures."""

from dataclasses import replace

import numpy as np

from grid_core import Scan
from grid_core.sensors._beams import BEARINGS, bearings_of, flanks, run_widths

_FADING = 0.8  # of the lidar's range
_TOO_NEAR = 0.05  # m over the least range; between two such flanks a surface is nearer still
_DROPOUT = 0.06  # rad; a narrower run of silent beams has merely failed


class NoReturns:
    """Silence means open floor where a surface beside it is just going out of range.

    Else the middle of a hall would never be mapped. What is black has no such flank, but nor has a
    hall that is seen through its door.
    """

    def __init__(self) -> None:
        self._has_word_for_nothing = False
        self._has_answered = np.zeros(BEARINGS, bool)  # so no part of the robot is in the way

    def marked(self, scan: Scan, *, is_trusting: bool) -> Scan:
        """Return a scan with +inf for those beams. If `is_trusting`, they need no such flank."""
        self._has_word_for_nothing |= bool((scan.ranges > scan.range_max).any())
        if self._has_word_for_nothing:
            return scan
        is_silent, bearings = np.isnan(scan.ends[:, 0]), bearings_of(scan)
        self._has_answered[bearings[scan.hits]] = True
        answers = np.where(scan.hits, scan.ranges, np.nan)
        beside = np.fmax(*(answers[beams % len(answers)] for beams in flanks(is_silent, scan)))
        is_open = beside > _FADING * scan.range_max
        if is_trusting:
            is_open |= self._has_answered[bearings] & (beside > scan.range_min + _TOO_NEAR)
        is_open &= run_widths(is_silent, scan) > _DROPOUT
        return replace(scan, ranges=np.where(is_open, np.inf, scan.ranges))
