"""Fitting a scan to the occupancy grid that the earlier scans have drawn.

M(p) is the grid's probability at a point, interpolated between pixels. Gauss-Newton minimizes the
sum of (1 - M(t + R q))^2 over the scan's points q. The gradient reaches only one pixel from a wall,
so the fit goes from a coarse grid to a fine one.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from grid_core import Floats, Pose, wrap_angle
from grid_mapping.occupancy.inverse_sensor_models import Rays
from grid_mapping.occupancy.log_odds import OccupancyMap
from grid_mapping.settings import OccupancySettings

_ITERATIONS = 6  # on each grid
_SETTLED = 0.03  # pixels
POINT_WEIGHT = 4.0  # one over the variance of a point's M


class GridFit(NamedTuple):
    """Where a scan fits."""

    pose: Pose
    information: Floats  # 3 x 3, the prior's included
    misfit: float  # the sum of squares on the finest grid, the prior's included


class GridPyramid:
    """One map at several resolutions, each twice as coarse as the last."""

    def __init__(self, settings: OccupancySettings, levels: int) -> None:
        sizes = (min(settings.resolution * 2**level, 1.0) for level in reversed(range(levels)))
        self._grids = [OccupancyMap(replace(settings, resolution=size)) for size in sizes]

    def draw(self, rays: Rays, robot: Pose) -> None:
        """Add a scan."""
        for grid in self._grids:
            rays.draw(grid, robot)

    def match(self, points: Floats, guess: Pose, prior: Floats) -> GridFit:
        """Fit points in the robot's frame, near a guess whose information is `prior`."""
        pose, arms = np.array(guess), points @ (1, 1j)
        for grid in self._grids:
            for _ in range(_ITERATIONS):
                turned = arms * np.exp(1j * pose[2])
                chances, slopes = grid.interpolated(turned + complex(*pose[:2]))
                # As complex numbers, conj(a) * b has the cross product as its imaginary part.
                jacobian = np.array([slopes.real, slopes.imag, (turned.conj() * slopes).imag])
                moved, residuals = pose - guess, 1 - chances
                information = POINT_WEIGHT * jacobian @ jacobian.T + prior
                pull = POINT_WEIGHT * jacobian @ residuals - prior @ moved
                step = np.linalg.solve(information, pull)
                pose += step
                if abs(step).max() < _SETTLED * grid.resolution:
                    break
        misfit = float(POINT_WEIGHT * residuals @ residuals + moved @ prior @ moved)
        x, y, yaw = pose.tolist()
        return GridFit(Pose(x, y, wrap_angle(yaw)), information, misfit)
