import importlib.util
import os
import time

import numpy as np
import pytest
from geometry_msgs.msg import PoseArray, PoseWithCovarianceStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from nav_msgs.msg import OccupancyGrid
from rclpy.serialization import deserialize_message
from scipy import ndimage
from sensor_msgs.msg import LaserScan
from std_srvs.srv import Empty
from tf2_msgs.msg import TFMessage

from grid_core.estimation.estimate import PoseEstimate
from grid_core.geometry import Pose
from grid_core.maps.grid import Grid
from grid_core.messages.ros_fields import stamp_of
from grid_core.messages.tf_buffer import TransformBuffer
from grid_ros import qos
from grid_ros.conversions import messages
from support.helpers import NAV2_PARAMS, interfaces, scan_at, two_rooms

WORLD, ODOMETRY = two_rooms(), Pose(7, 8, 1)
AS_AMCL = ["-r", "__node:=amcl", "--params-file", str(NAV2_PARAMS)]
HELD_SEARCH = """
import pathlib, time
from grid_localization.scan._search import Search

def held(job, run=Search.run, flag=pathlib.Path(__file__).with_name("searching")):
    Search.run = run
    flag.touch()
    while flag.exists():
        time.sleep(0.01)
    return run(job)

Search.run = held
"""


class ParkedRobot:
    """Publishes what a Nav2 robot does, as nav2_params.yaml describes it."""

    def __init__(self, ros, pose, world=WORLD):
        self.pose, self.world, self.time = pose, world, 50.0
        self.began = time.monotonic()
        self.poses = ros.listen(PoseWithCovarianceStamped, "amcl_pose", qos.TF_STATIC)
        self.maps = ros.node.create_publisher(OccupancyGrid, "map", qos.LATCHED)
        self.hints = ros.node.create_publisher(PoseWithCovarianceStamped, "initialpose", qos.STREAM)
        self._scans = ros.node.create_publisher(LaserScan, "front/scan", qos.SENSOR)
        self._tf = ros.node.create_publisher(TFMessage, "tf", qos.TF)
        mount = messages.tf_message(0, "base_link", "laser", Pose(0.03))
        ros.node.create_publisher(TFMessage, "tf_static", qos.LATCHED).publish(mount)
        self.maps.publish(messages.grid_message(0, "map", world))

    def send(self):
        self.time += 0.1
        self._scans.publish(
            messages.scan_message(scan_at(self.world, self.pose, self.time), "laser")
        )
        self._tf.publish(messages.tf_message(self.time, "odom", "base_link", ODOMETRY))

    def hint(self, pose, frame="/map"):
        self.hints.publish(
            messages.estimate_message(
                frame, PoseEstimate(self.time, pose, np.diag([0.25, 0.25, 0.07]))
            )
        )

    def is_placed_at(self, pose):
        return (
            bool(self.poses)
            and messages.estimate_from(self.poses[-1]).pose.distance_to(pose) < 0.05
        )


def state(ros):
    return (ros.said("amcl") or [("", "")])[-1][0]


def test_it_stands_in_for_amcl(ros):
    node, robot = ros.start("scan_localizer", AS_AMCL), ParkedRobot(ros, Pose(11, 3, 0.3))
    tf = ros.listen(TFMessage, "tf")
    beliefs, modes = ros.listen(OccupancyGrid, "belief"), ros.listen(PoseArray, "hypotheses")
    ros.until(lambda: state(ros) == "ambiguous" and beliefs and modes, robot.send)
    assert ndimage.label(messages.grid_from(beliefs[-1]).values)[1] == 2
    assert sorted(pose.position.x for pose in modes[-1].poses) == pytest.approx([3, 11], abs=0.05)
    assert ros.call(GetState, "amcl/get_state").current_state.label == "active"

    ros.until(lambda: "not 'map'" in node.output, lambda: robot.hint(robot.pose, "odom"))
    robot.hint(Pose(11.3, 2.8, 0.4))
    ros.until(lambda: state(ros) == "localized" and robot.is_placed_at(robot.pose), robot.send)
    stamp, buffer = stamp_of(robot.poses[-1]), TransformBuffer()
    ros.until(
        lambda: any(
            abs(stamp_of(m.transforms[0]) - stamp - 0.5) < 1e-6
            and m.transforms[0].child_frame_id == "odom"
            for m in tf
        )
    )
    for message in tf:
        buffer.add(message)
    placed = buffer.lookup("map", "odom", stamp + 0.5) @ (*ODOMETRY[:2], 0, 1)
    assert placed[:2] == pytest.approx((11, 3), abs=0.05)

    ros.call(Empty, "request_nomotion_update")
    ros.call(Empty, "reinitialize_global_localization")
    ros.until(lambda: state(ros) == "ambiguous", robot.send)
    (ignored,) = [text for text in node.output.splitlines() if "ignored" in text]
    assert ignored.endswith("laser_model_type, max_particles, z_hit")


