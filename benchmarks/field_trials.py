"""Short missions in which the map, the wheels or the lidar are not what the robot is told.

Each trial takes a seed, which draws the world, the start, the goal and all noise.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from grid_core import FREE, OCCUPIED, UNKNOWN, Grid, ParameterFile, Pose, load_grid
from gridnav.bundled import find_parameters
from gridnav.simulation.floor_setup import FloorSetup

PIXEL = 0.05  # m
WALL = 0.1  # m
Rectangle = tuple[float, float, float, float]  # x, y, width and height


def drawn(grid: Grid, rectangles: Iterable[Rectangle], value: int = OCCUPIED) -> Grid:
    values = grid.values.copy()
    for x, y, width, height in rectangles:
        west, east, south, north = (
            round((edge + WALL) / PIXEL) for edge in (x, x + width, y, y + height)
        )
        values[south:north, west:east] = value
    return replace(grid, values=values)


def building(width: float, height: float, blocks: Iterable[Rectangle] = ()) -> Grid:
    """Return four walls, whose inner south-west corner is (0, 0), and what stands in them."""
    shape = round((height + 2 * WALL) / PIXEL), round((width + 2 * WALL) / PIXEL)
    solid = Grid(np.full(shape, OCCUPIED, np.int8), PIXEL, Pose(-WALL, -WALL))
    return drawn(drawn(solid, [(0, 0, width, height)], FREE), blocks)


def goto(
    grid: Grid,
    start: Pose,
    goal: tuple[float, float],
    seed: int,
    *,
    world: Grid | None = None,
    robot: str = "",
    known_start: bool = True,
    time_limit: float = 240.0,
    **flaws: object,
) -> FloorSetup:
    """`robot` names a bundled parameter file, and `flaws` are the simulator's settings."""
    parameters = ParameterFile.load(find_parameters(robot)) if robot else None
    options = {"parameters": parameters, "known_start": known_start, "time_limit": time_limit}
    setup = FloorSetup.make("goto", grid, goal=goal, start=start, seed=seed, **options)
    setup.parameters["simulator"] |= flaws
    setup.parameters["navigator"]["scout_timeout"] = 60.0
    return replace(setup, world=world or grid)


def changed_bays(seed: int) -> FloorSetup:
    """Four in ten of a warehouse's pallet bays have been filled or emptied."""
    rng = np.random.default_rng(seed)
    rows = 0.1, 3.2, 4.3, 7.4, 8.5, 10.9
    bays = np.array([(2 + 1.4 * n, y, 1.2, 1.0) for y in rows for n in range(12)])
    was_full = rng.random(len(bays)) < 0.6
    is_full = was_full ^ (rng.permutation(len(bays)) < 0.4 * len(bays))
    walls = building(20, 12, [(0, 10, 1.2, 2), (19, 0, 1, 2)])
    grid, world = drawn(walls, bays[was_full]), drawn(walls, bays[is_full])
    return goto(grid, Pose(1, 2, 0), (19, 6.4), seed, world=world, robot="turtlebot4")


def moved_rows(seed: int) -> FloorSetup:
    """The same walls hold other pallets, in rows that have moved by half a metre."""
    folder = Path(__file__).parent / "worlds" / "moved_rows"
    grid, world = (load_grid(folder / f"{name}.yaml") for name in ("map", "world"))
    return goto(grid, Pose(1, 2, 0), (19, 6.4), seed, world=world, robot="turtlebot4")


def office_floor(rng: np.random.Generator) -> Grid:
    """Return 14 x 9 m with a corridor along y = 4.5, and rooms of random widths on both sides."""
    grid = building(14, 9, [(0, 3.6, 14, WALL), (0, 5.3, 14, WALL)])
    for south, door_y in (0, 3.6), (5.4, 5.3):
        edges = np.cumsum([0, *rng.dirichlet([12] * 4)]) * 14
        grid = drawn(grid, [(x, south, WALL, 3.6) for x in edges[1:-1]])
        doors = rng.uniform(edges[:-1] + 0.3, np.maximum(edges[1:] - 1.2, edges[:-1] + 0.3))
        grid = drawn(grid, [(x, door_y, 0.9, WALL) for x in doors], FREE)
    return grid


