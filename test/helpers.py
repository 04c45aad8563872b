from dataclasses import replace

import numpy as np

from grid_core.formats.maps import load_map
from grid_core.formats.parameters import ParameterFile
from grid_core.grid import OCCUPIED
from grid_core.maze import Maze
from gridnav.bundled import find_map
from gridnav.scenario import Scenario


def bundled(name):
    return load_map(find_map(name))


def random_maze(width, height, seed, density=0.4):
    rng = np.random.default_rng(seed)
    across = rng.random((height + 1, width)) < density
    upright = rng.random((height, width + 1)) < density
    walls = np.stack([upright[:, 1:], across[1:], upright[:, :-1], across[:-1]], axis=-1)
    return Maze(walls | Maze.empty(width, height).walls)


def scenario_for(name, values=None, **options):
    parameters = ParameterFile({"/**": {"ros__parameters": values or {}}})
    return Scenario.load(find_map(str(name)), parameters=parameters, **options)


def painted(grid, x, y, width, height=None, value=OCCUPIED):
    """Return the grid with a rectangle, centred on (x, y), set to one value."""
    rows, columns = np.indices(grid.values.shape)
    points = grid.origin.transform((np.stack([columns, rows], -1) + 0.5) * grid.resolution)
    inside = (abs(points - (x, y)) < (width / 2, (height or width) / 2)).all(axis=-1)
    return replace(grid, values=np.where(inside, value, grid.values).astype(np.int8))


def run_until(mission, condition):
    while not condition():
        assert not mission.log.status.is_final, mission.log.reason
        mission.step()
