"""Cover each contest maze from random unknown poses, with clean and with classroom readings."""

import argparse
import statistics
from pathlib import Path
from typing import Any

import numpy as np

from grid_core.estimation.estimate import Confidence
from grid_core.formats.parameters import ParameterFile
from grid_core.mazes.cells import DIRECTIONS, Anchor, Cell
from grid_core.mazes.maze import Maze
from gridnav.bundled import find_parameters
from gridnav.simulation.in_process import MazeRun
from gridnav.simulation.maze_setup import MazeSetup
from gridnav.simulation.scoring import pose_errors, summarize
from harness import contest_mazes, print_table, run_all


def has_twin(maze: Maze, start: Cell) -> bool:
    """Return whether the part that holds `start` fits the maze in some other way too."""
    part = maze.reachable_from(start)

    def fits(anchor: Anchor) -> bool:
        return all(
            maze.is_open(cell, way)
            == maze.is_open(anchor.place(cell), way.turned(anchor.quarter_turns))
            for cell in part
            for way in DIRECTIONS
        )

    places = np.ndindex(maze.width, maze.height, 4)
    return sum(fits(Anchor.matching(start, (x, y), turn)) for x, y, turn in places) > 1


def run_mission(case: tuple[str, Path, int]) -> dict[str, Any]:
    preset, path, seed = case
    parameters = ParameterFile.load(find_parameters(preset)) if preset == "classroom" else None
    scenario = MazeSetup.load(path, seed=seed, parameters=parameters)
    log = MazeRun(scenario).run()
    summary, errors = summarize(scenario, log), pose_errors(log)
    covariances = np.array([estimate.covariance for estimate in log.estimates])
    nees = (errors * np.linalg.solve(covariances, errors[..., None])[..., 0]).sum(axis=1)
    sure = np.array([estimate.confidence is Confidence.LOCALIZED for estimate in log.estimates])
    radius = scenario.robot.robot_radius
    driving = [pose for stamp, pose in log.truth[::2] if stamp > 15]  # past the random start
    summary["success"] &= not summary["blocked_cells"]  # nothing is in the way in these mazes
    if not summary["success"]:
        print(f"\nfailed: {preset} {path.name} --seed {seed}: {summary}")
    return summary | {
        "symmetric": has_twin(scenario.maze, scenario.maze.cell_at(scenario.start)),
        "gap": min(scenario.world.clearance(pose, 0.5) for pose in driving) - radius,
        "scans": len(errors),
        "sure": int(sure.sum()),
        "sure_but_wrong": int((sure & (np.hypot(*errors[:, :2].T) > 0.15)).sum()),
        "outside_99": int((nees > 11.345).sum()),  # chi-square, 3 degrees of freedom
    }


def figures(preset: str, runs: list[dict[str, Any]]) -> dict[str, object]:
    def total(key: str) -> int:
        return sum(run[key] for run in runs)

    errors = [run["final_position_error"] for run in runs if not run["symmetric"]]
    ratios = [run["moves"] / run["reachable_cells"] for run in runs]
    return {
        "Readings": preset,
        "Fully covered": f"{total('success')} of {len(runs)}",
        "Contacts": total("contacts"),
        "Least gap (m)": f"{min(run['gap'] for run in runs):.2f}",
        "Symmetric": total("symmetric"),
        "End within 0.15 m": f"{sum(error <= 0.15 for error in errors)} of {len(errors)}",
        "Worst end error (m)": f"{max(errors):.3f}",
        "Moves a cell, median and worst": f"{statistics.median(ratios):.2f}, {max(ratios):.2f}",
        "Scans `localized`": f"{total('sure') / total('scans'):.1%}",
        "`localized` but 0.15 m off": f"{total('sure_but_wrong') / total('scans'):.3%}",
        "Outside the 99% ellipsoid": f"{total('outside_99') / total('scans'):.3%}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starts", type=int, default=3, help="random poses a maze")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    mazes, rows = contest_mazes(), []
    for preset in ("default", "classroom"):
        cases = [
            (preset, path, 100 * index + 10 * start)
            for index, path in enumerate(mazes)
            for start in range(options.starts)
        ]
        rows.append(figures(preset, run_all(run_mission, cases, options.jobs)))
    print_table(rows)


if __name__ == "__main__":
    main()
