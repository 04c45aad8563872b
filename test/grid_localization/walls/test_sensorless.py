import pytest
from hypothesis import given
from hypothesis import strategies as st

from grid_core.formats.maps.loading import load_map
from grid_core.mazes.maze import Maze
from grid_localization.walls.sensorless import (
    beliefs_along,
    localizing_sequence,
    rectangle_sequence,
)
from support.helpers import bundled, random_maze


def ends_of(maze, steps):
    cells = maze.reachable_from((0, 0))
    for way in steps:
        cells = {way.neighbour_of(cell) if maze.is_open(cell, way) else cell for cell in cells}
    return cells


def test_right_up_left_down_ends_in_the_south_west_of_a_rectangle():
    steps = localizing_sequence(Maze.empty(4, 3))
    assert "".join(way.name[0] for way in steps) == "EEENNWWWSS"
    assert ends_of(Maze.empty(4, 3), steps) == {(0, 0)}


def test_that_sequence_fails_in_the_lab_maze():
    assert len(ends_of(bundled("lab"), rectangle_sequence(4, 4))) > 1


@given(
    st.builds(
        random_maze, st.integers(1, 7), st.integers(1, 7), st.integers(0, 9999), st.floats(0, 0.5)
    )
)
def test_the_searched_sequence_merges_any_maze(maze):
    steps = localizing_sequence(maze)
    ((x, y),) = ends_of(maze, steps)
    *_, belief = beliefs_along(maze, steps)
    assert belief[y, x] == pytest.approx(1)


def test_a_contest_maze_merges(data):
    maze = load_map(data / "mazes" / "o_classic" / "apec1988.txt")
    assert len(ends_of(maze, localizing_sequence(maze))) == 1
