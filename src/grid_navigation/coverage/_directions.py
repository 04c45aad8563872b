"""The directions in which a part of the floor might best be driven."""

from dataclasses import dataclass

import numpy as np

from grid_core import Floats
from grid_core.geometry import QUARTER_TURN
from grid_core.polylines import numbered_parts
from grid_navigation.coverage._job import Job
from grid_navigation.coverage._kernels._area_kernels import Space, simplify

_ALIKE = np.radians(4)  # directions nearer than this are one
_BINS = 90


@dataclass(frozen=True, eq=False)
class Walls:
    """Points along the straight stretches of the walls, each with a direction and a weight."""

    points: Floats
    yaws: Floats
    weights: Floats

    @staticmethod
    def along(job: Job, passes: list[Floats]) -> "Walls":
        """Find them from passes along the walls."""
        field = job.planner.field
        anywhere = Space(field.distances, field.spacing, 0)
        # Coarsely, so that a slanted wall is one stretch and not the steps of its pixels.
        lines = [simplify(anywhere, line, job.closest / 3) for line in passes]
        starts = np.concatenate([np.empty((0, 2)), *(line[:-1] for line in lines)])
        steps = np.concatenate([np.empty((0, 2)), *(line[1:] - line[:-1] for line in lines)])
        sizes = np.hypot(*steps.T)
        counts = (sizes // max(job.width, job.closest)).astype(np.intp)
        stretch, rank = numbered_parts(counts)
        points = starts[stretch] + steps[stretch] * ((rank + 0.5) / counts[stretch])[:, None]
        # A long stretch tells its direction better, so each of its points counts for more.
        return Walls(points, np.arctan2(steps[stretch, 1], steps[stretch, 0]), sizes[stretch])


def main_directions(yaws: Floats, weights: Floats, most: int) -> list[float]:
    """Return the commonest directions, up to quarter turns, the commonest first."""
    found: list[float] = []
    least = 0.08 * weights.sum()
    while len(found) < most and weights.sum() > least:
        bins = np.rint(yaws / QUARTER_TURN * _BINS).astype(np.intp) % _BINS
        votes = np.bincount(bins, weights, _BINS)
        peak = np.argmax(2 * votes + np.roll(votes, 1) + np.roll(votes, -1)) * QUARTER_TURN / _BINS
        offsets = _offsets(yaws, float(peak))
        is_near = np.abs(offsets) < _ALIKE
        if weights[is_near].sum() < least and found:
            break
        found.append(float(peak + _weighted_median(offsets[is_near], weights[is_near])))
        yaws, weights = yaws[~is_near], weights[~is_near]
    return found


def is_new(yaw: float, known: list[float]) -> bool:
    """Return whether a direction differs from all the known ones, up to quarter turns."""
    return bool((np.abs(_offsets(np.array(known), yaw)) > _ALIKE).all())


def long_axis(points: Floats) -> float:
    """Return the direction in which points spread most."""
    offsets = (points - points.mean(axis=0)) @ (1, 1j)
    return float(np.angle((offsets * offsets).sum()) / 2)


def _offsets(yaws: Floats, centre: float) -> Floats:
    return (yaws - centre + QUARTER_TURN / 2) % QUARTER_TURN - QUARTER_TURN / 2


def _weighted_median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    return float(values[order[np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]])
