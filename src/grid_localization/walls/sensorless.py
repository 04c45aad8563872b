"""Localization with no sensor: blind steps that end in the same cell from every start.

The robot knows its heading, and a step into a wall leaves it where it is.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.sparse import csgraph

from grid_core import Floats, Ints, Maze
from grid_core.mazes.cells import DIRECTIONS, Cell, Direction
from grid_core.mazes.maze import step_graph

_PAIRS_TRIED = 12


def rectangle_sequence(width: int, height: int) -> list[Direction]:
    """Drive right, up, left and down, each until blocked, which ends in the south-west cell."""
    return [way for way in DIRECTIONS for _ in range((height if way % 2 else width) - 1)]


def merging_sequence(maze: Maze, inside: Cell = (0, 0)) -> list[Direction]:
    """Search for steps that merge all cells reachable from `inside` into one.

    Two candidates always merge if one keeps walking to where the other is: their distance never
    grows, and shrinks whenever the leader meets a wall, which in a finite maze it must. Each
    round tries such a chase for the closest pairs and keeps the one that merges most per step.
    """
    graph = step_graph(maze.successors)
    candidates = np.flatnonzero(np.isfinite(maze.moves_from(inside)))
    distances: dict[int, Ints] = {}

    def moves_to(target: int) -> Ints:
        if target not in distances:
            if len(distances) * graph.shape[0] > 5e7:  # bounds the cache to 200 MB
                distances.clear()
            found = csgraph.shortest_path(graph, unweighted=True, indices=target)
            distances[target] = np.nan_to_num(found, posinf=-1).astype(np.int32)
        return distances[target]

    def chase(follower: int, leader: int) -> list[Direction]:
        steps = []
        while follower != leader:
            moves = moves_to(leader)
            while moves[follower] and follower != leader:
                way = DIRECTIONS[int(moves[maze.successors[:, follower]].argmin())]
                follower, leader = maze.successors[way, [follower, leader]].tolist()
                steps.append(way)
        return steps

    sequence: list[Direction] = []
    while len(candidates) > 1:
        trials = []
        for leader in candidates[:: -(-len(candidates) // _PAIRS_TRIED)].tolist():
            others = candidates[candidates != leader]
            steps = chase(int(others[moves_to(leader)[others].argmin()]), leader)
            left = candidates
            for way in steps:
                left = maze.successors[way, left]
            left = np.unique(left)
            trials.append((len(steps) / (len(candidates) - len(left)), steps, left))
        _, steps, candidates = min(trials, key=lambda trial: trial[0])
        sequence += steps
    return sequence


def localizing_sequence(maze: Maze, inside: Cell = (0, 0)) -> list[Direction]:
    """Return the classic sequence for an empty rectangle, and a searched one for any other maze."""
    if np.array_equal(maze.successors, Maze.empty(maze.width, maze.height).successors):
        return rectangle_sequence(maze.width, maze.height)
    return merging_sequence(maze, inside)


def beliefs_along(
    maze: Maze, steps: Iterable[Direction], inside: Cell = (0, 0)
) -> Iterator[Floats]:
    """Yield each cell's probability, as [y, x], before the first step and after every step."""
    reachable = np.isfinite(maze.moves_from(inside))
    belief = reachable / reachable.sum()
    yield belief
    for way in steps:
        moved = np.bincount(maze.successors[way], belief.ravel(), belief.size)
        belief = moved.reshape(belief.shape).astype(float)
        yield belief
