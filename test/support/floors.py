"""Small floors to plan on, and a judge of paths that shares no code with the planner."""

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from grid_core.geometry import Pose
from grid_core.maps.grid import FREE, OCCUPIED, Grid

PIXEL = 0.05


def floor_of(size, rooms, blocks=(), origin=Pose()):
    """Draw boxes given as (x, y, width, height) or (x, y, width, height, yaw about x, y)."""
    centres = pixel_centres(np.ones((round(size[1] / PIXEL), round(size[0] / PIXEL)), bool))
    values = np.full(len(centres), OCCUPIED, np.int8)
    for boxes, value in (rooms, FREE), (blocks, OCCUPIED):
        for x, y, width, height, *yaw in boxes:
            local = Pose(x, y, *yaw).inverse().transform(centres)
            values[((local > 0) & (local < (width, height))).all(axis=1)] = value
    return Grid(values.reshape(-1, round(size[0] / PIXEL)), PIXEL, origin)


def flat(origin=Pose()):
    """Two rooms, a door between them, and a table on four legs."""
    rooms = (0.2, 0.2, 5, 4), (5.3, 0.2, 3.5, 4), (5.1, 1.5, 0.3, 0.9)
    legs = [(x, y, 0.1, 0.1) for x in (1.8, 3.1) for y in (1.5, 2.6)]
    return floor_of((9, 4.4), rooms, legs, origin)


def pixel_centres(mask):
    return (np.argwhere(mask)[:, ::-1] + 0.5) * PIXEL


def points_along(grid, path, step=0.002):
    """Return close points on a path, in the grid's own frame."""
    path = grid.origin.inverse().transform(np.asarray(path))
    marks = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(path, axis=0).T))])
    at = np.union1d(marks, np.arange(0, marks[-1], step))
    return np.column_stack([np.interp(at, marks, axis) for axis in path.T])


def clearance_of(grid, path):
    """Return the least distance to a blocked pixel's square, to within a few micrometres."""
    free = np.pad(grid.values == FREE, 1)
    squares = pixel_centres(~free & ndimage.maximum_filter(free, 3)) - PIXEL
    points = points_along(grid, path)
    nearest = squares[cKDTree(squares).query(points, 4)[1]]
    gaps = np.maximum(abs(nearest - points[:, None]) - PIXEL / 2, 0)
    return np.linalg.norm(gaps, axis=-1).min()


def share_covered(grid, lines, tool_width, targets=None):
    """Return the share of some points, or of all free pixels, that the tool passes over."""
    targets = pixel_centres(grid.values == FREE) if targets is None else targets
    tree = cKDTree(np.vstack([points_along(grid, line, 0.02) for line in lines]))
    return np.isfinite(tree.query(targets, distance_upper_bound=tool_width / 2)[0]).mean()
