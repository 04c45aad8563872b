"""The controller on flawed bases. It is told their shape and limits, and none of their flaws."""

import math

import numpy as np
import pytest

from grid_core import Pose
from grid_navigation.missions.area_coverage import AreaCoverage, AreaCoverageSettings
from grid_navigation.missions.goto import GoTo, GoToSettings
from support.drives import Drive, divided, room
from support.helpers import painted

TWO_ROOMS = divided(room(5, 3), 2.5, (2.2, 0.55))
LONG = {"footprint": "[[0.2, 0.16], [-0.45, 0.16], [-0.45, -0.16], [0.2, -0.16]]"}


def trip(grid, start, goal, told=(), **flaws):
    mission = GoTo(grid, GoToSettings.from_values(dict(told)))
    mission.set_goal(Pose(*goal))
    drive = Drive(mission, grid, Pose(*start), robot=dict(told) | flaws).run(120)
    assert drive.states[-1] == "done", drive.said
    assert drive.robot.pose.distance_to(mission.goal) < 0.1
    return drive


def through_the_door(told=(), **flaws):
    return trip(TWO_ROOMS, (0.7, 0.7, 3), (4.3, 0.7, 1), told, **flaws)


@pytest.mark.parametrize(("delay", "lag"), [(0, 0.08), (0.4, 0.08), (0.1, 0.36), (0.4, 0.36)])
def test_it_learns_how_late_and_how_slowly_the_base_answers(delay, lag):
    base = through_the_door(command_latency=delay, motor_lag=lag).mission.controller.base
    assert base.likely.delay == pytest.approx(delay, abs=0.1)
    assert base.likely.delay + base.likely.lag == pytest.approx(delay + lag, abs=0.07)
    assert base.dead_bands == (0, 0)


def test_a_given_latency_is_used_in_place_of_a_learned_one():
    drive = through_the_door({"command_latency": 0.3}, command_latency=0.25)
    assert drive.mission.controller.base.likely.delay == 0.3


def test_a_base_that_ignores_slow_commands_still_reaches_the_exact_pose():
    drive = through_the_door(min_linear_speed=0.08, min_angular_speed=0.35)
    assert drive.robot.pose == pytest.approx((4.3, 0.7, 1), abs=0.06)
    assert drive.robot.time < through_the_door().robot.time + 8


def test_no_command_falls_into_a_given_dead_band():
    drive = through_the_door({"min_linear_speed": 0.1, "min_angular_speed": 0.3})
    speeds, _, turns = abs(np.array(drive.commands)).T
    assert speeds[speeds > 0].min() >= 0.1
    assert turns[turns > 0].min() >= 0.3


def test_it_rounds_corners_without_a_stop():
    speeds = np.array(through_the_door().commands)[:, 0]
    under_way = speeds[np.flatnonzero(speeds > 0.3)[0] : np.flatnonzero(speeds > 0.3)[-1]]
    assert under_way.min() > 0.1


@pytest.mark.parametrize("flaws", [{"motor_lag": 0.36}, {"command_latency": 0.4}], ids=str)
def test_a_sluggish_base_covers_a_room_along_its_walls_with_no_contact(flaws):
    grid = painted(room(2.5, 2), 0.2, 1.8, 0.4)
    drive = Drive(AreaCoverage(grid, AreaCoverageSettings()), grid, Pose(0.7, 0.7), robot=flaws)
    assert drive.run(200).states[-1] == "done"
    assert drive.mission.covered_share > 0.9


@pytest.mark.parametrize("flaws", [{}, {"command_latency": 0.3}], ids=str)
def test_a_long_robot_passes_a_door_that_is_half_as_wide_as_its_circle(flaws):
    door = divided(room(6, 3), 3, (2.0, 0.48))
    trip(door, (0.9, 0.8, 0), (5.0, 0.8, math.nan), LONG, **flaws)


def test_a_long_robot_beside_a_wall_turns_round_without_swinging_into_it():
    trip(room(4, 3), (2, 0.21, 0), (0.8, 1.5, math.nan), LONG)


def test_it_asks_for_no_more_reversing_than_the_base_allows():
    told = LONG | {"max_backup_distance": 0.15}
    drive = trip(room(4, 3), (2, 0.21, 0), (0.8, 1.5, math.nan), told)
    travelled = np.cumsum(np.array(drive.commands)[:, 0]) * 0.05
    assert (np.maximum.accumulate(travelled) - travelled).max() < 0.17
    assert travelled.min() > -0.02


def test_no_wheel_is_asked_for_more_than_the_top_speed():
    forward, _, turn = abs(np.array(through_the_door({"wheel_separation": 0.4}).commands)).T
    assert 0.45 < (forward + 0.2 * turn).max() < 0.5 + 1e-6
