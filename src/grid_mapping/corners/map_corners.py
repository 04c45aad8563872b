"""The corners of a floor plan or any other map, and which of them a scan shows."""

import math

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from grid_core import FREE, Floats, Grid, Ints, Pose, Scan
from grid_core.maps.grid import centres_of
from grid_mapping.corners.features import FeatureSettings, find_features

UNMATCHED = -1
_VIEW_SPACING, _VIEW_RANGE = 0.8, 4.0  # m
_MOST_VIEWS = 1500
_BEAMS = 540
_SAME = 0.06  # m, or a pixel if that is more


def corners_of_map(grid: Grid, settings: FeatureSettings) -> Floats:
    """Return the corners, shaped (n, 2), that scans from all over the floor would show.

    So the map's corners are found by the same rules as the robot's, whatever drew the map.
    """
    floor = grid.values == FREE
    spacing = min(_VIEW_SPACING, max(floor.shape) * grid.resolution / 10)
    stride = max(math.ceil(spacing / grid.resolution), math.isqrt(int(floor.sum()) // _MOST_VIEWS))
    rows, columns = np.nonzero(ndimage.binary_erosion(floor, iterations=2)[::stride, ::stride])
    angles = np.arange(_BEAMS) * math.tau / _BEAMS
    reach = max(_VIEW_RANGE, 2 * stride * grid.resolution)
    seen = [np.empty((0, 2))]
    for place in centres_of(grid, rows * stride, columns * stride).tolist():
        ranges = grid.cast_rays(Pose(*place), angles, reach)
        seen.append(find_features(Scan(0, ranges, 0, angles[1], 0, reach), settings).points + place)
    return _clusters(np.vstack(seen), max(_SAME, grid.resolution))


def match_corners(corners: Floats, robot: Pose, known: Floats, within: float) -> Ints:
    """Return the index of the known corner for each one that is seen from a pose, or UNMATCHED.

    Each is the other's nearest, so no known corner is given twice.
    """
    if not (len(corners) and len(known)):
        return np.full(len(corners), UNMATCHED)
    placed = robot.transform(corners)
    gaps, nearest = cKDTree(known).query(placed)
    is_mutual = cKDTree(placed).query(known[nearest])[1] == np.arange(len(placed))
    return np.where((gaps < within) & is_mutual, nearest, UNMATCHED)


def _clusters(points: Floats, radius: float) -> Floats:
    """Return the middle of each knot of two or more points, the densest first."""
    groups = cKDTree(points).query_ball_point(points, radius) if len(points) else []
    is_free, middles = np.ones(len(points), bool), []
    for group in sorted(groups, key=len, reverse=True):
        if len(group) > 1 and is_free[group].all():
            is_free[group] = False
            middles.append(np.median(points[group], axis=0))
    return np.reshape(middles, (-1, 2))
