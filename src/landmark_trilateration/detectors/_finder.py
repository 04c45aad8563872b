"""The part of the detector that needs no messages, and so serves the fast simulation too."""

import math

from grid_core import Floats, Landmarks, Pose, Scan
from grid_core.sensors.sightings import SightingCloud
from landmark_trilateration.detectors.cylinders import CylinderFinder
from landmark_trilateration.detectors.reflectors import find_reflectors
from landmark_trilateration.detectors.settings import DetectorSettings


class Finder:
    """A scan shows reflectors, or gives the ranges of the cylinders in the next images."""

    def __init__(self, landmarks: Landmarks, settings: DetectorSettings, sensor: str) -> None:
        self.settings, self._radius = settings, landmarks.usual_radius
        self.cylinders = CylinderFinder(landmarks, settings) if sensor == "camera" else None
        self.last_scan: tuple[Scan, Pose] | None = None  # with the odometry at its stamp

    def retune(self, settings: DetectorSettings) -> None:
        """Use new settings from now on."""
        self.settings = settings
        if self.cylinders:
            self.cylinders.settings = settings

    def reflectors(self, scan: Scan, mount: Floats) -> SightingCloud:
        """Return the sightings in a scan, given the lidar's 4 x 4 transform on the robot."""
        return find_reflectors(scan, mount, self._radius, self.settings)

    def obstacles(self, stamp: float, odometry: Pose, within: float = math.inf) -> Floats | None:
        """Return the last scan's points as the robot has them now, if it is `within` seconds."""
        if self.last_scan is None or abs(self.last_scan[0].stamp - stamp) > within:
            return None
        scan, then = self.last_scan
        return odometry.step_to(then).transform(scan.points)
