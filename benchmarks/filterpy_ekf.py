"""The peer: a textbook EKF on FilterPy, with a chi-square gate and nearest-neighbour matching."""

import math
from dataclasses import dataclass

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter

from beacon_logs import BeaconLog
from beacon_runs import Score
from grid_core.estimation.estimate import PoseEstimate
from grid_core.geometry import Floats, Pose, wrap_angle
from grid_core.maps.landmarks import Landmarks
from grid_core.sensors.sightings import Sightings


@dataclass(frozen=True)
class Tuning:
    range_noise: float  # m
    bearing_noise: float  # rad
    travel_noise: float  # m after 1 m
    turn_noise: float  # rad after 1 m or 1 rad
    gate: float  # squared Mahalanobis distance
    range_scale: float = 1.0
    is_depth: bool = False


def _expected(state: Floats, beacon: Floats, size: int) -> Floats:
    dx, dy = beacon[0] - state[0], beacon[1] - state[1]
    return np.array([math.hypot(dx, dy), math.atan2(dy, dx) - state[2]][:size])


def _jacobian(state: Floats, beacon: Floats, size: int) -> Floats:
    dx, dy = beacon[0] - state[0], beacon[1] - state[1]
    d = math.hypot(dx, dy)
    return np.array([[-dx / d, -dy / d, 0], [dy / d**2, -dx / d**2, -1]][:size])


def _residual(measured: Floats, expected: Floats) -> Floats:
    difference = measured - expected
    if len(difference) > 1:
        difference[1] = wrap_angle(difference[1])
    return difference


class TextbookEkf:
    def __init__(self, landmarks: Landmarks, start: Pose, tuning: Tuning, size: int) -> None:
        self.landmarks, self.tuning, self.size = landmarks, tuning, size
        self.ekf = ExtendedKalmanFilter(dim_x=3, dim_z=size)
        self.ekf.x, self.ekf.P = np.array(start), np.diag([0.1, 0.1, 0.05]) ** 2
        self.ekf.R = np.diag([tuning.range_noise, tuning.bearing_noise][:size]) ** 2

    def predict(self, step: Pose) -> None:
        ekf, travel = self.ekf, math.hypot(step.x, step.y)
        moved = Pose(*ekf.x.tolist()).compose(step)
        ekf.F[:2, 2] = ekf.x[1] - moved.y, moved.x - ekf.x[0]
        ekf.Q[0, 0] = ekf.Q[1, 1] = self.tuning.travel_noise**2 * travel
        ekf.Q[2, 2] = self.tuning.turn_noise**2 * (travel + abs(step.yaw))
        ekf.predict()
        ekf.x = np.array(moved)

    def correct(self, sightings: Sightings) -> None:
        for distance, bearing, name in sightings.items:
            distance /= self.tuning.range_scale * (math.cos(bearing) if self.tuning.is_depth else 1)
            measured, index = np.array([distance, bearing][: self.size]), self.landmarks.index_of
            if name < 0:
                self._update(measured, self._nearest(measured))
            elif name in index:
                self._update(measured, self.landmarks.positions[index[name]])

    def _nearest(self, measured: Floats) -> Floats:
        """Return the beacon of least Mahalanobis distance, with all of them taken at once."""
        ekf, positions = self.ekf, self.landmarks.positions
        dx, dy = (positions - ekf.x[:2]).T
        d = np.hypot(dx, dy)
        slopes = np.array([[-dx / d, -dy / d, 0 * d], [dy / d**2, -dx / d**2, 0 * d - 1]])
        (a, b), (_, c) = np.einsum("ain,ij,bjn->abn", slopes, ekf.P, slopes) + ekf.R[..., None]
        far, off = measured[0] - d, wrap_angle(measured[1] - np.arctan2(dy, dx) + ekf.x[2])
        return positions[((c * far**2 - 2 * b * far * off + a * off**2) / (a * c - b**2)).argmin()]

    def _update(self, measured: Floats, beacon: Floats) -> None:
        ekf, extra = self.ekf, (beacon, self.size)
        slope, error = _jacobian(ekf.x, *extra), _residual(measured, _expected(ekf.x, *extra))
        if error @ np.linalg.solve(slope @ ekf.P @ slope.T + ekf.R, error) <= self.tuning.gate:
            ekf.update(
                measured, _jacobian, _expected, args=extra, hx_args=extra, residual=_residual
            )


def score_filterpy(log: BeaconLog, tuning: Tuning) -> Score:
    size = 1 if math.isnan(log.sightings[0].items[0].bearing) else 2
    peer = TextbookEkf(log.landmarks, log.start, tuning, size)
    estimates, last, done = [], log.odometry[0][1], 0
    for stamp, odometry in log.odometry:
        peer.predict(last.step_to(odometry))
        while done < len(log.sightings) and log.sightings[done].stamp <= stamp:
            peer.correct(log.sightings[done])
            done += 1
        estimates.append(PoseEstimate(stamp, Pose(*peer.ekf.x.tolist()), peer.ekf.P.copy()))
        last = odometry
    return Score.of(log, estimates)
