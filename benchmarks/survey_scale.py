"""How the time of an update grows with the map, and how honest the ellipses are: SEIF and EKF.

The robot spirals out through a field of landmarks, so each lap sees those of the lap before.
"""

import argparse
import math
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np
from scipy.spatial import KDTree

from grid_core import Floats, Pose, Sighting, Sightings
from grid_core.alignment import aligned_rmse
from grid_core.sensors.sightings import ANONYMOUS
from grid_mapping import SurveySettings
from grid_mapping.landmarks._seif import Seif
from grid_mapping.landmarks.ekf_slam import EkfSlam
from grid_mapping.landmarks.observation import Observation
from grid_mapping.landmarks.slam import LandmarkSlam
from harness import print_table

SPACING, REACH, LANE, STEP = 4.0, 5.0, 6.0, 1.0  # m
SIZES = 100, 250, 500, 1000, 2000
MOST_FOR_EKF = 500  # it takes minutes to reach 1,000
TIMED = 150  # the last updates before each size is reached
SETTINGS = SurveySettings(
    range_noise=0.05,
    range_noise_share=0,
    bearing_noise=0.01,
    travel_noise=0.02,
    veer_noise=0.01,
    turn_noise=0.01,
)


def field(rng: np.random.Generator) -> Floats:
    """Return a lattice in which each landmark is up to 1 m off its place."""
    lattice = SPACING * (np.indices((60, 60)).reshape(2, -1).T - 29.5)
    return lattice + rng.uniform(-1, 1, lattice.shape)


def spiral(rng: np.random.Generator, places: Floats) -> Iterator[tuple[Pose, list[Sighting]]]:
    """Yield each step of odometry and the sightings, with the noise of the settings."""
    tree, pose, start = KDTree(places), Pose(), 4.0
    for steps in count():
        radius = math.sqrt(start**2 + LANE * steps * STEP / math.pi)  # grows by a lane in a lap
        step = Pose(STEP, 0, STEP / radius)
        pose, seen = pose.compose(step), []
        for name in sorted(tree.query_ball_point(pose[:2], REACH)):
            x, y, _ = pose.step_to(Pose(*places[name]))
            distance = math.hypot(x, y) + rng.normal(0, SETTINGS.range_noise)
            bearing = math.atan2(y, x) + rng.normal(0, SETTINGS.bearing_noise)
            if distance > 0.5:
                seen.append(Sighting(distance, bearing, name))
        position, yaw = np.sqrt(SETTINGS.variances(step))
        yield Pose(*rng.normal(step, (position, position, yaw)).tolist()), seen


def grow(
    slam: LandmarkSlam, sizes: tuple[int, ...], seed: int = 0, use_ids: bool = True
) -> Iterator[tuple[Floats, list[float]]]:
    """At each size, yield the true places in the order first seen, and each update's CPU time."""
    rng = np.random.default_rng(seed)
    places, names, times = field(rng), {}, []
    drive = spiral(rng, places)
    for size in sizes:
        while len(names) < size:
            step, seen = next(drive)
            names |= dict.fromkeys(each.id for each in seen)
            among = Sightings(0, seen if use_ids else [s._replace(id=ANONYMOUS) for s in seen])
            began = time.process_time()
            slam.move(step)
            slam.observe([Observation(each, among, SETTINGS) for each in among.items])
            times.append(time.process_time() - began)
        yield places[list(names)], times


def timings() -> list[dict[str, object]]:
    rows: dict[int, dict[str, object]] = {size: {"Landmarks": size} for size in SIZES}
    slam = Seif(SETTINGS)
    for row, (truth, times) in zip(rows.values(), grow(slam, SIZES), strict=True):
        began = time.process_time()
        found = np.array([each.position for each in slam.landmarks()])
        row["SEIF (ms)"] = f"{1000 * np.mean(times[-TIMED:]):.1f}"
        row["Final solve (s)"] = f"{time.process_time() - began:.2f}"
        row["RMSE (m)"] = f"{aligned_rmse(found, truth):.3f}"
    slam = Seif(SETTINGS)
    for row, (truth, times) in zip(rows.values(), grow(slam, SIZES, use_ids=False), strict=True):
        row["SEIF, no ids (ms)"] = f"{1000 * np.mean(times[-TIMED:]):.1f}"
        row["Surplus landmarks"] = len(slam.landmarks()) - len(truth)
        row["EKF (ms)"] = row["EKF's RMSE (m)"] = ""
    ekf, sizes = EkfSlam(SETTINGS), tuple(size for size in SIZES if size <= MOST_FOR_EKF)
    for size, (truth, times) in zip(sizes, grow(ekf, sizes), strict=True):
        found = np.array([each.position for each in ekf.landmarks()])
        rows[size]["EKF (ms)"] = f"{1000 * np.mean(times[-TIMED:]):.1f}"
        rows[size]["EKF's RMSE (m)"] = f"{aligned_rmse(found, truth):.3f}"
    return list(rows.values())


def honesty(active: int | None, seeds: int) -> dict[str, object]:
    """An honest filter has a mean NEES of 2, and 95% of the landmarks in their 95% ellipses."""
    misfits, sigmas = [], []
    for seed in range(seeds):
        slam = Seif(replace(SETTINGS, active_landmarks=active)) if active else EkfSlam(SETTINGS)
        ((truth, _),) = grow(slam, SIZES[:1], seed)
        for point, place in zip(slam.landmarks(), truth, strict=True):
            error = point.position - place
            misfits.append(error @ np.linalg.solve(point.covariance, error))
            sigmas.append(math.sqrt(np.trace(point.covariance)))
    return {
        "Filter": f"SEIF, {active} active" if active else "EKF",
        "Stated error (m)": f"{np.mean(sigmas):.3f}",
        "Mean NEES": f"{np.mean(misfits):.2f}",
        "In the 95% ellipse": f"{np.mean(np.less(misfits, 5.99)):.0%}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=50)
    seeds = parser.parse_args().seeds
    print_table(timings())
    print_table([honesty(active, seeds) for active in (None, 10, 4)])


if __name__ == "__main__":
    main()
