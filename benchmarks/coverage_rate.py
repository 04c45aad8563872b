"""Cover floors in simulation with the turtlebot4 preset, from an unknown pose, against the clock.

The rate is the floor that the true path covered, over the time until `done`, as a share of the
tool's width times the top speed. The share is of the floor that the tool gets to from where the
robot has 5 cm to spare. The scorer is that of area_planning.py, with none of the planner's code.
"""

import argparse
import time
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from area_planning import PIXEL, coverable_exactly, points_in_reach, read_floor, swept
from grid_core import FREE, OCCUPIED, Bools, Grid, ParameterFile, Pose, load_grid
from gridnav.bundled import find_parameters
from gridnav.reports.floor_report import write_floor_report
from gridnav.simulation.floor_scoring import summarize_floor
from gridnav.simulation.floor_setup import FloorSetup
from gridnav.simulation.in_process import FloorRun, MissionLog
from gridnav.simulation.scoring import true_path
from harness import data_folder, print_table, run_all

ROOMS = {"room": (4.0, 5.0), "small_room": (1.8, 2.5)}  # m
HOUSES = {
    "tb3_house": ("turtlebot3_house.yaml", "house.pgm"),
    "aws_small_house": ("map.yaml", "map.pgm"),
    "car_cartographer": ("cartographer_map.yaml", "cartographer_map.pgm"),
}
OFFICES = (
    *("lab_ipa", "Freiburg52_scan", "lab_b_scan", "Freiburg101_scan", "office_d"),
    *("office_f", "lab_f_scan", "office_b", "NLB", "office_i"),
)
SPARE = 0.05  # m
_FINE = 2  # samples along a pixel's side, so that a gap between two lanes cannot hide


def as_grid(free: Bools) -> Grid:
    return Grid(np.where(free, FREE, OCCUPIED).astype(np.int8), PIXEL)


def floor_named(name: str) -> tuple[Grid, Grid | None, Bools]:
    """Return the map, the world if it differs, and the pixels that are truly floor."""
    if name in ROOMS:
        free = np.pad(np.ones([round(side / PIXEL) for side in ROOMS[name]], bool), 4)
        return as_grid(free), None, free
    if name in HOUSES:
        description, picture = (data_folder("maps") / name / file for file in HOUSES[name])
        with Image.open(picture) as image:
            return (
                load_grid(description, grey_is_unknown=True),
                None,
                np.asarray(image.convert("L"))[::-1] > 250,
            )
    furnished = read_floor(f"{name}_furnitures")
    return as_grid(read_floor(name)), as_grid(furnished), furnished


def set_up(grid: Grid, world: Grid | None, free: Bools, seed: int) -> FloorSetup:
    roomy, _ = coverable_exactly(free & (grid.values == FREE), 0.3, 0.0)
    rng = np.random.default_rng(seed)
    y, x = ((rng.choice(np.argwhere(roomy)) + 0.5) * PIXEL).tolist()
    start = grid.origin.compose(Pose(x, y, rng.uniform(-np.pi, np.pi)))
    preset = ParameterFile.load(find_parameters("turtlebot4"))
    return FloorSetup.make("cover", grid, world=world, parameters=preset, start=start, seed=seed)


def score(setup: FloorSetup, log: MissionLog, free: Bools) -> dict[str, object]:
    radius, speed = setup.robot.robot_radius, setup.robot.max_linear_speed
    path = setup.grid.origin.inverse().transform(true_path(log))
    driven = np.cumsum(np.hypot(*np.diff(path, axis=0, prepend=path[:1]).T))
    path = path[np.unique(driven // 0.03, return_index=True)[1]]
    (box,) = ndimage.find_objects(free.astype(np.int8))
    free, path = np.pad(free[box], 1), path - (box[1].start - 1, box[0].start - 1) * np.array(PIXEL)
    fine = free.repeat(_FINE, axis=0).repeat(_FINE, axis=1)
    # Lengths grow by _FINE, since the scorer knows only one size of pixel.
    covered = swept(fine.shape, _FINE * path, _FINE * radius) & fine
    near, _ = points_in_reach(free, radius + SPARE, radius)
    floor = fine & near[1:, 1:] & near[1:, :-1] & near[:-1, 1:] & near[:-1, :-1]
    area = covered.sum() * (PIXEL / _FINE) ** 2
    return {
        "Status": log.status.value,
        "Floor (m²)": f"{floor.sum() * (PIXEL / _FINE) ** 2:.1f}",
        "Covered": f"{covered[floor].mean():.1%}",
        "Time (s)": f"{log.time:.0f}",
        "Rate": f"{area / log.time / (2 * radius * speed):.1%}",
        "Contacts": log.contacts,
        "Length ratio": f"{driven[-1] * 2 * radius / area:.2f}",
    }


def drive(case: tuple[str, int, Path | None]) -> dict[str, object]:
    name, seed, pictures = case
    grid, world, free = floor_named(name)
    setup, began = set_up(grid, world, free, seed), time.process_time()
    log = FloorRun(setup).run()
    seconds = time.process_time() - began
    if pictures:
        write_floor_report(pictures / f"{name}_{seed}.png", setup, log, summarize_floor(setup, log))
    return {"Floor": name, "Seed": seed, **score(setup, log, free), "CPU (s)": f"{seconds:.0f}"}


def main() -> None:
    names = [*ROOMS, *HOUSES, *OFFICES]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("floors", nargs="*", help=f"of {', '.join(names)}; default: all")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--pictures", type=Path, help="a folder for each run's report")
    options = parser.parse_args()
    if unknown := set(options.floors) - set(names):
        parser.error(f"there is no floor called {min(unknown)}")
    floors = options.floors or names
    cases = [(name, seed, options.pictures) for seed in options.seeds for name in floors]
    print_table(run_all(drive, cases, options.jobs))


if __name__ == "__main__":
    main()
