import math
from dataclasses import replace

import numpy as np
import pytest

from grid_core.geometry import Pose, Velocity
from grid_navigation.control.collision_monitor import CollisionMonitor, Hindrance
from grid_navigation.costmap.costmap_2d import Costmap
from grid_navigation.costmap.observation import Observation
from grid_navigation.planning.global_planner import NoRouteError
from grid_navigation.settings import NavigationSettings
from support.drives import divided, room
from support.helpers import painted, scan_at

SETTINGS = NavigationSettings(robot_radius=0.2)
OPEN = divided(room(6, 4), 3, (2, 1.0))
SHUT = divided(room(6, 4), 3)


def look(target, world, pose, start, seconds=3.0, **lidar):
    add = target.observe if isinstance(target, Costmap) else target.add
    for stamp in np.arange(start, start + seconds, 0.1).tolist():
        add(Observation.of_scan(scan_at(world, pose, stamp, **lidar), pose, target.settings))


def has_way(costmap):
    costmap.refresh()
    try:
        costmap.planner.route((1, 2), (5, 2))
    except NoRouteError:
        return False
    return True


def test_costs_fall_smoothly_from_a_wall_on_nav2s_scale():
    grid = Costmap(room(4, 4), SETTINGS).as_grid()
    values = grid.values_at(np.column_stack([np.arange(0, 1, 0.05), np.full(20, 2)])).astype(int)
    assert values[:5].tolist() == [100, 99, 99, 99, 99]
    assert values[-4:].tolist() == [0] * 4
    assert -20 < np.diff(values[5:15]).min() <= np.diff(values[5:15]).max() < 0


def test_a_closed_door_is_remembered_out_of_sight_until_it_is_seen_open():
    costmap = Costmap(OPEN, SETTINGS)
    look(costmap, OPEN, Pose(2, 2), 0)
    assert len(costmap.marks) == 0
    look(costmap, SHUT, Pose(2, 2), 3)
    assert not has_way(costmap)
    look(costmap, OPEN, Pose(2, 2, math.pi), 100, lidar_fov=3)
    assert not has_way(costmap)
    look(costmap, OPEN, Pose(2, 2), 200, seconds=0.5)
    assert has_way(costmap)
    assert np.array_equal(costmap.field.distances, costmap.map_planner.field.distances)


def test_someone_who_was_only_glimpsed_is_forgotten():
    costmap = Costmap(OPEN, SETTINGS)
    look(costmap, SHUT, Pose(2, 2), 0, seconds=0.5)
    assert not has_way(costmap)
    look(costmap, OPEN, Pose(2, 2, math.pi), 0.5, seconds=4, lidar_fov=3)
    assert has_way(costmap)


def test_a_doubted_door_counts_again_once_it_is_seen_again():
    costmap = Costmap(OPEN, SETTINGS)
    look(costmap, SHUT, Pose(2, 2), 0)
    costmap.doubt(seen_before=10, stood_less_than=1)
    assert not has_way(costmap)
    costmap.doubt(seen_before=10)
    assert has_way(costmap)
    look(costmap, SHUT, Pose(2, 2), 11, seconds=0.2)
    assert not has_way(costmap)


def test_glass_stays_a_wall_and_a_thin_leg_is_not_cleared_from_afar():
    costmap, world = Costmap(SHUT, SETTINGS), painted(OPEN, 0.525, 0.525, 0.05)
    look(costmap, world, Pose(1, 1), 0)
    for step, y in enumerate(np.linspace(3, 3.5, 20)):
        look(costmap, world, Pose(2.5, y), 3 + step, seconds=0.1, lidar_beams=120)
    look(costmap, world, Pose(2.5, 2), 30)
    assert not has_way(costmap)
    assert costmap.field.at([(0.525, 0.525)])[0] < 0.05


