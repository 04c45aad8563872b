"""Landmark SLAM on the Victoria Park drive, beside GTSAM's batch solution. pip install gtsam."""

import argparse
import gzip
import math
import time
from dataclasses import replace
from pathlib import Path

import gtsam
import numpy as np

from grid_core.alignment import aligned_rmse, best_fit
from grid_core.geometry import Floats, Pose
from grid_core.sensors.sightings import Sighting, Sightings
from grid_mapping.landmarks.settings import SurveySettings
from grid_mapping.landmarks.survey import METHODS, survey
from gridnav.reports._drawing import axes_round, save_picture
from harness import data_folder, print_table, run_all

FILE = data_folder("beacons") / "victoria_park" / "victoria_park.txt.gz"
# The file's own noise: 0.63 m for a tree, and for a step of about 0.6 m, 0.01 m and 0.002 rad.
STATED = SurveySettings(
    sighting_model="cartesian",
    range_noise=0.63,
    range_noise_share=0,
    travel_noise=0.013,
    veer_noise=0.0026,
    turn_noise=0,
    min_sightings=1,
    landmark_density=0.001,
)


def rows() -> list[list[str]]:
    with gzip.open(FILE, "rt") as file:
        return [line.split() for line in file if line.strip()]


def read_drive() -> tuple[list[tuple[float, Pose]], list[Sightings]]:
    """There are no times, so a pose's number stands for its stamp."""
    odometry, seen = [(0.0, Pose())], {}
    for kind, first, second, *values in rows():
        x, y, yaw = map(float, values[:3])
        if kind == "ODOMETRY":
            odometry.append((float(second), odometry[-1][1].compose(Pose(x, y, yaw))))
        else:
            sighting = Sighting(math.hypot(x, y), math.atan2(y, x), int(second))
            seen.setdefault(float(first), []).append(sighting)
    return odometry, [Sightings(stamp, items) for stamp, items in seen.items()]


def batch_solution() -> gtsam.Values:
    """From odometry alone the batch falls into a local minimum, so iSAM2 gives it its start."""
    noise, whole = gtsam.noiseModel.Diagonal, gtsam.NonlinearFactorGraph()
    graph, guesses, solver = gtsam.NonlinearFactorGraph(), gtsam.Values(), gtsam.ISAM2()
    pose, known = gtsam.Pose2(), set()
    graph.add(gtsam.PriorFactorPose2(0, pose, noise.Sigmas(np.full(3, 1e-4))))
    guesses.insert(0, pose)
    for kind, *words in rows():
        first, second, values = int(words[0]), int(words[1]), np.array(words[2:], float)
        if kind == "ODOMETRY":
            solver.update(graph, guesses)
            whole.push_back(graph)
            graph, guesses = gtsam.NonlinearFactorGraph(), gtsam.Values()
            step, sigmas = gtsam.Pose2(*values[:3]), np.sqrt(values[[3, 6, 8]])
            pose = solver.calculateEstimatePose2(first).compose(step)
            graph.add(gtsam.BetweenFactorPose2(first, second, step, noise.Sigmas(sigmas)))
            guesses.insert(second, pose)
        else:
            distance, bearing = (
                math.hypot(*values[:2]),
                gtsam.Rot2(math.atan2(values[1], values[0])),
            )
            sigmas = noise.Sigmas(math.sqrt(values[2]) * np.array([1 / distance, 1]))
            graph.add(gtsam.BearingRangeFactor2D(first, second, bearing, distance, sigmas))
            if second not in known:
                known.add(second)
                guesses.insert(second, pose.transformFrom(values[:2]))
    solver.update(graph, guesses)
    whole.push_back(graph)
    return gtsam.LevenbergMarquardtOptimizer(whole, solver.calculateEstimate()).optimize()


def run(case: tuple[str, SurveySettings]) -> tuple[Floats, Floats, int, float]:
    drive, began = read_drive(), time.process_time()
    result = survey(*drive, case[1], case[0])
    return result.stamps, result.path[:, :2], len(result.points), time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", type=Path, help="a PNG of the paths")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    if options.picture and "fastslam" not in options.methods:
        parser.error("the picture shows fastslam's path")
    cases = {
        "FastSLAM 2.0, default settings": ("fastslam", SurveySettings()),
        "FastSLAM 2.0": ("fastslam", STATED),
        "FastSLAM 2.0, one run": ("fastslam", replace(STATED, runs=1)),
        "FastSLAM 2.0, ids hidden": ("fastslam", replace(STATED, use_ids=False)),
        "FastSLAM 1.0": ("fastslam", replace(STATED, proposal="odometry")),
        "EKF-SLAM": ("ekf", STATED),
        "EKF-SLAM, ids hidden": ("ekf", replace(STATED, use_ids=False)),
        "SEIF": ("seif", STATED),
        "SEIF, 4 active": ("seif", replace(STATED, active_landmarks=4)),
        "SEIF, ids hidden": ("seif", replace(STATED, use_ids=False)),
    }
    cases = {name: case for name, case in cases.items() if case[0] in options.methods}
    results = dict(zip(cases, run_all(run, list(cases.values()), options.jobs), strict=True))
    batch = batch_solution()

    def batch_at(stamps: Floats) -> Floats:
        return np.array([batch.atPose2(int(stamp)).translation() for stamp in stamps])

    stamps, poses = zip(*read_drive()[0], strict=True)
    results["Odometry alone"] = np.array(stamps), np.array(poses)[:, :2], 0, 0.0
    print_table(
        {
            "Method": name,
            "RMSE from GTSAM (m)": f"{aligned_rmse(path, batch_at(stamps)):.2f}",
            "Landmarks": count,
            "CPU (s)": round(seconds),
        }
        for name, (stamps, path, count, seconds) in results.items()
    )
    if options.picture:
        stamps, path, *_ = results["FastSLAM 2.0"]
        theirs = batch_at(stamps)
        ours = best_fit(path, theirs).transform(path)
        axes = axes_round(np.vstack([theirs, ours]), "white")
        axes.plot(*theirs.T, linewidth=0.8, label="GTSAM")
        axes.plot(*ours.T, linewidth=0.8, label="FastSLAM 2.0")
        save_picture(axes, "Victoria Park", options.picture)


if __name__ == "__main__":
    main()
