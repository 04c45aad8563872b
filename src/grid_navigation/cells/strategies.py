"""Which cell to enter next: a planned tour, or the classic depth-first walk."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from grid_core import Settings, setting
from grid_core.mazes.cells import Cell, Direction
from grid_navigation.cells.tour import plan_tour
from grid_navigation.cells.visits import Trail

_CLASSIC_ORDER = (Direction.WEST, Direction.NORTH, Direction.SOUTH, Direction.EAST)
_EFFORT_IN_DOUBT = 0.3  # kicks a cell, for a plan that the next wall may overturn
_FULL_EFFORT = 6.0


@dataclass(frozen=True)
class StrategySettings(Settings):
    """How the order of the cells is chosen."""

    strategy: str = setting(
        "tour", "A planned tour, or the classic walk", choices=("tour", "dfs"), fixed=True
    )
    turn_cost: float = setting(0.5, "What a quarter turn costs the tour", "moves", (0, 100))


class TourStrategy:
    """Follows a planned tour, and plans again when the trail shows that it no longer holds."""

    def __init__(self, trail: Trail, settings: StrategySettings, rng: np.random.Generator) -> None:
        self.settings = settings
        self.route: deque[Direction] = deque()  # the moves after the one last handed out
        self._trail = trail
        self._rng = rng
        self._valid_for: tuple[int, Cell] | None = None

    def must_plan(self, cell: Cell) -> bool:
        """Return whether `next_move` will take long, so that the robot should stop first."""
        return not self.route or self._valid_for != (self._trail.revision, cell)

    def next_move(self, cell: Cell, heading: Direction) -> Direction | None:
        """Return the way out of a visited cell, or None when nothing is left to reach."""
        trail = self._trail
        if TourStrategy.must_plan(self, cell):
            in_doubt = trail.is_disputed and not trail.is_confirmed
            moves = plan_tour(
                cell,
                heading,
                trail.is_open,
                lambda other: not trail.is_covered(other),
                self._rng,
                turn_cost=self.settings.turn_cost,
                effort=_EFFORT_IN_DOUBT if in_doubt else _FULL_EFFORT,
            )
            self.route = deque(moves)
        if not self.route:
            return None
        way = self.route.popleft()
        self._valid_for = trail.revision, way.neighbour_of(cell)
        return way


class DepthFirstStrategy(TourStrategy):
    """Tries west, north, south and east, and backs up along its trail when none is new.

    If an obstacle cuts the way back, it follows a tour to the next new cell.
    """

    def __init__(self, trail: Trail, settings: StrategySettings, rng: np.random.Generator) -> None:
        super().__init__(trail, settings, rng)
        self._ways_in: list[tuple[Cell, Direction]] = []

    def must_plan(self, cell: Cell) -> bool:
        """Return whether `next_move` will take long, so that the robot should stop first."""
        by_rule = self._new_way(cell) is not None or self._way_back(cell) is not None
        return not by_rule and super().must_plan(cell)

    def next_move(self, cell: Cell, heading: Direction) -> Direction | None:
        """Return the way out of a visited cell, or None when nothing is left to reach."""
        if (
            self._ways_in
            and self._ways_in[-1][1].turned(2).neighbour_of(self._ways_in[-1][0]) == cell
        ):
            self._ways_in.pop()  # backed up, or was turned back by an obstacle
        way = self._new_way(cell)
        if way is not None:
            self._ways_in.append((way.neighbour_of(cell), way))
            self.route.clear()
            return way
        way = self._way_back(cell)
        return super().next_move(cell, heading) if way is None else way

    def _new_way(self, cell: Cell) -> Direction | None:
        trail = self._trail
        turn = trail.anchor.quarter_turns if trail.anchor else 0
        for way in (compass.turned(-turn) for compass in _CLASSIC_ORDER):
            if trail.is_open(cell, way) and not trail.is_covered(way.neighbour_of(cell)):
                return way
        return None

    def _way_back(self, cell: Cell) -> Direction | None:
        if self.route:
            return None
        for entered, way_in in self._ways_in[:-3:-1]:
            back = way_in.turned(2)
            if entered == cell and self._trail.is_open(cell, back) and self._trail.has_open_ends():
                return back
        return None


def make_strategy(
    trail: Trail, settings: StrategySettings, rng: np.random.Generator
) -> TourStrategy:
    """Return the strategy that the settings name."""
    kind = DepthFirstStrategy if settings.strategy == "dfs" else TourStrategy
    return kind(trail, settings, rng)
