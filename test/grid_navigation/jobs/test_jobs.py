import math

import numpy as np
import pytest

from grid_core.errors import InputError, InputWarning
from grid_core.geometry import Pose, Velocity
from grid_navigation import Job, make_mission
from grid_navigation.behaviors._localization_monitor import Trust
from grid_navigation.jobs._runner import JobRunner
from grid_navigation.missions.area_coverage import AreaCoverage
from grid_navigation.missions.cell_coverage import CellCoverage
from grid_navigation.missions.escape import Escape
from grid_navigation.missions.goto import GoTo
from grid_navigation.status import Status
from grid_simulation.world.scenario import Box
from support.drives import Drive, divided, room
from support.helpers import bundled, painted

FLAT = divided(room(6, 4), 3, (1, 0.8))
SPECKED = painted(FLAT, 0.025, 3.975, 0.05)  # one pixel differs
START, NEAR, FAR = Pose(1, 1), Pose(1, 2), Pose(5, 1)
BOX = Box((2, 1), (0.4, 0.6))


def driven(job, values=None, grid=FLAT, **options):
    values = values or {}
    return Drive(make_mission(job, grid, values), grid, START, robot=values, **options)


def follow(drive, job, values=None, grid=FLAT):
    """Give the robot its next job, and return the last mission."""
    last, drive.said = drive.mission, []
    drive.mission = make_mission(job, grid, values or {}, after=last)
    return last


def running(do, **values):
    runner = JobRunner()
    runner.configure(do, values)
    runner.set_map(FLAT, values)
    return runner, Drive(runner.mission, FLAT, START)


def assert_stands(drive, mission, reason):
    drive.mission, drive.commands = mission, []
    for _ in range(100):
        drive.step()
    assert (set(drive.commands), mission.reason) == ({Velocity()}, reason)


def test_the_job_and_the_kind_of_map_choose_the_mission():
    jobs = ("goto", FLAT), ("cover", FLAT), ("cover", bundled("lab")), ("escape", None)
    made = [type(make_mission(Job(do), world, {})) for do, world in jobs]
    assert made == [GoTo, AreaCoverage, CellCoverage, Escape]


@pytest.mark.parametrize(
    ("do", "world", "values", "message"),
    [
        ("cover", bundled("lab"), {"keep_out_file": "a.yaml"}, "cells cannot obey keep_out_file"),
        ("cover", bundled("lab"), {"zone": "0 0 1 0 1 1"}, "cells cannot obey zone"),
        ("escape", None, {"keep_out_file": "a.yaml"}, "cannot obey keep_out_file"),
        ("goto", None, {"keep_out_file": "a.yaml"}, "goto has no map .* cannot obey keep_out_file"),
        ("cover", None, {}, "cover needs a map"),
        ("dance", FLAT, {}, "not 'dance'"),
    ],
)
def test_a_job_that_cannot_be_done_as_told_is_refused(do, world, values, message):
    with pytest.raises(InputError, match=message):
        make_mission(Job(do), world, values)


def test_a_setting_that_the_mission_has_no_use_for_is_named():
    with pytest.warns(InputWarning, match="not used by goto: tool_width"):
        make_mission(Job("goto"), FLAT, {"tool_width": 0.5})


def test_the_next_mission_keeps_the_pose_the_controller_and_the_obstacles():
    drive = driven(Job("goto", FAR), boxes=(BOX,)).run()
    assert drive.states[0] == "scout"
    last = follow(drive, Job("goto", START))
    for part in ("localization", "controller", "costmap"):
        assert getattr(drive.mission, part) is getattr(last, part)
    drive.step()
    assert drive.states == ["move"]
    route = np.array(drive.mission.plan())[:, :2]  # round the box, which a wall now hides
    assert abs(route[:, 1] - 1).max() > 0.45
    assert drive.run().robot.pose.distance_to(START) < 0.08
    assert "scout" not in drive.states


def test_a_mission_that_needs_a_wider_costmap_still_gets_the_obstacles():
    drive = driven(Job("goto", NEAR), boxes=(BOX,)).run()
    last = follow(drive, Job("cover"), {"tool_width": 1.0})
    costmap = drive.mission.costmap
    assert costmap.field.limit >= 1.5 > last.costmap.field.limit
    assert costmap.as_grid().values_at(np.array([[1.8, 1.0]])) >= 99
    assert "scout" not in drive.run(5).states
    assert drive.mission.covered_share > 0


def test_a_mission_that_is_followed_on_from_ends_and_hands_on_its_pause():
    drive = driven(Job("goto", FAR)).run(3)
    drive.mission.pause()
    last = follow(drive, Job("goto", NEAR))
    assert (last.status, last.reason) == (Status.FAILED, "cancelled")
    assert_stands(drive, drive.mission, "paused")
    drive.mission.resume()
    assert drive.run().robot.pose.distance_to(NEAR) < 0.08


