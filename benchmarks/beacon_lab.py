"""The lab task from random starts, with each localizer and each kind of sensor."""

import argparse
import math

import numpy as np

from grid_core.estimation.estimate import Confidence
from gridnav.bundled import find_map
from gridnav.simulation.in_process import MazeRun
from gridnav.simulation.maze_setup import MazeSetup
from gridnav.simulation.scoring import pose_errors, summarize
from harness import print_table, run_all

SETUPS = [
    ("trilateration", "camera", "cylinders"),
    ("trilateration", "tags", "cylinders"),
    ("trilateration", "ranges", "cylinders"),
    ("ekf", "reflectors", "reflectors"),
    ("ekf", "camera", "cylinders"),
    ("ekf", "tags", "cylinders"),
    ("ekf", "ranges", "cylinders"),
]


def run(case: tuple[tuple[str, str, str], int]) -> tuple[float, ...]:
    (localizer, sensor, landmarks), seed = case
    scenario = MazeSetup.load(
        find_map("arena"), localizer=localizer, sensor=sensor, landmarks=landmarks, seed=seed
    )
    log = MazeRun(scenario).run()
    errors = np.hypot(*pose_errors(log)[:, :2].T)
    sure = errors[[each.confidence is Confidence.LOCALIZED for each in log.estimates]]
    return (
        summarize(scenario, log)["success"],
        sure[0],
        np.mean(sure**2),
        errors[-1],
        len(sure) / len(errors),
        np.mean(sure > 0.5),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    seeds = parser.parse_args().seeds
    results = run_all(run, [(setup, seed) for setup in SETUPS for seed in range(seeds)], jobs=2)
    rows = []
    for (localizer, sensor, _), own in zip(
        SETUPS, np.split(np.array(results), len(SETUPS)), strict=True
    ):
        success, first, squares, last, sure, wrong = own.T
        rows.append(
            {
                "Localizer": localizer,
                "Sensor": sensor,
                "Covered": f"{success.sum():.0f} of {seeds}",
                "First fix, worst (m)": f"{first.max():.3f}",
                "RMSE while `localized` (m)": f"{math.sqrt(squares.mean()):.3f}",
                "At the end, worst (m)": f"{last.max():.3f}",
                "`localized`": f"{sure.mean():.1%}",
                "Of those, 0.5 m off": f"{wrong.mean():.2%}",
            }
        )
    print_table(rows)


if __name__ == "__main__":
    main()
