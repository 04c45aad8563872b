"""Masks on a clearance field's lattice: the floor that a tool can get to, and has passed over."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from grid_core import Bools, Floats, InputError, Pose
from grid_core.polylines import closed, crosses_itself, rings_of
from grid_navigation.coverage._kernels import _area_kernels
from grid_navigation.planning.clearance import ClearanceField
from grid_navigation.planning.global_planner import GlobalPlanner, Point, Window

# Nodes. No path runs at exactly the radius, so floor at exactly the tool's reach is out of it.
_RIM = 0.1
_BAND = 250_000  # nodes


def coverable(router: GlobalPlanner, start: Point, tool_width: float) -> Bools:
    """Return the floor within the tool's reach of where the robot can get to from `start`.

    The tool does not work through walls.
    """
    return within_reach(router, router.reachable(start), tool_width)


def within_reach(router: GlobalPlanner, centres: Bools, tool_width: float) -> Bools:
    """Return the floor that the tool gets to from some nodes on which the robot can stand."""
    field, found = router.field, np.empty_like(centres)
    reach, height = tool_width / 2 / field.spacing - _RIM, len(field.distances)
    if centres.shape != field.distances.shape:
        raise ValueError("the centres must have the field's shape")
    # In bands, since the wave takes nine bytes a node.
    margin = int(min(abs(reach), height)) + 3
    step = max(_BAND // centres.shape[1], 4 * margin)
    for first in range(0, height, step):
        rows = slice(max(first - margin, 0), min(first + step + margin, height))
        distances = field.distances[rows].copy()
        distances[[0, -1]] = 0
        space = _area_kernels.Space(distances, field.spacing, router.radius / field.spacing)
        band = _area_kernels.spread(space, centres[rows].view(np.uint8), reach)
        found[first : first + step] = band[first - rows.start :][:step]
    return found


def sweep(mask: Bools, field: ClearanceField, polyline: ArrayLike, tool_width: float) -> None:
    """Set the floor nodes that the tool passes over along map points, shaped (n, 2)."""
    line, reach = np.ascontiguousarray(polyline, float), tool_width / 2 / field.spacing
    _area_kernels.sweep(mask.view(np.uint8), field, line, reach)


def window_round(field: ClearanceField, nodes: Floats, margin: float) -> Window:
    """Return the part of the lattice that holds some (column, row) and `margin` metres more."""
    reach, size = margin / field.spacing + 1, field.distances.shape[::-1]
    left, low = (nodes.min(axis=0) - reach).clip(0, size).astype(int).tolist()
    right, high = (nodes.max(axis=0) + reach + 1).clip(0, size).astype(int).tolist()
    return slice(low, high), slice(left, right)


def cropped(field: ClearanceField, window: Window) -> ClearanceField:
    """Return a copy of a part of a field, with a wall round it."""
    distances = field.distances[window].copy()
    rows, columns = (np.minimum(np.arange(n), np.arange(n)[::-1]) for n in distances.shape)
    np.minimum(distances, (rows * field.spacing)[:, None], out=distances)
    np.minimum(distances, columns * field.spacing, out=distances)
    corner = Pose(window[1].start * field.spacing, window[0].start * field.spacing)
    return ClearanceField(distances, field.spacing, field.origin.compose(corner), field.limit)


def inside_polygon(field: ClearanceField, polygon: ArrayLike) -> Bools:
    """Return the nodes inside a polygon of map points.

    More may follow, after its first corner is given again. One inside another is a hole.
    """
    corners = np.asarray(polygon, float)
    rings = list(rings_of(corners)) if corners.ndim == 2 and corners.shape[1] == 2 else []
    if min(map(len, rings), default=0) < 3:
        raise InputError("a zone needs at least three corners, each an x and a y")
    if not np.isfinite(corners).all():
        raise InputError("a zone's corners must be finite")
    if any(map(crosses_itself, rings)):
        raise InputError("the zone's outline crosses itself; give its corners in order round it")
    height, width = field.distances.shape
    crossings = np.zeros((height, width + 1), bool)
    for ring in rings:
        for (x, y), (to_x, to_y) in pairwise(field.to_nodes(closed(ring))):
            rows = np.arange(*np.ceil(sorted((y, to_y))).clip(0, height).astype(int))
            columns = x + (rows - y) / (to_y - y) * (to_x - x)
            crossings[rows, np.ceil(columns).clip(0, width).astype(int)] ^= True
    return np.logical_xor.accumulate(crossings[:, :-1], axis=1)
