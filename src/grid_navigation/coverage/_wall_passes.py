"""Passes along walls and round furniture."""

import numpy as np

from grid_core.geometry import Floats
from grid_core.polylines import cut_up, lengths, parts_where, subdivided, without_repeats
from grid_navigation.coverage._job import Job
from grid_navigation.coverage._kernels._area_kernels import Tally, sharpen, simplify, trace_outlines

# How far a pass may stray from its wall, as a share of the tool's reach or the robot's radius:
_CHORD_GAP = 0.07  # across a hollow
_CORNER_GAP = 0.06  # round a corner
_LEAST_LAP = 1.5  # laps round a single point


def outlines(job: Job, clearance: float) -> list[Floats]:
    """Return drivable lines, closed where they can be, that keep this clearance from the walls."""
    found = []
    size = min(job.reach, job.closest)
    for ring in trace_outlines(job.space, job.centres.view(np.uint8), clearance):
        # A point that is farthest in some direction is a corner, so it is a good one to keep.
        ring = np.roll(ring, -int(np.argmax(ring @ (1.0, 0.9))), axis=0)
        line = without_repeats(np.concatenate([ring, ring[:1]]))
        line = simplify(job.space, line, _CHORD_GAP * size)
        line = sharpen(job.space, line, _CORNER_GAP * size)
        line = subdivided(without_repeats(line), 2 * job.width)
        found += parts_where(line, job.space.are_clear(line[:-1], line[1:]))
    return found


def worth_a_lap(job: Job, lines: list[Floats]) -> list[Floats]:
    """Leave out the rings round small islands, such as table legs. Lanes can bend round those."""
    least = _LEAST_LAP * 2 * np.pi * job.standoff
    return [line for line in lines if lengths(line).sum() > least]


def add_paying_parts(
    tally: Tally, lines: list[Floats], price: float, length: float
) -> list[Floats]:
    """Add to the tally, and return, those pieces of the lines that gain more than they cost."""
    pieces = []
    for line in lines:
        for piece in cut_up(line, length):
            if tally.add(piece) * price > lengths(piece).sum():
                pieces.append(piece)
            else:
                tally.remove(piece)
    return pieces
