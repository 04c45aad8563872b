"""A* on a grid of costs, with eight neighbours and no cutting of corners."""

import math

import numpy as np
from numpy.typing import NDArray

from grid_core import Ints
from grid_navigation.planning._astar_kernels import search
from grid_navigation.planning._field_kernels import BLOCK

BLOCKED = 255
DEAREST = 254

_LEEWAY = 3  # blocks to either side of a coarse path
_NEAR = 8 * BLOCK  # nodes; over less, a coarse search saves nothing

Node = tuple[int, int]  # column, row


class AStar:
    """Answers many queries on one grid, whose costs may be changed in place between them."""

    def __init__(self, costs: NDArray[np.uint8]) -> None:
        """`costs` is a C-ordered [row, column] array, from 0 to DEAREST, or BLOCKED."""
        self._costs = costs

    def path(
        self, start: Node, goal: Node, weight: float = 0.0, max_cost: float = math.inf
    ) -> Ints | None:
        """Return the cheapest path as rows of (column, row), or None if none is within `max_cost`.

        A step costs its length times 1 + weight * cost / DEAREST, by the node that it enters.
        """
        return search(self._costs, start, goal, weight, max_cost, None, 0)


def guided_path(
    costs: NDArray[np.uint8],
    coarse: NDArray[np.uint8],
    ends: tuple[Node, Node],
    weight: float,
    max_cost: float,
) -> Ints | None:
    """Like `AStar.path`, but search first along the best way through blocks of nodes.

    `coarse` holds the least cost in each block. So it has every way that the nodes have, and also
    some that are too narrow; only then are all the nodes searched.
    """
    if math.dist(*ends) > _NEAR:
        start, goal = ((column // BLOCK, row // BLOCK) for column, row in ends)
        # Going by the blocks' centres makes a way longer by less than a half.
        blocks = search(
            coarse, start, goal, weight, 1.5 * max_cost / BLOCK + 2 * (1 + weight), None, 0
        )
        if blocks is None:
            return None
        steps = np.arange(-_LEEWAY, _LEEWAY + 1)
        columns, rows = (blocks[:, :, None] + steps).transpose(1, 0, 2)
        allowed = np.zeros(coarse.shape, np.uint8)
        rows, columns = rows.clip(0, len(coarse) - 1), columns.clip(0, coarse.shape[1] - 1)
        allowed[rows[:, :, None], columns[:, None]] = 1
        if (nodes := search(costs, *ends, weight, max_cost, allowed, BLOCK)) is not None:
            return nodes
    return search(costs, *ends, weight, max_cost, None, 0)
