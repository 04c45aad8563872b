"""The beacon EKF beside FilterPy on MRCLAM 6 and Plaza1, also with no start and worse odometry."""

from dataclasses import replace

import numpy as np

from beacon_logs import BeaconLog, read_mrclam, read_plaza, settings_from
from beacon_runs import Score, part_of, score_ekf, with_worse_odometry
from filterpy_ekf import Tuning, score_filterpy
from harness import print_table, run_all
from landmark_trilateration.settings import BeaconEkfSettings

MRCLAM, PLAZA = (settings_from(name, BeaconEkfSettings) for name in ("mrclam", "plaza"))
# The best of a small search on these runs.
PEER = Tuning(0.2, 0.02, 0.05, 0.08, gate=13.8)
PEER_AS_DEPTH = Tuning(0.1, 0.02, 0.1, 0.15, gate=5.99, range_scale=1.035, is_depth=True)
PEER_HIDDEN = Tuning(0.1, 0.04, 0.05, 0.08, gate=9.2, range_scale=1.035, is_depth=True)
PEER_PLAZA = Tuning(3.0, 0, 0.03, 0.0005, gate=1e9)
PEER_PLAZA_CALIBRATED = Tuning(0.55, 0, 0.05, 0.002, gate=1e9, range_scale=1.0694)


def peer(log: BeaconLog, tuning: Tuning) -> Score:
    """FilterPy was tuned on every sixth row of MRCLAM's odometry, so it is run on those."""
    return score_filterpy(replace(log, odometry=log.odometry[::6]), tuning)


def brief(score: Score) -> tuple[float, float]:
    return score.rmse, float(score.nees.mean())


def error_at_three_landmarks(log: BeaconLog) -> float:
    """From no pose: the error at the first odometry after three different landmarks were seen."""
    seen: set[int] = set()
    for each in log.sightings:
        seen |= {one.id for one in each.items} & log.landmarks.index_of.keys()
        if len(seen) >= 3:
            score = score_ekf(log, MRCLAM, known_start=False)
            return float(score.distances[np.searchsorted(score.stamps, each.stamp)])
    return np.nan


def one_robot(robot: int) -> tuple[dict[str, tuple[float, float]], list[float], list[Score]]:
    log = read_mrclam(robot)
    hidden = log.with_hidden_ids()
    worse = with_worse_odometry(log, scale=1.1, gyro_bias=0, veer=0.1, noise=0.1)
    runs = {
        "gridnav, ids": score_ekf(log, MRCLAM),
        "FilterPy, ids": peer(log, PEER),
        "FilterPy, ids, range as depth": peer(log, PEER_AS_DEPTH),
        "gridnav, hidden ids": score_ekf(hidden, MRCLAM),
        "FilterPy, hidden ids, range as depth": peer(hidden, PEER_HIDDEN),
        "gridnav, ids, worse odometry": score_ekf(worse, MRCLAM),
        "FilterPy, the same": peer(worse, PEER_AS_DEPTH),
        "gridnav, hidden ids, worse odometry": score_ekf(worse.with_hidden_ids(), MRCLAM),
        "gridnav, ids, default settings": score_ekf(log, BeaconEkfSettings()),
    }
    starts = [error_at_three_landmarks(part_of(log, start, 110)) for start in range(0, 700, 25)]
    blind = [
        score_ekf(part_of(hidden, start, 200), MRCLAM, known_start=False)
        for start in range(0, 600, 60)
    ]
    return {name: brief(score) for name, score in runs.items()}, starts, blind


def mrclam() -> None:
    runs, starts, blind = zip(*run_all(one_robot, range(1, 6), jobs=2), strict=True)
    rows = []
    for name in runs[0]:
        rmse, nees = np.array([robot[name] for robot in runs]).T
        each = ", ".join(f"{value:.2f}" for value in rmse)
        mean = {"Mean RMSE (m)": f"{rmse.mean():.3f}", "Mean NEES": f"{nees.mean():.1f}"}
        rows.append({"MRCLAM 6": name, **mean, "By robot (m)": each})
    print_table(rows)
    errors = np.array(starts)
    print(f"No pose, at the third landmark: {', '.join(f'{e:.2f}' for e in errors[:, 0])} m")
    print(f"From {np.isfinite(errors).sum()} starts, within 0.5 m: {(errors <= 0.5).sum()}")
    scores = [score for robot in blind for score in robot]
    found = [
        each.stamps[each.is_localized & (each.distances < 0.5)] - each.stamps[0] for each in scores
    ]
    sure = np.concatenate([each.distances[each.is_localized] for each in scores])
    print(
        f"No pose and hidden ids: found in {sum(len(each) > 0 for each in found)} of {len(found)}, "
        f"after a median of {np.median([each[0] for each in found if len(each)]):.0f} s; "
        f"{np.mean(sure > 1.5):.1%} of the `localized` poses are over 1.5 m off\n"
    )


def plaza() -> None:
    log = read_plaza()
    biased = with_worse_odometry(log, scale=1.03, gyro_bias=0.007, veer=0.005, noise=0.01)
    unaided = score_ekf(log, PLAZA, known_start=False)
    runs = {
        "gridnav, no calibration given": score_ekf(log, PLAZA),
        "FilterPy, raw ranges": score_filterpy(log, PEER_PLAZA),
        "FilterPy, ranges calibrated against the truth": score_filterpy(log, PEER_PLAZA_CALIBRATED),
        "gridnav, worse odometry": score_ekf(biased, PLAZA),
        "FilterPy, the same, calibrated": score_filterpy(biased, PEER_PLAZA_CALIBRATED),
        "gridnav, default settings": score_ekf(log, BeaconEkfSettings()),
        "gridnav, no initial pose": unaided,
    }
    print_table(
        {"Plaza1": name, "RMSE (m)": f"{score.rmse:.3f}", "Mean NEES": f"{score.nees.mean():.1f}"}
        for name, score in runs.items()
    )


if __name__ == "__main__":
    mrclam()
    plaza()
