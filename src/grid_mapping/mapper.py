"""From readings and odometry to a map and a pose. The node and `gridnav map` both use it."""

import math
from dataclasses import replace

import numpy as np

from grid_core import Confidence, Grid, InputError, Localizer, Pose, PoseEstimate, Readings, Scan
from grid_core.base.odometry_resets import ContinuousOdometry
from grid_core.sensors.range_reading import RangeReading
from grid_localization._findings import Findings
from grid_mapping._blind_drift import BlindDrift
from grid_mapping._keyframe_slam import KeyframeSlam
from grid_mapping._no_returns import NoReturns
from grid_mapping._tracking import Tracking
from grid_mapping.classic._gmapping import ParticleSlam
from grid_mapping.classic._hector import GridTracking
from grid_mapping.graph_slam.slam import GraphSlam
from grid_mapping.occupancy.inverse_sensor_models import Rays, cone_evidence
from grid_mapping.occupancy.renderer import MapRenderer
from grid_mapping.settings import MapperSettings
from grid_mapping.upkeep._old_map import OldMap
from grid_mapping.upkeep._update import UpdatedMap

_OTHER_LIDAR_AGE = 0.3  # s
_FRESH_MOTION = 0.03  # m or rad, after which a sensor's reading is news
_FRESH_TIME = 1.0  # s; the same, for readings that need not be kept
_POSE_ERROR = np.diag([0.03, 0.03, 0.01]) ** 2  # against the map nearby
_ANYWHERE = np.diag([10, 10, 2]) ** 2.0
_METHODS: dict[str, type[KeyframeSlam]] = {"particles": ParticleSlam, "scans": KeyframeSlam}


