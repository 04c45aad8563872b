"""Finding the beams that met nothing, on a lidar that reports those as 0 or NaN like any failure."""

from dataclasses import replace

import numpy as np

from grid_core import Scan
from grid_core.sensors._beams import flanks, run_widths

_FADING = 0.8  # of the lidar's range
_DROPOUT = 0.06  # rad; a narrower run of silent beams has merely failed


class NoReturns:
    """Silence means open floor where a surface beside it is just going out of range.

    Else the middle of a hall would never be mapped. What is black or too near has no such flank.
    """

    def __init__(self) -> None:
        self._has_word_for_nothing = False

    def marked(self, scan: Scan) -> Scan:
        """Return a scan with +inf for those beams."""
        self._has_word_for_nothing |= bool((scan.ranges > scan.range_max).any())
        if self._has_word_for_nothing:
            return scan
        is_silent = np.isnan(scan.ends[:, 0])
        answers = np.where(scan.hits, scan.ranges, np.nan)
        beside = np.fmax(*(answers[beams % len(answers)] for beams in flanks(is_silent, scan)))
        is_open = (run_widths(is_silent, scan) > _DROPOUT) & (beside > _FADING * scan.range_max)
        return (
            replace(scan, ranges=np.where(is_open, np.inf, scan.ranges)) if is_open.any() else scan
        )
