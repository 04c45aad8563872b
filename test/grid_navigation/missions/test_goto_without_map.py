import math
from dataclasses import replace

import numpy as np
import pytest

from grid_core.geometry import Pose, length_of, wrap_angle
from grid_navigation import Job, make_mission
from grid_navigation.costmap._rolling import RollingCostmap
from grid_navigation.settings import NavigationSettings
from support.drives import Drive, divided, room
from support.helpers import painted

EXACT = {"odometry_scale": 1.0, "odometry_turn_scale": 1.0, "odometry_veer": 0.0}
EXACT |= {"veer_noise": 0.002, "turn_noise": 0.002}
FAST = {"max_linear_speed": 2.0, "max_angular_speed": 3.0, "max_linear_acceleration": 2.0}


def trip(world, start, goal, **robot):
    sent = start.step_to(Pose(*goal[:2]))._replace(yaw=wrap_angle(goal[2] - start.yaw))
    return Drive(make_mission(Job("goto", sent), None, robot), world, start, robot=EXACT | robot)


def test_it_finds_a_door_and_stands_at_a_goal_in_the_odometry_frame():
    drive = trip(divided(room(6, 4), 3, (3, 0.8)), Pose(1, 1, 2.0), (5, 1, 1.0)).run(60)
    assert drive.said[-1] == ("done", "")
    assert drive.robot.odometry == pytest.approx(drive.mission.goal, abs=0.05)
    assert drive.robot.pose.distance_to(Pose(5, 1)) < 0.25


def test_a_dead_end_that_is_deeper_than_it_sees_is_entered_once():
    world = painted(room(13, 7), 9, 3, 0.2, 2.6)
    for y in (1.8, 4.2):
        world = painted(world, 5.5, y, 7, 0.2)
    drive = trip(world, Pose(1, 3), (11, 3, 0.0), max_linear_speed=0.9).run(90)
    assert drive.said[-1] == ("done", "")
    x, y = drive.points.T
    is_inside = (x > 2.5) & (x < 9) & (abs(y - 3) < 1.1)
    assert np.count_nonzero(np.diff(is_inside)) == 2
    assert "wait" not in drive.states


def test_at_speed_it_plans_round_a_wall_without_braking_for_it():
    world = painted(room(16, 7), 9, 3.3, 0.2, 2.0)
    drive = trip(world, Pose(1, 3.5), (15, 3.5, 0.0), **FAST).run(20)
    assert drive.said[-1] == ("done", "")
    speeds = np.array([command.forward for command in drive.commands])
    assert speeds[(drive.points[1:, 0] > 3) & (drive.points[1:, 0] < 12)].min() > 1.2


def test_it_takes_a_shorter_way_when_one_shows():
    opened, start = divided(room(9, 9), 4, (1, 1.2), (8, 1.2)), Pose(1.5, 1)
    drive = trip(opened, start, (7, 1, 0.0))
    shut = drive.mission.costmap  # as if it had been seen shut a moment ago
    for y in np.arange(-1.2, 6.4, 0.05):
        shut._add(np.array([[2.4, y]]), np.array([2.4]), np.array([-10.0]), 0.0)
    shut._add(
        np.column_stack([np.arange(-2, 2.4, 0.05), np.full(88, -1.0)]), *np.ones((2, 88)), 0.0
    )
    drive.spoil = lambda scan: scan if drive.robot.time > 1 else blinded(scan)
    drive.run(0.9)
    assert length_of(drive.mission.controller.path_ahead()) > 9
    assert length_of(drive.run(60).points) < 7.5
    assert drive.said[-1] == ("done", "")


def blinded(scan):
    """Return a scan that shows nothing beyond a metre and a half."""
    return replace(scan, ranges=np.where(scan.ranges < 1.5, scan.ranges, np.inf), range_max=1.5)


def test_a_goal_beyond_closed_walls_fails_with_the_reason():
    drive = trip(room(2.5, 2), Pose(1, 1), (5, 1, 0.0), blocked_timeout=4.0).run(120)
    assert drive.said[-1] == ("failed", "gave up after 4 s: every way to the goal is blocked")


def test_a_far_goal_is_driven_to_without_a_stop_on_a_lattice_of_bounded_size():
    drive = trip(room(70, 5, 0.1), Pose(1, 2.5), (61, 2.5, 0.0), lidar_beams=120, **FAST).run(60)
    assert drive.said[-1] == ("done", "")
    speeds = np.array([command.forward for command in drive.commands])
    assert speeds[40:-60].min() > 1.0
    costmap = RollingCostmap(NavigationSettings())
    aim = costmap.stand_in_for(np.zeros(2), np.array([3e4, 4e4]))
    assert math.atan2(*aim[::-1]) == pytest.approx(math.atan2(4, 3))
    assert costmap.field.at(aim)[0] > costmap.planner.radius
    assert max(drive.mission.costmap.field.distances.size, costmap.field.distances.size) < 2.1e6
