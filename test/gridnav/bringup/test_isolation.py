"""No setting of the user's may lead a simulation to a real robot."""

import os

import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from grid_core.errors import InputError
from grid_ros import qos
from gridnav.bringup.isolation import loopback_variables, private_ros_domain

WAYS_OUT = {
    "ROS_DISCOVERY_SERVER": "127.0.0.1:11811",
    "ROS_STATIC_PEERS": "127.0.0.1",
    "ROS_SUPER_CLIENT": "true",
    "ROS2_EASY_MODE": "127.0.0.1",
    "FASTDDS_ENVIRONMENT_FILE": "servers.json",
    "FASTDDS_DEFAULT_PROFILES_FILE": "robot.xml",
    "FASTRTPS_DEFAULT_PROFILES_FILE": "robot.xml",
    "FASTDDS_BUILTIN_TRANSPORTS": "LARGE_DATA",
    "CYCLONEDDS_URI": "robot.xml",
    "ZENOH_SESSION_CONFIG_URI": "robot.json5",
}
PRIVATE = {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
    "SKIP_DEFAULT_XML_FILE": "1",
    "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp",
}


@pytest.fixture
def field_set_up(monkeypatch):
    for name, value in (WAYS_OUT | {"RMW_IMPLEMENTATION": "rmw_zenoh_cpp"}).items():
        monkeypatch.setenv(name, value)


def install(prefix, monkeypatch, *packages):
    index = prefix / "share/ament_index/resource_index/packages"
    index.mkdir(parents=True)
    for package in packages:
        (index / package).touch()
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(prefix))


def test_a_launch_file_closes_every_way_out(field_set_up):
    assert loopback_variables().items() >= (dict.fromkeys(WAYS_OUT, "") | PRIVATE).items()


def test_the_demo_does_the_same_and_gives_the_environment_back(field_set_up):
    before = dict(os.environ)
    with private_ros_domain():
        assert not os.environ.keys() & WAYS_OUT.keys()
        assert os.environ.items() >= PRIVATE.items()
    assert dict(os.environ) == before


def test_an_installed_middleware_that_keeps_to_loopback_is_chosen(
    field_set_up, tmp_path, monkeypatch
):
    install(tmp_path, monkeypatch, "rmw_implementation", "rmw_zenoh_cpp", "rmw_cyclonedds_cpp")
    assert loopback_variables()["RMW_IMPLEMENTATION"] == "rmw_cyclonedds_cpp"


def test_with_no_such_middleware_nothing_starts(field_set_up, tmp_path, monkeypatch):
    install(tmp_path, monkeypatch, "rmw_implementation", "rmw_zenoh_cpp")
    before = dict(os.environ)
    with pytest.raises(InputError, match="could reach a real robot"), private_ros_domain():
        pytest.fail("the simulation started")
    assert dict(os.environ) == before


def test_a_robot_both_takes_commands_and_reports(ros):
    ros.listen(Twist, "/r1/cmd_vel")
    assert ros.count_robots("r1") == 0
    ros.node.create_publisher(Odometry, "/r1/odom", qos.STREAM)
    ros.until(lambda: ros.count_robots("r1") == 1)
    assert ros.count_robots("") == 0
