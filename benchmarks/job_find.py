"""Find a landmark in the bundled hospital, against the time that covering its floor takes."""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from grid_core import Pose
from grid_navigation import ClearanceField
from gridnav.reports._day_report import write_day_report
from gridnav.simulation._day import Event
from gridnav.simulation._day_run import DayRun
from gridnav.simulation.floor_setup import FloorSetup
from harness import print_table, run_all
from hospital_site import plan_of

COVER_SEEDS = 3
FROM_THINGS = 0.1, 0.3  # m from a wall or a box, where a landmark is in nobody's way
FROM_DOORS = 0.7  # m of room, on the side that it faces


def landmark_for(seed: int) -> tuple[float, float]:
    """Return a place anywhere along the walls and boxes, but not in a narrow passage."""
    world, rng = FloorSetup.of(plan_of({}, {}, seed=seed)).world_at(0), np.random.default_rng(seed)
    field = ClearanceField.of_grid(world, 2 * FROM_DOORS)
    around = FROM_DOORS * np.array([[1, 0], [0, 1], [-1, 0], [0, -1], [0.7, 0.7], [-0.7, 0.7]])
    while True:
        x, y = rng.uniform((0, 0), (12, 9)).tolist()
        is_aside = FROM_THINGS[0] < world.clearance(Pose(x, y), 1) < FROM_THINGS[1]
        gaps = field.at(np.array([x, y]) + np.vstack([around, -around]))
        is_in_a_gap = any(max(gaps[n], gaps[n + len(around)]) < 0.2 for n in (0, 1))
        if is_aside and gaps.max() > FROM_DOORS and not is_in_a_gap:
            return x, y


def run_job(case: tuple[str, int, Path | None]) -> dict[str, Any]:
    do, seed, pictures = case
    with tempfile.TemporaryDirectory() as folder:
        file, (x, y) = Path(folder) / "landmarks.yaml", landmark_for(seed)
        # False sightings take their ids from the file.
        file.write_text(f"landmarks: [{{id: 7, x: {x}, y: {y}, radius: 0.05}}]")
        setup = FloorSetup.of(plan_of({}, {}, seed=seed, landmarks=str(file), known_start=True))
        job = {"do": do} | ({"landmark": 7} if do == "find" else {})
        day = DayRun(setup, [Event(0.0, "job", job)])
    day.run()
    summary = day.summary()
    if not summary["success"]:
        print(f"\n{do}, seed {seed}: {summary['contacts']} contacts; {summary['jobs'][0]}")
    if pictures:
        write_day_report(pictures / f"{do}_{seed}.png", setup, day, summary)
    return summary


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", choices=["cover", "find"])
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--pictures", type=Path, help="a folder for each run's report")
    options, rows = parser.parse_args(), []
    for do, count in ("cover", COVER_SEEDS), ("find", options.seeds):
        if options.only in (None, do):
            cases = [(do, options.first_seed + n, options.pictures) for n in range(count)]
            results = run_all(run_job, cases, options.jobs)
            times = [each["duration"] for each in results]
            rows.append(
                {
                    "Job": do,
                    "Succeeded": f"{sum(each['success'] for each in results)} of {count}",
                    "Contacts": sum(each["contacts"] for each in results),
                    "Mean (s)": f"{np.mean(times):.0f}",
                    "Median (s)": f"{np.median(times):.0f}",
                    "Longest (s)": f"{max(times):.0f}",
                }
            )
    print_table(rows)


if __name__ == "__main__":
    main()
