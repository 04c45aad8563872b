"""Leave random rooms, and the three practice rooms of the TU/e course, with no map."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from grid_core.formats.parameters import ParameterFile
from grid_simulation.world.random_rooms import random_room
from gridnav.bundled import find_parameters
from gridnav.reports.floor_report import write_floor_report
from gridnav.simulation.floor_scoring import summarize_floor
from gridnav.simulation.floor_setup import FloorSetup
from gridnav.simulation.in_process import FloorRun
from harness import data_folder, print_table, run_all

SIDES = {"3 to 6 m": (3.0, 6.0), "6 to 12 m": (6.0, 12.0), "cluttered": (4.0, 6.0)}
CLUTTER = {"random_boxes": 2, "random_people": 1}
REAL_ROOMS = "escape_room/0.png", "escape_room/50.png", "escape_room_small/75.png"
PIXEL = 0.025  # m


def escape(case: tuple[str, int, argparse.Namespace]) -> dict[str, object]:
    kind, seed, options = case
    robot = ParameterFile.load(find_parameters(options.params))
    if kind in SIDES:
        room = random_room(np.random.default_rng(seed), 0.2, SIDES[kind])
        scenario = FloorSetup.make(
            "escape",
            room.world,
            happenings=replace(room.happenings, **CLUTTER if kind == "cluttered" else {}),
            start=room.start,
            parameters=robot,
            seed=seed,
        )
    else:
        file = data_folder("hospital") / kind
        scenario = FloorSetup.load("escape", file, resolution=PIXEL, parameters=robot, seed=seed)
    log = FloorRun(scenario).run()
    summary = summarize_floor(scenario, log)
    if not summary["success"] or summary["escape_time"] > options.slow:
        print(f"\n{kind}, seed {seed}: {summary['escape_time']} s, {log.status.value} {log.reason}")
        if options.pictures:
            name = f"{kind.replace('/', '_')}_{seed}.png"
            write_floor_report(options.pictures / name, scenario, log, summary)
    return summary


def row(kind: str, results: list[dict]) -> dict[str, object]:
    times = [result["escape_time"] or np.inf for result in results]
    return {
        "Rooms": kind,
        "Out": f"{sum(result['success'] for result in results)} of {len(results)}",
        "Contacts": sum(result["contacts"] for result in results),
        "Median (s)": f"{np.median(times):.1f}",
        "Longest (s)": f"{max(times):.1f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=[*SIDES, *REAL_ROOMS])
    parser.add_argument("--params", default="service_robot")
    parser.add_argument("--rooms", type=int, default=100, help="of each random kind")
    parser.add_argument("--starts", type=int, default=20, help="in each real room")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--slow", type=float, default=300, help="name the runs that take longer")
    parser.add_argument("--pictures", type=Path, help="a folder for the reports of those runs")
    options = parser.parse_args()
    rows = []
    for kind in options.kinds:
        count = options.rooms if kind in SIDES else options.starts
        cases = [(kind, options.first_seed + index, options) for index in range(count)]
        rows.append(row(kind, run_all(escape, cases, options.jobs)))
    print_table(rows)


if __name__ == "__main__":
    main()
