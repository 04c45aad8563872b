"""The beacon EKF: odometry and sightings in, a pose with a covariance out, from any start."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from grid_core import Confidence, Floats, InputError, Landmarks, Pose, PoseEstimate, Sightings
from grid_core.estimation.estimate import CREDIBLE_MASS
from landmark_trilateration.ekf._global_search import Guess, PoseGuesser
from landmark_trilateration.ekf._kernels._ekf_kernels import (
    Filter,
    Model,
    Things,
    View,
    blame_elsewhere,
    summarize,
)
from landmark_trilateration.ekf._mixture import MAX_FILTERS, MAX_RADIO_FILTERS, Mixture
from landmark_trilateration.ekf._recent_views import KeptView
from landmark_trilateration.ekf._recovery import Recovery
from landmark_trilateration.ekf._verdicts import Verdicts, suspicion
from landmark_trilateration.landmark_localizer import LandmarkLocalizer, Match
from landmark_trilateration.settings import BeaconEkfSettings

_HINT_COVARIANCE = np.diag([0.1, 0.1, 0.05]) ** 2  # of an initial pose that states none
_ONE_PLACE = 30.0  # squared Mahalanobis distance within which two filters mean the same place
_MAX_YAW_SIGMA = 0.3  # rad
_CONVINCING = 7.0  # log-odds against "it is all coincidence"
_ROUGHNESS_PERIOD = 2.0  # s
_KIDNAP_PENALTY = 10.0  # log-odds against having been carried, or having gone wrong
_MAX_RIVALS = 32
_CALIBRATION = slice(3, 10)  # of the state: after the pose, and before the offsets of anchors


class Calibration(NamedTuple):
    """What the filter has learnt of the robot."""

    travel_scale: float  # distance driven over distance counted
    turn_scale: float  # angle turned over angle counted
    veer: float  # rad/m of turn that odometry misses
    gyro_bias: float  # rad/s of turn that odometry misses
    range_scale: float  # measured range = range_scale * true range + range_offset
    range_offset: float  # m
    bearing_offset: float  # rad by which bearings are too large
    odometry_noise_factor: float  # how much noisier than stated
    range_noise_factor: float
    bearing_noise_factor: float


class BeaconEkf(LandmarkLocalizer[BeaconEkfSettings]):
    """A mixture of EKFs that searches the whole map whenever the sightings stop fitting."""

    def __init__(self, landmarks: Landmarks, settings: BeaconEkfSettings) -> None:
        super().__init__(landmarks, settings)
        self._model, self._guesser = Model(settings, landmarks), PoseGuesser(landmarks, settings)
        self._things, self._recovery = Things(), Recovery()
        self._last: tuple[Sightings, Pose] | None = None  # with its sensor in the odometry frame
        self._hint: tuple[Pose, Floats, float | None] | None = None
        self._heading_variance = 0.0  # rad^2, gathered by odometry since the start
        self._roughness_tried = 0.0  # s
        self._belief = Mixture(self._model)
        self._verdicts = Verdicts(landmarks)
        self._is_settled = False  # until then, the belief rests on the recent views alone
        if settings.initial_pose:
            self.hint(settings.initial_pose)

    def retune(self, settings: BeaconEkfSettings) -> None:
        """Use new settings from now on, and keep the belief."""
        super().retune(settings)
        self._model = self._belief.model = Model(settings, self.landmarks)
        self._guesser = PoseGuesser(self.landmarks, settings)

    def restart(self) -> None:
        """Forget the pose, and find it anew."""
        self._hint = None
        self._believe(Mixture(self._model), is_settled=False)

    def hint(
        self, pose: Pose, covariance: Floats | None = None, stamp: float | None = None
    ) -> None:
        """Start from a pose at a recent time, or at the newest odometry. It can be overruled."""
        covariance = _HINT_COVARIANCE if covariance is None or not covariance.any() else covariance
        if not (math.isfinite(sum(pose)) and np.isfinite(covariance).all()):
            raise InputError("the initial pose and its covariance must be finite")
        spreads, axes = np.linalg.eigh(covariance)
        self._hint = pose, axes @ np.diag(np.clip(spreads, 1e-8, 1e4)) @ axes.T, stamp
        self._apply_hint()

    def add_odometry(self, stamp: float, odometry: Pose) -> None:
        """Take the robot's pose in the odometry frame."""
        if self._hint:  # it came before any odometry
            self._history.add(stamp, odometry)
            self._clock, self._odometry = stamp, odometry
            self._apply_hint()
        super().add_odometry(stamp, odometry)

    @property
    def calibration(self) -> Calibration | None:
        """What the best filter has learnt, if there is one."""
        if not self._belief.filters:
            return None
        best = self._belief.filters[0]
        factors = math.sqrt(best.roughness), *best.noise_factors
        return Calibration._make([*best.mean[_CALIBRATION].tolist(), *factors])

    @property
    def matches(self) -> list[Match]:
        """The latest sightings, as the best filter has matched them."""
        if self._last is None:
            return []
        (sightings, sensor), filters = self._last, self._belief.filters
        beacons = filters[0].matches if filters else ()
        if len(beacons) != len(sightings.items):
            beacons = (-1,) * len(sightings.items)
        named = self.landmarks.index_of if self._settings.use_ids else {}
        return [
            Match(sensor, *seen[:2], beacon if beacon >= 0 else named.get(seen.id), beacon >= 0)
            for seen, beacon in zip(sightings.items, beacons, strict=True)
        ]

    def _offsets(self) -> dict[int, float]:
        return self._verdicts.named

    def _review_offsets(self) -> None:
        if self._is_settled:
            self._belief.reopen_if_crept()
        self._verdicts.review(self._belief)

    def _move(self, step: Pose, duration: float) -> None:
        self._belief.predict(step, duration)
        if self._recovery.recent.views:
            self._heading_variance += self._variances(step, duration)[1]

    def _observe(self, sightings: Sightings, back: Pose | None, lateness: float) -> None:
        model, belief = self._model, self._belief
        mount = back.compose(sightings.mount) if back else sightings.mount
        view = View(model, sightings, mount, self._variances(back, lateness) if back else (0, 0))
        sensor = self._odometry.compose(mount)
        self._last = sightings, sensor
        if view.count < view.length:
            self._note_unknown(sightings)
        if not view.count:
            return
        names = self._things.name(model, view, sensor, self._clock - lateness)

        gain = belief.correct(view) if belief.filters else 0.0
        if belief.filters and not self._is_settled:
            self._settle_if_convinced(view)
        best = belief.filters[0] if self._is_settled else None
        if best:
            self._recovery.count(view, best)
            self._adapt_to_odometry(view)
        if self._recovery.level or not best:
            state = self._odometry, self._clock, self._heading_variance
            kept = KeptView(view, sightings, names, sensor, *state, gain)
            if self._recovery.calls_for_search(kept, best):
                self._search(best)

    def _settle_if_convinced(self, view: View) -> None:
        """Searching on could only lose the belief once it is decided, or its views are past."""
        belief = self._belief
        if belief.evidence > _CONVINCING and (
            not self._recovery.recent.is_whole
            or 2 * belief.filters[0].misses > view.count
            or summarize(belief.filters, self._model, Pose(), 0.0, _ONE_PLACE)[2] >= CREDIBLE_MASS
        ):
            self._believe(belief, is_settled=True)

    def _adapt_to_odometry(self, view: View) -> None:
        is_due = abs(self._clock - self._roughness_tried) > _ROUGHNESS_PERIOD
        if self._settings.adapt_noise and is_due:
            self._roughness_tried = self._clock
            self._belief.try_other_roughness(is_anonymous=view.anonymous > 0)

    def _search(self, best: Filter | None) -> None:
        """Look for poses that explain the recent views. They are rivals to a settled belief."""
        views = list(self._recovery.recent.views)
        if best is None:
            most = MAX_RADIO_FILTERS if views[-1].view.anchors else MAX_FILTERS
            if guesses := self._guesser.guess(views, 2, most):
                self._belief = self._replayed(guesses, views)
            return
        support = self._recovery.support_to_beat(best)
        if guesses := self._guesser.guess(views, support, _MAX_RIVALS):
            rivals = self._replayed(guesses, views)
            log_odds = rivals.evidence - sum(kept.gain for kept in views) - _KIDNAP_PENALTY
            if self._belief.admit(rivals, log_odds):
                self._recovery.clear()

    def _replayed(self, guesses: list[Guess], views: list[KeptView]) -> Mixture:
        found = Mixture(self._model, (Filter(self._model, *guess) for guess in guesses))
        for before, kept in pairwise([views[0], *views]):
            found.predict(before.odometry.step_to(kept.odometry), kept.clock - before.clock)
            found.correct(kept.view)
        return found

    def _believe(self, belief: Mixture, *, is_settled: bool) -> None:
        self._belief, self._is_settled = belief, is_settled
        self._recovery.clear()

    def _apply_hint(self) -> None:
        if self._hint and self._clock > -math.inf:
            (pose, covariance, stamp), self._hint = self._hint, None
            time = math.inf if stamp is None else stamp - self._settings.odometry_lead
            start = Filter(self._model, pose, covariance)
            start.predict(self._model, self._history.at(time).step_to(self._odometry), 0.0)
            self._believe(Mixture(self._model, [start]), is_settled=True)

    def _suspicion(self) -> str:
        return suspicion(self._verdicts.suspects(self._belief)) if self._belief.offsets() else ""

    def _why_no_pose(self) -> str:
        if self._last is None:
            return "waiting for sightings"
        items, settings = self._last[0].items, self._settings
        has_ids = settings.use_ids and any(seen.id >= 0 for seen in items)
        has_bearings = any(not math.isnan(seen.bearing) for seen in items)
        if items and not has_ids and not (has_bearings and settings.sighting_model != "range"):
            return "anonymous ranges need an initial pose"
        if len(self._recovery.recent.anonymous_things(looks=2)) > 3:
            return "the anonymous sightings fit too many poses, or none; give an initial pose"
        return "too few beacons have been seen"

    def _estimate(self, stamp: float, step: Pose, duration: float) -> PoseEstimate | None:
        belief = self._belief
        if not belief.filters:
            self.reason = self._why_no_pose()
            return None
        pose, covariance, mass = summarize(belief.filters, self._model, step, duration, _ONE_PLACE)
        (x, _, _), (_, y, _), (_, _, yaw) = covariance.tolist()
        confidence, is_placed = Confidence.AMBIGUOUS, x + y <= self._settings.max_position_error**2
        if self._recovery.is_lost:
            confidence, self.reason = Confidence.LOST, "the sightings do not fit the beacons"
        elif blame_elsewhere(belief.filters, self._model) > 1 - CREDIBLE_MASS:
            self.reason = self._suspicion() or "several poses fit, if an anchor is biased"
        elif yaw > _MAX_YAW_SIGMA**2 and is_placed:
            self.reason = "the heading is too vague; it needs bearings, or some driving"
        elif mass < CREDIBLE_MASS:
            self.reason = "several poses fit"
        elif not self._is_settled and belief.evidence < _CONVINCING:
            self.reason = "too few beacons have been seen to rule out chance"
        elif not is_placed:
            self.reason = "the position is too vague; more beacons must be seen"
        else:
            confidence, self.reason = Confidence.LOCALIZED, self._suspicion()
        return PoseEstimate(stamp, Pose(*pose), covariance, confidence)
