"""Runs of neighbouring beams, and bearings that outlast a change in the number of beams."""

import math

import numpy as np

from grid_core import Bools, Floats, Ints, Scan

BEARINGS = 360


def bearings_of(scan: Scan) -> Ints:
    """Return the whole degree, on the lidar itself, of each beam."""
    angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
    return np.asarray(np.rint(angles * BEARINGS / math.tau).astype(int) % BEARINGS)


def flanks(is_in_run: Bools, scan: Scan) -> tuple[Ints, Ints]:
    """Return the beams before and after each beam's run. They may lie beyond the scan's ends."""
    count = len(is_in_run)
    others, beams = np.flatnonzero(~is_in_run), np.arange(count)
    wraps = scan.is_all_round and len(others)
    ends = (others[-1] - count, others[0] + count) if wraps else (-1, count)
    others = np.concatenate([ends[:1], others, ends[1:]])
    return others[np.searchsorted(others, beams, "right") - 1], others[others.searchsorted(beams)]


def run_widths(is_in_run: Bools, scan: Scan) -> Floats:
    """Return the angle that each beam's run spans, which is 0 for a beam in none."""
    before, after = flanks(is_in_run, scan)
    return np.asarray(np.maximum(after - before - 1, 0) * abs(scan.angle_increment), float)
