"""Deliver to four cabinets with the service robot, from an unknown pose, among boxes and people.

Each seed draws the start, the order of the cabinets, the boxes, the people and all noise.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from grid_core.formats.maps.floor_plan_json import load_floor_plan
from grid_core.formats.maps.loading import load_grid
from grid_core.formats.parameters import ParameterFile
from grid_core.geometry import Pose
from grid_core.maps.grid import Grid
from grid_simulation.world.scenario import Box, Scenario, load_scenario
from gridnav.bundled import find_map, find_parameters, find_scenario
from gridnav.reports.floor_report import write_floor_report
from gridnav.simulation.floor_scoring import summarize_floor
from gridnav.simulation.floor_setup import FloorSetup
from gridnav.simulation.in_process import FloorRun
from harness import data_folder, print_table, run_all

WORLDS = "hospital", "hospital_2019", "hospital_2019_obstacles"
TIME_LIMIT = 300.0  # s
PIXEL = 0.025  # m
# The data names no start area. This is in the room that has no cabinet.
COURSE = Scenario(start=Box((5.3, 5.5), (1.0, 1.0)), random_boxes=2, random_people=2)


def in_the_plans_frame(image: Path) -> Grid:
    """Put the inner corner of the south-west walls, which are 1.5 pixels thick, at (0, 0)."""
    grid = load_grid(image, resolution=PIXEL)
    row, column = (np.argwhere(grid.obstacles).min(axis=0) + 1.5) * PIXEL
    return replace(grid, origin=Pose(-column, -row))


def deliver(case: tuple[str, int, Path | None, str]) -> dict:
    name, seed, pictures, localizer = case
    folder, world = data_folder("hospital") / "hospital_2019", None
    if name == "hospital":
        plan, happenings = load_floor_plan(find_map(name)), load_scenario(find_scenario(name))
    else:
        plan, happenings = load_floor_plan(folder / "finalmap.json"), COURSE
    if name.endswith("obstacles"):
        world = in_the_plans_frame(folder / "hospobst1.png")
    order = np.random.default_rng(seed).permutation(len(plan.cabinets))[:4].tolist()
    scenario = FloorSetup.make(
        "deliver",
        plan,
        world=world,
        happenings=happenings,
        parameters=ParameterFile.load(find_parameters("service_robot")),
        settings={"cabinets": order},
        seed=seed,
        localizer=localizer,
        time_limit=TIME_LIMIT,
    )
    log = FloorRun(scenario).run()
    summary = summarize_floor(scenario, log)
    if not summary["success"]:
        print(f"\n{name}, seed {seed}: {log.status.value}, {log.contacts} contacts; {log.reason}")
        if pictures:
            write_floor_report(pictures / f"{name}_{seed}.png", scenario, log, summary)
    return summary


def row(name: str, results: list[dict]) -> dict[str, object]:
    times = [result["duration"] for result in results if result["success"]]
    return {
        "World": name,
        "Delivered in time": f"{len(times)} of {len(results)}",
        "Contacts": sum(result["contacts"] for result in results),
        "Median (s)": f"{np.median(times):.0f}" if times else "",
        "Longest (s)": f"{max(times):.0f}" if times else "",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("worlds", nargs="*", default=WORLDS)
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--localizer", choices=["scan", "fastslam"], default="scan")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--pictures", type=Path, help="a folder for the reports of failed runs")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    cases = {
        name: [(name, seed, options.pictures, options.localizer) for seed in seeds]
        for name in options.worlds
    }
    print_table([row(name, run_all(deliver, cases[name], options.jobs)) for name in cases])


if __name__ == "__main__":
    main()
