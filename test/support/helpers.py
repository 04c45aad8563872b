import importlib
import itertools
import math
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from grid_core.formats.maps.loading import load_map
from grid_core.formats.parameters import ParameterFile
from grid_core.geometry import Pose
from grid_core.maps.grid import FREE, OCCUPIED, Grid
from grid_core.mazes.maze import Maze
from grid_simulation.simulator import Simulator, SimulatorSettings
from gridnav.bundled import find_map
from gridnav.simulation.maze_setup import MazeSetup

BENCHMARKS = Path(__file__).resolve().parents[2] / "benchmarks"
NAV2_PARAMS = Path(__file__).with_name("nav2_params.yaml")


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
    return MazeSetup.load(find_map(str(name)), parameters=parameters, **options)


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


def two_rooms():
    """Two identical furnished rooms, 8 m apart, off a corridor whose two ends differ."""
    grid = Grid(np.full((220, 360), OCCUPIED, np.int8), 0.05)
    grid = painted(grid, 8.5, 8, 16, 2, FREE)
    grid = painted(grid, 15.5, 9.5, 2, 2, FREE)
    for x in (3, 11):
        grid = painted(painted(grid, x, 3, 5, 4, FREE), x + 1.5, 6, 1, 3, FREE)
        grid = painted(grid, x - 2, 1.5, 1, 1)
    return grid


def scan_at(world, pose, stamp=0.0, **lidar):
    rng = np.random.default_rng(round(1000 * stamp))
    settings = SimulatorSettings(**{"lidar_max_range": 12, "robot_radius": 0.01} | lidar)
    return replace(Simulator(world, pose, settings, rng).scan(), stamp=stamp)


def line(*corners, step=0.1):
    """Return poses along straight legs, turning at each corner."""
    poses = []
    for (x, y), (to_x, to_y) in itertools.pairwise(corners):
        start = Pose(x, y, math.atan2(to_y - y, to_x - x))
        if poses:
            poses += [poses[-1].towards(start, share / 10) for share in range(1, 10)]
        count = round(math.hypot(to_x - x, to_y - y) / step)
        poses += [start.compose(Pose(step * index)) for index in range(count)]
    return poses


def interfaces(module):
    """Import a ROS package's interfaces. They are optional only on a sourced ROS 2."""
    if os.environ.get("ROS_DISTRO"):
        return pytest.importorskip(module)
    return importlib.import_module(module)  # `gridnav setup-ros --all` generates them
