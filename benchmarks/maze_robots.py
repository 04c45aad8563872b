"""Cover the bundled mazes with other robots, lidars and faults than the default ones."""

import argparse
import math
from typing import Any

import numpy as np

from grid_core.formats.parameters import ParameterFile
from grid_simulation.world.placement import random_start
from gridnav.bundled import find_map
from gridnav.simulation.in_process import MazeRun
from gridnav.simulation.maze_setup import MazeSetup
from gridnav.simulation.scoring import summarize
from harness import print_table, run_all

VARIANTS: dict[str, dict[str, Any]] = {
    "Holonomic": {"holonomic": True},
    "Holonomic, blind behind": {"holonomic": True, "lidar_fov": 4.0, "lidar_beams": 1000},
    "180 degree lidar": {"lidar_fov": math.pi, "lidar_beams": 181, "lidar_x": 0.12},
    "70 degree depth camera": {"lidar_fov": 1.22, "lidar_beams": 160},
    "Turned, offset lidar": {"lidar_yaw": 1.57, "lidar_x": -0.08, "lidar_y": 0.06},
    "5 Hz, 3.5 m lidar": {"lidar_rate": 5, "lidar_max_range": 3.5, "lidar_min_range": 0.12},
    "36 beams": {"lidar_beams": 36},
    "3 cm noise, 30% dropouts": {"lidar_noise": 0.03, "lidar_dropout": 0.3},
    "Odometry 10% and 20% off": {
        "odometry_scale": 1.1,
        "odometry_turn_scale": 0.8,
        "odometry_veer": 0.08,
    },
    "Motors lag 0.25 s": {"motor_lag": 0.25},
    "1.5 m/s": {"max_linear_speed": 1.5, "max_linear_acceleration": 2, "max_angular_speed": 3},
    "Wide robot, 0.4 m radius": {"robot_radius": 0.4},
    "0.5 m cells": {"cell_size": 0.5},
    "0.18 m cells": {
        "cell_size": 0.18,
        "robot_radius": 0.045,
        "lidar_x": 0.01,
        "lidar_noise": 0.002,
    },
    "3 m cells": {"cell_size": 3.0},
    "Bumpers, 5% wrong": {"wall_sensor": "bumpers", "bumper_error": 0.05},
    "Depth-first walk": {"strategy": "dfs"},
    "Depth-first walk, classroom": {
        "strategy": "dfs",
        "preset": "classroom",
        "inject_errors": True,
    },
    "Carried anywhere": {"carry": "anywhere"},
    "Carried by whole cells": {"carry": "whole cells"},
}
MAZES = ("lab", "arena", "pinwheel", "offices", "warren")


def run_variant(case: tuple[str, str, int]) -> bool:
    variant, name, seed = case
    values = VARIANTS[variant]
    parameters = ParameterFile({"/**": {"ros__parameters": values}})
    scenario = MazeSetup.load(find_map(name), seed=seed, parameters=parameters)
    mission, maze = MazeRun(scenario), scenario.maze
    if "carry" in values:
        rng = np.random.default_rng([seed, 2])
        moment = rng.uniform(0.5, 2.5) * maze.width * maze.height
        while mission.log.time < moment:
            mission.step()
        here = mission.simulator.pose
        there = random_start(maze, scenario.world, scenario.robot.robot_radius, rng)
        if values["carry"] == "whole cells":  # the hard case: the lattice shows no jump
            while here.distance_to(maze.centre(maze.cell_at(here))) > 0.25 * maze.cell_size:
                mission.step()
                here = mission.simulator.pose
            offset = maze.centre(maze.cell_at(here)).step_to(here)
            there = maze.centre(maze.cell_at(there), rng.integers(4) * math.pi / 2).compose(offset)
        mission.simulator.carry_to(there)
    summary = summarize(scenario, mission.run())
    placed = name in ("arena", "pinwheel") or summary["final_position_error"] < 0.15
    good = summary["success"] and (placed or "inject_errors" in values)
    if not good:
        print(f"\nfailed: {case}: {summary}")
    return bool(good)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starts", type=int, default=4, help="random poses a maze")
    parser.add_argument("--only", default="", help="run the variants with this in their name")
    options = parser.parse_args()
    rows = []
    for variant in (name for name in VARIANTS if options.only in name):
        seeds = range(options.starts * len(MAZES))
        cases = [(variant, MAZES[seed % len(MAZES)], 10 * seed) for seed in seeds]
        good = run_all(run_variant, cases, jobs=2)
        rows.append({"Variant": variant, "Succeeded": f"{sum(good)} of {len(good)}"})
    print_table(rows)


if __name__ == "__main__":
    main()
