"""A short open tour through cells, with turns counted.

The order starts depth first. Local search shortens it by reversing stretches (2-opt) and by
exchanging adjacent ones (3-opt). Then it is kicked at random and shortened again, many times,
and a result is kept if it is no dearer to drive, in moves and turns, than the best so far.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csgraph

from grid_core.mazes.cells import DIRECTIONS, Cell, Direction
from grid_core.mazes.maze import step_graph
from grid_navigation.cells._tour_kernels import TourSearch

IsOpen = Callable[[Cell, Direction], bool]

_MAX_STOPS = 1200  # the tables grow with the square of this
_MAX_TABLE_ENTRIES = 15_000_000
_NEAR_STOPS = 6


def explore(start: Cell, is_open: IsOpen) -> list[Cell]:
    """Return the cells that can be reached, in depth-first order."""
    found: dict[Cell, None] = {}
    stack = [start]
    while stack:
        cell = stack.pop()
        if cell not in found:
            found[cell] = None
            stack += [way.neighbour_of(cell) for way in DIRECTIONS if is_open(cell, way)]
    return list(found)


def plan_tour(
    start: Cell,
    heading: Direction,
    is_open: IsOpen,
    is_wanted: Callable[[Cell], bool],
    rng: np.random.Generator,
    *,
    turn_cost: float = 0.5,
    effort: float = 6.0,
) -> list[Direction]:
    """Return moves that enter every wanted cell that can be reached, or none if there is none.

    `turn_cost` prices a quarter turn in moves, and `effort` is the number of kicks a cell. A very
    large job is planned in parts: plan again from where the moves end.
    """
    cells = explore(start, is_open)
    wanted = [index for index, cell in enumerate(cells) if index and is_wanted(cell)]
    if not wanted:
        return []
    stops = np.array([0, *wanted[: min(_MAX_STOPS, _MAX_TABLE_ENTRIES // len(cells))]], np.intc)
    index_of = {cell: index for index, cell in enumerate(cells)}

    def step(cell: Cell, way: Direction) -> int:
        there = way.neighbour_of(cell)
        return index_of[there if is_open(cell, way) else cell]

    successors = np.array([[step(cell, way) for cell in cells] for way in DIRECTIONS], np.intc)
    graph = step_graph(successors)
    if (graph.sign() != graph.sign().T).nnz:
        raise ValueError("is_open must give the same answer from both sides of a wall")
    moves = csgraph.shortest_path(graph, "D", unweighted=True, indices=stops).astype(np.intc)
    near = np.argsort(moves[:, stops], axis=1, kind="stable")[:, 1 : _NEAR_STOPS + 1]
    neighbours = np.ascontiguousarray(near, np.intc)
    search = TourSearch(moves, successors, stops, neighbours, heading, turn_cost)
    return [DIRECTIONS[way] for way in search.run(rng.random((int(effort * len(stops)), 3)))]