def test_marks_do_not_pile_up_or_narrow_a_gap():
    costmap, world = Costmap(room(6, 4), SETTINGS), divided(room(6, 4), 3, (2, 0.5))
    for step, x in enumerate([0.5, 1, 1.5, 2, 2.5] * 6):
        look(costmap, world, Pose(x, 2), step, seconds=1)
    assert has_way(costmap)
    assert len(costmap.marks) < 500


def test_the_guard_measures_the_run_to_an_obstacle():
    near = CollisionMonitor(SETTINGS)
    look(near, SHUT, Pose(2.5, 2), 0, seconds=0.1)
    run, hindrance = near.free_run(Pose(2.5, 2), Velocity(0.5))
    assert (run, hindrance) == (pytest.approx(0.18, abs=0.025), Hindrance.OBSTACLE)
    assert near.free_run(Pose(2.5, 2), Velocity(-0.5)) == (math.inf, Hindrance.NONE)


def test_what_is_behind_a_blind_robot_is_closed_until_it_has_looked_and_again_later():
    near, here, back = CollisionMonitor(SETTINGS), Pose(1.5, 2), Velocity(-0.3)
    look(near, OPEN, here, 0, lidar_fov=4)
    assert near.free_run(here, Velocity(0.5))[1] is Hindrance.NONE
    assert near.free_run(here, back) == (pytest.approx(0, abs=0.04), Hindrance.UNSEEN)
    look(near, OPEN, here._replace(yaw=math.pi), 3, seconds=0.1, lidar_fov=4)
    look(near, OPEN, here, 4, lidar_fov=4)
    assert near.free_run(here, back)[1] is Hindrance.NONE
    look(near, OPEN, here, 30, lidar_fov=4)
    assert near.free_run(here, back)[1] is Hindrance.UNSEEN


@pytest.mark.parametrize("failure", [0.0, math.nan])
@pytest.mark.parametrize(
    ("beams", "trusted", "expected"),
    [(2, False, "NONE"), (40, False, "UNSEEN"), (40, True, "NONE")],
)
def test_failed_beams_vouch_for_nothing_unless_they_are_few(failure, beams, trusted, expected):
    settings, here = replace(SETTINGS, failed_beams_are_free=trusted), Pose(1, 2)
    scan, near = scan_at(OPEN, here, lidar_dropout=0), CollisionMonitor(settings)
    scan.ranges[180 - beams // 2 : 180 + beams // 2] = failure
    near.add(Observation.of_scan(scan, here, settings))
    assert near.free_run(here, Velocity(0.5))[1].name == expected


def test_a_thing_too_close_to_measure_is_taken_to_be_touching():
    near, here = CollisionMonitor(SETTINGS), Pose(1, 2)
    look(near, OPEN, here, 0, lidar_min_range=0.45)
    look(near, painted(OPEN, 1.35, 2, 0.1), here, 3, seconds=0.1, lidar_min_range=0.45)
    assert near.free_run(here, Velocity(0.3)) == (0, Hindrance.OBSTACLE)


def test_what_moves_gets_more_room_than_what_stands():
    near, here = CollisionMonitor(SETTINGS), Pose(1, 2)
    look(near, OPEN, here, 0)
    look(near, painted(OPEN, 1.7, 2, 0.3), here, 3, seconds=0.2)
    assert near.free_run(here, Velocity(0.3)) == (0, Hindrance.MOVER)
    look(near, painted(OPEN, 1.7, 2, 0.3), here, 3.2)
    assert near.free_run(here, Velocity(0.3))[1] is Hindrance.NONE


def test_a_point_that_is_too_near_does_not_let_the_robot_come_as_near_to_others():
    near, here = CollisionMonitor(SETTINGS), Pose(1, 2)
    look(near, OPEN, here, 0, 0.2)
    near.points = np.array([[1, 2.201], [1.02, 1.797]])  # 1 mm abeam; and 3 mm once it is passed
    assert near.free_run(here, Velocity(0.1)) == (0, Hindrance.OBSTACLE)
    assert near.free_run(here, Velocity(-0.1))[0] == math.inf
