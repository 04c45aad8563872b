"""How near things are all round the lidar, in a form that holds however the lidar is turned."""

import math
from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from grid_core import Bools, Floats, Pose, Scan
from grid_navigation.costmap.observation import _surface_points

_SECTORS = 12
_WIDTH = math.tau / _SECTORS  # rad
_FAR = 1e3  # m


class RangesAllRound:
    """The least range in each sector. The sectors do not turn with the robot."""

    def __init__(self) -> None:
        self.reach = 0.0  # m from the lidar, within which a thing may be touching the robot
        self.seen_from = Pose()  # the robot, at the last scan
        self.has_holes = False  # whether most beams have failed, over the width of a sector
        # In m. One that is out of view is taken to shrink as fast as the robot drives.
        self.ranges: Floats = np.full(_SECTORS, _FAR)
        self._last_seen = np.full((_SECTORS, 3), np.nan)  # the range, and the robot's x and y
        self._scan: Scan | None = None

    @property
    def is_complete(self) -> bool:
        """Whether every sector has been in view."""
        return not np.isnan(self._last_seen).any()

    def add(self, scan: Scan, odometry: Pose, radius: float) -> None:
        """Take a scan without the robot's own parts, and the odometry at its stamp."""
        offset, self._scan, self.seen_from = math.hypot(*scan.mount[:2]), scan, odometry
        self.reach = radius + offset
        # Noise takes some beams below the least range long before the surface gets there.
        least = scan.range_min + 1e-6
        scan = replace(scan, ranges=np.where(scan.ranges == -np.inf, least, scan.ranges))
        ranges = np.where(scan.hits, scan.ranges, np.nan).astype(float)
        rays = (_surface_points(scan, ranges, radius) - scan.mount[:2]) @ (1, 1j)
        sectors = np.rint((np.angle(rays) + odometry.yaw) / _WIDTH).astype(int) % _SECTORS
        window = max(round(_WIDTH / abs(scan.angle_increment)), 1)
        has_failed = np.isnan(scan.ends[:, 0]).astype(float)
        self.has_holes = bool(uniform_filter1d(has_failed, window).max() > 0.5)
        fresh, centre = np.full(_SECTORS, _FAR), odometry[:2]
        np.minimum.at(fresh, sectors, abs(rays))
        in_view, last = self.in_view(odometry.yaw), self._last_seen
        last[in_view, 0], last[in_view, 1:] = fresh[in_view], centre
        self.ranges = np.fmin(fresh, last[:, 0] - np.hypot(*(last[:, 1:] - centre).T))

    def not_ahead(self, way: int) -> Bools:
        """Return the sectors in view that driving forwards (1) or backwards (-1) cannot near."""
        bearings = np.arange(_SECTORS) * _WIDTH - self.seen_from.yaw
        return self.in_view(self.seen_from.yaw) & (way * np.cos(bearings) < -math.sin(_WIDTH / 2))

    def in_view(self, heading: float) -> Bools:
        """Return which sectors the lidar covers wholly, with the robot at a heading."""
        assert self._scan
        bearings = np.arange(_SECTORS) * _WIDTH - heading
        return np.array([self._scan.covers(each, _WIDTH / 2) for each in bearings.tolist()])
