"""What changes under a running job: masks and the battery."""

import numpy as np
import pytest

from grid_core import Grid, Pose
from grid_navigation.jobs._links import Dock
from support.shifts import Shift


def mask(value, left, low, width, height):
    return Grid(
        np.full((round(height * 20), round(width * 20)), value, np.int8), 0.05, Pose(left, low)
    )


def speeds_in(shift, left, right):
    speeds = np.hypot(*np.diff(shift.points, axis=0).T) / shift.robot.settings.time_step
    return speeds[(shift.points[1:, 0] > left) & (shift.points[1:, 0] < right)]


def test_a_new_keep_out_mask_is_obeyed_under_way_and_can_be_lifted(tmp_path):
    shift, spill = Shift(tmp_path, start=Pose(0.5, 0.6)), mask(100, 2.6, 0, 0.4, 1.1)
    shift.send({"do": "goto", "to": [3.6, 0.5]})
    shift.run(until=lambda: shift.robot.pose.x > 1.3).mission.set_keep_out_mask(spill)
    assert shift.finish()["state"] == "succeeded"
    assert min(spill.clearance(pose, 1) for pose in shift.path) > 0.15
    assert "scout" not in shift.states[shift.states.index("move") :]
    assert "keep-out" in shift.finish({"do": "goto", "to": [2.8, 0.5]})["reason"]
    shift.mission.set_keep_out_mask(mask(99, 2.6, 0, 0.4, 1.1))  # which is not lethal in Nav2
    assert shift.finish({"do": "goto", "to": [2.8, 0.5]})["state"] == "succeeded"


def test_coverage_keeps_its_progress_when_a_mask_comes(tmp_path):
    shift = Shift(tmp_path)
    shift.send({"do": "cover", "id": "a"})
    shift.run(until=lambda: shift.status("a")["progress"] > 0.4)
    shift.mission.set_keep_out_mask(mask(100, 3.2, 0, 0.8, 2))
    assert shift.run(2).status("a")["progress"] > 0.4
    assert shift.finish()["state"] == "succeeded"
    assert shift.points[:, 0].max() < 3.1


def test_a_robot_that_a_new_mask_falls_on_leaves_it(tmp_path):
    shift = Shift(tmp_path)
    shift.mission.set_keep_out_mask(mask(100, 0.8, 0.9, 0.6, 0.6))
    assert shift.finish({"do": "goto", "to": "kitchen"})["state"] == "succeeded"


@pytest.mark.parametrize(
    ("value", "settings", "limit"),
    [
        (30, {}, 0.15),
        (70, {"speed_mask_base": 100, "speed_mask_multiplier": -1}, 0.15),
        (20, {"speed_mask_in_percent": False, "speed_mask_multiplier": 0.01}, 0.2),
        (0, {"speed_mask_base": 10}, 0.5),
    ],
)
def test_a_speed_mask_is_read_as_nav2_reads_it(tmp_path, value, settings, limit):
    shift, zones = Shift(tmp_path, settings, start=Pose(0.4, 0.6)), mask(0, 0, 0, 4, 2)
    zones.values[:, 36:52] = value
    shift.send({"do": "goto", "to": [3.7, 0.6]})
    shift.run(until=lambda: shift.robot.pose.x > 0.8).mission.set_speed_mask(zones)
    shift.finish()
    assert speeds_in(shift, 1.8, 2.6).max() == pytest.approx(limit, rel=0.1)
    assert speeds_in(shift, 2.6, 4).max() > 0.4


@pytest.mark.parametrize("full", [1, 100], ids=["TurtleBot 4", "TurtleBot 3"])
def test_it_goes_home_to_charge_and_then_finishes_the_job(tmp_path, full):
    shift = Shift(tmp_path)

    def report(level, seconds):
        shift.mission.add_battery(level * full, shift.robot.time)
        return shift.run(seconds)

    shift.send({"do": "cover", "id": "a", "rooms": ["kitchen"]})
    report(0.5, 0).run(until=lambda: shift.status("a")["progress"] > 0.4)
    report(0.1, 1)  # a dip, as when the motors start
    assert report(0.5, 3).status("a")["state"] == "running"
    low_from = len(report(0.1, 2.2).tool)
    shift.run(until=lambda: shift.mission.reason == "charging")
    assert shift.robot.pose == pytest.approx((0.5, 0.5, 0), abs=0.1)
    assert report(0.8, 0).stands()
    assert not any(shift.tool[low_from:])
    assert (shift.status("a")["state"], shift.status("a")["reason"]) == ("paused", "charging")
    assert report(0.95, 1).status("a")["progress"] > 0.4
    assert shift.finish()["result"]["share"] > 0.93


def test_a_percentage_that_is_not_measured_changes_nothing(tmp_path):
    shift = Shift(tmp_path)
    shift.mission.add_battery(float("nan"), 0.0)
    assert shift.stands()
    assert shift.mission.reason == "waiting for a job"


def test_it_undocks_though_the_lidar_is_off_on_the_dock(tmp_path):
    class PowerSaver(Dock):
        is_docked = True

        def request(self, *, docked):
            self.is_docked = docked

    shift = Shift(tmp_path)
    shift.restart()
    dock, scan = PowerSaver(), shift.robot.due_scan
    shift.mission.work.dock = dock
    shift.robot.due_scan = lambda: None if dock.is_docked else scan()
    assert shift.finish({"do": "goto", "to": "door"})["state"] == "succeeded"
    assert shift.finish({"do": "home"})["state"] == "succeeded"
    assert dock.is_docked
    assert shift.finish({"do": "goto", "to": "door"})["state"] == "succeeded"