def test_a_script_hears_no_pose_before_its_hint_has_arrived(ros):
    """Nav2's commander would stop repeating it."""
    services, clouds = interfaces("nav2_msgs.srv"), interfaces("nav2_msgs.msg")
    ros.start("scan_localizer", AS_AMCL)
    robot, cloud = (
        ParkedRobot(ros, Pose(11, 3, 0.3)),
        ros.listen(clouds.ParticleCloud, "particle_cloud", qos.SENSOR),
    )
    ros.until(lambda: state(ros) == "ambiguous" and cloud, robot.send)
    assert [each.weight for each in cloud[-1].particles] == pytest.approx([0.5, 0.5], abs=0.3)
    assert not robot.poses or time.monotonic() - robot.began > 6
    hint = PoseEstimate(robot.time, robot.pose, np.eye(3) / 4)
    ros.call(
        services.SetInitialPose, "set_initial_pose", pose=messages.estimate_message("map", hint)
    )
    ros.until(lambda: state(ros) == "localized" and robot.is_placed_at(robot.pose), robot.send)


@pytest.mark.long
def test_a_listener_that_gives_no_hint_hears_the_best_guess(ros):
    ros.start("scan_localizer", AS_AMCL)
    robot = ParkedRobot(ros, Pose(11, 3, 0.3))
    ros.until(lambda: robot.poses, robot.send)
    assert state(ros) == "ambiguous"


def test_being_carried_is_reported_and_a_bad_map_changes_nothing(ros):
    node, robot = ros.start("scan_localizer", AS_AMCL), ParkedRobot(ros, Pose(14, 8, 2))
    ros.until(lambda: state(ros) == "localized", robot.send)
    robot.maps.publish(messages.grid_message(0, "map", Grid(np.zeros((9, 9), np.int8), 0.05)))
    ros.until(lambda: "no obstacles" in node.output, robot.send)
    before, robot.pose = len(ros.said("amcl")), Pose(15.6, 9.8, 1)
    ros.until(lambda: robot.is_placed_at(robot.pose) and state(ros) == "localized", robot.send)
    assert "lost" in [said for said, _ in ros.said("amcl")[before:]]
    ros.until(lambda: ros.said("amcl")[-1] == ("lost", "scans or odometry have stopped"))


def test_a_hint_that_comes_while_inactive_is_kept_and_survives_a_cleanup(ros):
    ros.start("scan_localizer", [*AS_AMCL, "-p", "autostart:=false"])
    robot = ParkedRobot(ros, Pose(3, 3, 0.3))

    def change(*names):
        for name in names:
            transition = Transition(id=getattr(Transition, f"TRANSITION_{name}"))
            assert ros.call(ChangeState, "amcl/change_state", transition=transition).success

    change("CONFIGURE")
    ros.until(robot.hints.get_subscription_count)
    robot.hint(Pose(11, 3, 0.3))
    assert robot.hints.wait_for_all_acked()
    ros.call(GetState, "amcl/get_state")
    assert not robot.poses
    for steps in (["ACTIVATE"], ["DEACTIVATE", "CLEANUP", "CONFIGURE", "ACTIVATE"]):
        change(*steps)
        since = robot.time
        ros.until(
            lambda t=since: (
                robot.poses and stamp_of(robot.poses[-1]) > t + 1 and state(ros) == "localized"
            ),
            robot.send,
        )
        assert robot.is_placed_at(Pose(11, 3, 0.3))


