import math
from itertools import pairwise

import numpy as np
import pytest

from grid_core.geometry import Pose, wrap_angle
from grid_core.maps.floor_plan import Cabinet
from grid_core.maps.grid import FREE
from grid_core.polylines import subdivided
from grid_navigation import Delivery, DeliverySettings, GoTo, GoToSettings
from grid_navigation.behaviors._parking import gaps_at
from grid_navigation.costmap.costmap_2d import Costmap
from support.drives import Drive, divided, room
from support.helpers import painted

CART = {"footprint": "[[0.35, 0.17], [-0.35, 0.17], [-0.35, -0.17], [0.35, -0.17]]"}
ROBOT = GoToSettings.from_values(CART)
NICHE = painted(painted(room(4, 3), 3.5, 1.5, 1, 3), 3.5, 1.5, 1, 0.55, FREE)


def poses_on(path):
    points = subdivided(path, 0.02)
    return np.column_stack([points[:-1], np.arctan2(*np.diff(points, axis=0).T[::-1])])


def test_the_gap_round_a_body_is_that_to_the_pixels():
    field = Costmap(room(4, 3), ROBOT).field
    poses = np.array([[0.4, 1.5, 0], [0.4, 1.5, math.pi / 2], [0.3, 1.5, 0], [0.45, 1.5, 0.5]])
    corner = 0.35 * math.cos(0.5) + 0.17 * math.sin(0.5)
    gaps = gaps_at(field, ROBOT.body, poses)
    assert gaps[[0, 1, 3]] == pytest.approx([0.05, 0.23, 0.45 - corner], abs=0.007)
    assert gaps[2] <= 0


def test_a_route_crosses_a_narrow_door_squarely_and_takes_a_wide_one_that_is_near():
    costmap = Costmap(divided(room(6, 6), 3, (3, 0.45)), ROBOT)
    path = costmap.planner.route((2.2, 0.6), (3.8, 5.4))
    assert gaps_at(costmap.field, ROBOT.body, poses_on(path)).min() > 0.015

    two = divided(room(6, 6), 3, (3, 0.45), (4.6, 1.0))
    for robot, door in (ROBOT, 4.6), (GoToSettings(robot_radius=0.1), 3):
        path = subdivided(Costmap(two, robot).planner.route((1, 3), (5, 3)), 0.02)
        assert path[abs(path[:, 0] - 3).argmin(), 1] == pytest.approx(door, abs=0.2)


def test_a_goal_is_refused_at_a_yaw_that_the_footprint_has_no_room_for():
    mission = GoTo(NICHE, ROBOT)
    assert not mission.set_goal(Pose(3.5, 1.5, math.pi / 2))
    assert mission.reason == "the goal (3.50, 1.50) has no room for the footprint at a yaw of 1.57"
    assert mission.set_goal(Pose(3.5, 1.5, 0))


@pytest.mark.parametrize(
    "goal", [Pose(3.5, 1.5, 0), Pose(3.5, 1.5, math.pi), Pose(1.5, 0.28, 0), Pose(0.2, 2, math.nan)]
)
def test_it_parks_where_it_cannot_turn_and_gets_away_again(goal):
    mission, start = GoTo(NICHE, ROBOT), Pose(1.2, 2, 1.0)
    assert mission.set_goal(goal)
    drive = Drive(mission, NICHE, start, robot=CART).run(60)
    assert drive.said[-1] == ("done", "")
    assert drive.robot.pose.distance_to(goal) < 0.2
    assert not abs(wrap_angle(drive.robot.pose.yaw - goal.yaw)) > 0.1
    mission.set_goal(start)
    assert drive.run(60).said[-1] == ("done", "")


def test_a_long_robot_stands_back_from_a_cabinet_by_its_nose():
    grid = painted(room(4, 3), 3.8, 1.5, 0.4, 0.6)
    corners = (3.6, 1.2), (3.6, 1.8), (4, 1.8), (4, 1.2), (3.6, 1.2)
    cabinet = Cabinet(tuple(pairwise(corners)))
    mission = Delivery(grid, [cabinet], DeliverySettings.from_values(CART | {"act_time": 0.2}))
    drive = Drive(mission, grid, Pose(1, 0.7, 2), robot=CART).run(60)
    assert drive.said[-1] == ("done", "")
    assert cabinet.serves(drive.robot.pose)
