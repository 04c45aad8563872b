"""A maze: square cells with walls on their sides."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csgraph, csr_matrix

from grid_core.errors import InputError
from grid_core.geometry import Bools, Floats, Ints, Pose
from grid_core.maps.grid import Grid
from grid_core.mazes.cells import STEPS, Cell, Direction
from grid_core.settings import Settings, setting

MAX_SIDE = 500  # cells
DEFAULT_WALL_SHARE = 0.05  # of a cell's size, where a file gives no wall thickness


@dataclass(frozen=True)
class CellSettings(Settings):
    """The size of a maze's cells."""

    cell_size: float = setting(
        1.0, "Side of a cell. Cell corners lie on its multiples", "m", (0.02, 100), fixed=True
    )


@dataclass(frozen=True, eq=False)
class Maze:
    """Cell (0, 0) is in the south-west. Nothing leads out of the maze, wall or no wall."""

    walls: Bools  # [y, x, Direction]
    cell_size: float = 1.0  # m
    corner: Cell = (0, 0)  # the south-west corner in the map frame, in cells
    wall_share: float = DEFAULT_WALL_SHARE  # wall thickness over cell size
    goals: tuple[Cell, ...] = ()

    def __post_init__(self) -> None:
        CellSettings(self.cell_size)
        check_maze_size(self.width, self.height)
        for direction in (Direction.EAST, Direction.NORTH):
            dx, dy = STEPS[direction]
            own = self.walls[: self.height - dy, : self.width - dx, direction]
            disagreements = np.argwhere(own != self.walls[dy:, dx:, direction.turned(2)])
            if len(disagreements):
                y, x = disagreements[-1].tolist()
                self._refuse_wall((x, y), direction)

    def _refuse_wall(self, cell: Cell, direction: Direction) -> None:
        if not self.walls[cell[1], cell[0], direction]:
            cell, direction = direction.neighbour_of(cell), direction.turned(2)
        here, there = self.describe(cell), self.describe(direction.neighbour_of(cell))
        side, back = direction.name.lower(), direction.turned(2).name.lower()
        raise InputError(f"{here} has a wall on its {side} side, but {there} is open to the {back}")

    @staticmethod
    def empty(width: int, height: int, cell_size: float = 1.0) -> Maze:
        """Return a rectangle with only its outer walls."""
        walls = np.zeros((height, width, 4), bool)
        walls[:, -1, Direction.EAST] = walls[-1, :, Direction.NORTH] = True
        walls[:, 0, Direction.WEST] = walls[0, :, Direction.SOUTH] = True
        return Maze(walls, cell_size)

    @property
    def width(self) -> int:
        """The number of cells from west to east."""
        return int(self.walls.shape[1])

    @property
    def height(self) -> int:
        """The number of cells from south to north."""
        return int(self.walls.shape[0])

    @property
    def wall_thickness(self) -> float:
        """The thickness of a wall in metres."""
        return self.wall_share * self.cell_size

    def __contains__(self, cell: Cell) -> bool:
        return 0 <= cell[0] < self.width and 0 <= cell[1] < self.height

    def number(self, cell: Cell) -> int:
        """Return a cell's number: from 1, row by row from the north-west."""
        return (self.height - 1 - cell[1]) * self.width + cell[0] + 1

    def cell_numbered(self, number: int) -> Cell:
        """Return the cell with this number."""
        if not 1 <= number <= self.width * self.height:
            raise InputError(f"the maze has cells 1 to {self.width * self.height}, not {number}")
        row, x = divmod(number - 1, self.width)
        return x, self.height - 1 - row

    def describe(self, cell: Cell) -> str:
        """Name a cell for people."""
        return f"cell {self.number(cell)} at ({cell[0]}, {cell[1]})"

    def cell_at(self, place: Pose) -> Cell:
        """Return the cell under a map position, which may lie outside the maze."""
        x, y = math.floor(place.x / self.cell_size), math.floor(place.y / self.cell_size)
        return x - self.corner[0], y - self.corner[1]

    def centre(self, cell: Cell, yaw: float = 0.0) -> Pose:
        """Return the map pose at a cell's centre."""
        x, y = self.centres[cell[1], cell[0]].tolist()
        return Pose(x, y, yaw)

    def cell_grid(self, values: Floats | Ints) -> Grid:
        """Lay one value a cell, given as [y, x], over the maze as an occupancy grid."""
        origin = Pose(self.corner[0] * self.cell_size, self.corner[1] * self.cell_size)
        return Grid(values.astype(np.int8), self.cell_size, origin)

    @cached_property
    def centres(self) -> Floats:
        """The map position of every cell's centre, as [y, x, axis]."""
        cells = np.stack(np.meshgrid(np.arange(self.width), np.arange(self.height)), axis=-1)
        return (cells + self.corner + 0.5) * self.cell_size

    @cached_property
    def successors(self) -> Ints:
        """Where a step leads, as [Direction, y * width + x]. A blocked step stays in place."""
        blocked = self.walls | Maze.empty(self.width, self.height).walls
        offsets = np.array([dy * self.width + dx for dx, dy in STEPS])
        moves = np.where(blocked.reshape(-1, 4), 0, offsets).T
        return np.ascontiguousarray(moves + np.arange(self.width * self.height))

    def is_open(self, cell: Cell, way: Direction) -> bool:
        """Return whether a step leads from one cell of the maze to another."""
        inside = cell in self and way.neighbour_of(cell) in self
        return inside and not self.walls[cell[1], cell[0], way]

    def moves_from(self, cell: Cell) -> Floats:
        """Return the fewest moves to every cell as [y, x], and inf where there is no way."""
        start = cell[1] * self.width + cell[0]
        moves = csgraph.shortest_path(step_graph(self.successors), unweighted=True, indices=start)
        return np.asarray(moves).reshape(self.height, self.width)

    def reachable_from(self, cell: Cell) -> set[Cell]:
        """Return the cells that can be driven to, with `cell` itself."""
        return {(x, y) for y, x in np.argwhere(np.isfinite(self.moves_from(cell))).tolist()}


def step_graph(successors: Ints) -> csr_matrix:
    """Turn a table of successors, [direction, cell], into a graph for `scipy.sparse.csgraph`."""
    count = successors.shape[1]
    sources = np.tile(np.arange(count), len(successors))
    return csr_matrix((np.ones(sources.size), (sources, successors.ravel())), (count, count))


def check_maze_size(width: int, height: int) -> None:
    """Refuse a size that is empty or absurd, before anything is allocated for it."""
    if not (1 <= width <= MAX_SIDE and 1 <= height <= MAX_SIDE):
        raise InputError(f"a maze has 1 to {MAX_SIDE} cells a side, not {width} x {height}")
