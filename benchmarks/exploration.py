"""Explore floors in simulation on the mapper's own poses, by each strategy, from random starts.

"Seen" is the metres and seconds until a lidar on the true path has had 98% of the floor in view.
"Area" is the saved map's floor over the true floor. The figures are the first strategy's, and
after a comma its ratio to each of the others.
"""

import argparse
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from area_planning import PIXEL, coverable_exactly, read_floor
from coverage_rate import as_grid
from grid_core import FREE, Grid, ParameterFile, Pose, load_grid
from gridnav.bundled import find_parameters
from gridnav.reports.floor_report import write_floor_report
from gridnav.simulation.floor_scoring import summarize_floor
from gridnav.simulation.floor_setup import FloorSetup
from gridnav.simulation.in_process import FloorRun
from harness import data_folder, print_table, run_all

PLANS = "corner", "loop", "room"
OFFICES = "lab_ipa", "Freiburg52_scan", "lab_b_scan", "Freiburg101_scan", "office_d"
LIDAR_RANGE = 7.0  # m, as in Explore-Bench


def world_named(name: str) -> Grid:
    if name not in PLANS:
        return as_grid(read_floor(f"{name}_furnitures"))
    plan = load_grid(data_folder("exploration") / f"{name}.yaml")
    split = round(plan.resolution / PIXEL)
    return as_grid((plan.values == FREE).repeat(split, axis=0).repeat(split, axis=1))


def explore(case: tuple[str, int, str, str, Path | None]) -> dict[str, object]:
    name, seed, strategy, preset, pictures = case
    world, rng = world_named(name), np.random.default_rng(seed)
    roomy, _ = coverable_exactly(world.values == FREE, 0.35, 0.0)
    y, x = ((rng.choice(np.argwhere(roomy)) + 0.5) * PIXEL).tolist()
    robot = ParameterFile({"simulator": {"ros__parameters": {"lidar_max_range": LIDAR_RANGE}}})
    robot = ParameterFile.load(find_parameters(preset)) if preset else robot
    start, chosen = Pose(x, y, rng.uniform(-np.pi, np.pi)), {"strategy": strategy}
    setup = FloorSetup.make(
        "explore", world, parameters=robot, settings=chosen, start=start, seed=seed
    )
    began = time.process_time()
    log = FloorRun(setup).run()
    seconds, summary = time.process_time() - began, summarize_floor(setup, log)
    if pictures:
        write_floor_report(pictures / f"{name}_{seed}_{strategy}.png", setup, log, summary)
    summary |= {"floor": name, "strategy": strategy, "cpu": seconds}
    shown = "status seen_distance seen_time distance duration mapped_share stray_walls contacts cpu"
    area = summary["mapped_area"] / summary["true_area"]
    print(
        name,
        seed,
        strategy,
        *map(summary.get, shown.split()),
        f"{area:.3f}",
        log.reason,
        flush=True,
    )
    return summary


def mean(runs: list[dict], key: str) -> float:
    """A run that never sees 98% counts with its whole length."""
    whole = {"seen_distance": "distance", "seen_time": "duration"}.get(key, key)
    return float(np.mean([run[key] or run[whole] for run in runs]))


def row(name: str, runs: dict[str, list[dict]]) -> dict[str, object]:
    own, *baselines = runs.values()
    cells: dict[str, object] = {"Floor": name}
    titles = {"Seen (m)": "seen_distance", "Seen (s)": "seen_time", "Done (s)": "duration"}
    for title, key in titles.items():
        ratios = "".join(f", {mean(own, key) / mean(each, key):.2f}" for each in baselines)
        cells[title] = f"{mean(own, key):.0f}{ratios}"
    areas = [run["mapped_area"] / run["true_area"] for run in own]
    return cells | {
        "Area": f"{min(areas):.1%} to {max(areas):.1%}",
        "Most stray walls": f"{max(run['stray_walls'] for run in own):.1%}",
        "Succeeded": f"{sum(run['success'] for run in own)} of {len(own)}",
        "Contacts": sum(run["contacts"] for each in runs.values() for run in each),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("floors", nargs="*", default=[*PLANS, *OFFICES])
    parser.add_argument("--seeds", type=int, nargs="+", default=range(5))
    parser.add_argument("--strategies", nargs="+", default=["tour", "nearest", "greedy"])
    parser.add_argument("--params", default="", help="a preset such as turtlebot3")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--pictures", type=Path, help="a folder for each run's report")
    options = parser.parse_args()
    cases = [
        (name, seed, strategy, options.params, options.pictures)
        for seed in options.seeds
        for name in options.floors
        for strategy in options.strategies
    ]
    runs: dict[str, dict[str, list[dict]]] = defaultdict(lambda: defaultdict(list))
    for summary in run_all(explore, cases, options.jobs):
        for name in (summary["floor"], "All"):
            runs[name][summary["strategy"]].append(summary)
    print_table(row(name, runs[name]) for name in [*options.floors, "All"])


if __name__ == "__main__":
    main()
