import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grid_core.mazes.cells import Direction
from grid_core.mazes.maze import Maze
from grid_localization.walls.wall_filter import WallFilter, WallModel
from support.helpers import bundled, random_maze

CLASSROOM = WallModel(preset="classroom", p_carried=0)


def lab_facing_north():
    wall_filter = WallFilter(bundled("lab"), CLASSROOM)
    wall_filter.restart(heading=Direction.NORTH)
    return wall_filter


def test_the_known_posterior_of_the_lab_maze():
    wall_filter = lab_facing_north()
    wall_filter.sense((True, True, None, False))
    north_first = [
        [0.2188, 0.0729, 0.0729, 0.0104],
        [0.2188, 0.0729, 0.0035, 0.0104],
        [0.0104, 0.0729, 0.0035, 0.0104],
        [0.0729, 0.0729, 0.0729, 0.0035],
    ]
    assert wall_filter.cell_probabilities[::-1] == pytest.approx(np.array(north_first), abs=5.1e-5)
    assert wall_filter.most_likely() == ((0, 3), Direction.NORTH)  # cell 1 wins its tie with 5


def test_the_known_posterior_with_a_south_wall():
    wall_filter = lab_facing_north()
    wall_filter.sense((True, True, True, False))
    cells = wall_filter.cell_probabilities[::-1].ravel()
    assert (cells[0], cells[4]) == pytest.approx((0.3010, 0.1003), abs=5e-5)


def test_the_kernel_in_the_open_and_against_a_wall():
    model = WallModel(p_desired=0.7, p_stay=0.1, p_diagonal=0.1, p_carried=0)
    wall_filter = WallFilter(Maze.empty(3, 3), model)
    wall_filter.restart((1, 1), Direction.EAST)
    wall_filter.move()
    expected = [[0, 0, 0.1], [0, 0.1, 0.7], [0, 0, 0.1]]
    assert wall_filter.cell_probabilities == pytest.approx(np.array(expected))
    wall_filter.restart((2, 1), Direction.EAST)
    wall_filter.move()
    assert wall_filter.cell_probabilities[1, 2] == pytest.approx(1)


def test_bumpers_have_one_symmetric_error_rate():
    wall_filter = WallFilter(Maze.empty(2, 1), WallModel(wall_sensor="bumpers", p_measure=0.8))
    wall_filter.restart(heading=Direction.EAST)
    wall_filter.sense((True, None, None, None))
    assert wall_filter.cell_probabilities.tolist() == [pytest.approx([0.2, 0.8])]


def test_an_impossible_reading_restarts_the_filter():
    wall_filter = WallFilter(Maze.empty(2, 1), WallModel(p_wall=1, p_open=1))
    wall_filter.restart((0, 0), Direction.EAST)
    wall_filter.sense((True, True, False, True))
    assert np.argwhere(wall_filter.belief == 0.5).tolist() == [[0, 0, 1], [2, 0, 0]]


class BruteForce:
    """Bayes' rule state by state, sharing no code with the filter."""

    STEPS = ((1, 0), (0, 1), (-1, 0), (0, -1))

    def __init__(self, walls, model):
        self.walls, self.model = walls, model
        states = list(itertools.product(range(4), *map(range, walls.shape[:2])))
        self.belief = dict.fromkeys(states, 1 / len(states))

    def walk(self, y, x, *ways):
        for way in ways:
            if self.walls[y, x, way % 4]:
                return None
            x, y = x + self.STEPS[way % 4][0], y + self.STEPS[way % 4][1]
        return y, x

    def turn(self, turns):
        self.belief = {((h + turns) % 4, y, x): p for (h, y, x), p in self.belief.items()}

    def move(self, side):
        model = self.model
        moved = dict.fromkeys(self.belief, model.p_carried / len(self.belief))
        for (h, y, x), p in self.belief.items():
            way = h + side
            outcomes = [(model.p_stay, None), (model.p_desired, self.walk(y, x, way))]
            for aside in (way + 1, way - 1):
                end = self.walk(y, x, way, aside) or self.walk(y, x, aside, way)
                outcomes.append((model.p_diagonal, end))
            for chance, end in outcomes:
                moved[(h, *(end or (y, x)))] += (1 - model.p_carried) * chance * p
        self.belief = moved

    def sense(self, reading):
        for h, y, x in self.belief:
            for side, read in enumerate(reading):
                wall = self.walls[y, x, (h + side) % 4]
                right = self.model.p_wall if wall else self.model.p_open
                if read is not None:
                    self.belief[h, y, x] *= right if read == wall else 1 - right
        total = sum(self.belief.values())
        self.belief = {state: p / total for state, p in self.belief.items()}


actions = st.one_of(
    st.tuples(st.just("turn"), st.integers(-3, 3)),
    st.tuples(st.just("move"), st.integers(0, 3)),
    st.tuples(st.just("sense"), st.tuples(*[st.sampled_from([True, False, None])] * 4)),
)
chances = st.floats(0, 0.3)


@given(
    st.builds(random_maze, st.integers(1, 5), st.integers(1, 5), st.integers(0, 9999)),
    st.tuples(st.floats(0.5, 0.99), st.floats(0.5, 0.99), chances, chances, chances),
    st.lists(actions, min_size=1, max_size=15),
)
def test_the_filter_equals_a_brute_force_bayes_filter(maze, numbers, script):
    p_wall, p_open, stay, diagonal, carried = numbers
    model = WallModel(
        p_wall=p_wall,
        p_open=p_open,
        p_desired=1 - stay - 2 * diagonal,
        p_stay=stay,
        p_diagonal=diagonal,
        p_carried=carried,
    )
    fast, slow = WallFilter(maze, model), BruteForce(maze.walls, model)
    for action, argument in script:
        getattr(fast, action)(argument)
        getattr(slow, action)(argument)
    assert {state: fast.belief[state] for state in slow.belief} == pytest.approx(slow.belief)
