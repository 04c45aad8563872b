"""Robust trilateration beside plain least squares, on real UWB ranges."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from beacon_logs import HANYANG, BeaconLog, read_hanyang, read_labyrinth
from beacon_runs import score
from grid_core.estimation.estimate import Confidence
from grid_core.geometry import Floats
from harness import print_table, run_all
from landmark_trilateration.ekf.localizer import BeaconEkf
from landmark_trilateration.multilateration.least_squares import closed_form, trilaterate
from landmark_trilateration.multilateration.localizer import Trilaterator
from landmark_trilateration.settings import BeaconEkfSettings, TrilaterationSettings

RANGE_NOISE = {"labyrinth": 0.15}  # m; the others have 0.2
LONGEST_EPOCH = {"labyrinth": 0.6}  # s; the others have 0.15


def epochs(log: BeaconLog) -> Iterator[tuple[float, Floats]]:
    """Yield the mean time and the ranges whenever every anchor has answered anew, and recently."""
    fresh: dict[int, tuple[float, float]] = {}
    for each in log.sightings:
        fresh |= {seen.id: (each.stamp, seen.range) for seen in each.items}
        oldest = each.stamp - LONGEST_EPOCH.get(log.name, 0.15)
        fresh = {name: reading for name, reading in fresh.items() if reading[0] >= oldest}
        if len(fresh) == len(log.landmarks):
            stamps, ranges = np.array([fresh.pop(anchor.id) for anchor in log.landmarks]).T
            yield stamps.mean(), ranges


def plain(centres: Floats, heights: Floats, ranges: Floats, last: Floats | None) -> Floats:
    """The better of the fits from the closed form and from the last answer."""

    def residuals(position: Floats) -> Floats:
        return np.hypot(np.hypot(*(position - centres).T), heights) - ranges

    first = closed_form(centres, np.sqrt(np.maximum(ranges**2 - heights**2, 0)))
    starts = [first] if last is None else [first, last]
    return min((least_squares(residuals, x, method="lm") for x in starts), key=lambda f: f.cost).x


def plain_at_every_message(log: BeaconLog, heights: Floats) -> float:
    """Return the RMSE of plain least squares on each anchor's latest range, however old."""
    latest, stamps, found = {}, [], []
    for each in log.sightings:
        latest |= {seen.id: seen.range for seen in each.items}
        if len(latest) == len(log.landmarks):
            ranges = np.array([latest[anchor.id] for anchor in log.landmarks])
            stamps.append(each.stamp)
            found.append(
                plain(log.landmarks.positions, heights, ranges, found[-1] if found else None)
            )
    return rmse(log, stamps, found)


def rmse(log: BeaconLog, stamps: list[float], positions: list[Floats]) -> float:
    errors = positions - log.truth_at(np.array(stamps))[:, :2]
    return math.sqrt(np.nanmean((errors**2).sum(axis=1)))


def compare(log: BeaconLog) -> dict[str, object]:
    centres, sigma = log.landmarks.positions, RANGE_NOISE.get(log.name, 0.2)
    heights = np.nan_to_num(log.landmarks.heights - log.sightings[0].height)
    stamps, theirs, fixes = [], [], []
    for stamp, ranges in epochs(log):
        stamps.append(stamp)
        theirs.append(plain(centres, heights, ranges, theirs[-1] if theirs else None))
        near = fixes[-1].position if fixes else None
        fixes.append(trilaterate(centres, ranges, sigma, heights=heights, near=near))

    def settings(group: type[Any]) -> Any:
        given = group(range_noise=sigma, range_noise_share=0)
        return given if log.odometry else given.without_odometry()

    live = Trilaterator(log.landmarks, settings(TrilaterationSettings))
    ekf = BeaconEkf(log.landmarks, settings(BeaconEkfSettings))
    return {
        "Run": log.name,
        "Epochs": len(stamps),
        "Plain (m)": f"{rmse(log, stamps, theirs):.3f}",
        "Robust (m)": f"{rmse(log, stamps, [fix.position for fix in fixes]):.3f}",
        "With a rejection": sum(bool(fix.rejected) for fix in fixes),
        "Not `localized`": sum(fix.confidence is not Confidence.LOCALIZED for fix in fixes),
        "Live: plain (m)": f"{plain_at_every_message(log, heights):.3f}",
        "`trilateration` (m)": f"{score(log, live).rmse:.3f}",
        "`beacon_ekf` (m)": f"{score(log, ekf).rmse:.3f}",
    }


if __name__ == "__main__":
    print_table(run_all(compare, [*map(read_hanyang, HANYANG), read_labyrinth()], jobs=2))
