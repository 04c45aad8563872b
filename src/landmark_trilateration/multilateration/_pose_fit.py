"""A pose from sightings that were made at different times: trilateration first, then bearings."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc

from grid_core import Bools, Confidence, Floats, Landmark, Pose, Sighting, Sightings, wrap_angle
from grid_core.alignment import best_fit
from grid_core.sensors.ranging import floor_distance, surface_range
from landmark_trilateration.multilateration import least_squares
from landmark_trilateration.multilateration._drift import Drift
from landmark_trilateration.multilateration.least_squares import CONTRADICTION, Fix, fewest_to_keep
from landmark_trilateration.settings import TrilaterationSettings

_TRAVEL_OVER_CHANGE = 2.0  # a robot seldom drives straight at a landmark
_MAX_ROUNDS = 12


class Look(NamedTuple):
    """One sighting of a known landmark."""

    landmark: Landmark
    seen: Sighting
    among: Sightings
    sensor: Pose  # in the odometry frame
    moment: Drift
    ranges: dict[int, float]  # the last one to each landmark at that time, by id


class PoseFit(NamedTuple):
    """Like a Fix, with a heading."""

    confidence: Confidence
    reason: str = ""
    pose: Pose | None = None
    covariance: Floats = np.zeros((3, 3))
    rejected: frozenset[int] = frozenset()  # ids


class _Solution(NamedTuple):
    misfit: float  # chi-square
    pose: Pose
    covariance: Floats
    used: Bools  # by look


def fit_pose(
    looks: Sequence[Look],
    odometry: Pose,
    now: Drift,
    settings: TrilaterationSettings,
    heading: tuple[float, float],
    near: Pose | None,
) -> PoseFit:
    """Fit the pose of a robot that is at `odometry`.

    `heading` is a yaw and its variance, for use where there are too few bearings.
    """
    centres = np.array([(each.landmark.x, each.landmark.y) for each in looks], float)
    if problem := least_squares.layout_problem(centres):
        return PoseFit(Confidence.AMBIGUOUS, problem)
    return _Problem(looks, odometry, now, settings).solve(heading, near)


class _Problem:
    """The looks as arrays, in the frame of the robot as it is now."""

    def __init__(
        self, looks: Sequence[Look], odometry: Pose, now: Drift, settings: TrilaterationSettings
    ) -> None:
        self._settings = settings
        self._ids = np.array([each.landmark.id for each in looks])
        self._centres = np.array([(each.landmark.x, each.landmark.y) for each in looks], float)
        self._radii = np.array([each.landmark.radius for each in looks], float)
        sensors = np.array([odometry.step_to(each.sensor) for each in looks])
        self._places = sensors[:, :2]
        readings = [(each.seen, each.among, each.landmark, settings) for each in looks]
        surfaces = np.array([surface_range(*r) for r in readings])
        self._ranges, self._sigmas, self._heights = surfaces.T
        self._distances, self._floor_sigmas = np.array([floor_distance(*r) for r in readings]).T
        self._bearings = sensors[:, 2] + [each.seen.bearing for each in looks]
        self._has_bearing = np.isfinite(self._bearings) & (settings.sighting_model != "range")
        self._drift = now.shared_since([each.moment for each in looks], odometry)
        # Other ranges can tell that the robot has moved since a look, even if odometry does not.
        travel = np.array([_least_travel(each, looks) for each in looks])
        self._unseen = np.maximum(travel - np.hypot(*self._places.T) - self._sigmas, 0) ** 2

    def solve(self, heading: tuple[float, float], near: Pose | None) -> PoseFit:
        """Trilaterate. Bearings then give the heading, and sharpen the position."""
        yaw, yaw_variance = heading
        seeing = self._has_bearing
        if not seeing.any():
            fix = self._trilaterate(yaw, yaw_variance, near, self._settings.outlier_sigmas)
            if fix.position is None or fix.covariance is None:
                return PoseFit(fix.confidence, fix.reason)
            covariance = np.diag([0, 0, yaw_variance])
            covariance[:2, :2] = fix.covariance
            pose = Pose(*fix.position.tolist())._replace(yaw=wrap_angle(yaw))
            rejected = frozenset(self._ids[list(fix.rejected)].tolist())
            return PoseFit(fix.confidence, fix.reason, pose, covariance, rejected)

        ways = np.column_stack([np.cos(self._bearings), np.sin(self._bearings)])
        points = (self._places + self._distances[:, None] * ways)[seeing]
        centres = self._centres[seeing]
        starts = []
        if len(points) > 1:
            starts.append(best_fit(points, centres))
            yaw, yaw_variance = starts[0].yaw, 0.1
        position = self._trilaterate(yaw, yaw_variance, near, math.inf).position
        if position is not None:
            turn = np.sum(((centres - position) @ (1, 1j)) * (points @ (1, -1j)))
            starts.append(Pose(position[0], position[1], float(np.angle(turn))))
        return self._fit_jointly(starts + ([near] if near else []))

    def _trilaterate(
        self, yaw: float, yaw_variance: float, near: Pose | None, outlier_sigmas: float
    ) -> Fix:
        """A range from another place is one from here to a landmark that is shifted to match."""
        # With no heading at all, no shift is better than one in a made-up direction.
        shifts = Pose(yaw=yaw).transform(self._places) * (yaw_variance < 1)
        levers = np.tile(np.eye(2, 3), (len(shifts), 1, 1))  # how drift moves each sensor
        levers[:, :, 2] = self._places[:, ::-1] * (-1, 1)
        blur = np.einsum("iab,iibc,iac->i", levers, self._drift, levers) / 2 + self._unseen
        blur += (self._places**2).sum(axis=1) * min(yaw_variance, 1) / 2
        sigmas = np.sqrt(self._sigmas**2 + np.maximum(blur, 0))
        options: dict[str, Any] = {"heights": self._heights, "radii": self._radii}
        options |= {"outlier_sigmas": outlier_sigmas, "near": near and near[:2]}
        return least_squares.trilaterate(self._centres - shifts, self._ranges, sigmas, **options)

    def _fit_jointly(self, starts: list[Pose]) -> PoseFit:
        """Leave out the worst look for as long as the rest do not agree, and most remain."""
        everything, limit = np.ones(len(self._ids), bool), self._settings.outlier_sigmas**2
        if not starts:
            return PoseFit(Confidence.AMBIGUOUS, "the landmarks are too nearly collinear")

        def is_sound(found: _Solution) -> bool:
            freedom = found.used.sum() + (found.used & self._has_bearing).sum() - 3
            return bool(chdtrc(freedom, found.misfit) > chdtrc(1, limit))

        best = min((self._refine(start, everything) for start in starts), key=_misfit)
        while not is_sound(best) and best.used.sum() > fewest_to_keep(len(everything)):
            fewer = best.used & ~np.eye(len(everything), dtype=bool)[best.used]  # one out, in turn
            tried = min((self._refine(best.pose, used, rounds=1) for used in fewer), key=_misfit)
            best = self._refine(tried.pose, tried.used)
        rejected = frozenset(self._ids[~best.used].tolist())
        if not is_sound(best):
            covariance = best.covariance * best.misfit / best.used.sum()
            return PoseFit(Confidence.LOST, CONTRADICTION, best.pose, covariance, rejected)
        return PoseFit(Confidence.LOCALIZED, "", best.pose, best.covariance, rejected)

    def _refine(self, pose: Pose, used: Bools, rounds: int = _MAX_ROUNDS) -> _Solution:
        """Gauss-Newton on ranges and bearings, whose errors are tied together by the drift."""
        rows = np.concatenate([used, used & self._has_bearing])
        look_of = np.tile(np.arange(len(used)), 2)[rows]
        drift = self._drift[look_of][:, look_of]
        for _ in range(rounds):
            errors, slopes, noises = (part[rows] for part in self._linearize(pose))
            local = slopes @ pose.rotation
            spread = np.diag(noises) + np.einsum("ia,ijab,jb->ij", local, drift, local)
            weighted = np.linalg.solve(spread, np.column_stack([slopes, errors]))
            covariance = np.linalg.inv(slopes.T @ weighted[:, :3] + 1e-6 * np.eye(3))
            step = covariance @ (slopes.T @ weighted[:, 3])
            misfit = float((errors - slopes @ step) @ (weighted[:, 3] - weighted[:, :3] @ step))
            x, y, yaw = (pose + step / max(2 * abs(step[2]), 1)).tolist()
            pose = Pose(x, y, wrap_angle(yaw))
            if errors @ weighted[:, 3] - misfit < 0.01 or rounds == 1:
                break
        else:  # it has not settled, so the last step's promise is not believed
            misfit = float(errors @ weighted[:, 3])
        return _Solution(misfit, pose, (covariance + covariance.T) / 2, used)

    def _linearize(self, pose: Pose) -> tuple[Floats, Floats, Floats]:
        """Return the errors, their slopes by the pose and their variances; ranges come first."""
        arms = Pose(yaw=pose.yaw).transform(self._places)
        dx, dy = (self._centres - pose[:2] - arms).T
        length = np.maximum(np.hypot(dx, dy), 1e-3)
        off = wrap_angle(self._bearings + pose.yaw - np.arctan2(dy, dx))
        by_range = np.column_stack([-dx, -dy, dx * arms[:, 1] - dy * arms[:, 0]]) / length[:, None]
        by_bearing = np.column_stack([dy, -dx, -dx * arms[:, 0] - dy * arms[:, 1] - length**2])
        along = self._floor_sigmas**2 + self._unseen
        across = self._settings.bearing_noise**2 + self._unseen / length**2
        if self._settings.sighting_model == "cartesian":
            across = along / length**2
        errors = np.concatenate([self._distances - length, off])
        slopes = np.vstack([by_range, by_bearing / length[:, None] ** 2])
        return errors, slopes, np.concatenate([along, across])


def _misfit(solution: _Solution) -> float:
    return solution.misfit if math.isfinite(solution.misfit) else math.inf


def _least_travel(old: Look, looks: Sequence[Look]) -> float:
    newer = [look.seen for look in looks if look.moment.clock > old.moment.clock]
    changes = [abs(seen.range - old.ranges[seen.id]) for seen in newer if seen.id in old.ranges]
    return _TRAVEL_OVER_CHANGE * min(changes) if len(changes) > 1 else 0.0
