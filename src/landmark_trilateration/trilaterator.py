"""Trilateration on a moving robot: odometry brings each landmark's last sighting to the present."""

import math
from typing import NamedTuple

import numpy as np

from grid_core.estimate import Confidence, PoseEstimate
from grid_core.geometry import Floats, Pose, wrap_angle
from grid_core.landmarks import Landmarks
from grid_core.sightings import Sighting, Sightings
from landmark_trilateration import _heading
from landmark_trilateration.landmark_localizer import LandmarkLocalizer, Match
from landmark_trilateration.ranging import surface_range
from landmark_trilateration.settings import TrilaterationSettings
from landmark_trilateration.trilateration import Fix, layout_problem, trilaterate

_MAX_LOOKS = 12  # landmarks in one fit; the most recent, and of those the nearest
_TROUBLE_TIME = 1.0  # s for which new ranges must contradict old ones before the old are dropped
_JUMP = 14.0  # squared Mahalanobis distance that one fix in a thousand exceeds
_TRAVEL_OVER_CHANGE = 2.0  # a robot seldom drives straight at a landmark
_SCALE_DOUBT = 0.03  # of odometry's distances and angles, which trilateration does not calibrate


class _Moment(NamedTuple):
    """A time, with what odometry has gathered since the start."""

    clock: float = 0.0  # s that never jump back
    position_variance: float = 0.0  # m^2
    yaw_variance: float = 0.0  # rad^2
    turned: float = 0.0  # rad, with its sign


class _Look(NamedTuple):
    seen: Sighting
    among: Sightings
    sensor: Pose  # in the odometry frame
    moment: _Moment
    others: dict[int, float]  # the last range to each landmark at that time, by its id


class _Anchor(NamedTuple):
    """The last pose that the ranges gave. Odometry carries it on."""

    pose: Pose
    covariance: Floats
    odometry: Pose
    moment: _Moment


