"""The speed of the simulation and of the wall filter. Run it on an otherwise idle machine."""

import statistics
import time

import numpy as np

from grid_core.mazes.maze import Maze
from grid_localization.walls.wall_filter import WallFilter, WallModel
from gridnav.simulation.in_process import MazeRun
from gridnav.simulation.maze_setup import MazeSetup
from harness import contest_mazes, print_table


def real_time_factors() -> list[float]:
    factors = []
    for path in [path for path in contest_mazes() if path.parent.name == "o_classic"][:5]:
        started = time.perf_counter()
        log = MazeRun(MazeSetup.load(path)).run()
        factors.append(log.time / (time.perf_counter() - started))
    return factors


def filter_update_times() -> list[float]:
    """Time a turn, a move with the full 3 x 3 kernel, a reading and the best state, in ms."""
    rng = np.random.default_rng(0)
    across, upright = rng.random((101, 100)) < 0.4, rng.random((100, 101)) < 0.4
    maze = Maze(np.stack([upright[:, 1:], across[1:], upright[:, :-1], across[:-1]], axis=-1))
    wall_filter = WallFilter(maze, WallModel(p_desired=0.7, p_stay=0.1, p_diagonal=0.1))
    times = []
    for reading in (rng.random((1000, 4)) < 0.4).tolist():
        started = time.perf_counter()
        wall_filter.turn(1)
        wall_filter.move()
        wall_filter.sense(tuple(reading))
        wall_filter.most_likely()
        times.append(1000 * (time.perf_counter() - started))
    return times


def main() -> None:
    factors, times = real_time_factors(), filter_update_times()
    print_table(
        [
            {
                "What": "16 x 16 mission, times real time",
                "Median": round(statistics.median(factors)),
                "Slow end": f"{min(factors):.0f} (slowest of {len(factors)})",
            },
            {
                "What": "Filter update on 100 x 100 cells (ms)",
                "Median": f"{statistics.median(times):.2f}",
                "Slow end": f"{np.percentile(times, 99):.2f} (99th percentile)",
            },
        ]
    )


if __name__ == "__main__":
    main()
