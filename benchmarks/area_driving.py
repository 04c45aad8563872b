"""Cover furnished floors in simulation, from an unknown pose, with the empty plan as the map.

The true path is scored by the code of area_planning.py. A gap that is exactly as wide as the robot
counts as open there, though no robot passes it without contact. So the share is also given for the
floor that a robot can get to while it keeps its `tight_margin`.
"""

import argparse
import time
from pathlib import Path

import numpy as np

from area_planning import PIXEL, coverable_exactly, least_clearance, read_floor, swept
from grid_core.formats.parameters import ParameterFile
from grid_core.geometry import Bools, Pose
from grid_core.maps.grid import FREE, OCCUPIED, Grid
from grid_navigation.settings import NavigationSettings
from gridnav.reports.floor_report import write_floor_report
from gridnav.simulation.floor_scoring import summarize_floor
from gridnav.simulation.floor_setup import FloorSetup
from gridnav.simulation.in_process import FloorRun
from gridnav.simulation.scoring import pose_errors, true_path
from harness import print_table, run_all

PLANS = (
    "office_d",
    "Freiburg52_scan",
    "Freiburg101_scan",
    "lab_b_scan",
    "lab_f_scan",
    "lab_ipa",
    "office_b",
    "office_f",
    "NLB",
    "office_i",
)
RADIUS, TOOL_WIDTH = 0.3, 0.6  # m, as in the data set's protocol
ROBOT = {"robot_radius": RADIUS, "tool_width": TOOL_WIDTH}


def as_grid(free: Bools) -> Grid:
    return Grid(np.where(free, FREE, OCCUPIED).astype(np.int8), PIXEL)


def drive(case: tuple[str, int, float, Path | None]) -> dict[str, object]:
    name, seed, margin, pictures = case
    empty, furnished = read_floor(name), read_floor(f"{name}_furnitures")
    floor, _ = coverable_exactly(furnished, RADIUS, TOOL_WIDTH / 2)
    passable, _ = coverable_exactly(furnished, RADIUS + margin, TOOL_WIDTH / 2 + margin)
    roomy, _ = coverable_exactly(furnished & empty, RADIUS + 2 * PIXEL, 0.0)
    rng = np.random.default_rng(seed)
    y, x = ((rng.choice(np.argwhere(roomy)) + 0.5) * PIXEL).tolist()
    scenario = FloorSetup.make(
        "cover",
        as_grid(empty),
        world=as_grid(furnished),
        parameters=ParameterFile({"/**": {"ros__parameters": ROBOT}}),
        settings={"tight_margin": margin},
        start=Pose(x, y, rng.uniform(-np.pi, np.pi)),
        seed=seed,
    )
    began = time.process_time()
    log = FloorRun(scenario).run()
    seconds = time.process_time() - began
    summary, path = summarize_floor(scenario, log), true_path(log)
    if pictures:
        write_floor_report(pictures / f"{name}_{seed}.png", scenario, log, summary)
    covered, area = swept(furnished.shape, path, TOOL_WIDTH / 2), floor.sum() * PIXEL**2
    return {
        "Plan": name,
        "Seed": seed,
        "Status": log.status.value,
        "Coverable (m²)": f"{area:.0f}",
        "Covered": f"{covered[floor].mean():.2%}",
        "Of the passable": f"{covered[floor & passable].mean():.2%}",
        "Contacts": log.contacts,
        "Least gap (mm)": f"{1000 * (least_clearance(furnished, path, 0.4) - RADIUS):.0f}",
        "Length ratio": f"{summary['distance'] * TOOL_WIDTH / area:.2f}",
        "Driving (min)": f"{log.time / 60:.0f}",
        "Pose error, 99% (m)": f"{np.quantile(np.hypot(*pose_errors(log)[:, :2].T), 0.99):.2f}",
        "CPU (s)": f"{seconds:.0f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plans", nargs="*", default=PLANS)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--tight-margin", type=float, default=NavigationSettings().tight_margin)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--pictures", type=Path, help="a folder for each run's report")
    options = parser.parse_args()
    cases = [
        (name, seed, options.tight_margin, options.pictures)
        for seed in options.seeds
        for name in options.plans
    ]
    print_table(run_all(drive, cases, options.jobs))


if __name__ == "__main__":
    main()