class Trilaterator(LandmarkLocalizer[TrilaterationSettings]):
    """Solves anew at every message. Unlike a filter, it never averages one fix with the next."""

    def __init__(self, landmarks: Landmarks, settings: TrilaterationSettings) -> None:
        super().__init__(landmarks, settings)
        self.rejected_ids: list[int] = []  # of the ranges that the last fit left out
        self._looks: dict[int, _Look] = {}  # by the landmark's index
        self._now = _Moment()
        self._fix = Fix(Confidence.AMBIGUOUS, "waiting for sightings")
        self._anchor: _Anchor | None = None
        self._track = _heading.Track()
        self._trouble_since = self._jumping_since = math.inf

    @property
    def matches(self) -> list[Match]:
        """The last sighting of each landmark."""
        return [
            Match(look.sensor, *look.seen[:2], index, look.seen.id not in self.rejected_ids)
            for index, look in self._looks.items()
        ]

    def _move(self, step: Pose, duration: float) -> None:
        self._now = self._after(step, duration)
        if any(self._has_expired(look) for look in self._looks.values()):
            self._looks = {
                i: look for i, look in self._looks.items() if not self._has_expired(look)
            }
            if len(self._looks) < 3:
                self._solve()

    def _after(self, step: Pose, duration: float) -> _Moment:
        position, yaw = self._variances(step, duration)
        clock, positions, yaws, turned = self._now
        return _Moment(clock + duration, positions + position, yaws + yaw, turned + step.yaw)

    def _has_expired(self, look: _Look) -> bool:
        return self._now.clock - look.moment.clock > self._settings.sighting_memory

    def _observe(self, sightings: Sightings, back: Pose | None, lateness: float) -> None:
        self._note_unknown(sightings)
        robot, moment = self._odometry, self._now
        if back:
            position, yaw = self._variances(back, lateness)
            robot = robot.compose(back)
            moment = _Moment(*np.subtract(moment, (lateness, position, yaw, -back.yaw)).tolist())
        is_new, ranges = False, {look.seen.id: look.seen.range for look in self._looks.values()}
        for seen in sightings.items:
            index = self.landmarks.index_of.get(seen.id)
            last = None if index is None else self._looks.get(index)
            if index is not None and (last is None or last.moment.clock <= moment.clock):
                sensor = robot.compose(sightings.mount)
                self._looks[index] = _Look(seen, sightings, sensor, moment, ranges)
                is_new = True
        if is_new:
            ranked = sorted(
                self._looks.items(), key=lambda i: (-i[1].moment.clock, i[1].seen.range)
            )
            self._looks = dict(ranked[:_MAX_LOOKS])
            self._solve()
        elif sightings.items and not self._looks:
            reason = "the sightings carry no id that is in the landmarks file"
            self._fix = Fix(Confidence.AMBIGUOUS, reason)

    def _solve(self) -> None:
        fix, pose, covariance = self._fit()
        is_troubled = bool(fix.rejected) or fix.confidence is Confidence.LOST
        self._trouble_since = min(self._trouble_since, self._now.clock) if is_troubled else math.inf
        is_lasting = self._now.clock - self._trouble_since > _TROUBLE_TIME
        if is_lasting and self._drop_stale_looks(fix):
            fix, pose, covariance = self._fit()
        looks = list(self._looks.values())
        self._fix, self.rejected_ids = fix, sorted(looks[index].seen.id for index in fix.rejected)
        is_usable = fix.confidence is not Confidence.LOST or is_lasting
        if pose and is_usable and not self._is_passing_fault(pose, covariance):
            self._anchor = _Anchor(pose, covariance, self._odometry, self._now)

    def _is_passing_fault(self, pose: Pose, covariance: Floats) -> bool:
        """Ranges that arrive one by one can mislead for a moment. Then the last fix is kept."""
        if not self._anchor or len({look.moment.clock for look in self._looks.values()}) == 1:
            return False
        (last, spread), now = self._carried(Pose(), 0.0), self._now.clock
        apart, old, new = np.subtract(pose, last)[:2], spread[:2, :2], covariance[:2, :2]
        is_jump = apart @ np.linalg.solve(old + new, apart) > _JUMP
        self._jumping_since = min(self._jumping_since, now) if is_jump else math.inf
        if is_jump:
            return now - self._jumping_since < _TROUBLE_TIME
        is_vaguer = bool(new.trace() > 2 * old.trace())
        return is_vaguer and now - self._anchor.moment.clock < 3 * _TROUBLE_TIME

    def _drop_stale_looks(self, fix: Fix) -> bool:
        """If what is seen now keeps contradicting what was seen before, the robot was carried."""
        since = max(self._trouble_since, self._now.clock - 5 * _TROUBLE_TIME)
        is_fresh = [look.moment.clock >= since for look in self._looks.values()]
        if fix.confidence is not Confidence.LOST:
            vouching = sum(is_fresh) - sum(is_fresh[index] for index in fix.rejected)
            if vouching >= 2 or 0 not in fix.rejected:  # the first is the newest
                return False
        kept = dict(
            item for item, fresh in zip(self._looks.items(), is_fresh, strict=True) if fresh
        )
        self._looks, self._trouble_since = kept, self._trouble_since if all(is_fresh) else math.inf
        return not all(is_fresh)

    def _fit(self) -> tuple[Fix, Pose | None, Floats]:
        """A range from another place is one from here to a landmark that is shifted to match.

        That shift turns with the heading, and the heading follows from the position. Two rounds
        settle it, since the shifts are short.
        """
        looks, indices = list(self._looks.values()), list(self._looks)
        settings, centres = self._settings, self.landmarks.positions[indices]
        if problem := layout_problem(centres):  # before the shifts, which would bend a line
            return Fix(Confidence.AMBIGUOUS, problem), None, np.empty(0)
        sensors = np.array([self._odometry.step_to(look.sensor) for look in looks])
        places, offsets = sensors[:, :2], np.hypot(*sensors[:, :2].T)
        ranges, sigmas, heights = np.array(
            [
                surface_range(look.seen, look.among, self.landmarks[index], settings)
                for index, look in self._looks.items()
            ]
        ).T
        _, slip, drift, turned = np.subtract(self._now, [look.moment for look in looks]).T
        drift += (_SCALE_DOUBT * turned) ** 2
        slip += np.maximum([self._least_travel(look) for look in looks] - offsets - sigmas, 0) ** 2
        bearings = sensors[:, 2] + [look.seen.bearing for look in looks]
        has_bearing = np.isfinite(bearings) & (settings.sighting_model != "range")
        spreads = sigmas / np.maximum(ranges, sigmas)
        spreads = spreads if settings.sighting_model == "cartesian" else settings.bearing_noise

        yaw, yaw_variance = self._track.heading(self._odometry, self._now.yaw_variance)
        if np.count_nonzero(has_bearing) >= 2:
            points = places + ranges[:, None] * np.column_stack(
                [np.cos(bearings), np.sin(bearings)]
            )
            weights = 1 / (drift + 0.01)
            yaw = _heading.best_turn(*(part[has_bearing] for part in (points, centres, weights)))
            yaw_variance = 0.3**2
        near = self._carried(Pose(), 0.0)[0][:2] if self._anchor else None
        for _ in range(2):
            # With no heading at all, no shift is better than one in a made-up direction.
            shifts = Pose(yaw=yaw).transform(places) * (yaw_variance < 1)
            blur = slip + offsets**2 * (_SCALE_DOUBT**2 + drift + min(yaw_variance, 1) / 2)
            fix = trilaterate(
                centres - shifts,
                ranges,
                np.sqrt(sigmas**2 + blur),
                heights=heights,
                radii=self.landmarks.radii[indices],
                outlier_sigmas=settings.outlier_sigmas,
                near=near,
            )
            if fix.position is None or fix.covariance is None:
                return fix, None, np.empty(0)
            usable, slope = has_bearing.copy(), np.zeros(2)
            usable[list(fix.rejected)] = False
            if not usable.any():
                break
            arms = centres - shifts - fix.position
            variances = spreads**2 + drift + blur / np.maximum((arms**2).sum(axis=1), 1e-6)
            yaw, yaw_variance, slope = _heading.heading_from_bearings(
                arms[usable], bearings[usable], variances[usable], fix.covariance
            )
            if offsets.max() < 0.1 * sigmas.min():
                break
        if fix.confidence is Confidence.LOCALIZED:
            variance = float(np.trace(fix.covariance)) / 2
            self._track.add(self._odometry, fix.position, variance, self._now.yaw_variance)
        lift = np.vstack([np.eye(2), slope])
        covariance = lift @ fix.covariance @ lift.T + np.diag([0, 0, yaw_variance])
        return fix, Pose(*fix.position.tolist(), wrap_angle(float(yaw))), covariance

    def _least_travel(self, old: _Look) -> float:
        """Other ranges tell that the robot has moved since a look, even if odometry does not."""
        changes = [
            abs(look.seen.range - old.others[look.seen.id])
            for look in self._looks.values()
            if look.moment.clock > old.moment.clock and look.seen.id in old.others
        ]
        return _TRAVEL_OVER_CHANGE * min(changes) if len(changes) > 1 else 0.0

    def _carried(self, step: Pose, duration: float) -> tuple[Pose, Floats]:
        """Return the last fix and its covariance, moved by odometry to a step beyond the clock."""
        assert self._anchor
        start, covariance, odometry, then = self._anchor
        moved = odometry.step_to(self._odometry.compose(step))
        _, slip, drift, turned = np.subtract(self._after(step, duration), then).tolist()
        pose, travel = start.compose(moved), math.hypot(moved.x, moved.y)
        lever = np.eye(3)
        lever[:2, 2] = start.y - pose.y, pose.x - start.x
        drift += (_SCALE_DOUBT * turned) ** 2
        slip += travel**2 * (_SCALE_DOUBT**2 + drift / 3 + min(covariance[2, 2] ** 2, 1))
        return pose, lever @ covariance @ lever.T + np.diag([slip, slip, drift])

    def _estimate(self, stamp: float, step: Pose, duration: float) -> PoseEstimate | None:
        confidence, self.reason = self._fix.confidence, self._fix.reason
        if self._anchor is None:
            return None
        pose, covariance = self._carried(step, duration)
        if confidence is Confidence.LOCALIZED:
            if covariance[0, 0] + covariance[1, 1] > self._settings.max_position_error**2:
                confidence = Confidence.AMBIGUOUS
                self.reason = "the position is too vague: poor geometry, or old sightings"
            elif covariance[2, 2] > 1:
                self.reason = "the heading is not known; it needs bearings, or some driving"
        return PoseEstimate(stamp, pose, covariance, confidence)
