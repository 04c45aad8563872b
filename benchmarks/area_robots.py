"""Cover a small flat, with unmapped boxes and a walking person, on many kinds of robot."""

import argparse

import numpy as np

from grid_core.formats.parameters import ParameterFile
from grid_core.maps.grid import FREE, OCCUPIED, Grid
from grid_simulation.world.scenario import Scenario
from gridnav.simulation.floor_scoring import summarize_floor
from gridnav.simulation.floor_setup import FloorSetup
from gridnav.simulation.in_process import FloorRun
from harness import print_table, run_all

ROBOTS = {
    "Differential, 360°": {},
    "Holonomic, 230°": {"robot_radius": 0.2, "holonomic": True, "lidar_fov": 4.0},
    "180°, 0.15 m ahead": {"lidar_x": 0.15, "lidar_fov": 3.14},
    "180°, 0.25 m ahead, radius 0.28 m": {"robot_radius": 0.28, "lidar_x": 0.25, "lidar_fov": 3.14},
    "Blind within 0.35 m": {"robot_radius": 0.15, "lidar_min_range": 0.35},
    "90 beams at 5 Hz, to 3.5 m": {"lidar_beams": 90, "lidar_rate": 5, "lidar_max_range": 3.5},
}
TOOL_WIDTH = 0.6  # m


def flat() -> Grid:
    """Two rooms in 6 x 4 m, with a door of 0.9 m, a chimney and a pillar."""
    values = np.full((80, 120), OCCUPIED, np.int8)
    values[2:-2, 2:70] = values[2:-2, 72:-2] = values[20:38, 70:72] = FREE
    values[60:, :20] = values[52:60, 96:106] = OCCUPIED
    return Grid(values, 0.05)


def cover(case: tuple[str, int]) -> dict:
    name, seed = case
    scenario = FloorSetup.make(
        "cover",
        flat(),
        happenings=Scenario(random_boxes=2, random_people=seed % 2),
        parameters=ParameterFile({"/**": {"ros__parameters": ROBOTS[name]}}),
        settings={"tool_width": TOOL_WIDTH},
        seed=seed,
    )
    summary = summarize_floor(scenario, FloorRun(scenario).run())
    if not summary["success"]:
        print(f"\n{name}, seed {seed}: {summary['contacts']} contacts; {summary['reason']}")
    return summary


def row(name: str, results: list[dict]) -> dict[str, object]:
    shares = [result["covered_share"] for result in results]
    return {
        "Robot and lidar": name,
        "Succeeded": f"{sum(result['success'] for result in results)} of {len(results)}",
        "Contacts": sum(result["contacts"] for result in results),
        "Covered, median and least": f"{np.median(shares):.1%}, {min(shares):.1%}",
        "Median time (s)": f"{np.median([result['duration'] for result in results]):.0f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=6, help="the odd ones have the person")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    cases = {name: [(name, seed) for seed in range(options.seeds)] for name in ROBOTS}
    print_table([row(name, run_all(cover, cases[name], options.jobs)) for name in ROBOTS])


if __name__ == "__main__":
    main()
