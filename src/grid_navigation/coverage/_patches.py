"""Spots from which the tool gets at what the passes and lanes leave."""

import numpy as np
from scipy.spatial import cKDTree

from grid_core.geometry import Floats
from grid_navigation.coverage._job import Job
from grid_navigation.coverage._kernels._area_kernels import Tally


def add_spots(job: Job, tally: Tally, least_samples: float) -> list[Floats]:
    """Add to the tally, and return as pieces of no length, spots that each gain enough."""
    gaps = tally.gaps()
    if not len(gaps):
        return []
    squares = (gaps // job.reach).astype(np.int64) @ (1, 1 << 32)
    _, firsts, square_of, counts = np.unique(
        squares, return_index=True, return_inverse=True, return_counts=True
    )
    middles = np.column_stack([np.bincount(square_of, values) / counts for values in gaps.T])
    nearby = cKDTree(gaps).query_ball_point(middles, job.reach, return_length=True)
    spots = []
    for index in np.argsort(-nearby, kind="stable")[: np.count_nonzero(nearby >= least_samples)]:
        for target in middles[index], gaps[firsts[index]]:
            if (spot := _nearest_centre(job, target)) is not None:
                piece = np.array([spot, spot])
                if tally.add(piece) >= least_samples:
                    spots.append(piece)
                    break
                tally.remove(piece)
    return spots


def _nearest_centre(job: Job, target: Floats) -> Floats | None:
    """Return the nearest node to stand on, if one is within reach. Room to spare is preferred."""
    field = job.planner.field
    left, low = np.maximum(target - job.reach - 1, 0).astype(int)
    right, high = (target + job.reach + 2).astype(int)
    rows, columns = np.nonzero(job.centres[low:high, left:right])
    if not len(rows):
        return None
    rows, columns = rows + low, columns + left
    is_tight = field.distances[rows, columns] < job.closest * field.spacing
    best = np.argmin(np.hypot(columns - target[0], rows - target[1]) + 2 * is_tight)
    return np.array([columns[best], rows[best]], float)
