"""A* on a grid of costs, with eight neighbours and no cutting of corners."""

import math

import numpy as np
from numpy.typing import NDArray

from grid_core import Ints
from grid_navigation.planning._astar_kernels import Search

BLOCKED = 255
DEAREST = 254

Node = tuple[int, int]  # column, row


class AStar:
    """Answers many queries on one grid, whose costs may be changed in place between them."""

    def __init__(self, costs: NDArray[np.uint8]) -> None:
        """`costs` is a C-ordered [row, column] array, from 0 to DEAREST, or BLOCKED."""
        self._search = Search(costs)

    def path(
        self, start: Node, goal: Node, weight: float = 0.0, max_cost: float = math.inf
    ) -> Ints | None:
        """Return the cheapest path as rows of (column, row), or None if none is within `max_cost`.

        A step costs its length times 1 + weight * cost / DEAREST, by the node that it enters.
        """
        return self._search.run(*start, *goal, weight, max_cost)
