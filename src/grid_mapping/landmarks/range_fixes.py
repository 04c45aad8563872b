"""Place a beacon that gives a range alone, from the ranges along a stretch of the path.

From a straight stretch, the beacon and its mirror image fit alike. So it is placed only once the
path has bent enough to tell the two apart.
"""

import math
from collections import defaultdict, deque

import numpy as np
from scipy.optimize import least_squares

from grid_core import Floats, Pose
from grid_mapping.landmarks.observation import Observation

_KEPT, _LEAST, _EVERY = 150, 10, 3  # ranges
_PROOF = 15.0  # log-likelihood by which the mirror image must lose
_MOST_ERROR = 0.1  # of the distance, so that a circle round the robot is nearly straight within it
_INFLATION = 3.0  # of the standard deviation, since the path is not exact as the fit assumes


class RangeFixes:
    """Collects the ranges of beacons that are not on the map yet."""

    def __init__(self) -> None:
        self._rows: dict[int, deque[tuple[float, ...]]] = defaultdict(lambda: deque(maxlen=_KEPT))
        self._counts: dict[int, int] = defaultdict(int)

    def add(self, observation: Observation, robot: Pose) -> tuple[Floats, Floats] | None:
        """Return the beacon in the robot's frame with its covariance, once that is clear."""
        name = observation.seen.id
        rows = self._rows[name]
        rows.append((*robot.compose(observation.among.mount)[:2], *observation.distance))
        self._counts[name] += 1
        if len(rows) < _LEAST or self._counts[name] % _EVERY:
            return None
        table = np.array(rows)
        fix = _solve(robot.inverse().transform(table[:, :2]), table[:, 2], table[:, 3])
        if fix:
            del self._rows[name]
        return fix


def _solve(places: Floats, distances: Floats, sigmas: Floats) -> tuple[Floats, Floats] | None:
    def residuals(beacon: Floats) -> Floats:
        return np.asarray((np.hypot(*(beacon - places).T) - distances) / sigmas)

    middle = places.mean(axis=0)
    across = np.linalg.svd(places - middle, full_matrices=False)[2][1]
    starts = (middle + side * np.median(distances) * across for side in (1, -1))
    fits = [least_squares(residuals, start, loss="soft_l1") for start in starts]
    best, other = sorted(fits, key=lambda fit: fit.cost)
    information = best.jac.T @ best.jac
    sigma = 1 / math.sqrt(max(np.linalg.eigvalsh(information)[0], 1e-12))
    is_alone = other.cost > 2 * best.cost + _PROOF or math.dist(best.x, other.x) < sigma
    if not is_alone or sigma > _MOST_ERROR * np.median(distances):
        return None
    return best.x, _INFLATION**2 * np.linalg.inv(information)
