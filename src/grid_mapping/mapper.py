"""From readings and odometry to a map and a pose. The node and `gridnav map` both use it."""

import math

import numpy as np

from grid_core import Confidence, Grid, Localizer, Pose, PoseEstimate, Readings, Scan
from grid_core.base.odometry_resets import ContinuousOdometry
from grid_core.sensors.range_reading import RangeReading
from grid_localization._findings import Findings
from grid_mapping._tracking import Tracking
from grid_mapping.graph_slam.slam import GraphSlam
from grid_mapping.occupancy.inverse_sensor_models import Rays, cone_evidence
from grid_mapping.occupancy.renderer import MapRenderer
from grid_mapping.settings import MapperSettings

_OTHER_LIDAR_AGE = 0.3  # s
_FRESH_MOTION = 0.03  # m or rad, after which a sensor's reading is news
_FRESH_TIME = 1.0  # s; the same, for readings that need not be kept
_POSE_ERROR = np.diag([0.03, 0.03, 0.01]) ** 2  # against the map nearby


class Mapper(Localizer):
    """Scans make keyframes for SLAM. Without either, odometry is taken for the true pose."""

    def __init__(self, settings: MapperSettings) -> None:
        self.slam = GraphSlam(settings)
        self.odometry = ContinuousOdometry()
        self.tracked = Pose()  # where the last reading was taken; it drifts, but never jumps
        self._tracking = Tracking(settings)
        self.revision = 0  # rises whenever the map changes
        self._renderer = MapRenderer(settings)
        self._latest: dict[str, tuple[Scan, Pose]] = {}  # by lidar, with its odometry
        self._in_keyframe: set[str] = set()  # the lidars that have been in one
        self._drawn_from: dict[str, tuple[float, Pose]] = {}  # by sensor

    @property
    def settings(self) -> MapperSettings:
        """The settings in force."""
        return self.slam.settings

    @property
    def findings(self) -> Findings:
        """What the scans have shown of late stamps, the lidar's mount and wheel slip."""
        return self._tracking.findings

    @property
    def is_empty(self) -> bool:
        """Whether no reading has been usable yet."""
        return self._renderer.background.is_empty and not self.slam.frames

    @property
    def last_scan(self) -> Scan | None:
        """The newest scan that SLAM could use."""
        return next(reversed(self._latest.values()))[0] if self._latest else None

    def update(self, readings: Readings) -> PoseEstimate | None:
        """Map the scan, if there is one."""
        return self.add(readings.scan, readings.odometry) if readings.scan else None

    def add(self, reading: Scan | RangeReading, odometry: Pose) -> PoseEstimate:
        """Take a reading and the odometry at its stamp, and return the pose where it was taken."""
        self.tracked = odometry = self._track(reading, odometry)
        if isinstance(reading, RangeReading):
            self._add_range(reading, odometry)
        elif reading.hits.any() or (reading.ranges >= reading.range_max).any():
            self._add_scan(reading, odometry)
        return self._estimate(reading, odometry)

    def _track(self, reading: Scan | RangeReading, wheels: Pose) -> Pose:
        settings = self._tracking.settings = self.settings
        if not settings.use_odometry:
            wheels = Pose()
        elif settings.mapping_method == "slam":
            wheels = self.odometry.add(reading.stamp, wheels)
        else:
            return wheels
        if isinstance(reading, Scan):
            return self._tracking.add(reading, wheels)
        return self._tracking.at(wheels)

    def _estimate(self, reading: Scan | RangeReading, odometry: Pose) -> PoseEstimate:
        """The covariance is against the map nearby."""
        slam, lidar = self.slam, self._tracking.lidar
        pose = slam.graph[-1].compose(self._step_to(odometry)) if slam.frames else odometry
        self.reason = lidar.mount_problem
        return PoseEstimate(
            reading.stamp,
            pose,
            _POSE_ERROR,
            Confidence.LOST if self.reason else Confidence.LOCALIZED,
            since_reading=lidar.ahead if isinstance(reading, Scan) else Pose(),
            reason=self.reason,
            is_fault=bool(self.reason),
        )

    def finish(self) -> None:
        """Use the last scan, settle the poses, and start the drawing afresh. More may follow."""
        if self.slam.frames:
            odometry = next(reversed(self._latest.values()))[1]
            if math.hypot(*self._step_to(odometry)) > _FRESH_MOTION:
                self._add_keyframe(odometry)
            self.slam.finish()
            self._renderer.wipe()
            self.revision += 1

    def draw(self, most: int | None = None) -> bool:
        """Draw at most so many more readings, and return whether the map is then up to date."""
        return self._renderer.draw(self.slam.graph.poses, most)

    def grid(self, *, graded: bool = False) -> Grid:
        """Return the map, with every reading drawn."""
        self.draw()
        return self._renderer.occupancy.grid(graded=graded)

    def _add_scan(self, scan: Scan, odometry: Pose) -> None:
        settings = self.settings
        if settings.mapping_method == "odometry":
            if self._is_fresh(scan, odometry):
                Rays.of(scan, settings).draw(self._renderer.background, odometry)
            return
        self._latest = {
            source: (other, then)
            for source, (other, then) in self._latest.items()
            if source != scan.source and abs(other.stamp - scan.stamp) < _OTHER_LIDAR_AGE
        } | {scan.source: (scan, odometry)}
        x, y, yaw = self._step_to(odometry)
        has_turned = abs(yaw) >= settings.keyframe_turn
        has_moved = has_turned or math.hypot(x, y) >= settings.keyframe_travel
        if has_moved or scan.source not in self._in_keyframe:
            self._add_keyframe(odometry)

    def _add_range(self, reading: RangeReading, odometry: Pose) -> None:
        evidence = cone_evidence(reading, self.settings)
        if evidence and self._is_fresh(reading, odometry):
            if self.slam.frames:
                self._renderer.add(len(self.slam.frames) - 1, self._step_to(odometry), evidence)
            else:
                evidence.draw(self._renderer.background, odometry)

    def _add_keyframe(self, odometry: Pose) -> None:
        latest = self._latest.values()
        rays = [Rays.of(scan, self.settings, odometry.step_to(then)) for scan, then in latest]
        self.slam.add_keyframe(rays, odometry)
        self.revision += 1
        self._in_keyframe |= self._latest.keys()
        for each in rays:
            self._renderer.add(len(self.slam.frames) - 1, Pose(), each)

    def _step_to(self, odometry: Pose) -> Pose:
        return self.slam.odometry.step_to(odometry)

    def _is_fresh(self, reading: Scan | RangeReading, odometry: Pose) -> bool:
        """The same view again is not independent evidence, so it is seldom drawn."""
        if last := self._drawn_from.get(reading.source):
            has_moved = math.hypot(*last[1].step_to(odometry)) >= _FRESH_MOTION
            is_stale = not self.slam.frames and abs(reading.stamp - last[0]) >= _FRESH_TIME
            if not (has_moved or is_stale):
                return False
        self._drawn_from[reading.source] = reading.stamp, odometry
        self.revision += 1
        return True