class Mapper(Localizer):
    """Scans make keyframes for SLAM. Without either, odometry is taken for the true pose."""

    def __init__(
        self, settings: MapperSettings, start_map: Grid | None = None, start: Pose | None = None
    ) -> None:
        """`start_map` is a map to continue. `start` is the first pose; in that map, a hint."""
        self.odometry = ContinuousOdometry()
        self.tracked = Pose()  # where the last reading was taken; it drifts, but never jumps
        self.revision = 0  # rises whenever the map changes
        self.is_frozen = False  # if so, it only localizes
        self._tracking = (GridTracking if settings.mapping_method == "scans" else Tracking)(
            settings
        )
        self._no_returns = NoReturns()
        self._start, self._odometry_frame = None if start_map else start, Pose()
        if start_map and settings.mapping_method in ("particles", "scans"):
            raise InputError(f"only the pose graph continues a map, not {settings.mapping_method}")
        self._begin(settings, start_map, start)

    def _begin(self, settings: MapperSettings, old: Grid | None, hint: Pose | None) -> None:
        method = settings.mapping_method
        self.slam = GraphSlam(settings) if old else _METHODS.get(method, GraphSlam)(settings)
        self._drift = BlindDrift()
        self._old: OldMap | None = None
        if old and method != "odometry":
            self._old = OldMap(old, hint, use_odometry=settings.use_odometry)
        self._renderer = MapRenderer(settings, UpdatedMap(old, settings) if old else None)
        self._latest: dict[str, tuple[Scan, Pose]] = {}  # by lidar, with its odometry
        self._in_keyframe: set[str] = set()  # the lidars that have been in one
        self._drawn_from: dict[str, tuple[float, Pose]] = {}  # by sensor
        self._found: tuple[PoseEstimate, Pose] | None = None  # in the old map, with its odometry
        self.revision += bool(old)

    @property
    def settings(self) -> MapperSettings:
        """The settings in force."""
        return self.slam.settings

    @property
    def findings(self) -> Findings:
        """What the scans have shown of late stamps, the lidar's mount and wheel slip."""
        return self._tracking.findings

    def notes(self) -> list[str]:
        """Return those findings in words, with any other doubt about the map."""
        return self._tracking.notes()

    @property
    def has_old_frame(self) -> bool:
        """Whether it continues a map, which may be one that it has frozen."""
        return self._old is not None

    @property
    def is_empty(self) -> bool:
        """Whether no reading has been usable yet."""
        return not (self._drawn_from or self.slam.frames)

    @property
    def misfit(self) -> str:
        """Why the drive does not belong to the map that it is to continue, if it does not."""
        return self._old.misfit if self._old and not self.is_frozen else ""

    @property
    def last_scan(self) -> Scan | None:
        """The newest scan that SLAM could use."""
        return next(reversed(self._latest.values()))[0] if self._latest else None

    def update(self, readings: Readings) -> PoseEstimate | None:
        """Map the scan, if there is one."""
        return self.add(readings.scan, readings.odometry) if readings.scan else None

    def add(self, reading: Scan | RangeReading, odometry: Pose) -> PoseEstimate:
        """Take a reading and the odometry at its stamp, and return the pose where it was taken."""
        wheels, self.tracked = odometry, self._track(reading, odometry)
        if self._start:
            self._odometry_frame, self._start = self._start.compose(self.tracked.inverse()), None
        self.tracked = odometry = self._odometry_frame.compose(self.tracked)
        if self._old and isinstance(reading, Scan):
            found = self._old.localize(reading, wheels)
            self._found = (found, odometry) if found else None
        if self.is_frozen:
            return self._estimate(reading, odometry)
        if isinstance(reading, RangeReading):
            self._add_range(reading, odometry)
        elif self.slam.frames or reading.hits.any() or (reading.ranges >= reading.range_max).any():
            self._add_scan(reading, odometry)
            if self._old and isinstance(self.slam, GraphSlam):
                was_tied, found = self._old.is_tied, self._found and self._found[0]
                self._old.tie(self.slam, found, self._step_to(odometry))
                self.revision += was_tied != self._old.is_tied
            if self.slam.frames:
                self._drift.add(reading, odometry, self._pose_at(odometry).yaw, self.slam)
        return self._estimate(reading, odometry)

    def freeze(self, grid: Grid) -> None:
        """Take a finished map for good, and only localize in it until `is_frozen` is cleared."""
        here = self._pose_at(self.tracked) if self.slam.frames else None
        self._begin(self.settings, grid, here)
        self.is_frozen = True

    def _track(self, reading: Scan | RangeReading, wheels: Pose) -> Pose:
        settings = self._tracking.settings = self.settings
        if not settings.use_odometry:
            wheels = Pose()
        elif settings.mapping_method != "odometry":
            wheels = self.odometry.add(reading.stamp, wheels)
        else:
            return wheels
        if isinstance(reading, Scan):
            return self._tracking.add(reading, wheels)
        return self._tracking.at(wheels)

    def _estimate(self, reading: Scan | RangeReading, odometry: Pose) -> PoseEstimate:
        """The covariance is against the map nearby."""
        lidar, old = self._tracking.lidar, self._old
        if old and not old.is_tied and self._found:
            found, then = self._found
            if self.is_frozen or found.confidence is not Confidence.LOCALIZED:
                self.reason, pose = found.reason, found.pose.compose(then.step_to(odometry))
                return replace(found, stamp=reading.stamp, pose=pose)
        misfit = old and old.misfit and f"the drive does not fit the map: {old.misfit}"
        problem, doubt = lidar.mount_problem or misfit, self._drift.reason
        self.reason = problem or doubt
        usual = Confidence.AMBIGUOUS if doubt else Confidence.LOCALIZED
        return PoseEstimate(
            reading.stamp,
            self._pose_at(odometry),
            _ANYWHERE if misfit else _POSE_ERROR + self._drift.covariance,
            Confidence.LOST if problem else usual,
            since_reading=lidar.ahead if isinstance(reading, Scan) else Pose(),
            reason=self.reason,
            is_fault=bool(lidar.mount_problem),
        )

    def _pose_at(self, odometry: Pose) -> Pose:
        slam = self.slam
        return slam.graph[-1].compose(self._step_to(odometry)) if slam.frames else odometry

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
        return self._keeps_old_map or self._renderer.draw(self.slam.graph.poses, most)

    def grid(self, *, graded: bool = False) -> Grid:
        """Return the map, with every reading drawn."""
        if self._old and self._keeps_old_map:
            return self._old.grid
        self.draw()
        return self._renderer.occupancy.grid(graded=graded)

    @property
    def _keeps_old_map(self) -> bool:
        return bool(self._old and self._old.misfit)

    def _add_scan(self, scan: Scan, odometry: Pose) -> None:
        settings = self.settings
        if settings.mapping_method == "odometry":
            if self._is_fresh(scan, odometry):
                self._renderer.add_fixed(odometry, self._rays_of(scan))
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
            elif not self._old:
                self._renderer.add_fixed(odometry, evidence)

    def _add_keyframe(self, odometry: Pose) -> None:
        latest = self._latest.values()
        rays = [self._rays_of(scan, odometry.step_to(then)) for scan, then in latest]
        self.slam.add_keyframe(rays, odometry)
        self.revision += 1
        self._in_keyframe |= self._latest.keys()
        for each in rays:
            self._renderer.add(len(self.slam.frames) - 1, Pose(), each)

    def _rays_of(self, scan: Scan, robot: Pose = Pose()) -> Rays:
        marked = self._no_returns.marked(scan, is_trusting=self.settings.trust_silent_beams)
        return Rays.of(marked, self.settings, robot)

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
