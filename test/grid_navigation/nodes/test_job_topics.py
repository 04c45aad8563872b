"""The queue of jobs over DDS."""

import signal
from dataclasses import replace

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import BatteryState
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from grid_core import Grid, Pose, save_nav2_map
from grid_ros import qos
from grid_ros.conversions import messages
from support.helpers import interfaces
from support.job_robot import JobRobot
from support.shifts import FLAT


def test_a_killed_navigator_waits_for_resume_and_a_stopped_one_leaves_the_tool_off(ros, tmp_path):
    robot, commands = JobRobot(ros, tmp_path), ros.listen(Twist, "cmd_vel")
    robot.send("first", do="wait", seconds=0)
    robot.send("clean", do="cover")
    robot.send("last", do="home")
    ros.until(lambda: robot.status("clean")["progress"] > 0.45 and robot.tool[-1].data)
    robot.navigator.stop(signal.SIGKILL)
    robot.start_navigator()
    ros.until(lambda: ros.last_said("navigator")[1] == "paused" and not robot.tool[-1].data)
    ros.until(lambda: robot.status("clean")["state"] == "paused")
    commands.clear()
    robot.truth.clear()
    ros.until(lambda: len(robot.truth) > 60)
    assert all(command == Twist() for command in commands)
    assert robot.status("clean")["progress"] > 0.25
    assert [robot.status(name)["state"] for name in ("first", "last")] == ["succeeded", "queued"]
    assert ros.call(Trigger, "resume").success
    ros.until(lambda: robot.tool[-1].data)
    assert robot.navigator.stop() == 0
    ros.until(lambda: not robot.tool[-1].data)


def test_masks_battery_goals_and_places(ros, tmp_path):
    robot, places = JobRobot(ros, tmp_path), ros.listen(MarkerArray, "places", qos.LATCHED)
    ros.until(lambda: places)
    names = {marker.text for marker in places[-1].markers}
    assert names == {"", "home", "Kitchen Sink", "door", "hall", "kitchen"}

    masks = ros.node.create_publisher(OccupancyGrid, "keep_out_mask", qos.LATCHED)
    robot.send("round", do="patrol", through=["hall", "kitchen"], laps=100)
    mask = Grid(np.full((8, 8), 100, np.int8), 0.1, Pose(2.7, 0.6))
    masks.publish(messages.grid_message(0, "map", mask))
    assert "forbidden by the keep-out mask" in robot.end_of("round")["reason"]
    masks.publish(OccupancyGrid())
    robot.send("settle", do="wait", seconds=2)
    robot.send("lifted", do="goto", to="kitchen")
    assert robot.end_of("lifted")["state"] == "succeeded"

    battery = ros.node.create_publisher(BatteryState, "battery_state", qos.STREAM)
    low, full = (
        lambda level=level: battery.publish(BatteryState(percentage=level))
        for level in (15.0, 95.0)
    )
    ros.until(lambda: ros.last_said("navigator")[1] == "charging", low)
    assert robot.place == pytest.approx((0.5, 0.5), abs=0.15)
    goals = ros.node.create_publisher(PoseStamped, "goal_pose", qos.STREAM)
    ros.until(goals.get_subscription_count)
    goals.publish(messages.stamped_pose(0, "map", Pose(1.4, 1.4)))
    ros.until(lambda: (robot.heard()[-1]["do"], robot.heard()[-1]["state"]) == ("goto", "queued"))
    ros.until(lambda: robot.heard()[-1]["state"] == "succeeded", full)
    assert robot.place == pytest.approx((1.4, 1.4), abs=0.15)


def test_a_job_list_changes_floors(ros, tmp_path):
    load_map = interfaces("nav2_msgs.srv").LoadMap
    robot, poses = (
        JobRobot(ros, tmp_path),
        ros.listen(PoseWithCovarianceStamped, "pose", qos.LATEST),
    )
    # The simulator's world stays, so the other floor is the same one in another frame.
    upstairs, places = tmp_path / "upstairs.yaml", tmp_path / "upstairs_places.yaml"
    save_nav2_map(replace(FLAT, origin=Pose(9.8, -0.2)), upstairs)
    places.write_text("places: {desk: [13, 1]}")
    (tmp_path / "no_image.yaml").write_text(upstairs.read_text().replace("upstairs", "gone"))
    (tmp_path / "no_scale.yaml").write_text("image: upstairs.pgm")
    for name, code in ("absent", 1), ("no_image", 2), ("no_scale", 3):
        url = str(tmp_path / f"{name}.yaml")
        assert ros.call(load_map, "map_server/load_map", map_url=url).result == code

    robot.send("lift", do="load_map", map=str(upstairs), places_file=str(places), pose=[11, 1, 0])
    robot.send("desk", do="goto", to="desk")
    assert robot.end_of("desk")["state"] == "succeeded"
    assert robot.place == pytest.approx((3, 1), abs=0.15)
    assert poses[-1].pose.pose.position.x == pytest.approx(13, abs=0.15)

    assert ros.call(Trigger, "pause").success
    robot.send("wrong", do="load_map", map=str(tmp_path / "no_image.yaml"))
    robot.send("after", do="goto", to=[11, 1])
    assert ros.call(Trigger, "resume").success
    assert "its image is unusable" in robot.end_of("wrong")["reason"]
    assert robot.end_of("after")["state"] == "cancelled"
