"""Where to put the robot down when nobody says."""

import math

import numpy as np
from scipy import ndimage
from scipy.sparse import csgraph

from grid_core import Bools, Grid, InputError, Maze, Pose
from grid_core.maps.grid import centres_of
from grid_core.mazes.maze import step_graph
from grid_simulation.world import _floor_space as space
from grid_simulation.world.scenario import Box

_ATTEMPTS = 1000
_MARGIN = 0.03  # m round a robot that is put down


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


def random_free_start(
    world: Grid, robot_radius: float, rng: np.random.Generator, within: Grid | None = None
) -> Pose:
    """Return a pose at any heading in the largest region where the robot fits, on any map.

    It must fit on `within` too. A margin round the building counts only if nothing else does.
    """
    fits, indoors = _free_space(world, robot_radius)
    if within is not None:
        pixels = np.nonzero(fits)
        points = centres_of(world, *pixels)
        for mask, other in zip((fits, indoors), _free_space(within, robot_radius), strict=True):
            as_grid = Grid(other.view(np.int8), within.resolution, within.origin)
            mask[pixels] &= as_grid.values_at(points) == 1
    if not fits.any():
        raise InputError(f"robot_radius {robot_radius:g} m fits nowhere on the map's free floor")
    parts = ndimage.label(fits)[0]
    wanted = fits & indoors if (fits & indoors).any() else fits
    rows, columns = np.nonzero(wanted & (parts == np.bincount(parts[wanted]).argmax()))
    chosen = rng.integers(len(rows))
    x, y = centres_of(world, rows[chosen], columns[chosen]).tolist()
    return Pose(x, y, rng.uniform(-math.pi, math.pi))


def random_start_in(area: Box, world: Grid, robot_radius: float, rng: np.random.Generator) -> Pose:
    """Return a pose at any heading, with its centre anywhere in an area where the robot fits."""
    for _ in range(_ATTEMPTS):
        x, y = area.pose.transform(rng.uniform(-0.5, 0.5, 2) * area.size).tolist()
        if space.can_stand(world, (x, y), robot_radius + _MARGIN):
            return Pose(x, y, rng.uniform(-math.pi, math.pi))
    raise InputError(f"start: robot_radius {robot_radius:g} m fits nowhere in that area")


def _free_space(grid: Grid, robot_radius: float) -> tuple[Bools, Bools]:
    needed = robot_radius + _MARGIN + grid.resolution / 4
    return space.room_round_pixels(grid) >= needed, space.indoors(grid)
