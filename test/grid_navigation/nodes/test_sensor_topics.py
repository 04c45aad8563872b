"""`obstacle_topics` and `hazard_topics` of real node processes."""

import json

import pytest
from geometry_msgs.msg import PoseStamped, Twist
from std_msgs.msg import Bool, String

from grid_core import Pose
from grid_core.formats.maps.nav2_map import save_nav2_map
from grid_ros import qos
from grid_ros.conversions import messages
from gridnav.cli import main
from support.drives import room
from support.helpers import painted

FLAT = painted(room(5, 3), 0.25, 2.75, 0.5)
BOX = "low_obstacles: [{centre: [2.5, 1.5], size: [0.3, 0.6], height: 0.1}]"
HOLE = "cliffs: [{centre: [2.5, 1.5], size: [0.6, 0.8]}]"


@pytest.mark.parametrize(
    ("topics", "scenario"),
    [
        ({"obstacle_topics": ["depth/points", "sonar/front"]}, BOX),
        pytest.param(
            {"hazard_topics": ["bumper_cloud", "hazards/wheel_drop"]}, HOLE, marks=pytest.mark.long
        ),
    ],
    ids=["obstacles", "hazards"],
)
def test_the_robot_gets_round_what_only_another_sensor_shows(tmp_path, topics, scenario):
    save_nav2_map(FLAT, tmp_path / "map.yaml")
    (tmp_path / "s.yaml").write_text(scenario)
    (tmp_path / "p.yaml").write_text(json.dumps({"/**": {"ros__parameters": topics}}))
    arguments = "simulate goto --start 1 1.5 0 --known-start --goal 4.2 1.5 --ros --speed 4"
    files = {"map": "map.yaml", "scenario": "s.yaml", "params": "p.yaml", "out": "out"}
    assert main(arguments.split() + [f"--{k}={tmp_path / v}" for k, v in files.items()]) == 0
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert (summary["contacts"], summary["bumps"], summary["falls"]) == (0, 0, 0)


def test_it_stands_for_a_missing_sensor_a_wrong_type_and_a_lift(ros, tmp_path):
    save_nav2_map(FLAT, tmp_path / "map.yaml")
    start = {"start_x": 1.0, "start_y": 1.5, "start_yaw": 0.0}
    ros.start("simulator", yaml_filename=str(tmp_path / "map.yaml"), **start)
    ros.start("navigator", use_sim_time=True, use_map=False, hazard_topics=["wheel_drop"])
    commands = ros.listen(Twist, "cmd_vel")
    goals = ros.node.create_publisher(PoseStamped, "goal_pose", qos.STREAM)
    ros.until(lambda: ros.last_said("navigator")[1] == "waiting for wheel_drop")
    wrong = ros.node.create_publisher(String, "wheel_drop", qos.STREAM)
    ros.until(lambda: "its type is std_msgs/msg/String" in ros.last_said("navigator")[1])
    ros.node.destroy_publisher(wrong)
    switch = ros.node.create_publisher(Bool, "wheel_drop", qos.STREAM)
    ros.until(lambda: switch.get_subscription_count() and goals.get_subscription_count())
    goals.publish(messages.stamped_pose(0, "odom", Pose(3, 0)))
    ros.until(lambda: commands and commands[-1].linear.x > 0.2)
    switch.publish(Bool(data=True))
    ros.until(lambda: ros.last_said("navigator") == ("wait", "the robot is lifted"))
    ros.until(lambda: commands[-1] == Twist())
    switch.publish(Bool(data=False))
    ros.until(lambda: commands[-1].linear.x > 0.2)
