"""Wild input through each kernel's wrapper. It may be refused, but no index may leave its array.

On the usual build only a gross fault shows. tools/check_kernels.py makes every one show.
"""

import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grid_core.geometry import Pose, Velocity
from grid_core.maps.grid import FREE, OCCUPIED, UNKNOWN, Grid
from grid_core.mazes.cells import DIRECTIONS
from grid_core.mazes.lattice import LatticeSettings, LatticeTracker
from grid_core.sensors.scan import Scan
from grid_core.sensors.sighting_settings import SightingSettings
from grid_core.sensors.sightings import Sighting, Sightings
from grid_localization.matching.distance_field import DistanceField
from grid_localization.matching.pose_search import PoseSearch
from grid_localization.matching.scan_matching import Beams, Places, ScanMatcher
from grid_localization.odometry import _registration_kernels
from grid_localization.odometry.registration import Surface, align
from grid_localization.scan.localizer import ScanLocalizer
from grid_mapping.landmarks.observation import Observation as Sighted
from grid_mapping.occupancy.log_odds import OccupancyMap
from grid_mapping.settings import OccupancySettings
from grid_navigation.cells.tour import plan_tour
from grid_navigation.control._band import Band
from grid_navigation.control._base_model import Forecast
from grid_navigation.control._control_kernels import replay
from grid_navigation.control.collision_monitor import CollisionMonitor
from grid_navigation.control.motion import free_run
from grid_navigation.costmap.costmap_2d import Costmap
from grid_navigation.costmap.distances import nearest
from grid_navigation.costmap.observation import Observation
from grid_navigation.coverage.floor import sweep, within_reach
from grid_navigation.coverage.planner import plan_area
from grid_navigation.exploration._way_kernels import in_sight, ways_from
from grid_navigation.planning.astar import BLOCKED, AStar
from grid_navigation.planning.clearance import ClearanceField
from grid_navigation.planning.global_planner import GlobalPlanner
from grid_navigation.settings import NavigationSettings
from landmark_trilateration.ekf.localizer import BeaconEkf
from landmark_trilateration.settings import BeaconEkfSettings
from support.beacon_world import landmarks_at
from support.helpers import random_maze

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

