"""The robot's mount, wheels or map are not what it is told, or it has nothing to go by."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

from grid_core import OCCUPIED, Confidence, Grid, Pose, Velocity
from grid_navigation.behaviors import _mount_trial
from grid_navigation.control.progress_checker import STUCK
from grid_navigation.missions.goto import GoTo, GoToSettings
from support.drives import SERVICE_ROBOT, Drive, room
from support.helpers import painted

ROOM = painted(painted(room(6, 4), 0.5, 3.5, 1), 3.5, 2, 0.8, 0.5)
HALL = room(20, 12)
SHORT_SIGHTED = {"lidar_max_range": 2.5, "lidar_beams": 120}
MOUNTS = {
    "half a turn": ({"lidar_yaw_error": math.pi}, "180 degrees|175 degrees"),
    "a quarter turn": ({"lidar_yaw_error": math.pi / 2}, r"\((80|85|90|95|100) degrees"),
    "mirrored": ({"lidar_mirrored": True}, "upside down"),
}


def trip(grid, start, goal, robot=(), keep_out=None, **options):
    mission = GoTo(grid, GoToSettings.from_values(dict(robot)), keep_out)
    mission.set_goal(Pose(*goal, math.nan))
    return Drive(mission, grid, start, robot=robot, **options)


def driven(drive):
    return np.hypot(*np.diff(drive.points, axis=0).T).sum()


@pytest.mark.parametrize("mount", MOUNTS)
@pytest.mark.parametrize("robot", [{}, SERVICE_ROBOT], ids=["all round", "blind behind"])
@pytest.mark.parametrize("start", [Pose(2, 1.2), Pose(2, 0.25, -1.5), Pose(0.28, 0.26, 2)], ids=str)
def test_a_wrong_mount_is_named_before_any_contact(mount, robot, start):
    flaw, words = MOUNTS[mount]
    drive = trip(ROOM, start, (5, 3), robot | flaw, localize_on=ROOM)
    drive.localizer.hint(start)
    assert drive.run(40).states[-1] == "failed"
    assert re.search(f"mount is wrong.*({words})", drive.mission.reason)
    assert driven(drive) < 1
    assert drive.commands[-1] == Velocity()


@pytest.mark.parametrize(("start", "most"), [(Pose(2, 1.2), 0.01), (Pose(2, 0.22, 1.5), 4)])
def test_the_trial_of_a_right_mount_costs_little(start, most, monkeypatch):
    careful = trip(ROOM, start, (2.5, 3)).run()
    monkeypatch.setattr(_mount_trial, "_STRETCHES", 0)
    assert careful.states[-1] == "done"
    assert careful.robot.time < trip(ROOM, start, (2.5, 3)).run().robot.time + most


def test_with_no_room_to_tell_the_yaw_it_still_does_not_drive_into_a_wall():
    cupboard = room(0.4, 3)
    robot = {"robot_radius": 0.17, "lidar_x": 0.0, "lidar_yaw_error": math.pi / 2}
    drive = trip(cupboard, Pose(0.2, 1), (0.2, 2.5), robot, localize_on=cupboard).run(60)
    assert "mount" in drive.mission.reason


def test_a_robot_that_is_blind_behind_touches_nothing_in_a_tight_corner():
    robot = SERVICE_ROBOT | {"lidar_yaw_error": math.pi / 2}
    drive = trip(ROOM, Pose(0.251, 0.238, 1.9), (2, 2), robot, localize_on=ROOM).run(60)
    assert "mount" in drive.mission.reason


def test_it_says_that_it_is_stuck_and_carries_on_when_the_wheels_grip():
    drive = trip(ROOM, Pose(1, 1), (5, 1), {"spin_after": 1.5, "spin_time": 8}, localize_on=ROOM)
    assert drive.run().said[-3:] == [("wait", STUCK), ("move", ""), ("done", "")]
    assert drive.robot.pose.distance_to(Pose(5, 1)) < 0.1


def test_wheels_that_never_grip_fail_the_mission():
    drive = trip(ROOM, Pose(1, 1), (5, 1), {"spin_after": 3.6, "spin_time": 99}, localize_on=ROOM)
    assert drive.run(40).said[-1] == ("failed", STUCK)


def test_it_fails_with_the_localizers_reason():
    drive, reason = trip(ROOM, Pose(1, 1), (5, 1), {"scout_timeout": 5}), "this is another floor"
    drive.run(3).sigma = 5
    drive.reword = lambda estimate: replace(estimate, confidence=Confidence.LOST, reason=reason)
    assert drive.run().said[-1] == (
        "failed",
        f"the pose is not sure after scouting for 5 s: {reason}",
    )


def test_it_does_not_say_done_on_a_pose_that_is_not_sure():
    drive = trip(ROOM, Pose(1, 1), (5, 1), {"scout_timeout": 5}).run(3)
    drive.sigma = 0.3
    assert drive.run().states[-1] == "failed"
    assert "the pose is not sure" in drive.mission.reason


def dead_reckoning(drive, rate=0.1):
    """Be a localizer that drifts sideways, and says so, while the lidar has no corner in reach."""
    state = {"blind": 0.0, "at": drive.robot.pose}

    def reword(estimate):
        here = drive.robot.pose
        sees_corner = min(here.x, 20 - here.x) < 2.4 and min(here.y, 12 - here.y) < 2.4
        state["blind"] = 0.0 if sees_corner else state["blind"] + here.distance_to(state["at"])
        state["at"], sigma = here, 0.02 + rate * state["blind"]
        pose = estimate.pose._replace(y=here.y + sigma / 2)
        return replace(estimate, pose=pose, covariance=np.diag([0, sigma, 0.05]) ** 2)

    drive.reword = reword
    return drive


def test_it_crosses_a_hall_on_a_doubt_that_grows_with_the_distance():
    drive = dead_reckoning(trip(HALL, Pose(1, 1), (19, 11), SHORT_SIGHTED)).run()
    assert drive.states == ["scout", "move", "done"]
    assert drive.robot.pose.distance_to(Pose(19, 11)) < 0.1
    assert driven(drive) < 22


def test_a_doubt_that_leaps_in_a_hall_is_no_drift():
    drive = dead_reckoning(trip(HALL, Pose(1, 1), (19, 11), SHORT_SIGHTED)).run(20)
    assert drive.states[-1] == "move"
    drive.sigma, drive.reword = 2, lambda estimate: replace(estimate, covariance=np.diag([4, 0, 0]))
    assert drive.run(0.3).states[-1] == "scout"


@pytest.mark.parametrize(("goal", "end"), [((16.5, 10.5), "done"), ((12, 7), "failed")])
def test_a_pose_that_has_drifted_is_found_again_before_the_goal(goal, end):
    drive = dead_reckoning(trip(HALL, Pose(1, 1), goal, SHORT_SIGHTED)).run()
    assert ("scout", "finding the pose again before the goal") in drive.said
    assert drive.states[-1] == end
    if end == "done":
        assert drive.robot.pose.distance_to(Pose(*goal)) < 0.15
    else:
        assert "too far from anything to go by" in drive.mission.reason


def test_a_goal_that_is_a_little_out_of_sight_is_reached_with_a_remark():
    drive = dead_reckoning(trip(HALL, Pose(1, 1), (15, 10.5), SHORT_SIGHTED)).run()
    assert drive.states[-1] == "done"
    assert drive.mission.reason.startswith("the pose has a sigma of 0.")


def test_it_does_not_drift_towards_a_keep_out_mask():
    mask = Grid(np.full((2, 2), OCCUPIED, np.int8), 0.5, Pose(9, 7))
    drive = dead_reckoning(trip(HALL, Pose(1, 1), (19, 11), SHORT_SIGHTED, mask))
    drive.run(until=lambda: drive.states[-2:] == ["move", "scout"])
    assert drive.states[-1] == "scout"
    assert mask.clearance(drive.robot.pose, 9) > 1.5


def test_late_scans_are_placed_where_they_were_taken():
    drive = trip(ROOM, Pose(1, 1, 3), (5, 3), {"scan_lag": 0.3})
    drive.reword = lambda estimate: replace(estimate, lag=0.3)
    drive.run(until=lambda: drive.robot.pose.yaw < 1.5 and drive.robot.time > 1)
    controller = drive.mission.controller
    points = controller.anchor.transform(controller.collision_monitor.view.points)
    assert abs(drive.commands[-1].turn) > 0.5
    assert np.median([ROOM.clearance(Pose(*point), 1) for point in points]) < 0.01
    assert drive.mission.costmap.map_planner.field.at(points).max() < 0.15


def test_the_trial_does_not_back_into_what_has_stepped_in_behind(monkeypatch):
    monkeypatch.setattr(_mount_trial, "_STRETCHES", 30)  # so that it crosses and comes back
    corridor = room(4, 1)
    drive = trip(corridor, Pose(2, 0.22, math.pi / 2), (2, 0.7))
    drive.run(30, until=lambda: drive.robot.pose.y > 0.7)
    drive.robot.world, crossed = painted(corridor, 2, 0.1, 1, 0.3), len(drive.path)
    assert 0.42 < drive.run(10).points[crossed:, 1].min() < 0.6
