"""Distances between sets of points, each shaped (n, 2)."""

import numpy as np

from grid_core import Floats, Ints, Pose
from grid_navigation.costmap import _view_kernels


def nearest(points: Floats, others: Floats) -> tuple[Floats, Ints]:
    """Return the distance from each point to the nearest of the others, and that one's index.

    For the few hundred points of a scan this is faster than building a k-d tree.
    """
    return _view_kernels.nearest(np.ascontiguousarray(points), np.ascontiguousarray(others))


def nearest_distances(points: Floats, others: Floats) -> Floats:
    """Return those distances alone. They are inf if there are no others."""
    return nearest(points, others)[0]


def distances_from(place: Pose, points: Floats) -> Floats:
    """Return the distance from one place to each point."""
    return nearest_distances(points, np.array([place[:2]], float))
