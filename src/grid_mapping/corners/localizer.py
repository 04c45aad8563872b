"""A localizer that runs FastSLAM over the corners in its scans.

The corners of a map are its prior, and new ones, such as those of a box, join them. A few corners
say too little to find the robot in a whole building, so the scan localizer does that, at the start
and whenever the scans stop fitting the map. With no map, the start is where odometry has it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from grid_core import Floats, Grid, Localizer, Pose, Readings, Scan, setting
from grid_core.estimation.estimate import Confidence, PoseEstimate
from grid_core.estimation.initial_pose import InitialPoseSettings
from grid_core.sensors.sightings import ANONYMOUS, Sighting, Sightings
from grid_localization.matching.scan_matching import Beams, Places
from grid_localization.scan.localizer import ScanLocalizer
from grid_localization.scan.settings import ScanLocalizerSettings
from grid_mapping.corners.features import Features, FeatureSettings, find_features
from grid_mapping.corners.map_corners import corners_of_map
from grid_mapping.landmarks.fastslam import FastSlam
from grid_mapping.landmarks.observation import Observation
from grid_mapping.landmarks.settings import LandmarkSlamSettings
from grid_mapping.landmarks.slam import MappedPoint

_MOST_CORNERS = 12  # of one scan, the nearest
_NEW_VIEW = 0.05  # m or rad of motion
_MAP_ERROR = 0.01  # m; a prior corner is no better than this, or half a pixel
_LEAST_ERROR = np.diag([0.01, 0.01, 0.005]) ** 2  # resampling can leave particles with no spread
_SURE_SIGMA = 0.2  # m
_LEAST_HITS, _MOST_THROUGHS = 0.3, 0.3  # shares of a scan that fits the map
_PATIENCE = 0.7  # s for which it may fail to


@dataclass(frozen=True)
class CornerLocalizerSettings(InitialPoseSettings, LandmarkSlamSettings, FeatureSettings):
    """Everything that FastSLAM over corners can be told."""

    sighting_model: str = setting(
        "cartesian", "How a corner's error is shaped", choices=("polar", "cartesian")
    )
    range_noise: float = setting(0.03, "Error of a near corner", "m", (1e-4, 100))
    landmark_density: float = setting(0.1, "Of corners not seen before", "1/m^2", (1e-9, 10))
    particles: int = setting(50, "How many paths are followed", "", (1, 5000), fixed=True)


class CornerLocalizer(Localizer):
    """Call `update` or `localize` for each scan."""

    def __init__(self, grid: Grid | None, settings: CornerLocalizerSettings) -> None:
        self.settings = settings
        self.slam: FastSlam | None = None  # while it has the pose
        self.features = Features([], np.empty((0, 2)), np.empty((0, 2)))  # of the last view
        self.map_corners = corners_of_map(grid, settings) if grid else np.empty((0, 2))
        self.finder = ScanLocalizer(grid, ScanLocalizerSettings()) if grid else None
        self._rng = np.random.default_rng(settings.seed)
        self._odometry = Pose()  # at the last scan
        self._viewed_from: dict[str, Pose] = {}  # by lidar
        self._fitted_at = 0.0  # s
        if settings.initial_pose:
            self.hint(settings.initial_pose)

    def hint(self, pose: Pose, covariance: Floats | None = None) -> None:
        """Suggest a pose, as of the next scan. It takes a map."""
        if self.finder:
            self.slam = None
            self.finder.hint(pose, covariance)

    def update(self, readings: Readings) -> PoseEstimate | None:
        """Localize by the scan, if there is one."""
        return self.localize(readings.scan, readings.odometry) if readings.scan else None

    def localize(self, scan: Scan, odometry: Pose) -> PoseEstimate | None:
        """Take a scan and the odometry at its stamp, and return the pose if there is one."""
        step, self._odometry = self._odometry.step_to(odometry), odometry
        if self.slam:
            self.slam.settings = self.settings
            self.slam.move(step)
        elif self.finder is None:
            self.slam = FastSlam(self.settings, self._rng, self.settings.initial_pose or odometry)
        else:
            found = self.finder.localize(scan, odometry)
            if found is None or found.confidence is not Confidence.LOCALIZED:
                return found and self._explained(found)
            self.slam, self._fitted_at = self._started(found, self.finder.grid), scan.stamp
        self._observe(self.slam, scan)
        pose, covariance = self.slam.estimate()
        estimate = PoseEstimate(scan.stamp, pose, covariance + _LEAST_ERROR, Confidence.LOCALIZED)
        if self.finder and not self._holds(self.finder, scan, estimate):
            self.finder.restart()
            self.hint(pose)
            estimate = replace(estimate, covariance=np.eye(3), confidence=Confidence.LOST)
        return self._explained(estimate)

    def _started(self, found: PoseEstimate, grid: Grid) -> FastSlam:
        error = max(_MAP_ERROR, grid.resolution / 2) ** 2 * np.eye(2)
        prior = [MappedPoint(ANONYMOUS, corner, error) for corner in self.map_corners]
        self._viewed_from.clear()
        return FastSlam(self.settings, self._rng, found.pose, found.covariance, prior)

    def _observe(self, slam: FastSlam, scan: Scan) -> None:
        before = self._viewed_from.get(scan.source)
        if before and math.hypot(*before.step_to(self._odometry)) < _NEW_VIEW:
            return
        self._viewed_from[scan.source] = self._odometry
        self.features = find_features(scan, self.settings)
        points = self.features.points.tolist()
        items = sorted(Sighting(math.hypot(x, y), math.atan2(y, x)) for x, y in points)
        among = Sightings(scan.stamp, items[:_MOST_CORNERS])
        if items:
            slam.observe([Observation(each, among, self.settings) for each in among.items])

    def _holds(self, finder: ScanLocalizer, scan: Scan, estimate: PoseEstimate) -> bool:
        """Return whether the pose is still tight, and the scan has lately fitted the map there."""
        beams = Beams.from_scan(scan)
        if len(beams):
            pose = finder.grid.origin.step_to(estimate.pose)
            fit = finder.matcher.judge(beams, Places.around(np.array([pose]), 1, 1))
            if fit.hits[0] > _LEAST_HITS and fit.throughs[0] < _MOST_THROUGHS:
                self._fitted_at = scan.stamp
        is_tight = np.trace(estimate.covariance[:2, :2]) < _SURE_SIGMA**2
        return bool(is_tight) and abs(scan.stamp - self._fitted_at) < _PATIENCE
