"""A zone as a keep-out mask."""

import numpy as np

from grid_core import OCCUPIED, Floats, Grid, Pose
from grid_navigation.coverage.floor import inside_polygon
from grid_navigation.planning.clearance import ClearanceField


def outside_of(zone: Floats, grid: Grid) -> Grid:
    """Return a mask with a map's pixels, which forbids those whose centres are not in the zone."""
    pixel = grid.resolution
    first = grid.origin.compose(Pose(pixel / 2, pixel / 2))
    centres = ClearanceField(np.empty(grid.values.shape, np.float32), pixel, first, 0)
    return Grid(~inside_polygon(centres, zone) * np.int8(OCCUPIED), pixel, grid.origin)
