import itertools

import numpy as np
import pytest
from scipy import sparse

from grid_core import FREE, UNKNOWN, Pose
from grid_core.maps.grid import centres_of
from grid_navigation import ExploreSettings
from grid_navigation.costmap._growing import GrowingCostmap
from grid_navigation.exploration import _way_kernels
from grid_navigation.exploration._explorer import Explorer
from grid_navigation.exploration._frontiers import Frontiers
from grid_navigation.exploration._strategies import _shortest_order
from grid_navigation.exploration._trail import Trail
from support.floors import flat, floor_of
from support.helpers import line, painted

NOWHERE = np.empty((0, 2))


def choice(grid, robot, trail=None, present=None, **settings):
    settings = ExploreSettings(**settings)
    costmap = GrowingCostmap(grid, settings, lambda _: None)
    trail = trail or Trail(np.array([robot[:2]]))
    explorer = Explorer(costmap.grid, costmap.planner, settings, 4.0, trail, *[NOWHERE] * 3)
    return explorer.choose(robot, 9.0, present)


def test_the_ways_are_as_long_as_scipys():
    is_open = np.pad(np.random.default_rng(0).random((20, 30)) < 0.7, 1)
    is_open[5, 5], cells = True, np.argwhere(np.ones_like(is_open))
    apart = np.linalg.norm(cells[:, None] - cells, axis=2)
    graph = apart * (apart < 1.5) * is_open.ravel() * is_open.ravel()[:, None]
    expected = sparse.csgraph.dijkstra(graph, indices=5 * 32 + 5).reshape(is_open.shape)
    assert _way_kernels.ways_from(is_open.view(np.uint8), 5, 5) == pytest.approx(expected, rel=1e-5)
    with pytest.raises(ValueError, match="rim"):
        _way_kernels.ways_from(np.ones((4, 4), np.uint8), 1, 1)


def test_a_door_is_a_frontier_and_the_shadow_of_a_leg_is_not():
    grid = painted(painted(flat(), 7.3, 2.2, 4, 5, UNKNOWN), 2, 3.4, 0.2, 1.2, UNKNOWN)
    frontiers = Frontiers.of(grid, 0.185, 0.37)
    assert abs(frontiers.points - (5.3, 1.95)).max() < 0.35
    assert (frontiers.beyond[:, 0] > 5.4).all()


def test_the_ragged_end_of_a_corridor_is_a_frontier_at_any_angle():
    rng = np.random.default_rng(0)
    for yaw in np.linspace(0, 1.5, 16):
        grid = floor_of((6, 6), [(1.5, 0.5, 4, 1.0, yaw)])
        x, y = np.moveaxis(
            Pose(1.5, 0.5, yaw).inverse().transform(centres_of(grid, *np.indices((120, 120)))),
            -1,
            0,
        )
        ends = 2 + rng.uniform(0, 0.2, 30)[(y * 10).astype(int).clip(0, 29)]
        grid.values[(x > ends) | (abs(y - 0.5) > 0.57)] = UNKNOWN
        assert len(Frontiers.of(grid, 0.185, 0.37)), yaw


def test_the_order_of_a_few_stops_is_the_best():
    points = np.random.default_rng(1).random((7, 2))
    metres = np.linalg.norm(points[:, None] - points, axis=2)

    def length(order):
        return sum(metres[a + 1, b + 1] for a, b in itertools.pairwise((-1, *order)))

    best = min(map(length, itertools.permutations(range(6))))
    assert length(_shortest_order(metres[0, 1:], metres[1:, 1:])) == pytest.approx(best)


def test_the_tour_takes_the_dead_end_first_and_the_nearest_frontier_leaves_it():
    corridor = floor_of((30, 5), [(0.2, 0.2, 29.6, 1.5)])
    for x in 3, 13, 19, 27:
        corridor = painted(corridor, x, 2.7, 1.2, 2, UNKNOWN)
    robot = Pose(8.6, 1, np.pi / 2)
    assert choice(corridor, robot).frontier[:, 0].mean() == pytest.approx(3, abs=0.6)
    nearest = choice(corridor, robot, strategy="nearest")
    assert nearest.frontier[0, 0] == pytest.approx(13, abs=0.6)
    on_its_way = choice(corridor, Pose(11, 1), present=nearest)  # it does not turn back
    assert on_its_way.frontier[:, 0].mean() == pytest.approx(13, abs=0.6)
    assert choice(floor_of((30, 5), [(0.2, 0.2, 29.6, 1.5)]), robot) is None


def test_a_long_loop_is_closed_once_the_map_shows_a_short_way():
    ring = painted(floor_of((24, 16), [(0.2, 0.2, 23.6, 15.6)]), 12, 8, 20, 12)
    path, trail = (
        line((1, 1), (23, 1), (23, 15), (1, 15), (1, 6), step=0.3),
        Trail(np.array([(1.0, 1.0)])),
    )
    for pose in path:
        trail = trail.extended(pose, ring, 0.185)
    assert choice(ring, path[-1], trail).stand == pytest.approx((1, 1), abs=0.5)
    assert choice(ring, path[-1], trail, longest_open_loop=80) is None
    assert choice(painted(ring, 1, 3, 2, 0.2), path[-1], trail) is None
    for pose in line((1, 6), (1, 1.5), step=0.3):
        trail = trail.extended(pose, ring, 0.185)
    assert choice(ring, Pose(1, 1.5), trail) is None


@pytest.mark.parametrize("shift", [0.0, 0.02, 9.0])
def test_a_costmap_that_has_grown_equals_one_made_afresh(shift):
    settings, first = ExploreSettings(), painted(flat(), 7, 2, 4, 5, UNKNOWN)
    later = painted(painted(flat(Pose(shift)), 4, 3, 0.4), 1.85, 1.55, 0.3, value=FREE)
    grown, fresh = (GrowingCostmap(grid, settings, lambda _: None) for grid in (first, later))
    grown.prepare(later)()
    points = np.random.default_rng(0).uniform((shift, 0), (shift + 9, 4.4), (3000, 2))
    assert grown.field.at(points) == pytest.approx(fresh.field.at(points), abs=1e-4)
    ends = (shift + 1, 1), (shift + 8, 3)
    assert grown.planner.price(fresh.planner.route(*ends)) == pytest.approx(
        fresh.planner.price(fresh.planner.route(*ends)), rel=1e-3
    )
