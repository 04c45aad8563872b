import numpy as np

from grid_core import Grid, Pose
from grid_navigation.nodes._grid_topic import _coloured_coverage, _dotted_cells


def test_coverage_is_green_yellow_red_and_clear_in_the_costmap_scheme_of_rviz():
    coverage = Grid(np.array([[100, 0, 50, -1]], np.int8), 0.05, Pose(1, 2))
    view = _coloured_coverage(coverage)
    assert view.values.view(np.uint8).tolist() == [[101, 254, 128, 0]]
    assert (view.resolution, view.origin) == (0.05, Pose(1, 2))


def test_an_entered_cell_gets_a_green_dot_in_its_middle():
    view = _dotted_cells(Grid(np.array([[0, 100, -1]], np.int8), 0.6, Pose(1, 2)))
    assert np.count_nonzero(view.values) == 1
    assert view.values_at(np.array([[1.9, 2.3]])).tolist() == [101]