EXTREMES = [math.nan, math.inf, -math.inf, 1e308, -1e308, 1e155, 1e19, -(2.0**31), 5e-324, 0.0]
PIXEL = 0.1
usual = st.floats(-0.5, 3)
wild = st.one_of(usual, usual.map(lambda x: round(x, 1)), st.sampled_from(EXTREMES))
poses = st.builds(Pose, usual, usual, usual) | st.builds(Pose, wild, wild, wild)
seeds = st.integers(0, 2**32)
often = settings(max_examples=settings().max_examples // 2)
seldom = settings(max_examples=settings().max_examples // 5)


def refusable():
    return suppress(ValueError, ArithmeticError)


@st.composite
def arrays(draw, *shape):
    """Ordinary lengths, of which none, a few or all are replaced by extremes."""
    rng = np.random.default_rng(draw(seeds))
    size = [draw(st.sampled_from(n)) if isinstance(n, tuple) else n for n in shape]
    is_wild = rng.random(size) < draw(st.sampled_from([0, 0.05, 0.3, 1]))
    return np.where(is_wild, rng.choice(EXTREMES, size), rng.uniform(0, 3, size))


COUNTS = 7, 0, 1, 2, 3, 70
points = arrays(COUNTS, (2, 2, 2, 2, 0, 1, 3))


@st.composite
def grids(draw):
    rng = np.random.default_rng(draw(seeds))
    shape = [draw(st.sampled_from([24, 1, 2, 3, 13, 33])) for _ in range(2)]
    clutter = draw(st.sampled_from([0.01, 0, 0.05, 0.3, 1]))
    blocked = rng.choice([OCCUPIED, OCCUPIED, UNKNOWN], shape)
    return Grid(np.where(rng.random(shape) < clutter, blocked, FREE).astype(np.int8), PIXEL)


@st.composite
def scans(draw):
    ranges = draw(arrays((90, 2, 3, 200)))
    if draw(st.booleans()):  # a smooth wall, with the extremes left in
        ranges = np.where((ranges > 0) & (ranges < 3), 0.5 + ranges / 300, ranges)
    step = draw(st.sampled_from([math.tau / len(ranges), 0.01, -0.02, 7, 1e-12, 5e-324, 1e307]))
    first, far = draw(st.sampled_from([-1, 0, 1e300])), draw(st.sampled_from([10, math.inf]))
    mount, motion = (draw(st.sampled_from([Pose(), Pose(0.1, 0, 2), Pose(1e300)])) for _ in "ab")
    return Scan(1.0, ranges, first, step, 0.0, far, mount, motion)


@often
@given(grids(), poses, points, wild)
def test_rays_and_clearance(grid, pose, starts, reach):
    with refusable():
        assert not (grid.cast_rays(pose, starts.ravel(), reach) < 0).any()
    with refusable():
        assert grid.cast_parallel_rays(starts, pose.yaw, reach).shape == starts.shape[:-1]
    with refusable():
        assert not grid.clearance(pose, reach) > reach


@often
@given(st.lists(st.tuples(scans(), poses), min_size=1, max_size=3))
def test_the_lattice(readings):
    tracker = LatticeTracker(LatticeSettings())
    for scan, odometry in readings:
        with refusable():
            tracker.update(scan, odometry)
            assert len(tracker.read_sides(scan, (0, 0))) == 4


@often
@given(grids(), scans(), arrays(COUNTS[:4], (3, 3, 3, 2)), wild)
def test_scan_matching_and_the_search(grid, scan, guesses, sigma):
    with refusable():
        field, beams = DistanceField(grid), Beams.from_scan(scan)
        matcher, places = ScanMatcher(field, 0.05), Places.around(guesses, sigma, sigma)
        with refusable():
            assert len(matcher.refine(beams, places, persistent=True)) == len(places)
            assert len(matcher.judge(beams, places)) == len(places)
        assert PoseSearch(field).find(beams.thinned(8), matcher).poses.shape[1] == 3


@seldom
@given(grids(), st.lists(st.tuples(scans(), poses), min_size=1, max_size=3), poses)
def test_lidar_odometry_and_the_tracking_of_places(grid, readings, hint):
    with refusable():
        localizer = ScanLocalizer(grid)
        localizer.hint(hint)
        for scan, odometry in readings:
            with refusable():
                estimate = localizer.localize(scan, odometry)
                assert estimate is None or estimate.covariance.shape == (3, 3)


@often
@given(points, arrays(COUNTS, (4, 4, 4, 3)), arrays(3, 3), poses)
def test_surfaces_and_their_alignment(outline, rows, prior, guess):
    with refusable():
        found = Surface._from_rows(_registration_kernels.surface(outline, *guess[:2]))
        assert len(found) <= len(outline)
        other = Surface._from_rows(rows)
        assert not align(found, other, guess, prior).overlap > 1
        assert not align(other, other, guess, prior).overlap > 1


def test_matching_ends_when_beams_are_not_numbers():
    field = DistanceField(Grid(np.eye(9, dtype=np.int8) * OCCUPIED, PIXEL))
    beams = Beams.from_scan(Scan(0.0, np.ones(90), 0.0, 1e307, 0.0, 10.0))
    assert np.isnan(beams.rows).any()
    assert len(ScanMatcher(field, 0.05).judge(beams, Places.around(np.zeros((1, 3)), 1, 1))) == 1


@often
@given(poses, points, st.sampled_from([0, 0, 0, 1]))
def test_tracing_beams(start, ends, surplus):
    occupancy = OccupancyMap(OccupancySettings())
    with refusable():
        occupancy.trace(np.array(start[:2]), ends, np.arange(len(ends) + surplus) % 2 == 0)
        assert occupancy.grid().values.max() <= OCCUPIED


@often
@given(arrays(COUNTS, (3, 3, 3, 2)), points, wild, wild)
def test_expected_sightings(robots, places, distance, bearing):
    observation = Sighted(Sighting(distance, bearing), Sightings(0.0, []), SightingSettings())
    with refusable():
        assert len(observation.compare(robots, places[: len(robots)])[0]) == len(robots)


@often
@given(grids(), st.lists(st.tuples(wild, wild), min_size=1, max_size=5), seeds)
def test_a_star(grid, queries, seed):
    costs = np.where(grid.values == OCCUPIED, BLOCKED, -100 * grid.values).astype(np.uint8)
    search, rng = AStar(costs), np.random.default_rng(seed)
    for weight, limit in queries:
        start, goal = np.floor(rng.uniform(-0.02, 1.02, (2, 2)) * costs.shape[::-1]).astype(int)
        with refusable():
            path = search.path(start, goal, weight, 30 * limit)
            assert path is None or (costs[path[:, 1], path[:, 0]] != BLOCKED).all()


@often
@given(grids(), points, poses, poses, wild)
def test_clearance_and_routes(grid, line, start, goal, wall_cost):
    with refusable():
        field = ClearanceField.of_grid(grid, 0.15)
        with refusable():
            assert (field.at(line) >= 0).all()
            assert (field.along(line) >= 0).all()
        router = GlobalPlanner(field, 0.15)
        with refusable():
            assert len(router.route(start, goal, wall_cost)) >= 2
        ends = [router.nearest_place(each, 9) for each in (start, goal)]
        if all(end is not None for end in ends):
            assert len(router.route(*ends, wall_cost)) >= 2


@often
@given(scans(), poses, points, wild, wild)
def test_views(scan, robot, places, first, second):
    with refusable():
        assert free_run(places, robot, first) >= 0
        assert len(nearest(places, places[1:])[0]) == len(places)
    with refusable():
        view = Observation.of_scan(scan, robot, NavigationSettings())
        with refusable():
            assert len(view.overshoot(places, first, second)) == len(places)
        with refusable():
            around = CollisionMonitor(NavigationSettings())
            around.add(view)
            assert not around.free_run(robot, Velocity(first, 0.0, second))[0] < 0
        costmap = Costmap(Grid(np.zeros((20, 20), np.int8), PIXEL), NavigationSettings())
        costmap.observe(view)
        costmap.block(np.array([first, second]), 0.0)
        assert costmap.as_grid().values.max() <= OCCUPIED


@often
@given(points, scans(), poses, poses, st.booleans(), st.booleans(), wild)
def test_bands_and_rollouts(path, scan, robot, speeds, is_round, exact, lag):
    outline = "" if is_round else "[[0.3, 0.2], [-0.2, 0.2], [0, 0.1], [-0.2, -0.2], [0.3, -0.2]]"
    around = CollisionMonitor(NavigationSettings(footprint=outline))
    with refusable():
        assert len(around.settings.body.gaps(path)) == len(path)
    with refusable():
        around.add(Observation.of_scan(scan, Pose(1, 1), around.settings))
    with refusable():
        assert not around.scene().roll(robot, speeds, speeds, lag, 0.1, lag)[0] < 0
    with refusable():
        assert len(replay(np.column_stack([path, path]), lag, *robot[:2])[0]) == 3
    with refusable():
        if len(path) > 1 and path.shape[1] == 2 and not abs(path).max() > 100:
            band = Band(path, around.settings, exact=exact)
            for _ in range(2):
                base = Forecast(robot, Velocity(*speeds), 0.1, lag)
                assert len(band.steer(Pose(), base, around, 0.5, hug=exact)) == 3


@often
@given(st.integers(1, 6), st.integers(1, 6), seeds, st.sampled_from(DIRECTIONS), wild)
def test_tours(width, height, seed, heading, turn_cost):
    maze, cell = random_maze(width, height, seed, 0.3), (0, 0)
    rng = np.random.default_rng(seed)
    wanted = rng.random((width, height)) < rng.random()
    missed = {each for each in maze.reachable_from(cell) if wanted[each]} - {cell}
    for way in plan_tour(cell, heading, maze.is_open, wanted.__getitem__, rng, turn_cost=turn_cost):
        assert maze.is_open(cell, way)
        cell = way.neighbour_of(cell)
        missed.discard(cell)
    assert not missed


@often
@given(grids(), points, wild, st.sampled_from([0, 0, 5, -1]))
def test_the_floor_under_a_tool(grid, line, width, surplus):
    with refusable():
        field = ClearanceField.of_grid(grid, 0.15)
        mask = np.zeros(field.distances.shape, bool)
        with refusable():
            sweep(mask, field, line, width)
            assert not mask[field.distances == 0].any()
        centres = np.random.default_rng(0).random(np.add(mask.shape, surplus)) < 0.1
        assert within_reach(GlobalPlanner(field, 0.15), centres, width).shape == mask.shape


@seldom
@given(grids(), st.sampled_from([0.3, 0.1, 0.8, 5, 1e9, 1e155, 1e308, math.nan]), wild, seeds)
def test_area_plans(grid, width, least_gain, seed):
    rng = np.random.default_rng(seed)
    with refusable():
        router = GlobalPlanner(ClearanceField.of_grid(grid, 0.15), 0.15)
        start = router.nearest_place(rng.uniform(0, 2, 2), 9)
        wanted = rng.random(router.costs.shape) < rng.choice([0.001, 0.5, 1, 1])
        if start is not None:
            plan = plan_area(router, start, width, wanted=wanted, least_gain=least_gain / 100)
            assert np.isfinite(plan.path).all()


@seldom
@given(
    arrays((8, 1, 2, 70), 2),
    st.none() | poses,
    st.lists(st.tuples(poses, arrays(COUNTS, 2), st.booleans()), min_size=1, max_size=4),
)
def test_the_beacon_filter(places, hint, steps):
    with refusable():
        ekf = BeaconEkf(landmarks_at(np.nan_to_num(places).clip(-1e8, 1e8)), BeaconEkfSettings())
        if hint:
            ekf.hint(hint)
        for stamp, (odometry, readings, has_ids) in enumerate(steps):
            items = [
                Sighting(distance, bearing, index if has_ids else -1)
                for index, (distance, bearing) in enumerate(readings.tolist())
                if 0 <= distance <= 1e6 and not math.isinf(bearing)
            ]
            ekf.add_sightings(Sightings(stamp / 10, items), odometry)
            ekf.estimate(stamp / 10)
            assert all(match.landmark in (None, *range(len(places))) for match in ekf.matches)


@often
@given(seeds, st.integers(-1, 9), st.integers(-1, 9), st.booleans(), arrays(COUNTS, 4))
def test_ways_and_lines_of_sight(seed, column, row, has_rim, lines):
    rng = np.random.default_rng(seed)
    is_open = np.pad(rng.random(rng.integers(1, 9, 2)) < 0.8, int(has_rim)).astype(np.uint8)
    with refusable():
        assert ways_from(is_open, column, row)[row, column] == 0
    is_clear = in_sight(np.where(is_open, FREE, OCCUPIED).astype(np.int8), lines, 1.0)
    assert np.isfinite(lines[is_clear]).all()
