"""Cover a contest maze with separate node processes over DDS."""

import tempfile
import time
from pathlib import Path

from gridnav.simulation.maze_setup import MazeSetup
from gridnav.simulation.over_ros import run_over_ros
from gridnav.simulation.scoring import summarize
from harness import contest_mazes, print_table


def main() -> None:
    path = next(path for path in contest_mazes() if path.name == "apec1988.txt")
    scenario, started = MazeSetup.load(path), time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        *_, log = run_over_ros(scenario, 10.0, Path(folder))
    summary = summarize(scenario, log)
    row = {
        "Maze": path.stem,
        "Status": summary["status"],
        "Cells": f"{summary['visited_cells']} of {summary['reachable_cells']}",
        "Contacts": summary["contacts"],
        "End error (m)": summary["final_position_error"],
        "Simulated (s)": round(summary["duration"]),
        "Real (s)": round(time.monotonic() - started),
    }
    print_table([row])


if __name__ == "__main__":
    main()
