"""One faulty radio anchor among sound ones: is the pose honest, and is the anchor named?"""

import argparse
import math
from typing import Any, NamedTuple

import numpy as np

from grid_core import Confidence, Landmark, Landmarks, Pose, Sighting, Sightings
from grid_core.geometry import Velocity
from harness import print_table, run_all
from landmark_trilateration import BeaconEkf, BeaconEkfSettings, TrilaterationSettings, Trilaterator

# The first four are the corners of a 12 x 4 m hall.
PLACES = (0, 0), (12, 0), (12, 4), (0, 4), (6, -1), (6, 5), (-2, 2), (14, 2)
SECONDS, NOISE = 60, 0.05  # s; m
WRONG = 0.25  # m, if that is also outside the 99.9% ellipse
ELLIPSE = 13.8  # squared Mahalanobis distance


class Case(NamedTuple):
    name: str
    anchors: int = 4
    kind: str = "biased"  # or frozen, silent, or nothing
    offset: float = 0.6  # m
    start: float = 0.0  # s
    end: float = math.inf
    ramp: float = 0.0  # s in which the offset builds up
    speed: float = 0.3  # m/s
    has_odometry: bool = True


CASES = [
    Case("4 sound", kind=""),
    Case("3 sound", 3, kind=""),
    Case("0.6 m long"),
    Case("0.6 m short", offset=-0.6),
    Case("0.3 m long", offset=0.3),
    Case("3 m long", offset=3.0),
    Case("0.6 m long, of 3", 3),
    Case("0.6 m long, of 5", 5),
    Case("0.6 m long, of 8", 8),
    Case("0.6 m long, parked", speed=0.0),
    Case("0.6 m long, parked, of 8", 8, speed=0.0),
    Case("0.6 m long, no odometry", has_odometry=False),
    Case("0.6 m long after 20 s", start=20),
    Case("0.3 m long after 20 s", offset=0.3, start=20),
    Case("0.6 m long until 30 s", end=30),
    Case("creeps to 0.6 m in 30 s", start=10, ramp=30),
    Case("frozen after 10 s", kind="frozen", start=10),
    Case("silent after 10 s", kind="silent", start=10),
]


class Result(NamedTuple):
    error: float  # m, at the end
    nees: float  # of the position, in the mean
    localized: float  # share of the poses
    wrong: float  # share of the poses that are `localized` and wrong
    is_named: bool  # whether what is named at the end is the truth
    is_slandered: bool  # whether a sound anchor was ever named
    scale_error: float


def localizer_for(name: str, case: Case) -> BeaconEkf | Trilaterator:
    anchors = Landmarks(Landmark(index, *at) for index, at in enumerate(PLACES[: case.anchors]))
    kinds: Any = (
        (BeaconEkf, BeaconEkfSettings) if name == "ekf" else (Trilaterator, TrilaterationSettings)
    )
    settings = kinds[1]()
    return kinds[0](anchors, settings if case.has_odometry else settings.without_odometry())


def drive(job: tuple[str, Case, int]) -> Result:
    """A circle of 1.2 m radius somewhere in the hall, with no initial pose, and ranges at 5 Hz."""
    name, case, seed = job
    rng, localizer = np.random.default_rng(seed), localizer_for(name, case)
    faulty, places = seed % case.anchors, localizer.landmarks.positions
    pose = Pose(rng.uniform(3, 9), 2, rng.uniform(-math.pi, math.pi)).compose(Pose(0, -1.2))
    step = Velocity(case.speed, 0, case.speed / 1.2).step_over(0.2)
    scales, odometry, held = rng.normal(1, 0.02, 2), Pose(), None
    rows, is_slandered, error = [], False, math.nan
    for time in np.arange(0, SECONDS, 0.2).tolist():
        pose = pose.compose(step)
        slip = rng.normal(0, 0.01 * math.sqrt(step.x))
        if case.has_odometry:
            odometry = odometry.compose(
                Pose(scales[0] * step.x, step.y, scales[1] * step.yaw + slip)
            )
        ranges = dict(
            enumerate(np.hypot(*(places - pose[:2]).T) + rng.normal(0, NOISE, len(places)))
        )
        kind = case.kind if case.start <= time < case.end else ""
        if kind == "biased":
            ranges[faulty] += case.offset * min(
                (time - case.start) / case.ramp if case.ramp else 1, 1
            )
        elif kind == "frozen":
            ranges[faulty] = held = held or ranges[faulty]
        elif kind == "silent":
            del ranges[faulty]
        items = [Sighting(float(distance), id=index) for index, distance in ranges.items()]
        localizer.add_sightings(Sightings(time, items), odometry)
        named = [fault[:2] for fault in getattr(localizer, "anchor_faults", [])]
        is_slandered |= any(not case.kind or index != faulty for index, _ in named)
        if estimate := localizer.estimate(time):
            apart = np.subtract(estimate.pose, pose)[:2]
            error, nees = (
                math.hypot(*apart),
                apart @ np.linalg.solve(estimate.covariance[:2, :2], apart),
            )
            is_sure = estimate.confidence is Confidence.LOCALIZED
            rows.append((nees, is_sure, is_sure and error > WRONG and nees > ELLIPSE))
    learnt = localizer.calibration if isinstance(localizer, BeaconEkf) else None
    is_named = named == ([(faulty, kind)] if kind else [])
    scale_error = abs(learnt.range_scale - 1) if learnt else math.nan
    return Result(
        error, *np.mean(rows or [[math.nan] * 3], axis=0), is_named, is_slandered, scale_error
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--localizer", choices=["ekf", "trilateration"], default="ekf")
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    jobs = [(options.localizer, case, seed) for case in CASES for seed in range(options.seeds)]
    results = np.reshape(run_all(drive, jobs, options.jobs), (len(CASES), options.seeds, -1))
    rows = []
    for case, table in zip(CASES, results, strict=True):
        error, nees, localized, wrong, named, slandered, scale = table.T
        row: dict[str, object] = {
            "Anchor": case.name,
            "At the end: median, worst (m)": f"{np.median(error):.2f}, {error.max():.2f}",
            "Mean NEES": f"{nees.mean():.1f}",
            "`localized`": f"{localized.mean():.0%}",
            "And wrong": f"{wrong.mean():.2%}",
            "Named rightly": f"{named.sum():.0f}",
            "A sound one named": f"{slandered.sum():.0f}",
        }
        rows.append(
            row
            | ({"Worst scale error": f"{scale.max():.1%}"} if options.localizer == "ekf" else {})
        )
    print_table(rows)


if __name__ == "__main__":
    main()
