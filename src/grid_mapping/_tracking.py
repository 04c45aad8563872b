"""The odometry that the mapper goes by: the lidar's, and between scans the wheels'."""

from dataclasses import replace

import numpy as np

from grid_core import Pose, Scan
from grid_localization._findings import Findings
from grid_localization.odometry.lidar_odometry import LidarOdometry
from grid_mapping.settings import MapperSettings


class Tracking:
    """Its frame is that of the wheels at the first scan."""

    def __init__(self, settings: MapperSettings) -> None:
        self.settings, usual = settings, MapperSettings()
        # Only a table-top world makes one lower both.
        shares = (
            settings.resolution / usual.resolution,
            settings.keyframe_travel / usual.keyframe_travel,
        )
        self.lidar = LidarOdometry(
            min(max(shares), 1.0), lambda step: self.settings.variances(step)
        )
        self.findings = Findings()
        self._origin: Pose | None = None
        self._correction = Pose()  # from the wheels' frame to this one

    def add(self, scan: Scan, wheels: Pose) -> Pose:
        """Return where a scan was really taken, given the wheels' pose at its stamp."""
        settings, lidar = self.settings, self.lidar
        wheels = Pose(*map(float, wheels))  # a caller's may hold NumPy's scalars
        is_kept = (scan.ranges > settings.min_laser_range) & (
            scan.ranges <= settings.max_laser_range
        )
        scan = replace(scan, ranges=np.where(is_kept, scan.ranges, np.nan))
        lidar.add(scan, wheels if settings.use_odometry else None)
        self.findings.add(lidar, scan.stamp, wheels)
        self._origin = self._origin or wheels
        pose = self._origin.compose(lidar.pose)
        self._correction = pose.compose(lidar.ahead).compose(wheels.inverse())
        return pose

    def notes(self) -> list[str]:
        """Return what the user should know."""
        return list(self.findings.notes())

    def at(self, wheels: Pose) -> Pose:
        """Return the pose for a reading of the wheels."""
        return self._correction.compose(wheels)
