"""Where the robot has been and what it saw, kept in its own frame and anchored to the map.

Ticking cells off by the current estimate makes a robot loop whenever the estimate jumps. Here a
new estimate moves only the anchor. What has been entered stays entered.
"""

from itertools import accumulate
from typing import NamedTuple

from grid_core import Maze
from grid_core.mazes.cells import DIRECTIONS, Anchor, Cell, Direction, Sides

# In sides that must be explained, before "it was carried" beats "the map is a little off":
_CARRIED_PENALTY = 2
_UNNOTICED_VISITS = 3  # how long a carried robot may go on seeing the walls it expects


class _Visit(NamedTuple):
    cell: Cell
    sides: Sides


class Trail:
    """The robot's own record. Cells and directions are in its lattice frame unless named map."""

    def __init__(self, maze: Maze) -> None:
        self.maze = maze
        self.revision = 0  # counts changes that can spoil a planned route
        self.anchor: Anchor | None = None
        self._covered_before: set[Cell] = set()  # map cells, from before the robot was carried
        self._confirmed_visits = 0  # how many visits the localizer has vouched for
        self._restart([])

    @property
    def is_confirmed(self) -> bool:
        """Whether the localizer has been sure of the present anchor."""
        return self._confirmed_visits > 0

    @property
    def is_disputed(self) -> bool:
        """Whether a side that the map has as a wall was seen open, which no obstacle can cause."""
        return self._phantom_walls > 0

    @property
    def has_obstacles(self) -> bool:
        """Whether some way that the map has open was found shut."""
        return bool(self._blocked or self._surprise_walls())

    def visit(self, cell: Cell, sides: Sides) -> None:
        """Record a cell as entered, with its east, north, west and south as they were seen."""
        expected = self._outlook(cell)
        self._record(_Visit(cell, sides))
        self.revision += expected != self._outlook(cell)

    def block(self, cell: Cell, way: Direction) -> None:
        """Record that an obstacle stopped the move out of a cell."""
        self._blocked |= {(cell, way), (way.neighbour_of(cell), way.turned(2))}
        self.revision += 1

    def forget_obstacles(self) -> None:
        """Treat every way that the map has open as open again, so that it gets a second look."""
        for side in self._surprise_walls():
            del self._walls[side]
        self._blocked.clear()
        self.revision += 1

    def consider(self, offered: Anchor, *, sure: bool) -> None:
        """Take the localizer's anchor if it explains the walls seen better than the present one."""
        if offered != self.anchor:
            self._weigh(offered, sure=sure)
        if offered == self.anchor and sure:
            self.revision += not self.is_confirmed
            self._confirmed_visits = len(self._visits)

    def start_afresh(self) -> None:
        """Drop the robot's own frame after it was carried, and keep what is known to be covered."""
        self._bank(max(self._confirmed_visits - _UNNOTICED_VISITS, 0))
        self.anchor, self._confirmed_visits = None, 0
        self._restart([])

    def wall_seen(self, cell: Cell, way: Direction) -> bool | None:
        """Return what was last seen on one side of a cell, from either side of it."""
        return self._walls.get((cell, way))

    def is_open(self, cell: Cell, way: Direction) -> bool:
        """Return whether to plan through a side: by what was seen, and else by the map."""
        wall = self._walls.get((cell, way))
        if wall or (cell, way) in self._blocked:
            return False
        if self._is_open_on_map(cell, way):
            return True
        # A confirmed map outranks the lidar, which sees through glass and out of entrances.
        trust_map = self.is_confirmed or (self.anchor is not None and not self.is_disputed)
        if wall is None or trust_map:
            return False
        return self._could_be_inside(cell) and self._could_be_inside(way.neighbour_of(cell))

    def is_covered(self, cell: Cell) -> bool:
        """Return whether a cell has been entered."""
        if cell in self._entered:
            return True
        return bool(self.is_confirmed and self.anchor) and self.on_map(cell) in self._covered_before

    def has_open_ends(self) -> bool:
        """Return whether some entered cell leads to one that is not covered."""
        return any(
            self.is_open(visit.cell, way) and not self.is_covered(way.neighbour_of(visit.cell))
            for visit in reversed(self._visits)
            for way in DIRECTIONS
        )

    def on_map(self, cell: Cell) -> Cell:
        """Return a cell's name on the map, by the present anchor."""
        return self.anchor.place(cell) if self.anchor else cell

    def covered_map_cells(self) -> set[Cell]:
        """Return the map's cells that have been entered, by the present anchor."""
        placed = map(self.on_map, self._entered if self.anchor else ())
        return {cell for cell in (*placed, *self._covered_before) if cell in self.maze}

    def _outlook(self, cell: Cell) -> tuple[bool, ...]:
        return self.is_disputed, *(self.is_open(cell, way) for way in DIRECTIONS)

    def _restart(self, visits: list[_Visit]) -> None:
        self._visits: list[_Visit] = []
        self._entered: set[Cell] = set()
        self._walls: dict[tuple[Cell, Direction], bool] = {}
        self._blocked: set[tuple[Cell, Direction]] = set()
        self._bounds: tuple[int, int, int, int] | None = None
        self._phantom_walls = 0
        for visit in visits:
            self._record(visit)
        self.revision += 1

    def _record(self, visit: _Visit) -> None:
        self._visits.append(visit)
        self._entered.add(visit.cell)
        self._bounds = self._bounds_with(visit.cell)
        for way, wall in zip(DIRECTIONS, visit.sides, strict=True):
            if wall is not None:
                self._walls[visit.cell, way] = wall
                self._walls[way.neighbour_of(visit.cell), way.turned(2)] = wall
        if self.anchor:
            self._phantom_walls += self._misfits(visit, self.anchor).count(False)

    def _misfits(self, visit: _Visit, anchor: Anchor) -> list[bool]:
        """Return the readings of a visit that the map contradicts under an anchor."""
        x, y = there = anchor.place(visit.cell)
        if there not in self.maze:
            return [False] * 4
        mapped = self.maze.walls[y, x].tolist()
        turned = [mapped[(way + anchor.quarter_turns) % 4] for way in range(4)]
        pairs = zip(visit.sides, turned, strict=True)
        return [wall for wall, in_map in pairs if wall is not None and wall != in_map]

    def _running_misfit(self, anchor: Anchor) -> list[int]:
        return [0, *accumulate(len(self._misfits(visit, anchor)) for visit in self._visits)]

    def _weigh(self, offered: Anchor, *, sure: bool) -> None:
        """Compare three stories: the old anchor holds, the new one does, or one after the other."""
        if self.anchor is None:
            self._adopt(offered)
            return
        old, new = self._running_misfit(self.anchor), self._running_misfit(offered)
        carried = [old[at] + new[-1] - new[at] for at in range(len(self._visits))]
        least = min(carried, default=0)
        if sure and least + _CARRIED_PENALTY < min(old[-1], new[-1]):
            # Visits that fit both stories are credited to neither, and so are driven again.
            moments = [at for at, misfit in enumerate(carried) if misfit == least]
            self._bank(min(moments[0], self._confirmed_visits))
            self._restart(self._visits[moments[-1] :])
            self._adopt(offered)
        elif new[-1] < old[-1] or (new[-1] == old[-1] and sure):
            self._adopt(offered)

    def _adopt(self, anchor: Anchor) -> None:
        self.anchor, self._confirmed_visits = anchor, 0
        self._phantom_walls = sum(self._misfits(v, anchor).count(False) for v in self._visits)
        self.revision += 1

    def _bank(self, count: int) -> None:
        self._covered_before |= {self.on_map(visit.cell) for visit in self._visits[:count]}

    def _is_open_on_map(self, cell: Cell, way: Direction) -> bool:
        if self.anchor is None:
            return False
        return self.maze.is_open(self.anchor.place(cell), way.turned(self.anchor.quarter_turns))

    def _surprise_walls(self) -> list[tuple[Cell, Direction]]:
        return [side for side, wall in self._walls.items() if wall and self._is_open_on_map(*side)]

    def _bounds_with(self, cell: Cell) -> tuple[int, int, int, int]:
        west, south, east, north = self._bounds or (*cell, *cell)
        return min(west, cell[0]), min(south, cell[1]), max(east, cell[0]), max(north, cell[1])

    def _could_be_inside(self, cell: Cell) -> bool:
        """Return whether the trail with this cell would fit in the maze, turned either way."""
        west, south, east, north = self._bounds_with(cell)
        short, long = sorted((east - west, north - south))
        size = self.maze.width, self.maze.height
        return short < min(size) and long < max(size)
