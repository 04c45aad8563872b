"""Running a landmark localizer over a log, and scoring it against the truth."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from beacon_logs import BeaconLog
from grid_core.estimation.estimate import Confidence, PoseEstimate
from grid_core.geometry import Bools, Floats, Pose, wrap_angle
from gridnav.replay.beacon_replay import replay
from landmark_trilateration.ekf.localizer import BeaconEkf
from landmark_trilateration.landmark_localizer import LandmarkLocalizer
from landmark_trilateration.settings import BeaconEkfSettings


@dataclass(frozen=True)
class Score:
    """One entry for each estimate whose truth is known."""

    stamps: Floats
    distances: Floats  # m from the truth
    nees: Floats  # over x, y and yaw
    is_localized: Bools

    @staticmethod
    def of(log: BeaconLog, estimates: list[PoseEstimate]) -> "Score":
        stamps = np.array([each.stamp for each in estimates])
        errors = np.array([each.pose for each in estimates]) - log.truth_at(stamps)
        errors[:, 2] = wrap_angle(errors[:, 2])
        scaled = np.linalg.solve(
            np.array([each.covariance for each in estimates]), errors[..., None]
        )
        sure = np.array([each.confidence is Confidence.LOCALIZED for each in estimates])
        parts = stamps, np.hypot(*errors[:, :2].T), (errors * scaled[..., 0]).sum(axis=1), sure
        return Score(*(part[~np.isnan(errors[:, 0])] for part in parts))

    @property
    def rmse(self) -> float:
        return math.sqrt(np.mean(self.distances**2))


def score(log: BeaconLog, localizer: LandmarkLocalizer[Any]) -> Score:
    """With no odometry, the robot is taken to stand, and is asked for at every sighting."""
    odometry = log.odometry or [(each.stamp, Pose()) for each in log.sightings]
    return Score.of(log, [each for _, each in replay(localizer, odometry, log.sightings) if each])


def score_ekf(log: BeaconLog, settings: BeaconEkfSettings, *, known_start: bool = True) -> Score:
    ekf = BeaconEkf(log.landmarks, settings)
    if known_start:
        ekf.hint(log.start)
    return score(log, ekf)


def part_of(log: BeaconLog, start: float, duration: float) -> BeaconLog:
    """Cut a log, in seconds from its beginning."""
    first = log.odometry[0][0] + start
    return replace(
        log,
        odometry=[row for row in log.odometry if 0 <= row[0] - first < duration],
        sightings=[each for each in log.sightings if 0 <= each.stamp - first < duration],
    )


def with_worse_odometry(
    log: BeaconLog, *, scale: float, gyro_bias: float, veer: float, noise: float
) -> BeaconLog:
    """Scale distances and angles, and add false turns: in rad/s, rad/m and rad after 1 m or rad."""
    rng, odometry = np.random.default_rng(0), log.odometry[:1]
    for (before, start), (stamp, end) in zip(log.odometry, log.odometry[1:], strict=False):
        x, y, turn = start.step_to(end)
        error = gyro_bias * (stamp - before) + veer * x
        error += noise * math.sqrt(math.hypot(x, y) + abs(turn)) * rng.normal()
        step = Pose(scale * x, scale * y, scale * turn + error)
        odometry.append((stamp, odometry[-1][1].compose(step)))
    return replace(log, odometry=odometry)
