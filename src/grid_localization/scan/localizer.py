"""Markov localization on any map, with no initial pose.

Only the places that hold probability are kept and tracked. When they stop explaining the scans,
the whole map is searched again and whatever fits joins them.
"""

import math
from dataclasses import replace

import numpy as np

from grid_core import Bools, Confidence, Floats, Grid, Localizer, Pose, PoseEstimate, Readings, Scan
from grid_core.estimation.localizer import weighted_points
from grid_core.mazes.maze import Maze
from grid_core.mazes.maze_grid import draw_maze
from grid_localization.matching.distance_field import DistanceField
from grid_localization.matching.pose_search import PoseSearch, SearchJob
from grid_localization.matching.scan_matching import Beams, Places, ScanMatcher
from grid_localization.scan.belief_grid import draw_belief
from grid_localization.scan.hints import Hint
from grid_localization.scan.hypotheses import Hypotheses, advance, evidence, evidence_over
from grid_localization.scan.recovery import SearchPolicy, is_lost
from grid_localization.scan.settings import ScanLocalizerSettings

# Lengths are in metres at the field's full scale, and weights are natural logarithms.
_MIN_BEAMS = 8
_VIEW_TRAVEL = 1.0  # motion after which a scan counts as an independent view
_TURN_RADIUS = 0.5  # the travel that one radian counts as
_PARKED_WITHIN = 0.005
_CLEAR_GAIN = 0.15  # in score; a parked robot's belief changes only for this much
_SMALL_GAIN = 0.03  # in score; above the noise from one scan to the next
_BLIND_FOR = 1.0  # s without a usable scan, after which the pose is not vouched for
_OTHER_LIDAR_AGE = 0.3  # s
_SLIP_PENALTY = 8.0  # at most, on a newly found place right beside the best one
_UNKNOWN_SPACE_PENALTY = 0.08  # in score, for standing where the map says nothing
_LEAP = 0.1  # beyond the expected error; odometry is hardly ever wrong by more
_SURE_SIGMA = (0.25, 0.15)  # position and yaw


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
        self._scale = field.scale
        self.matcher, self._search = ScanMatcher(field, settings.match_sigma), PoseSearch(field)
        self._belief: Hypotheses | None = None
        self._counted_score = 0.0  # the best score of the last scan that changed the belief
        self._odometry = Pose()  # where the belief is valid
        self._recent: dict[str, tuple[float, Pose, Beams]] = {}  # by lidar
        self._view: tuple[float, Pose, Beams] | None = None  # the last usable scan, with the others
        self._hint: Hint | None = None
        self._epoch = 0  # counts the resets that make a running search obsolete
        self._policy, self._is_searching = SearchPolicy(), False
        self._force_update = self._was_carried = self._was_sure = False
        if settings.initial_pose:
            self.hint(settings.initial_pose)

    def update(self, readings: Readings) -> PoseEstimate | None:
        """Localize by the scan, if there is one."""
        return self.localize(readings.scan, readings.odometry) if readings.scan else None

    def localize(self, scan: Scan, odometry: Pose) -> PoseEstimate | None:
        """Take a scan and the odometry at its stamp, search if need be, and return the pose."""
        estimate = self.add_scan(scan, odometry)
        if job := self.take_search():
            self.finish_search(job, job.run())
            estimate = self.estimate(scan.stamp, odometry)
        return estimate

    def add_scan(self, scan: Scan, odometry: Pose) -> PoseEstimate | None:
        """Track by one scan. Return the pose, or nothing before the first search has ended."""
        self._was_carried = False
        is_new_lidar = scan.source not in self._recent
        beams = self._gather_beams(scan, odometry)
        if len(beams) >= _MIN_BEAMS:
            self._view = scan.stamp, odometry, beams
            self._policy.is_urgent |= is_new_lidar
            if self._belief:
                score_before = float(self._belief.places.scores[0])
                self._track(self._belief, beams, odometry, is_new_view=is_new_lidar)
                self._policy.tracked(self._belief.places, score_before)
            if self._hint:
                self._take_hint(self._hint, beams, odometry)
        elif (
            self._belief and self._travel(step := self._odometry.step_to(odometry)) > _PARKED_WITHIN
        ):
            self._belief = replace(self._belief, places=self._advance(self._belief.places, step))
            self._odometry = odometry
        return self.estimate(scan.stamp, odometry)

    def hint(
        self, pose: Pose, covariance: Floats | None = None, odometry: Pose | None = None
    ) -> None:
        """Suggest a pose, as of some odometry reading or else the next scan. Scans overrule it."""
        self._hint = Hint(pose, covariance, odometry)

    def restart(self) -> None:
        """Forget every place, and search the whole map at the next scan."""
        self._belief = self._hint = self._view = None
        self._was_sure = False
        self._epoch, self._policy = self._epoch + 1, SearchPolicy()

    def force_update(self) -> None:
        """Count the next scan as a fresh view, even if the robot has not moved."""
        self._force_update = True

    def take_search(self) -> SearchJob | None:
        """Return a search to run, if one is due and none is running."""
        best = self._belief.places if self._belief else None
        if self._view is None or self._is_searching or not self._policy.is_due(self._view[0], best):
            return None
        stamp, odometry, beams = self._view
        self._policy.started(stamp)
        self._is_searching = True
        self.searches += 1
        score = float(self._belief.places.scores[0]) if self._belief else None
        most = self.settings.max_hypotheses
        return SearchJob(self._search, self.matcher, beams, odometry, score, self._epoch, most)

    def finish_search(self, job: SearchJob, found: Places) -> None:
        """Let what a search found join the belief."""
        self._is_searching = False
        if job.epoch != self._epoch or len(found) == 0:
            return
        scores = found.scores - _UNKNOWN_SPACE_PENALTY * self._is_unknown(found.poses)
        if self._belief is None or job.incumbent_score is None:
            self._odometry = job.odometry
            belief, has_jumped = self._set_belief(found, evidence(scores)), False
        else:
            if job.odometry != self._odometry:
                found = self._advance(found, job.odometry.step_to(self._odometry))
            old = self._belief
            is_worse = self._policy.loses_to_proven(found, old.places)
            scores = np.where(is_worse, np.minimum(scores, job.incumbent_score), scores)
            gains = evidence_over(scores, job.incumbent_score)
            penalties = np.full(len(found), self._policy.penalty)
            is_beside = self._is_beside(found.poses, old.places.poses[0])
            penalties[is_beside] = min(self._policy.penalty, _SLIP_PENALTY)
            weights = np.append(old.log_weights, gains - penalties)
            belief = self._set_belief(old.places + found, weights)
            has_jumped = self._note_jump(old.places.poses[0])
        self._policy.finished(overflowed=belief.overflowed, replaced_best=has_jumped)

    def estimate(self, stamp: float, odometry: Pose) -> PoseEstimate | None:
        """Return the best pose at an odometry reading, or nothing before the first search."""
        if self._belief is None:
            return None
        belief, step = self._belief, self._odometry.step_to(odometry)
        if self._travel(step) > _PARKED_WITHIN:  # the robot has moved on during a search
            belief = replace(belief, places=self._advance(belief.places, step))
            step = Pose()
        pose = self.grid.origin.compose(Pose(*belief.places.poses[0].tolist()).compose(step))
        covariance = belief.covariance(challenged=not self._policy.vouches_for(belief.places))
        covariance.flat[::4] += ((0.4 * self.grid.resolution) ** 2,) * 2 + (0.005**2,)
        confidence = self._confidence(belief, covariance, stamp)
        self._was_sure |= confidence is Confidence.LOCALIZED
        if confidence is Confidence.LOST or self._policy.penalty == 0:
            size = self.grid.resolution * max(self.grid.width, self.grid.height)
            covariance.flat[::4] += np.array([size, size, math.tau]) ** 2 / 12  # anywhere at all
        if self.grid.origin.yaw:
            rotation = self.grid.origin.rotation
            covariance = rotation @ covariance @ rotation.T
        return self._explained(PoseEstimate(stamp, pose, covariance, confidence))

    def hypotheses(self) -> list[tuple[Pose, float]]:
        """Return the places that hold at least 0.1%, in the map frame, with their probabilities."""
        if self._belief is None:
            return []
        poses, probabilities = self._belief.places.poses, self._belief.probabilities
        pairs = zip(poses.tolist(), probabilities.tolist(), strict=True)
        return [(self.grid.origin.compose(Pose(*pose)), p) for pose, p in pairs if p >= 0.001]

    def belief_grid(self) -> Grid:
        """Return the probability of each position, scaled for RViz's costmap colours."""
        return draw_belief(self.grid, self._belief, self._scale)

    def belief_points(self) -> tuple[Floats, Floats]:
        """Return the pixels of the belief grid."""
        return weighted_points(self.belief_grid())

    def _gather_beams(self, scan: Scan, odometry: Pose) -> Beams:
        """Return this scan's beams, with the latest of every other lidar on the topic."""
        far = self.settings.laser_max_range
        beams = Beams.from_scan(scan, self.settings.laser_min_range, far if far > 0 else math.inf)
        self._recent[scan.source] = scan.stamp, odometry, beams
        for source, (stamp, then, other) in list(self._recent.items()):
            if abs(scan.stamp - stamp) > 60:
                del self._recent[source]
            elif source != scan.source and abs(scan.stamp - stamp) < _OTHER_LIDAR_AGE:
                beams = beams.joined(other, odometry.step_to(then))
        return beams

    def _track(
        self, belief: Hypotheses, beams: Beams, odometry: Pose, *, is_new_view: bool
    ) -> None:
        step = self._odometry.step_to(odometry)
        travel = self._travel(step)
        places: Places | None = None
        views = 1.0 if is_new_view or self._force_update else min(travel / _VIEW_TRAVEL, 1.0)
        if travel < _PARKED_WITHIN:
            held = self.matcher.judge(beams, belief.places)
            if pushed := self._match_after_push(beams, held):
                places = pushed
            elif held.scores.max() > self._counted_score + _CLEAR_GAIN:  # someone stepped aside
                places, views = held, 1.0
            elif views < 1:
                # The same view again is no evidence, and following its noise would be creep.
                self._belief = replace(belief, places=held)
                return
        if places is None:
            moved = self._advance(belief.places, step)
            places = self.matcher.refine(beams, moved, persistent=True)
            if self._policy.vouches_for(belief.places):
                places = self._without_leap(beams, moved, places)
        self._odometry, self._force_update = odometry, False
        self._policy.moved(travel / _VIEW_TRAVEL)
        scores = places.scores
        if self._policy.vouches_for(places):
            scores = np.minimum(scores, scores[0])
        self._set_belief(places, belief.log_weights + evidence(scores, views))
        self._note_jump(places.poses[0])

    def _without_leap(self, beams: Beams, moved: Places, matched: Places) -> Places:
        """Keep the best place from leaping on to a shelf that hides the wall behind it."""
        reach = _LEAP * self._scale + math.sqrt(np.trace(moved.covariances[0, :2, :2]))
        if math.dist(matched.poses[0, :2], moved.poses[0, :2]) < reach:
            return matched
        near = self.matcher.refine_nearby(beams, moved[:1], _LEAP * self._scale / 2)
        if math.dist(near.poses[0, :2], moved.poses[0, :2]) >= reach:
            near = self.matcher.judge(beams, moved[:1])
        return near + matched[1:] if self._policy.vouches_for(near) else matched

    def _match_after_push(self, beams: Beams, held: Places) -> Places | None:
        """Return new poses if a parked robot's scan has changed as only a push explains."""
        if held.scores[0] > self._counted_score - _SMALL_GAIN:
            return None
        loose = Places.around(held.poses, 0.3 * self._scale, 0.1)
        moved = self.matcher.refine(beams, loose, persistent=True)
        if self._policy.vouches_for(held):
            moved = self._without_leap(beams, held, moved)
        gain = moved.scores[0] - held.scores[0]
        is_restored = moved.scores[0] > self._counted_score - _SMALL_GAIN
        is_clear = gain > _CLEAR_GAIN and moved.hits[0] > 0.7
        return moved if is_clear or (is_restored and gain > _SMALL_GAIN) else None

    def _take_hint(self, hint: Hint, beams: Beams, odometry: Pose) -> None:
        self._hint = None
        self._policy.withdraw()
        found, priors = hint.match(self.matcher, beams, odometry)
        if old := self._belief:
            # The old weights already hold this view, so the new places are only set against them.
            gains = evidence_over(found.scores, old.places.scores[0])
            weights = np.append(old.log_weights, priors + gains)
            self._set_belief(old.places + found, weights)
        else:
            self._odometry = odometry
            self._policy.penalty = hint.head_start
            self._set_belief(found, priors + evidence(found.scores))
        self._epoch += 1  # a search that is running has measured against the old best place
        self._policy.is_urgent |= self._is_searching

    def _confidence(self, belief: Hypotheses, covariance: Floats, stamp: float) -> Confidence:
        places = belief.places
        if self._was_carried or (is_lost(places) and not self._policy.vouches_for(places)):
            return Confidence.LOST
        x, y, yaw = covariance.diagonal().tolist()
        is_tight = x + y < (_SURE_SIGMA[0] * self._scale) ** 2 and yaw < _SURE_SIGMA[1] ** 2
        is_blind = self._view is None or abs(stamp - self._view[0]) > _BLIND_FOR
        is_sure = is_tight and self._policy.is_complete and not is_blind
        return Confidence.LOCALIZED if is_sure else Confidence.AMBIGUOUS

    def _set_belief(self, places: Places, log_weights: Floats) -> Hypotheses:
        most = self.settings.max_hypotheses
        self._belief = Hypotheses.best_of(places, log_weights, self._scale, most)
        self._counted_score = float(places.scores.max())
        return self._belief

    def _note_jump(self, before: Floats) -> bool:
        """Return whether another place now leads. If the old one was sure, that is `lost`."""
        places = self._belief.places if self._belief else None
        if places is None or math.dist(places.poses[0], before) < 0.1 * self._scale:
            return False
        has_jumped = not self._is_beside(places.poses[:1], before)[0]
        if has_jumped:
            self._policy.withdraw()
        if has_jumped and self._was_sure:
            self._was_carried, self._was_sure = True, False
        return has_jumped

    def _is_beside(self, poses: Floats, pose: Floats) -> Bools:
        """Return which poses a slip of the wheels could have turned `pose` into."""
        x, y, yaw = (poses - pose).T
        return np.asarray((np.hypot(x, y) < self._scale) & (np.cos(yaw) > 0.8))

    def _advance(self, places: Places, step: Pose) -> Places:
        return advance(places, step, self.settings, self._scale)

    def _travel(self, step: Pose) -> float:
        return math.hypot(step.x, step.y) / self._scale + _TURN_RADIUS * abs(step.yaw)

    def _is_unknown(self, poses: Floats) -> Floats:
        return (self.grid.values_at(self.grid.origin.transform(poses[:, :2])) < 0).astype(float)
