"""Markov localization on any map, with no initial pose.

Lidar odometry says how the robot moves, and whether it has been carried. Only the places that hold
probability are kept, and each is weighed by every piece of surface once. When another place could
fit better, the whole map is searched and whatever fits joins them.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from grid_core import FREE, Confidence, Floats, Grid, Localizer, Pose, PoseEstimate, Readings, Scan
from grid_core.estimation.estimate import CREDIBLE_MASS
from grid_core.estimation.localizer import weighted_points
from grid_core.mazes.maze import Maze
from grid_core.mazes.maze_grid import draw_maze
from grid_localization.matching.distance_field import DistanceField
from grid_localization.matching.pose_search import PoseSearch
from grid_localization.matching.scan_matching import ScanMatcher
from grid_localization.odometry.lidar_odometry import LidarOdometry
from grid_localization.scan._belief import Belief
from grid_localization.scan._belief_grid import draw_places
from grid_localization.scan._search import Search
from grid_localization.scan._tracks import Tracker, Tracks
from grid_localization.scan._views import ViewMaker
from grid_localization.scan.settings import ScanLocalizerSettings

_BLIND_FOR = 1.0  # s without a usable scan, after which the pose is not vouched for
_SURE_SIGMA = 0.25, 0.15  # m at full scale, and rad
_PLACES_A_SQUARE_METRE = 100.0  # poses that a scan can tell apart
_UNMAPPED = 0.05  # the odds, before any scan, that the robot is not on the map
_TELLING_SURFACE = 10.0  # m; less than this that fits nowhere may be someone in the way
# AMCL needs its alphas far above the true noise, to keep its particles spread out.
_ALPHA_SHARE = 0.25


class _Hint(NamedTuple):
    pose: Pose
    covariance: Floats | None
    odometry: Pose | None


class ScanLocalizer(Localizer):
    """Call `update` or `localize` for each scan.

    A caller that must not wait for a search calls `add_scan` instead, runs what `take_search`
    hands out in another thread, and brings the result to `finish_search`.
    """

    def __init__(self, grid: Grid | Maze, settings: ScanLocalizerSettings | None = None) -> None:
        self.settings = settings = settings or ScanLocalizerSettings()
        self.grid = grid = draw_maze(grid) if isinstance(grid, Maze) else grid
        self.searches = 0  # how many have been handed out
        field = DistanceField(grid)
        self._scale, sigma = field.scale, settings.match_sigma * field.error_scale
        self.matcher, self._search = ScanMatcher(field, settings.match_sigma), PoseSearch(field)
        self._tracker, self._views = Tracker(field, sigma), ViewMaker(field, sigma)
        self._size = grid.resolution * max(grid.width, grid.height)
        self.odometry = LidarOdometry(min(self._size / 4, 1.0), self._variances)
        floor = np.count_nonzero(grid.values == FREE) * (grid.resolution / field.error_scale) ** 2
        self._odds = math.log(_UNMAPPED * _PLACES_A_SQUARE_METRE * max(floor, 20))
        self._belief = Belief(self._tracker, self._odds)
        self._wheels, self._seen_at = Pose(), -math.inf  # of the last scan, and the last usable one
        self._hint: _Hint | None = None
        self._epoch = 0  # counts the resets that make a running search obsolete
        self._is_searching = self._force_update = self._was_carried = self._was_sure = False
        if settings.initial_pose:
            self.hint(settings.initial_pose)

    @property
    def chance_off_map(self) -> float:
        """The probability that no place fits, or 0 until enough has been seen to tell."""
        belief = self._belief
        is_telling = len(belief.tracks) and belief.surface > _TELLING_SURFACE
        return belief.chance_elsewhere if is_telling else 0.0

    def update(self, readings: Readings) -> PoseEstimate | None:
        """Localize by the scan, if there is one."""
        return self.localize(readings.scan, readings.odometry) if readings.scan else None

    def localize(self, scan: Scan, odometry: Pose) -> PoseEstimate | None:
        """Take a scan and the odometry at its stamp, search if need be, and return the pose."""
        self._track(scan, odometry)
        if job := self.take_search():
            self.finish_search(job, job.run())
        return self.estimate(scan.stamp, odometry)

    def add_scan(self, scan: Scan, odometry: Pose) -> PoseEstimate | None:
        """Track by one scan. Return the pose, or nothing before the first search has ended."""
        self._track(scan, odometry)
        return self.estimate(scan.stamp, odometry)

    def hint(
        self, pose: Pose, covariance: Floats | None = None, odometry: Pose | None = None
    ) -> None:
        """Suggest a pose, as of some odometry reading or else the next scan. Scans overrule it."""
        # Nav2's simple commander sends the origin with a zero covariance when it has no pose.
        if covariance is None or covariance.any() or pose != Pose():
            self._hint = _Hint(pose, covariance, odometry)

    def restart(self) -> None:
        """Forget every place, and search the whole map at the next scan."""
        self._belief, self._hint = Belief(self._tracker, self._odds), None
        self._begin_again()
        self._was_sure, self._force_update = False, True

    def force_update(self) -> None:
        """Fit the next scan to the map, even if the robot has not moved."""
        self._force_update = True

    def take_search(self) -> Search | None:
        """Return a search to run, if one is due and none is running."""
        if self._is_searching or not self._belief.is_search_due():
            return None
        self._belief.note_search()
        self._is_searching = True
        self.searches += 1
        views, tracked = tuple(self._belief.views), self._belief.tracks.copy()
        return Search(self._search, self._tracker, views, tracked, self._epoch)

    def finish_search(self, job: Search, found: Tracks) -> None:
        """Let what a search found join the belief."""
        self._is_searching = False
        if job.epoch == self._epoch:
            self._belief.add_found(found, job.views[-1], self.settings.max_hypotheses)

    def estimate(self, stamp: float, odometry: Pose) -> PoseEstimate | None:
        """Return the best pose at an odometry reading, or nothing before the first search."""
        belief = self._belief
        if not len(belief.tracks):
            return None
        tracks = self._tracks_now()
        pose = self.grid.origin.compose(Pose(*tracks.states[belief.chosen, :3].tolist()))
        if odometry != self._wheels and self.settings.use_odometry:
            pose = pose.compose(self._wheels.step_to(odometry))
        covariance = belief.covariance(tracks)
        covariance.flat[::4] += ((0.4 * self.grid.resolution) ** 2,) * 2 + (0.005**2,)
        confidence, self.reason, anywhere = self._judge(covariance, stamp)
        if anywhere:
            covariance.flat[::4] += (
                anywhere * np.array([self._size, self._size, math.tau]) ** 2 / 12
            )
        self._was_sure = confidence is Confidence.LOCALIZED
        if self.grid.origin.yaw:
            rotation = self.grid.origin.rotation
            covariance = rotation @ covariance @ rotation.T
        notes: dict[str, Any] = {
            "reason": self.reason,
            "is_fault": bool(self.odometry.mount_problem),
            "lag": self.odometry.lag,
        }
        return PoseEstimate(
            stamp, pose, covariance, confidence, since_reading=self.odometry.ahead, **notes
        )

    def hypotheses(self) -> list[tuple[Pose, float]]:
        """Return the places that hold at least 0.1%, in the map frame, with their probabilities."""
        if not len(self._belief.tracks):
            return []
        poses, probabilities = self._tracks_now().states[:, :3], self._belief.probabilities
        pairs = zip(poses.tolist(), probabilities.tolist(), strict=True)
        return [(self.grid.origin.compose(Pose(*pose)), p) for pose, p in pairs if p >= 0.001]

    def belief_grid(self) -> Grid:
        """Return the probability of each position, scaled for RViz's costmap colours."""
        tracks = self._tracks_now()
        probabilities = self._belief.probabilities.tolist() if len(tracks) else []
        places = zip(tracks.states, tracks.covariances, probabilities, strict=True)
        return draw_places(self.grid, (each for each in places if each[2] > 1e-4), self._scale)

    def belief_points(self) -> tuple[Floats, Floats]:
        """Return the pixels of the belief grid."""
        return weighted_points(self.belief_grid())

    def _track(self, scan: Scan, odometry: Pose) -> None:
        self._wheels, self._was_carried = odometry, False
        keep = self._force_update or self._hint is not None
        wheels = odometry if self.settings.use_odometry else None
        keyframe = self.odometry.add(self._within_limits(scan), wheels, keep=keep)
        self._seen_at = self._seen_at if self.odometry.is_blind else scan.stamp
        if keyframe is None:
            return
        hint = self._hint if len(keyframe.rows) else None
        if len(keyframe.rows):
            self._hint, self._force_update = None, False
        if keyframe.is_break or hint or (keyframe.is_shaken and self._was_sure):
            self._begin_again(is_carried=keyframe.is_break or bool(hint))
        view = self._views.view_of(keyframe, self.odometry.pose)
        if view.step == Pose() and not (view.surface or keep) and self._belief.views:
            return  # the same view again, and following its noise would be creep
        hinted = self._hinted(hint) if hint else None
        self._belief.add_view(view, self.settings.max_hypotheses, hinted)
        if self._belief.has_evidence_to_spare:  # it will be needed after a wing that the map lacks
            self._views.refund()
        still_fits = view.best_gain > 0.5 * view.surface
        self._was_carried = keyframe.is_break and self._was_sure and not (hint or still_fits)

    def _begin_again(self, *, is_carried: bool = True) -> None:
        self._epoch += 1
        self._views.renew()
        self._belief.begin_again(is_carried=is_carried)

    def _hinted(self, hint: _Hint) -> Tracks:
        then = hint.odometry if self.settings.use_odometry else None
        since = (then or self._wheels).step_to(self._wheels)
        centre = self.grid.origin.step_to(hint.pose.compose(since))
        given = np.zeros((3, 3)) if hint.covariance is None else hint.covariance
        x, y, yaw = np.sqrt(abs(given.diagonal())).tolist()
        # People are less exact than they claim, and anything farther off is the search's job.
        sigmas = min(max(x / self._scale, y / self._scale, 0.26), 1), min(max(yaw, 0.1), 0.4)
        return self._tracker.places(np.array([centre]), *sigmas)

    def _tracks_now(self) -> Tracks:
        step, noise = self.odometry.since_keyframe()
        if step == Pose():
            return self._belief.tracks
        tracks = replace(self._belief.tracks)
        tracks.states, tracks.covariances = tracks.states.copy(), tracks.covariances.copy()
        tracks.move(step, noise)
        return tracks

    def _judge(self, covariance: Floats, stamp: float) -> tuple[Confidence, str, float]:
        """Return the state, the reason for it, and the chance that the robot is anywhere at all."""
        belief = self._belief
        elsewhere = belief.chance_elsewhere
        if self.odometry.mount_problem:
            return Confidence.LOST, self.odometry.mount_problem, 1
        if self._was_carried:
            return Confidence.LOST, "the scan has changed at once, as if the robot was carried", 1
        if belief.is_crowded or not belief.is_searched:
            return Confidence.AMBIGUOUS, "many places fit", float(belief.is_crowded)
        if elsewhere > 0.9 and belief.surface > _TELLING_SURFACE:
            return Confidence.LOST, "this does not look like the map", 1
        x, y, yaw = covariance.diagonal().tolist()
        is_tight = x + y < (_SURE_SIGMA[0] * self._scale) ** 2 and yaw < _SURE_SIGMA[1] ** 2
        if elsewhere > 1 - CREDIBLE_MASS:
            return Confidence.AMBIGUOUS, "the map fits too poorly to be sure", elsewhere
        if abs(stamp - self._seen_at) > _BLIND_FOR:
            return Confidence.AMBIGUOUS, "the lidar sees too little", 0
        if not is_tight:
            if belief.probabilities[belief.chosen] < CREDIBLE_MASS:
                return Confidence.AMBIGUOUS, "several places fit", 0
            return Confidence.AMBIGUOUS, "the lidar sees too little to fix the pose", 0
        return Confidence.LOCALIZED, "", 0

    def _within_limits(self, scan: Scan) -> Scan:
        near, far = self.settings.laser_min_range, self.settings.laser_max_range
        if near <= scan.range_min and not 0 < far < scan.range_max:
            return scan
        is_kept = (scan.ranges > near) & (scan.ranges < (far if far > 0 else math.inf))
        return replace(scan, ranges=np.where(is_kept, scan.ranges, np.nan))

    def _variances(self, step: Pose) -> tuple[float, float]:
        """The floors keep the scans in charge, however small the alphas are."""
        settings, travel, turn = self.settings, step.x**2 + step.y**2, step.yaw**2
        sideways = settings.alpha5 if "omni" in settings.robot_model_type.lower() else 0.0
        position = max(settings.alpha3, sideways, 0.01) * travel + settings.alpha4 * turn
        yaw = max(settings.alpha1, 0.01) * turn + max(settings.alpha2, 0.002) * travel
        return _ALPHA_SHARE * position, _ALPHA_SHARE * yaw
