"""Bags of what the simulator node would publish, serialized by ROS itself."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from rclpy.serialization import serialize_message
from sensor_msgs.msg import Range
from tf2_msgs.msg import TFMessage

from grid_core.geometry import Pose, Velocity
from grid_ros.conversions import messages
from grid_simulation.nodes._landmark_output import LandmarkOutput
from gridnav.cli import main
from support.helpers import scenario_for


def record(path, sensor, landmarks, has_odometry=True):
    rosbag2 = pytest.importorskip("rosbags.rosbag2", reason="rosbags is an extra")
    from rosbags.typesys import Stores, get_typestore

    store = get_typestore(Stores.ROS2_JAZZY if hasattr(Range, "variance") else Stores.ROS2_HUMBLE)
    options = {
        "localizer": "ekf",
        "sensor": sensor,
        "landmarks": landmarks,
        "start": Pose(0.2, -0.9),
    }
    robot, connections = scenario_for("arena", **options).build()[0], {}
    with rosbag2.Writer(path, version=8) as writer:

        def write(topic, message):
            if topic not in connections:
                kind = f"{type(message).__module__.split('.')[0]}/msg/{type(message).__name__}"
                connections[topic] = writer.add_connection(f"/{topic}", kind, typestore=store)
            writer.write(connections[topic], round(robot.time * 1e9), serialize_message(message))

        output = LandmarkOutput(robot.landmark_sensors, "eye")
        mounts = {"eye": robot.landmark_sensors.settings.sensor_mount, "laser": Pose(0.03).matrix()}
        links = [messages.mount_link("base_link", *each) for each in mounts.items()]
        if not has_odometry:
            links.append(messages.mount_link("odom", "base_link", np.eye(4)))
        write("tf_static", TFMessage(transforms=links))
        for _ in range(200):
            robot.command(Velocity(0.3, 0, 0.6))
            robot.step()
            for topic, message in output.due_messages(robot.time, robot.pose):
                write(topic, message)
            if scan := robot.due_scan():
                write("scan", messages.scan_message(scan, "laser"))
            if has_odometry:
                write("tf", messages.tf_message(robot.time, "odom", "base_link", robot.odometry))
    return robot.pose


@pytest.mark.parametrize("sensor", ["sightings", "camera", "reflectors", "tags", "ranges"])
def test_a_bag_of_each_sensor_is_replayed(tmp_path, capsys, sensor):
    landmarks = "reflectors" if sensor == "reflectors" else "cylinders"
    truth = record(tmp_path / "bag", sensor, landmarks)
    command = [
        "beacons",
        "--landmarks",
        landmarks,
        f"--log={tmp_path / 'bag'}",
        f"--out={tmp_path / 'out'}",
    ]
    if sensor != "sightings":
        assert main(command) == 2
        assert "has no `sightings`" in capsys.readouterr().err
    assert main([*command, "--sensor", sensor]) == 0
    poses = np.loadtxt(tmp_path / "out")
    assert len(poses) == 200
    assert poses[-1, 1:3] == pytest.approx(truth[:2], abs=0.15)


def test_a_bag_of_a_robot_with_no_odometry(tmp_path):
    truth = record(tmp_path / "bag", "sightings", "cylinders", has_odometry=False)
    command = ["beacons", "--landmarks", "cylinders", f"--log={tmp_path / 'bag'}"]
    assert main([*command, f"--out={tmp_path / 'out'}"]) == 0
    assert np.loadtxt(tmp_path / "out")[-1, 1:3] == pytest.approx(truth[:2], abs=0.15)


def test_a_bag_that_has_lost_its_sightings_is_called_damaged(tmp_path, capsys):
    bag = tmp_path / "bag"
    record(bag, "sightings", "cylinders")
    with closing(sqlite3.connect(bag / "bag.db3")) as storage, storage:
        storage.execute(
            "DELETE FROM messages WHERE topic_id=(SELECT id FROM topics WHERE name = '/sightings')"
        )
    out = tmp_path / "poses.tum"
    assert main(["beacons", "--landmarks", "cylinders", "--log", str(bag), "--out", str(out)]) == 2
    assert "is damaged: it lists messages on /sightings" in capsys.readouterr().err
