"""Where a round thing stands, from the lidar's points on its near side."""

import numpy as np

from grid_core import Floats


def nearest_surface(points: Floats, radius: float) -> Floats:
    """Return the thing's nearest point, given points on it as seen from the origin."""
    way = points.mean(axis=0)
    way /= max(float(np.hypot(*way)), 1e-9)
    along, across = points @ way, points @ (-way[1], way[0])
    # A point that lies to one side is farther than the front by the circle's sagitta.
    sagitta = radius - np.sqrt(np.maximum(radius**2 - across**2, 0))
    return np.asarray(way * np.median(along - sagitta))
