import numpy as np

from grid_core import Grid, Pose
from grid_navigation.nodes._grid_topic import _coloured_coverage


def test_coverage_is_green_yellow_red_and_clear_in_the_costmap_scheme_of_rviz():
    coverage = Grid(np.array([[100, 0, 50, -1]], np.int8), 0.05, Pose(1, 2))
    view = _coloured_coverage(coverage)
    assert view.values.view(np.uint8).tolist() == [[101, 254, 128, 0]]
    assert (view.resolution, view.origin) == (0.05, Pose(1, 2))
