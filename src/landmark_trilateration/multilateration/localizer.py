"""Trilateration on a moving robot: odometry brings each landmark's last sighting to the present."""

import math
from typing import NamedTuple

import numpy as np

from grid_core import Confidence, Floats, Landmarks, Pose, PoseEstimate, Sightings
from landmark_trilateration.ekf._verdicts import suspicion
from landmark_trilateration.landmark_localizer import LandmarkLocalizer, Match
from landmark_trilateration.multilateration._auditor import Auditor, ekf_settings
from landmark_trilateration.multilateration._drift import Drift
from landmark_trilateration.multilateration._heading import Track
from landmark_trilateration.multilateration._pose_fit import Look, PoseFit, fit_pose
from landmark_trilateration.settings import TrilaterationSettings

_Looks = dict[int, Look]  # by id

_MAX_LOOKS = 12  # landmarks in one fit; the most recent, and of those the nearest
_PATIENCE = 1.0  # s for which new sightings must contradict the old before they are believed
_LASTING_LOOKS = 5
_JUMP = 16.0  # squared Mahalanobis distance between one fix and the next


class _LastFix(NamedTuple):
    """The last pose that the sightings gave. Odometry moves it on."""

    pose: Pose
    covariance: Floats
    odometry: Pose
    moment: Drift


class _Suspect(NamedTuple):
    """A landmark whose sightings have not fitted since some time."""

    since: float
    looks: int
    look: Look  # the latest

    @property
    def is_lasting(self) -> bool:
        """Whether it is more than a few false sightings."""
        return self.looks >= _LASTING_LOOKS and self.look.moment.clock - self.since >= _PATIENCE


