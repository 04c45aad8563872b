"""The mean of several runs of FastSLAM over one log.

Resampling soon leaves all particles with one past, so each run keeps the luck of its early draws,
and does not know it. The runs' mean is nearer the truth, and their spread tells how near.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from grid_core import Floats, Pose, wrap_angle
from grid_core.alignment import best_fit
from grid_core.pose_arrays import composed
from grid_core.sensors.sightings import ANONYMOUS
from grid_mapping.landmarks.slam import MappedPoint

_SAME = 0.4  # m within which anonymous landmarks of two runs are one

Run = tuple[list[MappedPoint], Floats]  # the map, and the path


def averaged(runs: Sequence[Run]) -> Run:
    """Return the first run's landmarks at their mean places, and the mean path."""
    points, path = runs[0]
    if len(runs) == 1 or not points:
        return points, path
    # The runs' frames differ a little. Their shapes are averaged in one, which is then moved to
    # the middle of them all.
    fits = np.array([best_fit(other[:, :2], path[:, :2]) for _, other in runs])
    paired = list(zip(fits, runs, strict=True))
    offsets = np.array([composed(fit, other) - path for fit, (_, other) in paired])
    offsets[..., 2] = wrap_angle(offsets[..., 2])
    middle = Pose(*fits.mean(axis=0).tolist()).inverse()
    twins = [_twins(points, others, Pose(*fit.tolist())) for fit, (others, _) in paired]
    means = []
    for point, own in zip(points, zip(*twins, strict=True), strict=True):
        fitted, raw = np.array([each for each in own if each is not None]).swapaxes(0, 1)
        spread = point.covariance + np.cov(raw.T, bias=True)
        position = middle.transform(fitted.mean(axis=0))
        means.append(point._replace(position=position, covariance=spread))
    return means, composed(np.array(middle), path + offsets.mean(axis=0))


def _twins(
    points: list[MappedPoint], others: list[MappedPoint], fit: Pose
) -> Iterator[Floats | None]:
    """Yield where another run has each landmark: after the fit, and before it."""
    ids = np.array([each.id for each in others])
    raw = np.reshape([each.position for each in others], (-1, 2))
    fitted = fit.transform(raw)
    for point in points:
        gaps = np.where(ids == point.id, np.hypot(*(fitted - point.position).T), np.inf)
        is_found = gaps.min(initial=np.inf) < (_SAME if point.id == ANONYMOUS else np.inf)
        yield np.array([fitted[gaps.argmin()], raw[gaps.argmin()]]) if is_found else None