def test_tracking_goes_on_while_the_map_is_searched(ros, tmp_path, monkeypatch):
    # The node's search is held up until the test lets it go, so no computer is too fast or slow.
    (tmp_path / "sitecustomize.py").write_text(HELD_SEARCH)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    robot = ParkedRobot(ros, Pose(14, 8, 2))
    hint = (
        "set_initial_pose:=true",
        "initial_pose.x:=14",
        "initial_pose.y:=8",
        "initial_pose.yaw:=2",
    )
    ros.start("scan_localizer", [*AS_AMCL, *(word for each in hint for word in ("-p", each))])
    ros.until((tmp_path / "searching").exists, robot.send)
    since = robot.time
    ros.until(lambda: sum(stamp_of(pose) > since for pose in robot.poses) >= 3, robot.send)
    # The hint gives a pose at once, but only the end of the search makes it `localized`.
    assert robot.is_placed_at(robot.pose)
    assert state(ros) != "localized"
    (tmp_path / "searching").unlink()
    ros.until(lambda: state(ros) == "localized", robot.send)


@pytest.mark.long
def test_the_turtlebot_bag_played_into_the_node(data, ros):
    highlevel = pytest.importorskip("rosbags.highlevel", reason="rosbags is an extra")
    from rosbags.typesys import Stores, get_typestore

    folder = data / "bags" / "olin_mac"
    server = ros.start("map_server", yaml_filename=str(folder / "mac_1st_floor_final.yaml"))
    ros.start("scan_localizer", base_frame_id="base_link")
    poses = ros.listen(PoseWithCovarianceStamped, "amcl_pose")
    topics = {
        "/scan": (LaserScan, qos.STREAM),
        "/tf": (TFMessage, qos.TF),
        "/tf_static": (TFMessage, qos.TF_STATIC),
    }
    publishers = {
        name: ros.node.create_publisher(kind, name, profile)
        for name, (kind, profile) in topics.items()
    }
    ros.until(lambda: ("lost", "waiting for scans and odometry") in ros.said("scan_localizer"))
    ros.until(lambda: all(each.get_subscription_count() for each in publishers.values()))
    with highlevel.AnyReader(
        [folder / "bag"], default_typestore=get_typestore(Stores.ROS2_HUMBLE)
    ) as bag:
        started, end = time.monotonic(), bag.end_time / 1e9
        for connection, stamp, raw in bag.messages(
            [c for c in bag.connections if c.topic in topics]
        ):
            due = started + (stamp - bag.start_time) / 1e9 / 3
            ros.until(lambda due=due: time.monotonic() >= due)
            publishers[connection.topic].publish(
                deserialize_message(bytes(raw), topics[connection.topic][0])
            )
    ros.until(lambda: poses and stamp_of(poses[-1]) > end - 2)
    assert messages.estimate_from(poses[-1]).pose == pytest.approx((8.97, -13.98, -0.93), abs=0.15)
    assert ros.said("scan_localizer")[-1][0] == "localized"
    assert "grey 205 reads as free" in server.output


@pytest.mark.skipif(not importlib.util.find_spec("bond"), reason="bond has no wheel")
def test_the_bond_beats_and_is_broken_on_purpose(ros):
    from bond.msg import Status

    beats = ros.listen(Status, "bond")
    ros.start("scan_localizer", AS_AMCL)
    ros.until(lambda: len(beats) > 10)
    ros.call(
        ChangeState, "amcl/change_state", transition=Transition(id=Transition.TRANSITION_DEACTIVATE)
    )
    ros.until(lambda: not beats[-1].active)
    assert {(beat.id, beat.instance_id) for beat in beats} == {("amcl", beats[0].instance_id)}
