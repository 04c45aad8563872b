"""Tracking, global localization and kidnapping on the recorded logs, with the default settings."""

import argparse
import math
import statistics
from dataclasses import replace

import numpy as np
from scipy import ndimage

from grid_core.estimation.estimate import Confidence
from grid_core.maps.grid import FREE, OCCUPIED, Grid
from grid_localization.scan.localizer import ScanLocalizer
from grid_localization.scan.settings import ScanLocalizerSettings
from harness import print_table, run_all
from laser_logs import NAMES, STAY_FOR, Frame, Judged, converged_after, load_log, replay, spliced

TRIALS = {
    "Tracking": 1,
    "Global": 20,
    "Kidnap": 10,
    "Global, a fifth of the obstacles erased": 20,
    "Global, a fifth of the obstacles moved": 20,
    "Global, 40% of the beams blocked": 20,
    "Tracking, 40% of the beams blocked": 1,
}


def outdated(grid: Grid, rng: np.random.Generator, *, move: bool) -> Grid:
    """Take a fifth of the occupied pixels away in 1 m squares, or shift those by 0.3 to 1 m."""
    values, side = grid.values.copy(), round(1 / grid.resolution)
    rows, columns = np.nonzero(values == OCCUPIED)
    squares = rows // side * grid.width + columns // side
    order = rng.permutation(np.unique(squares))
    sizes = ndimage.sum_labels(np.ones(len(squares)), squares, order)
    chosen = order[: np.searchsorted(np.cumsum(sizes), len(squares) / 5) + 1]
    gone = np.isin(squares, chosen)
    values[rows[gone], columns[gone]] = FREE
    for square in chosen if move else ():
        angle, pixels = rng.uniform(0, math.tau), rng.uniform(0.3, 1) * side
        to_rows = rows[squares == square] + round(pixels * math.sin(angle))
        to_columns = columns[squares == square] + round(pixels * math.cos(angle))
        values[to_rows.clip(0, grid.height - 1), to_columns.clip(0, grid.width - 1)] = OCCUPIED
    return replace(grid, values=values)


def crowded(frame: Frame, rng: np.random.Generator) -> Frame:
    """Put people, 0.4 m wide and 0.5 to 2 m away, in front of 40% of the beams."""
    scan = frame.scan
    ranges = scan.ranges.copy()
    for _ in range(500):
        if np.mean(ranges < scan.ranges) >= 0.4:
            break
        distance, first = rng.uniform(0.5, 2), rng.integers(len(ranges))
        beams = slice(first, first + round(0.4 / distance / scan.angle_increment))
        ranges[beams] = np.minimum(ranges[beams], distance)
    return replace(frame, scan=replace(scan, ranges=ranges))


def run_trial(case: tuple[str, str, int, float]) -> list[Judged]:
    trial, name, number, phase = case
    log, rng = load_log(name), np.random.default_rng([number, round(100 * phase)])
    grid = outdated(log.grid, rng, move="moved" in trial) if "fifth" in trial else log.grid
    localizer = ScanLocalizer(grid, ScanLocalizerSettings())
    if trial.startswith("Tracking"):
        frames, metres = log.frames[log.starts(1, 0)[0] :], math.inf
    else:
        starts = log.starts(TRIALS[trial], 35, phase)
        frames, metres = log.frames[starts[number] :], 10 + STAY_FOR
    frames = [frame for frame in frames if frame.travel - frames[0].travel <= metres]
    if "blocked" in trial:
        frames = [crowded(frame, rng) for frame in frames]
    if not trial.startswith("Global"):
        localizer.hint(frames[0].reference)
    if trial != "Kidnap":
        return list(replay(localizer, frames, metres))
    before = [frame for frame in frames if frame.travel - frames[0].travel <= 10]
    here = [frame.reference for frame in before if frame.reference][-1]
    list(replay(localizer, before, math.inf))
    others = np.roll(starts, -number - len(starts) // 2)
    there = next(index for index in others if log.frames[index].reference.distance_to(here) > 5)
    return list(replay(localizer, spliced(log.frames[there:], before[-1]), 20 + STAY_FOR))


def figures(trial: str, runs: dict[str, list[list[Judged]]]) -> dict[str, object]:
    everything = [run for name in NAMES for run in runs[name]]
    counted = [each for run in everything for each in run if trial != "Kidnap" or each.travel > 1]
    if trial.startswith("Tracking"):
        errors = [np.array([each.error for each in runs[name][0]]) for name in NAMES]
        result = "RMSE " + ", ".join(f"{np.sqrt(np.mean(each**2)):.3f}" for each in errors)
        result += " m; worst " + ", ".join(f"{each.max():.2f}" for each in errors) + " m"
    else:
        metres = [converged_after(run, 20 if trial == "Kidnap" else 10) for run in everything]
        good = [each for each in metres if each is not None]
        result = f"{len(good)} of {len(metres)}; median {statistics.median(good):.1f} m"
        result += f", worst {max(good):.1f} m"
    wrongly_sure = sum(each.is_sure and each.error > 0.5 for each in counted)
    return {
        "Trial": trial,
        "Result": result,
        "`localized`": f"{np.mean([each.is_sure for each in counted]):.1%}",
        "`lost`": f"{np.mean([each.confidence is Confidence.LOST for each in counted]):.1%}",
        "`localized` but 0.5 m off": f"{wrongly_sure} of {len(counted)}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--phase", type=float, default=0.0, help="0 to 1: shifts all the starts")
    parser.add_argument("--only", default="", help="run the trials with this in their name")
    options = parser.parse_args()
    for name in NAMES:
        load_log(name)  # once, before the workers are forked
    rows = []
    for trial in (each for each in TRIALS if options.only in each):
        count = TRIALS[trial]
        cases = [(trial, name, number, options.phase) for name in NAMES for number in range(count)]
        runs = run_all(run_trial, cases, jobs=2)
        rows.append(
            figures(
                trial, {name: runs[i * count : (i + 1) * count] for i, name in enumerate(NAMES)}
            )
        )
    print_table(rows)


if __name__ == "__main__":
    main()
