"""The robot's motion by its lidar, with or without the help of its wheels.

Each scan is aligned with a local map of the last metres. Where the surfaces say nothing, as along a
bare corridor, the wheels' step stands. A scan that contradicts the one before it wherever it is put
is a break: the robot has been carried.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from grid_core import Bools, Floats, Pose, Scan, Velocity, wrap_angle
from grid_localization.odometry._local_map import LocalMap, Sweep
from grid_localization.odometry._wheel_checks import HeadingErrors, LagEstimator, MotionCheck
from grid_localization.odometry.registration import Alignment, align, softened

# Lengths are in metres at full scale.
_OWN_BODY = 0.3  # round the lidar; what moves with the robot would say that it stands still
_LEAST_POINTS = 8
_TURN_RADIUS = 1.0  # the travel that one radian counts as
_KEYFRAME_TRAVEL = 0.2
_COASTING = 0.4  # s for which a robot with no odometry is taken to keep its speed
_JITTER = 0.025  # of a parked robot's fit
_LEAST_ERROR = 0.02, 0.015  # of any step, in position and yaw
_SLIP = np.diag([0.3, 0.3, 0.15]) ** 2  # of a step that the wheels have got wrong
_RESTARTS = [Pose(yaw=turn) for turn in (0.2, -0.2, 0.45, -0.45)] + [Pose(0.5), Pose(-0.5)]
# In shares of a scan's points:
_NEW_VIEW = 0.2  # that makes a keyframe where the robot stands
_SOME_CONFLICT = 0.02
_PRICE_OF_SLIP = 0.02, 0.1  # at all, and for each metre; sliding back always gains some overlap
_GOOD_MERIT = 0.5


class Keyframe(NamedTuple):
    """A scan that shows something new, or a blind step. It is in metres, in the robot's frame."""

    lidar: Floats  # x and y
    rows: Floats  # x, y and normal of the surfaces, in beam order
    is_static: Bools  # which of them do not stand where the last keyframe saw free space
    is_confirmed: Bools  # which of those an earlier keyframe saw too, unlike a person who walks on
    step: Pose  # from the last keyframe
    covariance: Floats  # of that step
    is_break: bool  # whether the step means nothing, since the robot has been carried
    is_shaken: bool = False  # whether it may have been, to a place that looks much the same


class _Fit(NamedTuple):
    alignment: Alignment
    appeared: Bools  # which points stand in the last keyframe's free space
    appeared_share: float
    vanished: float  # the share of that keyframe's static points that the beams now pass

    @property
    def conflict(self) -> float:
        return self.appeared_share + self.vanished

    @property
    def merit(self) -> float:
        return self.alignment.overlap - 0.5 * self.conflict


def _usual_variances(step: Pose) -> tuple[float, float]:
    variance = 0.05 * (step.x**2 + step.y**2 + step.yaw**2)
    return variance, variance


