import math

import numpy as np
import pytest

from grid_core.geometry import Pose
from grid_core.maps.grid import FREE, OCCUPIED, Grid
from grid_navigation.behaviors.exits import find_exits
from grid_navigation.costmap.observation import Observation
from grid_navigation.missions.escape import Escape, EscapeSettings
from grid_simulation.world.random_rooms import random_room
from grid_simulation.world.scenario import Door, Person
from support.drives import SERVICE_ROBOT, Drive, divided, room
from support.helpers import painted, scan_at


def with_corridor(y, width, length=4.0, size=(5, 4)):
    """A room from (0, 0), and a corridor to the east whose middle is at y."""
    solid = Grid(np.full((400, 600), OCCUPIED, np.int8), 0.025, Pose(-0.5, -0.5))
    grid = painted(solid, size[0] / 2, size[1] / 2, *size, FREE)
    return painted(grid, size[0] + length / 2, y, length, width, FREE)


def exits_seen(world, pose, **lidar):
    view = Observation.of_scan(scan_at(world, pose, **lidar), pose, EscapeSettings())
    return find_exits(view, 0.4, 1.7)


def escape(world, start, robot=SERVICE_ROBOT, **happenings):
    return Drive(Escape(EscapeSettings.from_values(robot)), world, start, robot=robot, **happenings)


@pytest.mark.parametrize("pose", [Pose(2, 2), Pose(2, 2, math.pi), Pose(3.5, 3.5, 1), Pose(4, 0.5)])
@pytest.mark.parametrize(("y", "width"), [(2, 0.5), (2, 1.5), (0.4, 0.8), (0.75, 0.8)])
def test_an_exit_is_found_where_it_is_and_nowhere_else(pose, y, width):
    exits = exits_seen(with_corridor(y, width), pose)
    assert exits
    for way in exits:
        assert way.mouth == pytest.approx((5, y, 0), abs=0.15)
        assert way.width == pytest.approx(width, abs=0.2)


@pytest.mark.parametrize(
    "world",
    [
        room(5, 4),
        with_corridor(2, 1.0, length=0.4),  # a recess
        with_corridor(2, 0.3),
        painted(room(5, 4), 3.5, 2.8, 0.6),  # a box, 0.9 m from the wall
    ],
)
def test_what_is_no_exit(world):
    assert exits_seen(world, Pose(1.5, 2)) == []


@pytest.mark.parametrize("seed", [20, 29, 66, 1000])
@pytest.mark.parametrize("robot", [SERVICE_ROBOT, {"robot_radius": 0.2}])
def test_it_leaves_random_rooms(seed, robot):
    made = random_room(np.random.default_rng(seed), 0.2)
    drive = escape(made.world, made.start, robot).run(60)
    assert drive.states[-1] == "done"
    assert any(map(made.happenings.crosses_finish, drive.path, drive.path[1:]))


def test_it_keeps_track_of_a_far_exit_though_odometry_drifts():
    world = with_corridor(1, 1.0, size=(9, 8))
    drive = escape(world, Pose(0.5, 7.5), SERVICE_ROBOT | {"odometry_veer": 0.05}).run(60)
    assert drive.states[-1] == "done"
    assert drive.robot.pose[:2] == pytest.approx((12.3, 1), abs=0.3)


def test_a_short_sighted_robot_follows_the_walls_to_the_exit():
    robot = SERVICE_ROBOT | {"lidar_max_range": 1.5}
    drive = escape(with_corridor(2, 0.7), Pose(2, 2, 0.5), robot).run(120)
    assert drive.states[-1] == "done"
    assert drive.robot.pose.x > 8
    assert drive.points[:, 0].min() < 1.5  # round by the west wall


def test_it_comes_out_of_a_dead_end_and_takes_the_other_way():
    world = painted(with_corridor(2, 0.8), 1, 4.75, 0.8, 1.5, FREE)
    drive = escape(world, Pose(1, 3, math.pi / 2)).run(120)
    assert drive.points[:, 1].max() > 4.2
    assert ("wait", "the corridor is blocked") in drive.said
    assert drive.states[-1] == "done"
    assert drive.robot.pose.x > 8


def test_it_goes_round_a_box_and_past_a_person():
    world = painted(with_corridor(2, 0.9), 3, 2, 0.6)
    drive = escape(world, Pose(1, 2), people=(Person(((4.2, 0.5), (4.2, 3.5))),)).run(120)
    assert drive.states[-1] == "done"
    assert drive.robot.pose.x > 8


def test_a_shut_room_fails_with_the_reason_and_a_door_that_opens_is_found():
    world, ends = with_corridor(1.5, 0.8, size=(3, 3)), ((3.03, 1), (3.03, 2))
    shut = escape(world, Pose(1, 1), doors=(Door(ends),)).run(200)
    assert shut.states[-1] == "failed"
    assert "no way out that is between 0.43 and 1.7 m wide" in shut.mission.reason
    assert escape(world, Pose(1, 1), doors=(Door(ends, opens_at=15),)).run().robot.pose.x > 6


def test_a_lidar_that_is_covered_in_the_corridor_stops_the_robot():
    drive = escape(with_corridor(2, 0.8), Pose(4, 2))
    drive.run(until=lambda: drive.robot.pose.x > 5.5)
    drive.spoil = lambda scan: scan.ranges.fill(np.inf) or scan
    assert drive.run(10).said[-1] == ("wait", "the lidar sees nothing")
    assert drive.robot.pose.x < 6


def test_the_way_back_from_a_dead_end_is_not_taken_for_an_exit():
    drive = escape(divided(room(6, 4), 3.55, (1.45, 0.9)), Pose(2, 2), {"robot_radius": 0.17})
    assert drive.run(300).states[-1] == "failed"
    assert drive.points[:, 0].max() > 4.5


def test_it_does_not_circle_for_ever_in_a_small_room_behind_a_door():
    world = painted(with_corridor(1, 0.8, size=(5, 4), length=0.2), 6.3, 1.5, 2.2, 2.6, FREE)
    drive = escape(world, Pose(3, 1))
    drive.run(until=lambda: drive.robot.pose.x > 5.5)
    assert drive.run(60, until=lambda: drive.robot.pose.x < 4.8).robot.pose.x < 4.8
