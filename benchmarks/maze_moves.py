"""Moves driven from a known start in cell (0, 0), over the first ten classic contest mazes."""

import math
from pathlib import Path

from grid_core.formats.parameters import ParameterFile
from grid_core.geometry import Pose
from gridnav.simulation.in_process import MazeRun
from gridnav.simulation.maze_setup import MazeSetup
from gridnav.simulation.scoring import summarize
from harness import contest_mazes, print_table, run_all


def drive(case: tuple[str, Path]) -> tuple[int, float]:
    strategy, path = case
    parameters = ParameterFile({"coverage_navigator": {"ros__parameters": {"strategy": strategy}}})
    start = Pose(0.5, 0.5, math.pi / 2)
    scenario = MazeSetup.load(path, start=start, known_start=True, parameters=parameters)
    summary = summarize(scenario, MazeRun(scenario).run())
    if not summary["success"]:
        raise RuntimeError(f"{path.name} was not covered: {summary}")
    return summary["moves"], summary["duration"]


def main() -> None:
    mazes = [path for path in contest_mazes() if path.parent.name == "o_classic"][:10]
    totals = {}
    for strategy in ("dfs", "tour"):
        runs = run_all(drive, [(strategy, path) for path in mazes], jobs=2)
        totals[strategy] = [sum(column) for column in zip(*runs, strict=True)]
    print_table(
        {
            "Strategy": strategy,
            "Moves": moves,
            "Of the classic walk": f"{moves / totals['dfs'][0]:.3f}",
            "Driving time (s)": round(duration),
        }
        for strategy, (moves, duration) in totals.items()
    )


if __name__ == "__main__":
    main()
