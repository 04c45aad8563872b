"""What goes wrong on real robots, done to running nodes."""

import math
import signal
from collections import Counter

import pytest
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid

from grid_core.formats.maps.loading import load_grid
from grid_core.formats.maps.nav2_map import save_nav2_map
from grid_core.geometry import Pose
from grid_core.messages.ros_fields import stamp_of
from grid_ros import qos
from grid_ros.conversions import messages
from gridnav.bundled import find_map
from support.bench_robot import DRIVER_VALUES, NODE_VALUES, STEP, BenchRobot, FlatBody
from support.drives import room
from support.helpers import painted

YEAR = 365 * 86400


class Rig:
    """A map server, a localizer and a navigator, at work in a maze or on open floor."""

    def __init__(self, ros, folder, mode):
        file, start = find_map("offices"), Pose(0.5, 0.5)
        job = {"mode": mode}
        if mode == "area":
            save_nav2_map(painted(room(7, 5), 0.5, 4.5, 1), file := folder / "map.yaml")
            job["progress_file"] = str(folder / "progress.json")
        self.localizer = "wall_localizer" if mode == "cells" else "scan_localizer"
        self.values = {
            "map_server": {"yaml_filename": str(file)},
            self.localizer: NODE_VALUES,
            "coverage_navigator": DRIVER_VALUES | job,
        }
        self.ros, self.world = ros, load_grid(file)
        self.robot, self.nodes = BenchRobot(ros, FlatBody(self.world, start)), {}
        for name in self.values:
            self.start(name)
        self.robot.until_fast()

    def start(self, name):
        self.nodes[name] = self.ros.start(name, **self.values[name])

    def stops_in_time(self, reason):
        """The fault begins with the first scan, odometry or pose that is missing."""
        robot, began = self.robot, self.robot.time + STEP
        robot.until(
            lambda: robot.command == (0, 0) and robot.commands[-1].twist == Twist(), within=5
        )
        assert stamp_of(robot.commands[-1]) - began <= 0.5 + 1e-6
        robot.until(lambda: robot.said[0] == "wait" and reason in robot.said[1], within=5)

    def is_placed(self):
        return (
            messages.estimate_from(self.robot.poses[-1]).pose.distance_to(self.robot.body.pose)
            < 0.1
        )

    def check(self):
        assert self.robot.body.contacts == 0
        for process in self.ros.processes:
            warnings = [
                line.split("]: ")[-1] for line in process.output.splitlines() if "WARN" in line
            ]
            assert max(Counter(warnings).values(), default=0) <= 6, process.output


@pytest.fixture(params=[pytest.param("cells", marks=pytest.mark.long), "area"])
def rig(ros, tmp_path, request):
    rig = Rig(ros, tmp_path, request.param)
    yield rig
    rig.check()


def test_inputs_that_stop_stop_the_robot_until_they_return(rig):
    for name in ("scan", "odometry"):
        rig.robot.silent.add(name)
        rig.stops_in_time(f"{name} is stale")
        rig.robot.silent.clear()
        rig.robot.until_fast()


def test_any_node_can_be_killed_and_started_again(rig):
    robot = rig.robot
    rig.nodes[rig.localizer].stop(signal.SIGKILL)
    rig.stops_in_time("pose is stale")
    rig.nodes["map_server"].stop(signal.SIGKILL)
    rig.start(rig.localizer)
    robot.until(lambda: rig.ros.last_said(rig.localizer) == ("lost", "waiting for map"))
    rig.start("map_server")
    robot.until_fast()
    rig.nodes["coverage_navigator"].stop(signal.SIGKILL)
    robot.until(lambda: robot.command == (0, 0))
    robot.run(0.5)
    rig.start("coverage_navigator")
    robot.until_fast()
    robot.run(3)


def test_a_clock_that_pauses_or_starts_again(rig):
    robot = rig.robot
    rig.ros.until(lambda: "the clock stands still" in robot.said[1] and robot.command == (0, 0))
    robot.until_fast()
    robot.time -= 900  # as when the simulator is reset, which also puts odometry back to 0
    robot.body.simulator.odometry = Pose()
    robot.until(lambda: stamp_of(robot.poses[-1]) < 500 and stamp_of(robot.commands[-1]) < 500)
    robot.run(1)
    robot.until_fast()
    robot.run(4)
    robot.until(rig.is_placed, within=30)


def test_stamps_a_year_off_and_a_missing_frame_are_named_once(rig):
    robot, log = rig.robot, rig.nodes[rig.localizer]
    for offsets, culprit in (
        ({"scan": YEAR}, "newest odom"),
        ({"scan": YEAR, "odometry": YEAR}, "this node's clock"),
    ):
        robot.offsets |= offsets
        robot.until(
            lambda culprit=culprit: "(365 days)" in robot.said[1] and culprit in robot.said[1],
            within=20,
        )
        robot.run(1)
        assert robot.command == (0, 0)
    assert log.output.count("refused scan: it is stamped +315") == 1
    robot.offsets = {"scan": 0, "odometry": 0}
    robot.until_fast()
    robot.spoil = lambda scan: setattr(scan.header, "frame_id", "lidar_link")
    robot.until(
        lambda: (
            "the frame 'lidar_link' is not on TF" in robot.said[1] and "lidar_link" in log.output
        ),
        within=20,
    )
    robot.run(1)
    assert (robot.command, log.output.count("refused scan: the frame 'lidar_link'")) == ((0, 0), 1)
    robot.spoil = lambda scan: None
    robot.until_fast()


def test_malformed_scans_and_maps_leave_the_last_good_state(rig):
    robot, maps = rig.robot, rig.ros.node.create_publisher(OccupancyGrid, "map", qos.LATCHED)
    readers = [rig.nodes[name] for name in (rig.localizer, "coverage_navigator")]

    def refused(cause):
        robot.until(lambda: all(cause in each.output for each in readers), within=60)

    bad = messages.grid_message(0, "map", rig.world)
    bad.info.resolution = 0.0
    maps.publish(bad)
    refused("resolution must be above 0")
    bad.info.resolution, bad.info.width = 0.05, bad.info.width + 1
    maps.publish(bad)
    refused("values do not fill")
    for field, value, cause in (
        ("ranges", [], "beams, not 0"),
        ("angle_increment", math.nan, "angles must be finite"),
        ("range_max", 0.0, "range limits are empty"),
    ):
        robot.spoil = lambda scan, field=field, value=value: setattr(scan, field, value)
        refused(cause)
    robot.spoil = lambda scan: setattr(scan, "ranges", [math.nan] * 360)
    robot.until(lambda: robot.said[0] == "wait" and robot.command == (0, 0))
    robot.spoil = lambda scan: None
    robot.until_fast()
    robot.until(rig.is_placed, within=30)


@pytest.mark.parametrize("is_stamped", [False, True])
def test_a_base_that_expects_the_other_cmd_vel_is_named(ros, is_stamped):
    ros.listen(Twist if is_stamped else TwistStamped, "cmd_vel")
    ros.start("navigator", mission="escape", enable_stamped_cmd_vel=is_stamped)
    theirs, ours = ("Twist", "TwistStamped")[:: 1 if is_stamped else -1]
    expected = f"/probe expects {theirs} on /cmd_vel, but this node sends {ours}"
    expected += f"; set enable_stamped_cmd_vel to {not is_stamped}"
    ros.until(lambda: ros.last_said("navigator")[1].lower() == expected.lower())
    assert {state for state, _ in ros.said("navigator")} == {"init"}
