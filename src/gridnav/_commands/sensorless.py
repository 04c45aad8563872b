"""`gridnav sensorless`: watch blind steps collapse the belief."""

import time
from argparse import Namespace

import numpy as np
from rich.console import Console

from grid_core import Maze, load_map, located
from grid_core.mazes.maze import CellSettings
from grid_core.mazes.maze_grid import read_maze_from_grid
from grid_localization.walls.sensorless import beliefs_along, localizing_sequence
from gridnav._options.common import cell_size_of
from gridnav.bundled import find_map
from gridnav.reports.terminal import Picture, live_maze

_LONGEST_SHOW = 20.0  # s
_SLOWEST_STEP = 0.6  # s


def run(options: Namespace) -> int:
    """Find the steps, play them, and print them."""
    path, cell_size = find_map(options.map), cell_size_of(options)
    maze = load_map(path, cell_size, options.resolution)
    if not isinstance(maze, Maze):
        with located(path):
            maze = read_maze_from_grid(maze, cell_size or CellSettings().cell_size)
    console = Console()
    with console.status("Searching for the steps"):
        steps = localizing_sequence(maze)
    pause = min(_SLOWEST_STEP, _LONGEST_SHOW / (len(steps) + 1)) if console.is_terminal else 0.0
    with live_maze(maze, console) as show:
        for done, belief in enumerate(beliefs_along(maze, steps)):
            last = f" ({steps[done - 1].name.lower()})" if done else ""
            possible = np.count_nonzero(belief)
            show(Picture(f"step {done} of {len(steps)}{last}   possible cells: {possible}", belief))
            time.sleep(pause if options.pause is None else options.pause)
    y, x = divmod(int(belief.argmax()), maze.width)
    print("steps:", "".join(step.name[0] for step in steps))
    count, end = len(maze.reachable_from((0, 0))), maze.describe((x, y))
    print(f"From each of the {count} cells connected to (0, 0), they end in {end}.")
    return 0