class Trilaterator(LandmarkLocalizer[TrilaterationSettings]):
    """Solves anew at every message. Unlike a filter, it never averages one fix with the next."""

    def __init__(self, landmarks: Landmarks, settings: TrilaterationSettings) -> None:
        super().__init__(landmarks, settings)
        self._looks: _Looks = {}
        self._suspects: dict[int, _Suspect] = {}  # by id
        self._doubted_in_a_row = 0  # messages of which nothing could be used
        self._now = Drift()
        self._fit = PoseFit(Confidence.AMBIGUOUS, "waiting for sightings")
        self._last_fix: _LastFix | None = None
        self._track = Track()
        self._auditor = Auditor(landmarks, settings)

    def retune(self, settings: TrilaterationSettings) -> None:
        """Use new settings from now on."""
        super().retune(settings)
        self._auditor.retune(ekf_settings(settings))

    @property
    def rejected_ids(self) -> list[int]:
        """The landmarks whose latest sighting is left out as a gross error."""
        return sorted(self._suspects.keys() | self._fit.rejected)

    @property
    def matches(self) -> list[Match]:
        """The last sighting of each landmark."""
        looks = self._looks | {name: suspect.look for name, suspect in self._suspects.items()}
        index_of, rejected = self.landmarks.index_of, self.rejected_ids
        return [
            Match(at.sensor, at.seen.range, at.seen.bearing, index_of[name], name not in rejected)
            for name, at in looks.items()
        ]

    def _offsets(self) -> dict[int, float]:
        return self._auditor.offsets

    def _review_offsets(self) -> None:
        before = self._auditor.offsets
        self._auditor.review()
        if changed := before.keys() ^ self._auditor.offsets.keys():
            # The next fix will jump, and must not be doubted for that.
            self._looks = {name: look for name, look in self._looks.items() if name not in changed}
            self._suspects = {
                name: each for name, each in self._suspects.items() if name not in changed
            }
            self._fit = PoseFit(Confidence.AMBIGUOUS, "the offset of an anchor has changed")

    def _move(self, step: Pose, duration: float) -> None:
        self._auditor.follow(self._odometry, step, duration)
        self._now = now = self._after(step, duration)
        for name, suspect in list(self._suspects.items()):
            if now.clock - suspect.look.moment.clock >= 3 * _PATIENCE:
                del self._suspects[name]
        oldest = now.clock - self._settings.sighting_memory
        kept = {name: look for name, look in self._looks.items() if look.moment.clock >= oldest}
        if len(kept) < min(len(self._looks), 3):
            self._fit = self._solve(kept)
        self._looks = kept

    def _after(self, step: Pose, duration: float) -> Drift:
        return self._now.after(self._odometry, step, duration, self._variances(step, duration))

    def _observe(self, sightings: Sightings, back: Pose | None, lateness: float) -> None:
        self._auditor.hear(sightings, self._odometry, back, lateness)
        new = self._looks_in(sightings, back, lateness)
        if not new:
            if not self._looks:
                reason = "no landmark is in view"
                if sightings.items:
                    reason = "the sightings carry no id that is in the landmarks file"
                self._fit = PoseFit(Confidence.AMBIGUOUS, reason)
            return
        looks = _freshest(self._looks | new)
        fit = self._solve(looks)
        doubted = self._doubted(new, fit)
        if doubted and len(new) >= 3:  # enough to do without the older ones
            alone = self._solve(_freshest(new))
            if alone.confidence is Confidence.LOCALIZED:
                looks, fit, doubted = _freshest(new), alone, alone.rejected
        for name, look in new.items():
            since, count, _ = self._suspects.pop(name, (look.moment.clock, 0, None))
            if name in doubted:
                self._suspects[name] = _Suspect(since, count + 1, look)

        self._doubted_in_a_row = self._doubted_in_a_row + 1 if len(doubted) == len(new) else 0

        if fresh := self._fresh_if_carried(new):
            looks, fit = self._believe(fresh)
        elif doubted:  # a false sighting must not push out the last true one
            looks = {name: look for name, look in looks.items() if name not in doubted}
            looks |= {name: self._looks[name] for name in doubted & self._looks.keys()}
            is_spoilt = fit.confidence is Confidence.LOST is not self._fit.confidence
            if doubted - fit.rejected or is_spoilt:
                self._looks = looks
                return
        if fit.confidence is Confidence.LOST and len(looks) > len(new):
            # Or one false or stale sighting would spoil every fit for as long as it is remembered.
            del looks[min(looks.keys() - new.keys(), key=lambda name: looks[name].moment.clock)]
        self._looks, self._fit = looks, fit
        self._adopt(fit)

    def _looks_in(self, sightings: Sightings, back: Pose | None, lateness: float) -> _Looks:
        """Return the sightings that are their landmark's newest. Of two with one id, the nearer."""
        self._note_unknown(sightings)
        moment = self._after(back, -lateness) if back else self._now
        sensor = self._odometry.compose(back or Pose()).compose(sightings.mount)
        ranges = {name: look.seen.range for name, look in self._looks.items()}
        index_of, new = self.landmarks.index_of, {}
        for seen in sorted(sightings.items, key=lambda seen: -seen.range):
            last = self._looks.get(seen.id)
            if seen.id in index_of and (last is None or last.moment.clock <= moment.clock):
                landmark = self.landmarks[index_of[seen.id]]
                offset = (
                    self._auditor.offsets.get(seen.id, 0.0) if math.isnan(seen.bearing) else 0.0
                )
                true = seen._replace(range=max(seen.range - offset, 0.0))
                new[seen.id] = Look(landmark, true, sightings, sensor, moment, ranges)
        return new

    def _solve(self, looks: _Looks) -> PoseFit:
        heading = self._track.heading(self._odometry, self._now.noise[2, 2])
        near = self._dead_reckon(Pose(), 0.0)[0] if self._last_fix else None
        return fit_pose([*looks.values()], self._odometry, self._now, self._settings, heading, near)

    def _doubted(self, new: _Looks, fit: PoseFit) -> frozenset[int]:
        """Return the new sightings that the fit rejects, or all if they spoil a sound one."""
        if self._last_fix and fit.pose and self._fit.confidence is not Confidence.LOST:
            pose, covariance = self._dead_reckon(Pose(), 0.0)
            apart = np.subtract(fit.pose, pose)[:2]
            jump = apart @ np.linalg.solve((covariance + fit.covariance)[:2, :2], apart)
            if fit.confidence is Confidence.LOST or (jump > _JUMP and self._fit.pose):
                return frozenset(new)
        return fit.rejected.intersection(new)

    def _fresh_if_carried(self, new: _Looks) -> _Looks:
        """If half of what is seen now keeps contradicting the rest, return what is seen now."""
        suspects, is_total = self._suspects.items(), self._is_overwhelmed(_LASTING_LOOKS)
        lasting = [s.since for name, s in suspects if is_total or (name in new and s.is_lasting)]
        since = max(min(lasting, default=0), self._now.clock - 3 * _PATIENCE)
        fresh = {name: look for name, look in self._looks.items() if look.moment.clock >= since}
        fresh |= new | {name: suspect.look for name, suspect in suspects}
        return fresh if lasting and 2 * len(self._suspects) >= len(fresh) else {}

    def _is_overwhelmed(self, messages: int) -> bool:
        """Return whether several landmarks have been doubted, and none has fitted, for so long."""
        return len(self._suspects) >= 3 and self._doubted_in_a_row >= messages

    def _believe(self, fresh: _Looks) -> tuple[_Looks, PoseFit]:
        """Take the suspects at their word, and keep the older looks only if those then agree."""
        looks, self._suspects, self._doubted_in_a_row = _freshest(self._looks | fresh), {}, 0
        fit = self._solve(looks)
        if fit.confidence is Confidence.LOCALIZED and fit.rejected.isdisjoint(fresh):
            return looks, fit
        return _freshest(fresh), self._solve(_freshest(fresh))

    def _adopt(self, fit: PoseFit) -> None:
        """Take a fix, unless it is much vaguer than a recent one, as when an anchor is silent."""
        if fit.pose is None:
            return
        variance = float(fit.covariance[:2, :2].trace())
        if fit.confidence is Confidence.LOCALIZED:
            position = np.array(fit.pose[:2])
            self._track.add(self._odometry, position, variance / 2, self._now.noise[2, 2])
        if self._last_fix and self._now.clock - self._last_fix.moment.clock < 3 * _PATIENCE:
            pose, covariance = self._dead_reckon(Pose(), 0.0)
            is_near = pose.distance_to(fit.pose) ** 2 < _JUMP * variance
            if is_near and variance > 2 * covariance[:2, :2].trace():
                return
        self._last_fix = _LastFix(fit.pose, fit.covariance, self._odometry, self._now)

    def _dead_reckon(self, step: Pose, duration: float) -> tuple[Pose, Floats]:
        """Return the last fix and its covariance, moved by odometry to a step beyond the clock."""
        assert self._last_fix
        start, covariance, then, moment = self._last_fix
        odometry = self._odometry.compose(step)
        pose = start.compose(then.step_to(odometry))
        lever = np.eye(3)
        lever[:2, 2] = start.y - pose.y, pose.x - start.x
        drift = self._after(step, abs(duration)).shared_since([moment], odometry)[0, 0]
        # With no heading, the robot may have gone any way.
        unknown = start.distance_to(pose) ** 2 * min(covariance[2, 2] ** 2, 1)
        covariance = lever @ covariance @ lever.T + pose.rotation @ drift @ pose.rotation.T
        return pose, (covariance + covariance.T) / 2 + np.diag([unknown, unknown, 0])

    def _estimate(self, stamp: float, step: Pose, duration: float) -> PoseEstimate | None:
        confidence, self.reason = self._fit.confidence, self._fit.reason
        if self._last_fix is None:
            return None
        pose, covariance = self._dead_reckon(step, duration)
        suspects = self._auditor.suspects
        if confidence is not Confidence.LOST and suspects.keys() - self.rejected_ids:
            confidence, self.reason = Confidence.AMBIGUOUS, suspicion(suspects)
            covariance = covariance + np.diag([1, 1, 0]) * max(x**2 for x in suspects.values())
        if confidence is Confidence.LOCALIZED:
            repeated = sum(each.looks > 2 for each in self._suspects.values())
            if covariance[0, 0] + covariance[1, 1] > self._settings.max_position_error**2:
                confidence = Confidence.AMBIGUOUS
                self.reason = "the position is too vague: poor geometry, or old sightings"
            elif 2 * repeated >= len(self._looks) or self._is_overwhelmed(1):
                confidence, self.reason = Confidence.LOST, "the sightings contradict the last fix"
            elif covariance[2, 2] > 1:
                self.reason = "the heading is not known; it needs bearings, or some driving"
        return PoseEstimate(stamp, pose, covariance, confidence)


def _freshest(looks: _Looks) -> _Looks:
    ranked = sorted(looks, key=lambda name: (-looks[name].moment.clock, looks[name].seen.range))
    return {name: looks[name] for name in ranked[:_MAX_LOOKS]}
