"""Pause and cancel belong to the node, whatever becomes of its map, localizer or mission."""

import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from nav_msgs.msg import OccupancyGrid
from std_srvs.srv import Trigger

from grid_core.formats.maps.loading import load_grid
from grid_core.formats.maps.nav2_map import save_nav2_map
from grid_core.geometry import Pose
from grid_core.maps.grid import OCCUPIED, Grid
from grid_core.messages.ros_fields import stamp_of
from grid_ros import qos
from grid_ros.conversions import messages
from gridnav.bundled import find_map

LAB = load_grid(find_map("lab"))
ROBOT = {"start_x": -1.5, "start_y": 1.5, "start_yaw": 0.0}
PACE = {"speed_factor": 4.0, "wait_for_commands": True}
PAUSED, CANCELLED = "paused", "cancelled"


def with_specks(count):
    """The lab, with some pixels beside its walls occupied too."""
    values = LAB.values.copy()
    values.ravel()[(values.ravel() == 0).nonzero()[0][:count]] = OCCUPIED
    return Grid(values, LAB.resolution, LAB.origin)


def map_sender(ros):
    publisher = ros.node.create_publisher(OccupancyGrid, "map", qos.LATCHED)
    return lambda grid: publisher.publish(messages.grid_message(0, "map", grid))


def change_state(ros, node, *names):
    for name in names:
        transition = Transition(id=getattr(Transition, f"TRANSITION_{name}"))
        assert ros.call(ChangeState, f"{node}/change_state", transition=transition).success


@pytest.mark.parametrize(
    ("node", "job"),
    [
        pytest.param("coverage_navigator", {"mode": "cells"}, marks=pytest.mark.long),
        ("coverage_navigator", {"mode": "area"}),
        pytest.param("navigator", {"mission": "goto"}, marks=pytest.mark.long),
    ],
    ids=["cells", "area", "goto"],
)
def test_a_paused_or_cancelled_robot_stays_where_it_is(ros, node, job):
    commands = ros.listen(Twist, "cmd_vel")
    poses = ros.listen(PoseWithCovarianceStamped, "pose", qos.LATEST)
    goals = ros.node.create_publisher(PoseStamped, "goal_pose", qos.STREAM)
    send_map, specks = map_sender(ros), iter(range(1, 9))
    send_map(LAB)
    ros.start(node, use_sim_time=True, **job)
    localizers = [ros.start("scan_localizer", use_sim_time=True)]
    ros.start("simulator", yaml_filename=str(find_map("lab")), **ROBOT, **PACE)

    def send_goal():
        if node == "navigator":
            ros.until(goals.get_subscription_count)
            goals.publish(messages.stamped_pose(0, "map", Pose(1.5, -1.5)))

    def restart_localizer():
        localizers.pop().stop()
        localizers.append(ros.start("scan_localizer", use_sim_time=True))

    def assert_it_stands(reason):
        ros.until(lambda: ros.last_said(node)[1] == reason and commands[-1] == Twist())
        commands.clear()
        for upset in (
            lambda: send_map(with_specks(next(specks))),
            restart_localizer,
            lambda: change_state(ros, node, "DEACTIVATE", "ACTIVATE"),
            lambda: change_state(ros, node, "DEACTIVATE", "CLEANUP", "CONFIGURE", "ACTIVATE"),
        ):
            upset()
            poses.clear()
            # Seconds of poses, in which a mission that had forgotten would be under way.
            ros.until(lambda: poses and stamp_of(poses[-1]) > stamp_of(poses[0]) + 5)
            ros.until(lambda: ros.last_said(node)[1] == reason)
            assert all(command == Twist() for command in commands)

    send_goal()
    ros.until(lambda: ros.last_said(node)[0] == "move" and commands and commands[-1] != Twist())
    assert ros.call(Trigger, "pause").success
    assert_it_stands(PAUSED)
    send_goal()
    assert ros.call(Trigger, "resume").success
    ros.until(lambda: commands and commands[-1] != Twist())
    assert ros.call(Trigger, "cancel").success
    assert_it_stands(CANCELLED)
    assert not ros.call(Trigger, "resume").success


def test_private_services_reach_one_navigator_only(ros):
    nodes = "navigator", "coverage_navigator"
    map_sender(ros)(LAB)
    for node in nodes:
        ros.start(node)

    def reasons():
        return [ros.last_said(node)[1].partition(",")[0] for node in nodes]

    idle = "waiting for odometry"
    ros.until(lambda: reasons() == [idle, idle])
    for service, expected in [
        ("navigator/pause", [PAUSED, idle]),
        ("coverage_navigator/pause", [PAUSED, PAUSED]),
        ("navigator/resume", [idle, PAUSED]),
        ("coverage_navigator/cancel", [idle, CANCELLED]),
    ]:
        assert ros.call(Trigger, service).success
        ros.until(lambda expected=expected: reasons() == expected)
    refusal = ros.call(Trigger, "coverage_navigator/pause")
    assert (refusal.success, refusal.message) == (False, "the mission is over: failed")


def test_cells_mode_refuses_a_keep_out_file_by_name(ros, tmp_path):
    save_nav2_map(LAB, tmp_path / "mask.yaml")
    node = ros.start("coverage_navigator", keep_out_file=str(tmp_path / "mask.yaml"))
    ros.until(lambda: node.process.poll() is not None)
    assert node.process.returncode == 2
    assert "mode cells cannot obey keep_out_file" in node.output
