"""What the lidar cannot show, or shows wrongly: silent beams, posts, low things and cliffs."""

import math
from dataclasses import replace

import numpy as np
import pytest

from grid_core import Pose, Velocity
from grid_core.sensors.hazards import Hazards
from grid_navigation.behaviors._reflexes import HELD
from grid_navigation.behaviors._senses import BUMPED, CLIFF, LIFTED
from grid_navigation.control.progress_checker import STUCK
from grid_navigation.missions.goto import GoTo, GoToSettings
from grid_simulation.world.scenario import Box, Lift, LowObstacle
from support.drives import Drive, divided, room
from support.helpers import painted

ROOM, HALL = room(5, 4), room(12, 9, 0.1)
ZEROS = {"lidar_zeros": True, "lidar_max_range": 2.5, "lidar_min_range": 0.12, "lidar_beams": 240}
POSTS = {"lidar_posts": [[0.15, 0.05, 0.008], [0.15, -0.06, 0.008], [-0.1, 0.1, 0.01]]}
LATE = {"command_latency": 0.4}
LOW_BOX = LowObstacle((2.5, 2), (0.5, 1.0), 0.0)
SONARS = "sonar/left", "sonar/front", "sonar/right"


def trip(grid=ROOM, start=(1, 2), goal=(4, 2), robot=(), world=None, **options):
    """The navigator is told none of the robot's flaws."""
    told = {k: v for k, v in dict(robot).items() if k in ("footprint", "robot_radius")}
    mission = GoTo(grid, GoToSettings.from_values(told))
    mission.set_goal(Pose(*goal, math.nan))
    return Drive(mission, world or grid, Pose(*start), robot=robot, **options)


def reasons(drive):
    return {reason for _, reason in drive.said}


def arrives(drive, seconds=120):
    assert drive.run(seconds).states[-1] == "done", drive.said
    return drive.robot.pose.distance_to(drive.mission.goal) < 0.12


@pytest.mark.parametrize("start", [(1, 1, 0.6), (5, 4, 0.6)], ids=["corner", "middle"])
def test_a_lidar_that_reports_zero_crosses_a_hall_as_fast_as_any(start):
    usual = trip(HALL, start, (9, 7), ZEROS | {"lidar_zeros": False}).run()
    silent = trip(HALL, start, (9, 7), ZEROS)
    assert arrives(silent)
    assert silent.robot.time < usual.robot.time + 2


def test_it_passes_a_door_with_nothing_in_range_behind():
    assert arrives(trip(divided(HALL, 2, (4, 0.6)), (1, 4), (6, 4), ZEROS))


@pytest.mark.parametrize("failure", [0.0, math.nan])
def test_zeros_from_the_start_in_a_small_room_are_a_covered_lidar(failure):
    drive = trip(robot=ZEROS | {"lidar_max_range": 3.5})
    drive.spoil = lambda scan: replace(scan, ranges=np.full(240, failure))
    assert drive.run(3).mission.reason == "the lidar sees nothing"
    assert not np.any(drive.commands)


@pytest.mark.parametrize("since", [0, 1.5], ids=["from the start", "under way"])
def test_a_cover_over_the_front_is_not_taken_for_open_floor(since):
    robot = ZEROS | {"lidar_max_range": 8}
    drive = trip(robot=robot, world=painted(ROOM, 3.2, 2, 0.3)).run(since)
    is_covered = abs(np.arange(240) - 120) < 35
    drive.spoil = lambda scan: replace(scan, ranges=np.where(is_covered, 0.0, scan.ranges))
    assert "the lidar has not seen the way ahead" in reasons(drive.run(15))


def test_a_thing_that_comes_within_the_least_range_is_not_taken_to_have_gone():
    robot = ZEROS | {"lidar_min_range": 0.5}
    assert arrives(trip(HALL, (3, 4), (7, 4), robot, painted(HALL, 5, 4, 0.2)))


@pytest.mark.parametrize(
    "lidar",
    [{}, {"lidar_min_range": 0.25}, {"lidar_min_range": 0.25, "lidar_zeros": True}],
    ids=["short", "-inf", "zero"],
)
def test_the_robots_own_posts_neither_block_nor_hide(lidar):
    drive = trip(robot=POSTS | lidar, world=painted(ROOM, 2.5, 2.1, 0.05))
    assert arrives(drive, 22)


def test_a_leg_that_is_too_near_to_measure_is_not_taken_for_a_post():
    drive = trip(robot={"lidar_min_range": 0.4}, world=painted(ROOM, 1.325, 2.025, 0.05)).run(8)
    assert not drive.mission.senses.own_beams.shadows.any()


@pytest.mark.parametrize("flaws", [{}, LATE, {"max_backup_distance": 0}], ids=str)
@pytest.mark.parametrize("wheels_spin", [False, True], ids=["stall", "spin"])
def test_it_feels_a_low_box_within_two_seconds_and_goes_round(wheels_spin, flaws):
    drive = trip(robot=flaws, low_obstacles=(replace(LOW_BOX, wheels_spin=wheels_spin),))
    touched = drive.run(until=lambda: drive.robot.bumps).robot.time
    drive.run(until=lambda: drive.mission.reason)
    assert drive.mission.reason == (STUCK if wheels_spin else HELD)
    assert drive.robot.time < touched + 2
    assert arrives(drive)
    assert drive.robot.bumps <= 3


def test_the_next_goal_does_not_bump_into_it_again():
    drive = trip(low_obstacles=(replace(LOW_BOX, size=(0.05, 0.4)),)).run()
    following, bumps = GoTo(ROOM, GoToSettings()), drive.robot.bumps
    following.follow_on_from(drive.mission)
    following.set_goal(Pose(1, 2, math.nan))
    drive.mission = following
    assert arrives(drive)
    assert drive.robot.bumps == bumps == 1


