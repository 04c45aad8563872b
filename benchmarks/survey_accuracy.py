"""Survey the beacons of the recorded logs, and compare them with where they really stand."""

import argparse

import numpy as np

from beacon_logs import read_mrclam, read_plaza
from grid_core.alignment import aligned_rmse
from grid_mapping.landmarks.settings import SurveySettings
from grid_mapping.landmarks.survey import METHODS, survey
from harness import print_table, run_all

# Plaza's radios are known to read 7% long, and a survey takes its scale from the ranges.
PLAZA = {"range_noise": 0.6, "range_scale": 1.07}
HEADS = {"ekf": "EKF-SLAM", "fastslam": "FastSLAM, seed 0", "seif": "SEIF"}


def error(case: tuple[int, str, int]) -> tuple[float, int]:
    """Return the RMSE after a rigid fit, and how many things were mapped that are no landmark."""
    robot, method, seed = case
    log, values = (read_mrclam(robot), {}) if robot else (read_plaza(), PLAZA)
    result = survey(log.odometry, log.sightings, SurveySettings(seed=seed, **values), method)
    found = {each.id: each.position for each in result.points}
    positions = np.array([found[name] for name in log.landmarks.ids])
    return aligned_rmse(positions, log.landmarks.positions), len(found) - len(positions)


def row(robot: int, options: argparse.Namespace) -> dict[str, object]:
    cells: dict[str, object] = {
        "Log": f"MRCLAM 6, robot {robot}" if robot else "Plaza1, ranges alone"
    }
    most_false = 0
    for method in options.methods:
        seeds = options.seeds if method == "fastslam" else 1
        cases = [(robot, method, seed) for seed in range(seeds)]
        errors, false = zip(*run_all(error, cases, options.jobs), strict=True)
        cells[f"{HEADS[method]} (m)"] = f"{errors[0]:.3f}"
        if seeds > 1:
            cells[f"Worst of {seeds} seeds (m)"] = f"{max(errors):.3f}"
        most_false = max(most_false, *false)
    return cells | {"False landmarks": most_false}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    print_table([row(robot, options) for robot in (1, 2, 3, 4, 5, 0)])


if __name__ == "__main__":
    main()
