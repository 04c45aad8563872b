import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grid_core.formats.maps.loading import load_map
from grid_core.mazes.cells import Anchor, Direction
from grid_core.mazes.maze import Maze
from grid_navigation.cells.strategies import StrategySettings, make_strategy
from grid_navigation.cells.tour import plan_tour
from grid_navigation.cells.visits import Trail
from support.helpers import bundled, random_maze

TRUE_ANCHOR = Anchor(0, (0, 0))
mazes = st.builds(
    random_maze, st.integers(1, 7), st.integers(1, 7), st.integers(0, 9999), st.floats(0, 0.5)
)


def walk(maze, strategy, offer=lambda: (TRUE_ANCHOR, True)):
    """Run a strategy cell by cell, with no driving, and return the cells in order."""
    trail = Trail(maze)
    chooser = make_strategy(trail, StrategySettings(strategy), np.random.default_rng(0))
    cells, way = [(0, 0)], Direction.NORTH
    while len(cells) < 50 * maze.width * maze.height:
        x, y = cells[-1]
        trail.visit((x, y), tuple(maze.walls[y, x].tolist()))
        anchor, sure = offer()
        trail.consider(anchor, sure=sure)
        if (way := chooser.next_move((x, y), way)) is None:
            return cells
        assert maze.is_open((x, y), way)
        cells.append(way.neighbour_of((x, y)))
    pytest.fail("the walk loops")


def tour(maze, **options):
    return plan_tour(
        (0, 0), Direction.EAST, maze.is_open, lambda _: True, np.random.default_rng(0), **options
    )


def test_the_classic_walk_has_its_known_length_and_the_tour_beats_it(data):
    lines = (data / "mazes" / "answers.tsv").read_text().splitlines()
    names = [line.split("\t")[0] for line in lines if line.startswith("o_classic")][:10]
    contest = [load_map(data / "mazes" / name) for name in names]
    moves = {name: sum(len(walk(maze, name)) - 1 for maze in contest) for name in ("dfs", "tour")}
    assert moves["dfs"] == 4604
    assert moves["tour"] <= 0.72 * 4604


def test_the_classic_walk_tries_west_north_south_east():
    assert walk(Maze.empty(2, 3), "dfs") == [(0, 0), (0, 1), (0, 2), (1, 2), (1, 1), (1, 0)]


@given(mazes, st.sampled_from(["tour", "dfs"]), st.integers(0, 999))
def test_an_estimate_that_jumps_at_every_step_causes_no_loop(maze, strategy, seed):
    rng = np.random.default_rng(seed)

    def offer():
        wrong = Anchor(int(rng.integers(4)), tuple(rng.integers(7, size=2).tolist()))
        return TRUE_ANCHOR if rng.random() < 0.3 else wrong, False

    cells = walk(maze, strategy, offer)
    assert set(cells) == maze.reachable_from((0, 0))
    assert len(cells) <= 3 * len(set(cells))


@given(st.builds(random_maze, st.just(4), st.just(2), st.integers(0, 9999)))
def test_a_small_tour_is_the_shortest_possible(maze):
    moves = {cell: maze.moves_from(cell).tolist() for cell in maze.reachable_from((0, 0))}
    orders = ([(0, 0), *order] for order in itertools.permutations(moves.keys() - {(0, 0)}))
    best = min(sum(moves[a][y][x] for a, (x, y) in itertools.pairwise(order)) for order in orders)
    assert len(tour(maze, turn_cost=0, effort=30)) == best


def test_pricing_turns_saves_turns():
    def turns(cost):
        return sum(a != b for a, b in itertools.pairwise(tour(Maze.empty(8, 8), turn_cost=cost)))

    assert turns(0.5) <= 18 < turns(0)


def test_a_maze_too_large_for_one_plan_is_covered_in_parts():
    maze = random_maze(40, 40, seed=1, density=0.25)
    assert set(walk(maze, "tour")) == maze.reachable_from((0, 0))


def test_a_new_anchor_moves_the_trail_and_loses_none_of_it():
    maze = bundled("lab")
    trail = Trail(maze)
    for x in range(3):
        trail.visit((x, 0), tuple(maze.walls[3, x].tolist()))
    trail.consider(Anchor(0, (0, 0)), sure=False)
    trail.consider(Anchor(0, (0, 3)), sure=False)
    assert trail.covered_map_cells() == {(0, 3), (1, 3), (2, 3)}
