import math

import numpy as np
import pytest
from scipy.sparse import csgraph, lil_matrix

from grid_core.errors import InputError
from grid_core.geometry import Pose, length_of
from grid_core.maps.grid import OCCUPIED, UNKNOWN, Grid
from grid_navigation.planning.astar import BLOCKED, DEAREST, AStar
from grid_navigation.planning.clearance import ClearanceField
from grid_navigation.planning.global_planner import GlobalPlanner, NoRouteError
from support.drives import divided, room
from support.helpers import painted


def planner_for(grid, radius):
    return GlobalPlanner(ClearanceField.of_grid(grid, radius, radius + 0.5), radius)


def true_clearance(grid, path):
    shares = np.linspace(0, 1, 300)[:, None, None]
    points = (path[:-1] + shares * np.diff(path, axis=0)).reshape(-1, 2)
    return min(grid.clearance(Pose(x, y), 1.0) for x, y in points.tolist())


def dijkstra(costs, weight, start):
    height, width = costs.shape
    graph = lil_matrix((costs.size, costs.size))
    for y, x in np.argwhere(costs != BLOCKED).tolist():
        for to_y in range(max(y - 1, 0), min(y + 2, height)):
            for to_x in range(max(x - 1, 0), min(x + 2, width)):
                if BLOCKED not in (costs[to_y, to_x], costs[y, to_x], costs[to_y, x]):
                    price = 1 + weight * int(costs[to_y, to_x]) / DEAREST
                    graph[y * width + x, to_y * width + to_x] = price * math.hypot(
                        to_x - x, to_y - y
                    )
    return csgraph.dijkstra(graph, indices=start[1] * width + start[0]).reshape(costs.shape)


@pytest.mark.parametrize("weight", [0, 0.3, 3, 5000])
def test_astar_finds_the_cost_that_dijkstra_does_for_every_goal(weight):
    rng = np.random.default_rng(1)
    costs = rng.integers(0, BLOCKED, (23, 31)).astype(np.uint8)
    costs[rng.random(costs.shape) < 0.3] = BLOCKED
    costs[10:13, 14:17] = 0
    search, expected = AStar(costs), dijkstra(costs, weight, (15, 11))
    assert 100 < np.isfinite(expected).sum() < (costs != BLOCKED).sum()
    for y, x in np.ndindex(costs.shape):
        path, paid = search.path((15, 11), (x, y), weight), math.inf
        if path is not None:
            prices = 1 + weight * costs[path[1:, 1], path[1:, 0]].astype(float) / DEAREST
            paid = prices @ np.hypot(*np.diff(path, axis=0).T)
        assert paid == pytest.approx(expected[y, x])


def test_astar_keeps_to_its_limit_and_its_grid():
    search = AStar(np.zeros((1, 50), np.uint8))
    assert len(search.path((0, 0), (40, 0), max_cost=40)) == 41
    assert search.path((0, 0), (40, 0), max_cost=39.9) is None
    with pytest.raises(ValueError, match="on the grid"):
        search.path((0, 0), (50, 0))


def test_astar_is_optimal_on_published_scenarios(data):
    for path in sorted((data / "planning").glob("*.map")):
        rows = path.read_text().splitlines()[4:]
        search = AStar(np.where(np.array([list(row) for row in rows]) == ".", 0, 255).astype("u1"))
        for line in path.with_suffix(".map.scen").read_text().strip().splitlines()[1::150]:
            *ends, length = line.split("\t")[4:]
            x, y, to_x, to_y = map(int, ends)
            found = length_of(search.path((x, y), (to_x, to_y)))
            assert found == pytest.approx(float(length), abs=0.01)


@pytest.mark.parametrize("resolution", [0.004, 0.05, 0.5])
def test_the_field_never_overstates_a_clearance_and_is_nearly_exact(resolution):
    rng, origin = np.random.default_rng(0), Pose(3, -2, 0.7)
    values = np.where(rng.random((60, 80)) < 0.004, OCCUPIED, 0).astype(np.int8)
    grid = Grid(np.pad(values, 1, constant_values=OCCUPIED), resolution, origin)
    field = ClearanceField.of_grid(grid, 0.17)
    points = origin.transform(rng.uniform(1, 60, (300, 2)) * resolution)
    truth = np.array([grid.clearance(Pose(*point), 100 * resolution) for point in points])
    shortfall = truth - field.at(points)
    assert shortfall.min() > -1e-5
    assert np.median(shortfall) < max(0.001, field.spacing - resolution)


@pytest.mark.parametrize("seed", range(4))
def test_routes_through_clutter_keep_the_radius_with_few_waypoints(seed):
    grid, rng = room(8, 6), np.random.default_rng(seed)
    for x, y in rng.uniform((1.2, 0), (6.8, 6), (22, 2)):
        grid = painted(grid, x, y, *rng.uniform(0.06, 0.5, 2))
    for wall_cost in (0, 3):
        path = planner_for(grid, 0.2).route((0.31, 0.42), (7.6, 5.53), wall_cost)
        assert true_clearance(grid, path) >= 0.2 - 1e-6
        assert path[[0, -1]].tolist() == [[0.31, 0.42], [7.6, 5.53]]
        assert len(path) < 22


def test_the_falloff_keeps_a_route_in_the_middle_of_a_doorway():
    grid = divided(room(6, 5), 3, (4, 1.0))
    planner, ends = planner_for(grid, 0.17), ((1, 1), (5, 1))
    assert true_clearance(grid, planner.route(*ends)) > 0.4
    assert true_clearance(grid, planner.route(*ends, wall_cost=0)) < 0.19
    assert len(planner.route((1, 1), (2, 3))) == 2


def test_a_doorway_exactly_as_wide_as_the_robot_is_used_and_a_narrower_one_is_not():
    grid = divided(room(4, 3), 2, (1.5, 0.6))
    assert true_clearance(grid, planner_for(grid, 0.3).route((1, 0.5), (3, 2.5))) >= 0.3 - 1e-6
    with pytest.raises(NoRouteError, match=r"goal \(3.00, 2.50\) is out of reach"):
        planner_for(grid, 0.301).route((1, 0.5), (3, 2.5))


@pytest.mark.parametrize(
    ("point", "reason"),
    [
        ((2, 0.5), "is inside a wall"),
        ((3, 2), "or in unknown space"),
        ((9, 1), "is off the map"),
        ((math.nan, 1), "is off the map"),
        ((0.1, 1), "is 0.100 m from a wall"),
    ],
)
def test_an_end_that_cannot_be_stood_on_is_named(point, reason):
    planner = planner_for(painted(divided(room(4, 3), 2, (1.5, 1)), 3, 2, 0.3, value=UNKNOWN), 0.2)
    with pytest.raises(NoRouteError, match=f"the goal .* {reason}"):
        planner.route((1, 1), point)
    with pytest.raises(NoRouteError, match=f"the start .* {reason}"):
        planner.route(point, (1, 1))


def test_a_map_with_no_floor_or_far_too_much_is_refused():
    with pytest.raises(InputError, match="no free space"):
        ClearanceField.of_grid(Grid(np.full((5, 5), UNKNOWN, np.int8), 0.05), 0.2)
    with pytest.raises(InputError, match="too large to plan on"):
        ClearanceField.of_grid(Grid(np.zeros((5000, 5000), np.int8), 0.5), 0.2)