def test_on_another_map_the_next_mission_searches_for_its_pose():
    drive = driven(Job("goto", NEAR), boxes=(BOX,)).run()
    follow(drive, Job("goto", START), grid=SPECKED)
    assert drive.mission.localization.state is Trust.SEARCHING
    assert not len(drive.mission.costmap.marks)


def test_a_look_alike_will_do_for_more_coverage_but_not_for_a_goal():
    grid, values = room(3, 2), {"scout_timeout": 3}
    drive = driven(Job("cover"), values, grid, boxes=(BOX,))
    drive.sigma = 3
    assert drive.run(6).mission.localization.state is Trust.LOOK_ALIKE
    follow(drive, Job("cover"), values, grid)
    assert "scout" not in drive.run(1).states
    assert len(drive.mission.costmap.marks)
    follow(drive, Job("goto", START), values, grid)
    assert not len(drive.mission.costmap.marks)
    assert drive.run().states[0] == "scout"
    assert "several places look alike" in drive.mission.reason


def test_the_trust_in_the_pose_goes_through_its_states():
    drive = driven(Job("cover"), {"scout_timeout": 3}, room(3, 2))
    monitor, drive.sigma = drive.mission.localization, 3
    assert monitor.state is Trust.SEARCHING
    drive.run(5).error = Pose(3, 2, math.pi)  # the localizer turns to the room's other look-alike
    drive.run(1)
    assert monitor.state is Trust.LOOK_ALIKE
    assert drive.mission.controller.pose.distance_to(drive.robot.pose) < 0.1
    drive.error, drive.sigma = Pose(), 0.02
    drive.run(0.2)
    assert monitor.state is Trust.LOCALIZED
    drive.error = Pose(0.5, 0)
    drive.run(0.2)
    assert monitor.state is Trust.SEARCHING


@pytest.mark.parametrize(("ask", "reason"), [("pause", "paused"), ("cancel", "cancelled")])
@pytest.mark.parametrize("do", ["goto", "cover"])
def test_a_request_that_comes_before_the_map_holds(do, ask, reason):
    runner = JobRunner()
    runner.configure(do, {})
    if do == "goto":
        runner.set_goal(FAR)
    assert getattr(runner.mission, ask)()
    runner.set_map(FLAT, {})
    assert_stands(Drive(runner.mission, FLAT, START), runner.mission, reason)


def test_a_new_map_leaves_a_paused_mission_waiting():
    runner, drive = running("cover")
    drive.run(3).mission.pause()
    drive.step()
    runner.set_map(SPECKED, {})
    assert runner.mission is not drive.mission
    assert_stands(drive, runner.mission, "paused")
    assert runner.mission.status is Status.WAIT


def test_a_new_map_does_not_send_the_robot_to_a_goal_that_it_has_reached_or_dropped():
    runner, drive = running("goto")
    runner.set_goal(NEAR)
    drive.run()
    runner.set_map(SPECKED, {})
    assert runner.mission.status is Status.DONE
    runner.set_goal(FAR)
    runner.refuse_goal("it is in another frame")
    runner.set_map(FLAT, {})
    assert_stands(drive, runner.mission, "the goal cannot be used: it is in another frame")


def test_only_another_job_lifts_a_cancel():
    runner, _ = running("cover")
    runner.mission.cancel()
    runner.configure("cover", {"max_linear_speed": 0.2})
    assert runner.mission.reason == "cancelled"
    runner.configure("cover", {"zone": "0 0 2 0 2 2"})
    assert runner.mission.status is Status.INIT


def test_a_refused_pause_does_not_hold_the_next_goal():
    runner, drive = running("goto")
    runner.set_goal(NEAR)
    assert not drive.run().mission.pause()
    runner.set_goal(START)
    assert drive.run(30).said[-1] == ("done", "")
    assert drive.robot.pose.distance_to(START) < 0.08


@pytest.mark.parametrize("sigma", [0.02, 3], ids=["driving", "searching"])
def test_after_a_stall_the_next_goal_begins_afresh(sigma):
    runner, drive = running("goto", stall_timeout=2)
    runner.set_goal(FAR)
    drive.sigma, drive.robot.command = sigma, lambda _: None
    assert "does not follow cmd_vel" in drive.run(20).mission.reason
    del drive.robot.command
    drive.sigma = 0.02
    runner.set_goal(NEAR)
    assert drive.run(30).said[-1] == ("done", "")
    assert drive.robot.pose.distance_to(NEAR) < 0.08


def test_a_pause_can_be_lifted_after_a_cancel():
    runner, _ = running("goto")
    assert runner.mission.pause()
    assert runner.mission.cancel()
    assert runner.mission.resume()
    assert (runner.mission.is_paused, runner.mission.status) == (False, Status.FAILED)
    assert not runner.mission.resume()