class LidarOdometry:
    """Call `add` for each scan, and read `pose`, which drifts slowly and ignores a carry.

    `scale` shrinks every length, for a table-top world. `variances` gives the error of a step by
    the wheels, in position and yaw.
    """

    def __init__(
        self,
        scale: float = 1.0,
        variances: Callable[[Pose], tuple[float, float]] = _usual_variances,
    ) -> None:
        self._scale, self._variances = scale, variances
        self._map, self._lags, self._check = LocalMap(), LagEstimator(), MotionCheck()
        self._pose = self._keyframe_pose = Pose()  # at full scale
        self._references: dict[str, tuple[Pose, Sweep, Floats]] = {}  # each lidar's last keyframe
        self._wheels: Pose | None = None
        self._stamp, self._travel, self._usual_conflict = math.nan, 0.0, 0.0
        self._speeds, self._timed = (0.0, 0.0, 0.0), (math.nan, Pose())  # for want of wheels
        self._mount_yaw = self._turn_by_wheels = 0.0  # the latter since the last keyframe
        self._headings = HeadingErrors()
        self._doubt = np.zeros((3, 3))  # of the step since the last keyframe, beyond the usual
        self._information = np.zeros((3, 3))  # of the last scan's fit
        self.ahead = Pose()  # the motion from when the last scan was taken to its stamp
        self.is_blind = True  # whether the last scan had too few readings

    @property
    def pose(self) -> Pose:
        """Where the robot was when the last scan was taken, seen from where it began."""
        return _scaled(self._pose, self._scale)

    @property
    def lag(self) -> float:
        """How many seconds late the scans are stamped, once that is known to matter."""
        return self._lags.lag

    @property
    def slip(self) -> float:
        """The share of the wheels' recent travel that the robot did not make."""
        return self._check.slip

    @property
    def is_mount_proven(self) -> bool:
        """Whether the robot has driven and turned enough for any wrong mount to have shown."""
        return self._check.is_mount_proven

    @property
    def mount_problem(self) -> str:
        """What is wrong with the lidar's stated mount, or nothing while it seems right."""
        if self._check.mount_error is None:
            return ""
        turn, is_mirrored = self._check.mount_error
        faults = ["upside down"] if is_mirrored else []
        if not math.isnan(turn):
            yaw = wrap_angle(self._mount_yaw + turn)
            faults += [f"at a yaw of about {yaw:.2f} rad ({math.degrees(yaw):.0f} degrees)"]
        stated = f"TF has a yaw of {self._mount_yaw:.2f}"
        seen = f"the scans move as if it were {', and '.join(faults)}"
        seen += "" if is_mirrored or self._check.has_turned else ", or upside down"
        return f"the lidar's mount is wrong: {seen}; {stated}"

    def since_keyframe(self) -> tuple[Pose, Floats]:
        """Return the step from the last keyframe, and its covariance.

        Over so short a way the wheels' own is small enough, and costs nothing to work out.
        """
        step = self._keyframe_pose.step_to(self._pose)
        covariance = self._prior(step)
        if self._wheels is None:
            covariance = self._after_fit(covariance, self._information)
        return _scaled(step, self._scale), self._in_metres(covariance)

    def add(
        self, scan: Scan, odometry: Pose | None = None, *, keep: bool = False
    ) -> Keyframe | None:
        """Take a scan and any odometry at its stamp. Return it as a keyframe, if it is one.

        With `keep`, any scan that has enough readings is.
        """
        step, self._mount_yaw = self._predicted_step(scan.stamp, odometry), scan.mount.yaw
        self._turn_by_wheels += step.yaw
        guess, sweep = self._pose.compose(step), self._sweep_of(scan)
        self.is_blind = len(sweep.surface) < _LEAST_POINTS
        if self.is_blind:
            return self._blind_step(guess)
        fit = self._best_fit(sweep, scan.source, guess, step)
        is_shaken, is_break = self._continuity(fit)
        pose, information = guess if is_break else fit.alignment.pose, fit.alignment.information
        turn = pose.rotation
        # With little overlap, a good fit may be one person laid over another.
        trust = min(max((fit.alignment.overlap - 0.4) / 0.25, 0), 1) * (not is_break)
        self._information = information = turn.T @ information @ turn * trust**4
        if trust < 1 and self._references:
            change = np.array(pose.step_to(guess))
            self._doubt += (1 - trust) * np.outer(change, change)
        is_jitter = step == Pose() and _size(guess.step_to(pose)) < _JITTER
        if odometry is not None and (is_jitter or not trust):
            pose = guess
        seen, self._pose = self._pose.step_to(pose), pose
        if odometry is None:
            self._note_speed(scan.stamp)
        elif not is_break:
            self._check.add(step, seen, information)
        is_turn_seen = odometry is not None and information[2, 2] > _LEAST_ERROR[1] ** -2
        self._lags.add_heading(scan.stamp, pose.yaw if is_turn_seen else None)
        reference = self._references.get(scan.source)
        is_new = 1 - fit.alignment.overlap - fit.appeared_share > _NEW_VIEW
        has_moved = not reference or _size(reference[0].step_to(pose)) > _KEYFRAME_TRAVEL
        if not (
            keep or is_break or is_shaken or is_new or has_moved or self._doubt.trace() > _JITTER**2
        ):
            return None
        is_static = ~fit.appeared | is_break
        keyframe = self._keyframe(scan.source, sweep, is_static, information, is_break=is_break)
        return keyframe._replace(is_shaken=is_shaken)

    def _blind_step(self, guess: Pose) -> Keyframe | None:
        self._pose, self._speeds, self._information = guess, (0.0, 0.0, 0.0), np.zeros((3, 3))
        if _size(self._keyframe_pose.step_to(guess)) <= _KEYFRAME_TRAVEL:
            return None
        nothing = np.zeros(2), np.empty((0, 4)), np.empty(0, bool), np.empty(0, bool)
        return Keyframe(*nothing, *self._end_step(np.zeros((3, 3))), is_break=False)

    def _predicted_step(self, stamp: float, odometry: Pose | None) -> Pose:
        """Return the wheels' step since the last scan, or else the step at the last speed."""
        before, self._wheels = self._wheels, odometry
        last, self._stamp = self._stamp, stamp
        period = stamp - last
        if odometry is None:
            return Velocity(*self._speeds).step_over(min(period, _COASTING) if period > 0 else 0)
        self._lags.add_odometry(stamp, odometry)
        now, then = self._lags.odometry_of(stamp), self._lags.odometry_of(last)
        self.ahead = now.step_to(odometry) if now else Pose()
        step = then.step_to(now) if now and then else (before or odometry).step_to(odometry)
        step = _scaled(step, 1 / self._scale)
        return step if _size(step) > 1e-6 else Pose()

    def _note_speed(self, stamp: float) -> None:
        period, (x, y, yaw) = stamp - self._timed[0], self._timed[1].step_to(self._pose)
        if period > _COASTING / 10:
            self._speeds = x / period, y / period, yaw / period
        if not 0 <= period <= _COASTING / 10:
            self._timed = stamp, self._pose

    def _sweep_of(self, scan: Scan) -> Sweep:
        points = scan.ends[scan.hits & (scan.ranges > _OWN_BODY * self._scale)]
        return Sweep(np.array(scan.mount[:2], float) / self._scale, points / self._scale)

    def _prior(self, step: Pose) -> Floats:
        if self._wheels is None:
            position, yaw = (0.05 + 0.5 * math.hypot(step.x, step.y)) ** 2, 0.1**2
        else:
            position, yaw = self._variances(step)
            position += (self.slip * math.hypot(step.x, step.y)) ** 2
        position, yaw = position + _LEAST_ERROR[0] ** 2, yaw + _LEAST_ERROR[1] ** 2
        return np.diag([position, position, yaw])

    def _best_fit(self, sweep: Sweep, source: str, guess: Pose, step: Pose) -> _Fit:
        """The predicted step is given up only if the scans contradict it, and another fits."""

        def fit_from(start: Pose, prior: Floats) -> _Fit:
            found = align(sweep.surface, self._map.surface, start, prior)
            if source not in self._references:
                return _Fit(found, np.zeros(len(sweep.surface), bool), 0.0, 0.0)
            then, earlier, static = self._references[source]
            appeared = earlier.passes(sweep.surface._rows, then.step_to(found.pose))
            passed = sweep.passes(static, found.pose.step_to(then))
            vanished = int(np.count_nonzero(passed)) / max(len(static), _LEAST_POINTS)
            return _Fit(found, appeared, int(np.count_nonzero(appeared)) / len(appeared), vanished)

        def worth(fit: _Fit) -> float:
            distance = _size(first.alignment.pose.step_to(fit.alignment.pose))
            is_better = fit.conflict < 0.5 * first.conflict
            return fit.merit - _PRICE_OF_SLIP[0] - _PRICE_OF_SLIP[1] * distance if is_better else -9

        first = fit_from(guess, self._prior(step))
        # Among people, some other start always happens to hide their conflict.
        by_crowd = 0.0 if self._wheels is None else 3 * self._usual_conflict
        if first.conflict < max(_SOME_CONFLICT, by_crowd):
            return first
        others = [fit_from(guess, _SLIP)]
        if max(first.merit, worth(others[0])) < _GOOD_MERIT:
            starts = [guess.compose(each) for each in _RESTARTS]
            starts += [self._pose, self._pose.compose(step.inverse())]
            others += [fit_from(start, _SLIP) for start in starts]
        best = max(others, key=worth)
        if worth(best) <= first.merit:
            return first
        change = np.array(best.alignment.pose.step_to(first.alignment.pose))
        self._doubt += np.outer(change, change)
        return best

    def _continuity(self, fit: _Fit) -> tuple[bool, bool]:
        """Return whether the robot may have been carried, and whether it has.

        A crowd makes some conflict all the time, and that varies by about its own size. Being
        carried makes much, at once.
        """
        expected = max(self._usual_conflict, 2 * self._usual_conflict - 0.05)
        surprise, overlap = fit.conflict - expected, fit.alignment.overlap
        self._usual_conflict += 0.2 * (min(fit.conflict, 0.3) - self._usual_conflict)
        return surprise > 0.04 and overlap < 0.7, surprise > max(0.5 * overlap - 0.05, 0.1)

    def _keyframe(
        self, source: str, sweep: Sweep, is_static: Bools, information: Floats, *, is_break: bool
    ) -> Keyframe:
        if is_break:
            self._map, self._references, self._doubt = LocalMap(), {}, _SLIP.copy()
        step, rows, scale = self._end_step(information), sweep.surface._rows, self._scale
        is_static = is_static & ~self._map.was_free(sweep, self._pose)
        is_confirmed = is_static & self._map.holds(sweep, self._pose)
        self._map.add(sweep, is_static, self._pose, self._travel)
        self._references[source] = self._pose, sweep, rows[is_static]
        in_metres = sweep.lidar * scale, rows * (scale, scale, 1, 1)
        return Keyframe(*in_metres, is_static, is_confirmed, *step, is_break)

    def _end_step(self, information: Floats) -> tuple[Pose, Floats]:
        """Return the step from the last keyframe with its covariance, and begin the next."""
        step = self._keyframe_pose.step_to(self._pose)
        prior, is_seen = self._prior(step), information[2, 2] > _LEAST_ERROR[1] ** -2
        if self._wheels is not None:
            miss = wrap_angle(self._turn_by_wheels - step.yaw) if is_seen else None
            prior[2, 2] = self._headings.variance(prior[2, 2], math.hypot(*step[:2]), miss)
        covariance = self._after_fit(prior, information)
        self._keyframe_pose, self._doubt = self._pose, np.zeros((3, 3))
        self._travel, self._turn_by_wheels = self._travel + _size(step), 0.0
        return _scaled(step, self._scale), self._in_metres(covariance)

    def _after_fit(self, prior: Floats, information: Floats) -> Floats:
        fitted = np.linalg.inv(softened(information) + np.diag(1 / prior.diagonal()))
        return np.asarray(fitted + self._doubt)

    def _in_metres(self, covariance: Floats) -> Floats:
        scales = np.array([self._scale, self._scale, 1])
        return np.asarray(covariance * scales * scales[:, None])


def _size(step: Pose) -> float:
    return math.hypot(step.x, step.y) + _TURN_RADIUS * abs(step.yaw)


def _scaled(step: Pose, scale: float) -> Pose:
    return Pose(step.x * scale, step.y * scale, step.yaw)