def test_a_place_that_was_only_felt_is_tried_again_when_no_other_way_is_left():
    foot = LowObstacle((2.5, 2), (0.2, 0.6), 0.0)
    drive = trip(divided(ROOM, 2.5, (2, 0.6)), low_obstacles=(foot,))
    drive.run(until=lambda: drive.mission.reason == HELD).robot.terrain.low_obstacles = ()
    assert arrives(drive, 40)


@pytest.mark.parametrize(
    "flaws",
    [LATE | {"motor_lag": 0.4}, {"min_linear_speed": 0.06}, {"scan_lag": 0.3, "lidar_noise": 0.03}],
    ids=["late", "dead band", "noise"],
)
def test_a_flawed_base_in_a_bare_corridor_is_not_taken_to_be_held(flaws):
    drive = trip(room(30, 1.2, 0.1), (12, 0.6), (16, 0.6), flaws).run(15)
    assert drive.robot.pose.x > 15
    assert not len(drive.mission.senses.layer.marks)
    assert not reasons(drive) & {HELD, STUCK}


@pytest.mark.parametrize("topics", [["depth/points"], SONARS], ids=["camera", "sonars"])
def test_a_low_box_that_a_sensor_shows_is_not_touched(topics):
    drive = trip(robot=LATE, low_obstacles=(replace(LOW_BOX, height=0.08),), topics=topics)
    assert arrives(drive)
    assert drive.robot.bumps == 0


@pytest.mark.parametrize("topics", [["depth/points"], SONARS], ids=["camera", "sonars"])
def test_a_mark_goes_when_its_sensor_sees_through_it_and_walls_leave_none(topics):
    drive = trip(divided(ROOM, 3, (2, 0.55)), (1.2, 2), topics=topics)
    drive.robot.terrain.low_obstacles = (LowObstacle((2.1, 2), (0.1, 0.2), 0.0, 0.1),)
    drive.mission.pause()
    layer = drive.run(1).mission.senses.layer
    assert (layer.marks["place"][:, 0] < 1.2).any()
    drive.robot.terrain.low_obstacles = ()
    drive.run(1).mission.resume()
    assert not (layer.marks["place"][:, 0] < 1.2).any()
    assert arrives(drive, 15)
    assert len(layer.marks) < 3


def test_a_bump_stops_the_robot_at_once():
    drive = trip(low_obstacles=(LOW_BOX,), topics=["hazards/bumper"])
    drive.run(until=lambda: drive.robot.bumps)
    assert (drive.commands[-1], drive.mission.reason) == (Velocity(), BUMPED)
    assert arrives(drive)


@pytest.mark.parametrize("topic", ["hazards/cliff", "bumper_cloud", "depth/points"])
def test_a_cliff_is_not_entered_even_with_late_commands(topic):
    drive = trip(robot=LATE, cliffs=(Box((2.5, 2), (0.6, 1.0), 0.0),), topics=[topic])
    assert arrives(drive, 200)


def test_a_cliff_is_not_tried_again_when_no_other_way_is_left():
    stairs = Box((2.7, 2), (0.4, 0.6), 0.0)
    drive = trip(divided(ROOM, 2.5, (2, 0.6)), cliffs=(stairs,), topics=["hazards/cliff"])
    drive.mission.retune(replace(drive.mission.settings, blocked_timeout=15))
    assert drive.run().states[-1] == "failed"
    assert drive.said.count(("wait", CLIFF)) == 1


def test_a_lifted_robot_stops_and_finds_no_cliff_in_the_air():
    drive = trip(lifts=(Lift(2, 2),), topics=["hazards/cliff", "hazards/wheel_drop"]).run(3.5)
    assert drive.said[-1] == ("wait", LIFTED)
    assert not np.any(drive.commands[-28:])
    assert arrives(drive)
    assert not len(drive.mission.senses.layer.marks)


def test_a_sensor_that_falls_silent_stops_the_robot_unless_it_only_reports_events():
    drive = trip(topics=["depth/points"])
    drive.mission.add_hazards(Hazards(0.0, source="bumper"), Pose(), 0.0)
    assert drive.run(2).states[-1] == "move"
    drive.topics = []
    assert drive.run(1.2).said[-1] == ("wait", "depth/points is stale")
    drive.topics = ["depth/points"]
    assert arrives(drive)


def test_the_corner_of_a_cliff_is_not_entered_from_the_side():
    hole = Box((2.7, 1.65), (0.6, 0.62), 0.0)
    assert arrives(trip(robot=LATE, cliffs=(hole,), topics=["hazards/cliff"]), 200)


def test_a_base_that_cannot_reverse_turns_round_to_leave_a_cliff():
    robot = LATE | {"max_backup_distance": 0.01}
    drive = trip(robot=robot, cliffs=(Box((2.5, 2), (0.6, 1.0), 0.0),), topics=["hazards/cliff"])
    drive.mission.retune(replace(drive.mission.settings, max_backup_distance=0.01))
    assert arrives(drive, 200)


def test_a_corner_that_is_held_in_a_turn_is_felt_though_the_wheels_spin():
    robot = {"footprint": "[[0.4, 0.15], [-0.1, 0.15], [-0.1, -0.15], [0.4, -0.15]]"}
    foot = LowObstacle((2.3, 2.3), (0.1, 0.1), 0.0, wheels_spin=True)
    drive = trip(start=(2, 2), goal=(1, 2.3), robot=robot, low_obstacles=(foot,))
    touched = drive.run(10, until=lambda: drive.robot.bumps).robot.time
    assert drive.run(until=lambda: drive.mission.reason == STUCK).robot.time < touched + 2
    assert arrives(drive)