def other_floor(seed: int, *, known_start: bool = False) -> FloorSetup:
    """The map has the same outer walls and corridor, and other rooms. The goal is in a room."""
    rng = np.random.default_rng(seed)
    grid, world = office_floor(rng), office_floor(rng)

    def place() -> Pose:
        while True:
            pose = Pose(*rng.uniform((0, 0, -math.pi), (14, 9, math.pi)).tolist())
            if min(each.clearance(pose, 1) for each in (grid, world)) > 0.9:
                return pose

    start, goal = place(), place()
    while goal.distance_to(start) < 5:
        goal = place()
    return goto(grid, start, goal[:2], seed, world=world, known_start=known_start)


def unmapped_twin(seed: int) -> FloorSetup:
    """The robot starts in the unmapped copy of a mapped room. The goal is in the corridor."""
    rng = np.random.default_rng(seed)
    world = building(16, 6, [(0, 0, 16, 4.2), (0, 5.5, 1, 0.5), (7, 5.7, 0.6, 0.3)])
    for x in (1, 9):
        world = drawn(world, [(x, 0, 5, 4), (x + 3.5, 4, 1, 0.2)], FREE)
        world = drawn(world, [(x, 0, 1, 1)])
    grid = drawn(drawn(world, [(8.9, -WALL, 5.2, 4.2)], UNKNOWN), [(12.5, 4.1, 1, WALL)])
    start = Pose(*rng.uniform((2.6, 0.6, -math.pi), (5.4, 3.4, math.pi)).tolist())
    setup = goto(grid, start, (rng.uniform(2, 7), 4.9), seed, world=world, known_start=False)
    return replace(setup, start=start._replace(x=start.x + 8))


def sill(seed: int, spin_time: float = 8.0) -> FloorSetup:
    """The wheels spin for a time, somewhere in a corridor with doorways."""
    rng = np.random.default_rng(seed)
    flaws = {"spin_after": rng.uniform(2, 6), "spin_time": spin_time, "lidar_max_range": 5.0}
    return goto(office_floor(rng), Pose(1, 4.5, 0), (12, 4.5), seed, **flaws)


def furnished_room() -> Grid:
    return building(7, 5, [(0, 4, 1.5, 1), (3, 2, 1, 0.8), (6.4, 0, 0.6, 1.5)])


def wrong_mount(seed: int, yaw_error: float = 0.0, *, mirrored: bool = False) -> FloorSetup:
    """Odd seeds know their start. Every other pair of seeds starts 3 to 15 cm from a wall."""
    rng = np.random.default_rng(seed)
    gap = rng.uniform(0.03, 0.15) if seed // 2 % 2 else rng.uniform(0.4, 1.2)
    start = Pose(rng.uniform(1, 2.5), 0.175 + gap, rng.uniform(-math.pi, math.pi))
    flaws = {"lidar_yaw_error": yaw_error * rng.choice((-1, 1)), "lidar_mirrored": mirrored}
    options = {"known_start": seed % 2 == 1, "robot": "turtlebot4", "time_limit": 90.0}
    return goto(furnished_room(), start, (6, 4), seed, **options, **flaws)


def late_scans(seed: int) -> FloorSetup:
    """Scans are stamped 0.05 to 0.2 s late, on a winding way."""
    lag = np.random.default_rng(seed).uniform(0.05, 0.2)
    baffles = [(1.5, 0, WALL, 2), (3, 1, WALL, 2), (4.7, 0, WALL, 1.8)]
    return goto(building(6.5, 3, baffles), Pose(0.7, 0.6, -2), (5.7, 0.6), seed, scan_lag=lag)


def hall(seed: int) -> FloorSetup:
    """A 3.5 m lidar has to get from a corner of an empty 30 x 20 m hall to the far wall."""
    rng = np.random.default_rng(seed)
    blocks = [(0, 0, 1.5, 1), (0, 8, 0.6, 1.5), (9, 0, 0.5, 0.5), (27, 18, 3, 2)]
    start, goal = Pose(2.5, 2, rng.uniform(-math.pi, math.pi)), (rng.uniform(20, 26), 18.0)
    return goto(building(30, 20, blocks), start, goal, seed, robot="turtlebot3", time_limit=600.0)


TRIALS: dict[str, Callable[[int], FloorSetup]] = {
    "changed_bays": changed_bays,
    "moved_rows": moved_rows,
    "other_floor": other_floor,
    "other_floor_hinted": partial(other_floor, known_start=True),
    "unmapped_twin": unmapped_twin,
    "sill": sill,
    "mount_half_turn": partial(wrong_mount, yaw_error=math.pi),
    "mount_quarter_turn": partial(wrong_mount, yaw_error=math.pi / 2),
    "mount_mirrored": partial(wrong_mount, mirrored=True),
    "mount_right": wrong_mount,
    "late_scans": late_scans,
    "hall": hall,
}
