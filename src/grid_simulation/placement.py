"""Where to put the robot down when nobody says."""

import math

import numpy as np
from scipy.sparse import csgraph

from grid_core.errors import InputError
from grid_core.geometry import Pose
from grid_core.grid import Grid
from grid_core.maze import Maze, step_graph

_ATTEMPTS = 1000


def random_start(maze: Maze, world: Grid, robot_radius: float, rng: np.random.Generator) -> Pose:
    """Return a pose at any heading, anywhere the robot fits in the part of the maze that is used.

    That is the part with cell (0, 0), or the largest part if that cell is shut in.
    """
    _, parts = csgraph.connected_components(step_graph(maze.successors))
    sizes = np.bincount(parts)
    cells = np.flatnonzero(parts == (parts[0] if sizes[parts[0]] > 1 else sizes.argmax()))
    room = robot_radius + 0.01 * maze.cell_size
    for _ in range(_ATTEMPTS):
        y, x = divmod(int(rng.choice(cells)), maze.width)
        dx, dy = (rng.uniform(-0.48, 0.48, 2) * maze.cell_size).tolist()
        centre = maze.centre((x, y))
        pose = Pose(centre.x + dx, centre.y + dy, rng.uniform(-math.pi, math.pi))
        if min(world.clearance(pose, room), world.clearance(centre, room)) >= room:
            return pose
    raise InputError(
        f"robot_radius {robot_radius:g} m does not fit in cells of {maze.cell_size:g} m; "
        "set it in the parameter file"
    )
