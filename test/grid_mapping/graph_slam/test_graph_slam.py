import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

from grid_core.alignment import aligned_rmse
from grid_core.geometry import Pose
from grid_core.maps.grid import OCCUPIED
from grid_core.pose_arrays import steps_between
from grid_core.sensors.range_reading import RangeReading
from grid_localization.odometry.registration import Surface, align
from grid_mapping.graph_slam.pose_graph import Link, PoseGraph
from grid_mapping.log_mapping import map_log
from grid_mapping.mapper import Mapper
from grid_mapping.occupancy.inverse_sensor_models import Rays
from grid_mapping.settings import MapperSettings
from support.helpers import line, scan_at
from support.mapping_drives import OFFICE, TOUR, drifting, log_of, ring, scans_along, wall_errors

SETTINGS, LOOSE = MapperSettings(), np.diag([0.2, 0.2, 0.1]) ** 2


def surface_at(world, pose, stamp=0.0, **lidar):
    return Surface.of(Rays.of(scan_at(world, pose, stamp, **lidar), SETTINGS))


def worst_error(result, path):
    return np.hypot(*(result.poses - path)[:, :2].T).max()


def gap_at_the_end(result, path):
    """How far the map has the end from where it has the same place on the first pass."""
    path = np.array(path)
    first = np.hypot(*(path[: len(path) // 2, :2] - path[-1, :2]).T).argmin()
    mapped, real = (steps_between(each[first], each[-1]) for each in (result.poses, path))
    return abs(mapped - real)


def test_matching_is_finer_than_a_pixel():
    here, step = Pose(3, 3, 0.4), Pose(0.4, -0.2, 0.3)
    found = align(
        surface_at(OFFICE, here.compose(step), 1),
        surface_at(OFFICE, here),
        Pose(0.25, -0.1, 0.2),
        LOOSE,
    )
    assert found.pose == pytest.approx(step, abs=0.006)
    assert found.is_firm


@pytest.mark.parametrize("noise", [0.005, 0.03])
def test_a_bare_corridor_says_nothing_of_the_way_along_it(noise):
    world, lidar = ring(40, 10), {"lidar_noise": noise, "lidar_max_range": 5}
    for seed in range(10):
        old, new = (surface_at(world, Pose(x, 0.2), seed + x, **lidar) for x in (20, 20.5))
        found = align(new, old, Pose(0.6, 0.1, 0.05), LOOSE)
        assert found.pose == pytest.approx((0.6, 0, 0), abs=0.025)
        assert not found.is_firm


def noisy_square():
    truth, rng, graph = (
        line((0, 0), (4, 0), (4, 4), (0, 4), (0, 0), step=1),
        np.random.default_rng(0),
        PoseGraph(),
    )
    information = np.diag(1 / np.array([0.03, 0.05, 0.02]) ** 2)
    graph.add_pose(truth[0])
    links = []
    for index in range(1, len(truth)):
        step = Pose(*(truth[index - 1].step_to(truth[index]) + rng.normal(0, 0.02, 3)))
        graph.add_pose(graph[-1].compose(step))
        links.append(Link(index - 1, index, step, information))
    links.append(Link(len(truth) - 1, 0, truth[-1].step_to(truth[0]), information))
    for link in links:
        graph.add_link(link)
    return graph, links


def test_the_graph_reaches_the_optimum_of_a_general_solver():
    graph, links = noisy_square()

    def residuals(flat):
        poses = [Pose(), *(Pose(*row) for row in flat.reshape(-1, 3))]
        errors = [np.subtract(poses[k.first].step_to(poses[k.second]), k.step) for k in links]
        return (((np.array(errors) + math.pi) % math.tau - math.pi) / (0.03, 0.05, 0.02)).ravel()

    expected = least_squares(residuals, graph.poses[1:].ravel()).x.reshape(-1, 3)
    graph.optimize()
    assert steps_between(expected, graph.poses[1:]) == pytest.approx(0, abs=1e-3)


def test_a_false_loop_is_outvoted():
    graph, links = noisy_square()
    graph.optimize()
    before = graph.poses.copy()
    graph.add_link(Link(2, 28, Pose(), links[0].information, is_loop=True))
    graph.optimize(has_new_loop=True)
    assert abs(graph.poses - before)[:, :2].max() < 0.05
    assert graph.loop_count == 0


@pytest.mark.parametrize(
    ("lidar", "within"),
    [({}, 0.04), ({"lidar_fov": math.pi, "lidar_noise": 0.03, "lidar_max_range": 5}, 0.25)],
)
def test_an_office_is_mapped_from_drifting_odometry(lidar, within):
    log = log_of(**lidar)
    assert log[-1][1].distance_to(TOUR[-1]) > 0.7
    result = map_log(log, SETTINGS)
    assert worst_error(result, TOUR) < within
    assert wall_errors(result.grid, OFFICE).max() < within + 0.1


@pytest.mark.parametrize("jump", [Pose(0.6, -0.4, 0.7), Pose(-30, 8, 3)])
def test_a_jump_in_odometry_is_undone(jump):
    odometry = drifting(TOUR, start=TOUR[0])
    shift = odometry[15].compose(jump).compose(odometry[15].inverse())
    odometry[15:] = [shift.compose(each) for each in odometry[15:]]
    assert worst_error(map_log(log_of(odometry=odometry), SETTINGS), TOUR) < 0.15


def test_a_loop_is_closed_by_the_pose_search():
    world, path = (
        ring(40, 12),
        line((0.5, 0), (40, 0), (40, 12), (0, 12), (0, 0), (4, 0), step=0.36),
    )
    log = log_of(world, path, drifting(path, slip_east=0.06), lidar_max_range=6)
    assert gap_at_the_end(map_log(log, replace(SETTINGS, close_loops=False)), path)[0] > 1.2
    assert gap_at_the_end(map_log(log, SETTINGS), path).max() < 0.05


def test_evenly_spaced_doors_close_no_false_loop():
    world = ring(50, 10, door_spacing=4)
    path = line((20, 0), (50, 0), (50, 10), (0, 10), (0, 0), (28, 0), step=0.36)
    result = map_log(log_of(world, path, lidar_max_range=6), replace(SETTINGS, max_drift=0.1))
    assert gap_at_the_end(result, path).max() < 0.15
    assert aligned_rmse(result.poses[:, :2], np.array(path)[:, :2]) < 0.3


def test_two_lidars_that_each_see_half_make_one_map():
    path = TOUR[:60]
    front = log_of(path=path, lidar_fov=2.5)
    back = log_of(path=path, lidar_fov=2.5, lidar_yaw=math.pi, lidar_x=-0.1)
    log = [
        each
        for one, (scan, at) in zip(front, back, strict=True)
        for each in (one, (replace(scan, source="back"), at))
    ]
    result = map_log(log, SETTINGS)
    assert worst_error(result, np.repeat(path, 2, axis=0)) < 0.04
    assert result.grid.values_at(np.array([(1.5, 3)])) == 0  # which only the back one sees


def test_drawing_in_parts_gives_the_same_map_and_keeps_a_sonars_readings():
    mappers = Mapper(SETTINGS), Mapper(SETTINGS)
    for mapper in mappers:
        mapper.add(RangeReading(0, 1.0, 0.1, 4, 0.1), Pose(-5, -5))
        for reading in log_of(path=TOUR[:50]):
            mapper.add(*reading)
        mapper.finish()
    assert not mappers[0].draw(3)
    while not mappers[0].draw(3):
        pass
    assert mappers[0].grid().same_as(mappers[1].grid())
    assert mappers[0].grid().values_at(np.array([(-4.0, -5.0)])) == OCCUPIED


def test_blind_scans_leave_the_pose_to_odometry():
    scans = scans_along(OFFICE, TOUR[:30])
    for index in range(8, 16):
        scans[index] = replace(scans[index], ranges=np.full(360, np.inf if index % 2 else np.nan))
    result = map_log(zip(scans, drifting(TOUR[:30], start=TOUR[0]), strict=True), SETTINGS)
    assert worst_error(result, TOUR[:30]) < 0.08
