"""How the time of an update grows with the map, and how honest the ellipses are: SEIF and EKF.

The robot spirals out through a field of landmarks, so each lap sees those of the lap before.
"""

import argparse
import math
import time
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace
from itertools import count, islice, tee
from typing import NamedTuple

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
EKF_SIZES = SIZES[:3]  # it takes minutes to reach 1,000
TIMED = 100  # updates, from each size on
SETTINGS = SurveySettings(
    range_noise=0.05,
    range_noise_share=0,
    bearing_noise=0.01,
    travel_noise=0.02,
    veer_noise=0.01,
    turn_noise=0.01,
)


Update = tuple[Pose, list[Sighting]]


class Stage(NamedTuple):
    slam: LandmarkSlam
    truth: Floats  # in the order first seen
    coming: list[Update]


def field(rng: np.random.Generator) -> Floats:
    """Return a lattice in which each landmark is up to 1 m off its place."""
    lattice = SPACING * (np.indices((60, 60)).reshape(2, -1).T - 29.5)
    return lattice + rng.uniform(-1, 1, lattice.shape)


def spiral(rng: np.random.Generator, places: Floats) -> Iterator[Update]:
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


def feed(slam: LandmarkSlam, update: Update, use_ids: bool) -> None:
    step, seen = update
    among = Sightings(0, seen if use_ids else [each._replace(id=ANONYMOUS) for each in seen])
    slam.move(step)
    slam.observe([Observation(each, among, SETTINGS) for each in among.items])


def grow(
    slam: LandmarkSlam, sizes: tuple[int, ...], seed: int = 0, use_ids: bool = True
) -> Iterator[Stage]:
    """Yield a copy of the filter as it reaches each size."""
    rng = np.random.default_rng(seed)
    places, names = field(rng), {}
    drive = spiral(rng, places)
    for size in sizes:
        while len(names) < size:
            update = next(drive)
            names |= dict.fromkeys(each.id for each in update[1])
            feed(slam, update, use_ids)
        drive, ahead = tee(drive)
        yield Stage(deepcopy(slam), places[list(names)], list(islice(ahead, TIMED)))


def measure(slam: LandmarkSlam, sizes: tuple[int, ...], use_ids: bool) -> list[dict[str, object]]:
    stages, rows = list(grow(slam, sizes, use_ids=use_ids)), []
    for size, (copy, truth, _) in zip(sizes, stages, strict=True):
        began = time.process_time()
        found = np.array([each.position for each in copy.landmarks()])
        seconds, is_whole = time.process_time() - began, len(found) == len(truth)
        rows.append(
            {
                "Filter": type(slam).__name__ + ("" if use_ids else ", ids hidden"),
                "Landmarks": size,
                "Surplus": len(found) - len(truth),
                "RMSE (m)": f"{aligned_rmse(found, truth):.3f}" if is_whole else "",
                "Final solve (s)": f"{seconds:.2f}",
            }
        )
    # The sizes take turns, so that a change in the machine's load falls on all alike.
    totals = np.zeros(len(sizes))
    for turn, at in np.ndindex(TIMED, len(sizes)):
        began = time.process_time()
        feed(stages[at].slam, stages[at].coming[turn], use_ids)
        totals[at] += time.process_time() - began
    means = 1000 * totals / TIMED
    return [row | {"Update (ms)": f"{mean:.1f}"} for row, mean in zip(rows, means, strict=True)]


def honesty(active: int | None, seeds: int) -> dict[str, object]:
    """An honest filter has a mean NEES of 2, and 95% of the landmarks in their 95% ellipses."""
    misfits, sigmas = [], []
    for seed in range(seeds):
        slam = Seif(replace(SETTINGS, active_landmarks=active)) if active else EkfSlam(SETTINGS)
        ((_, truth, _),) = grow(slam, SIZES[:1], seed)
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
    cases = (Seif, SIZES, True), (Seif, SIZES, False), (EkfSlam, EKF_SIZES, True)
    print_table(row for kind, *case in cases for row in measure(kind(SETTINGS), *case))
    print_table([honesty(active, seeds) for active in (None, 10, 4)])


if __name__ == "__main__":
    main()
