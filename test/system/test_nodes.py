import json
import math
import signal
import subprocess
import sys

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from nav_msgs.msg import OccupancyGrid, Path
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from grid_core.geometry import Pose, Velocity
from grid_core.mazes.maze_grid import draw_maze
from grid_core.messages.ros_fields import stamp_of
from grid_core.messages.tf_buffer import TransformBuffer
from grid_core.rotations import planar_pose
from grid_ros import qos
from grid_ros.conversions import messages
from grid_simulation.simulator import Simulator, SimulatorSettings
from gridnav.bundled import find_map
from support.helpers import bundled

LAB = str(find_map("lab"))
START = {"start_x": -1.3, "start_y": 1.6, "start_yaw": 2.0}
READY_TO_GO = {"start_x": -1.5, "start_y": 1.5, "start_yaw": 0.0}  # spares slow runs the turning


def start_robot(ros, namespace="", speed=6.0, start=START, **shared):
    """Start the nodes with those that need something first, since the order must not matter."""
    ros_args = ["-r", f"__ns:=/{namespace}"]
    pace = {"speed_factor": speed, "wait_for_commands": True}
    navigator = ros.start("coverage_navigator", ros_args, use_sim_time=True, **shared)
    # Or the mission could be under way before this test is connected to hear it.
    name = f"{namespace}/coverage_navigator".lstrip("/")
    ros.until(lambda: len(ros.said(name)) >= 2)
    return (
        navigator,
        ros.start("wall_localizer", ros_args, use_sim_time=True),
        ros.start("simulator", ros_args, yaml_filename=LAB, **start, **pace, **shared),
        ros.start("map_server", ros_args, yaml_filename=LAB),
    )


def is_moving(twists):
    return bool(twists) and twists[-1].linear.x > 0.45


def test_the_demo_covers_the_lab_maze_over_dds(tmp_path):
    command = [sys.executable, "-m", "gridnav", "demo", "--speed", "8", "--out", tmp_path]
    result = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["status"], summary["visited_cells"], summary["contacts"]) == ("done", 16, 0)
    assert summary["final_position_error"] < 0.05
    first = np.loadtxt(tmp_path / "truth.tum")[0, 1:3]
    assert first == pytest.approx(summary["start"][:2], abs=1e-4)  # no part of the drive is lost
    logs = [log.read_text() for log in (tmp_path / "nodes").glob("*.log")]
    assert len(logs) == 4
    assert not any("Traceback" in log or "unknown parameter" in log for log in logs)


def test_the_topics_of_a_namespaced_robot_with_stamped_commands(ros):
    status = ros.listen(String, "/r1/status", qos.TF_STATIC)
    truth, tf = ros.listen(PoseStamped, "/r1/ground_truth"), ros.listen(TFMessage, "/r1/tf")
    commands = ros.listen(TwistStamped, "/r1/cmd_vel")
    plans = ros.listen(Path, "/r1/plan")
    start_robot(ros, "r1", enable_stamped_cmd_vel=True)
    ros.until(lambda: status and status[-1].data == "done")
    assert {"scout", "move"} <= {message.data for message in status}
    assert max(len(plan.poses) for plan in plans) >= 10
    ros.until(lambda: messages.velocity_from(commands[-1].twist) == Velocity())

    belief, coverage, view = (
        ros.listen(OccupancyGrid, f"/r1/{topic}", qos.LATCHED)
        for topic in ("belief", "coverage", "coverage_view")
    )
    poses = ros.listen(PoseWithCovarianceStamped, "/r1/pose", qos.LATCHED)
    ros.until(lambda: belief and coverage and view and poses)
    end = messages.pose_from(truth[-1].pose)
    assert list(coverage[-1].data) == [100] * 16
    assert view[-1].data.count(101) == 16
    assert messages.grid_from(belief[-1]).values_at(np.array([end[:2]])).tolist() == [98]
    assert messages.estimate_from(poses[-1]).pose.distance_to(end) < 0.05
    assert ros.said("r1/wall_localizer")[-1][0] == "localized"

    buffer = TransformBuffer()
    for message in tf[-200:]:
        buffer.add(message)
    stamp = buffer.latest_stamp("map", "base_footprint")
    by_tf = planar_pose(buffer.lookup("map", "base_footprint", stamp))
    assert end.step_to(by_tf) == pytest.approx((0, 0, 0), abs=0.06)


@pytest.mark.long
def test_it_stops_without_its_localizer_and_finishes_with_a_new_one(ros):
    commands, coverage = ros.listen(Twist, "cmd_vel"), ros.listen(OccupancyGrid, "coverage")
    _, localizer, *_ = start_robot(ros)
    ros.until(lambda: coverage and sum(coverage[-1].data) >= 500 and is_moving(commands))
    localizer.stop()
    stale = ("wait", "pose is stale")
    ros.until(lambda: ros.said("coverage_navigator")[-1] == stale and commands[-1] == Twist())
    ros.start("wall_localizer", use_sim_time=True)
    ros.until(lambda: ros.said("coverage_navigator")[-1] == ("done", ""))
    assert ros.said("simulator")[-1][0] == "0 contacts"


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_shutting_down_sends_a_zero_velocity(ros, how):
    commands = ros.listen(Twist, "cmd_vel")
    navigator, *_ = start_robot(ros, speed=1.0, start=READY_TO_GO)
    ros.until(lambda: is_moving(commands))
    assert navigator.stop(how) == 0
    ros.until(lambda: commands[-1] == Twist())
    assert commands[-2].linear.x > 0


def test_pause_resume_cancel_and_parameters_while_running(ros):
    commands = ros.listen(Twist, "cmd_vel")
    start_robot(ros, speed=2.0, start=READY_TO_GO)
    ros.until(lambda: is_moving(commands))
    assert ros.call(Trigger, "pause").success
    ros.until(
        lambda: ("wait", "paused") in ros.said("coverage_navigator") and commands[-1] == Twist()
    )
    for name, value in (("max_linear_speed", math.nan), ("robot_radius", -1), ("cell_size", 2)):
        result = ros.set_parameter("coverage_navigator", name, value)
        assert (result.successful, name in result.reason) == (False, True)
    assert ros.set_parameter("coverage_navigator", "max_linear_speed", 0.25).successful
    commands.clear()
    assert ros.call(Trigger, "resume").success
    ros.until(lambda: sum(command.linear.x > 0.24 for command in commands) > 20)
    assert max(command.linear.x for command in commands) <= 0.25
    assert ros.call(Trigger, "cancel").success
    ros.until(lambda: ros.said("coverage_navigator")[-1] == ("failed", "cancelled"))
    assert not ros.call(Trigger, "resume").success


def test_the_localizer_takes_a_foreign_robot_and_survives_bad_messages(ros):
    localizer = ros.start(
        "wall_localizer", base_frame_id="base_link", start_cell=1, use_start_yaw=True
    )
    poses = ros.listen(PoseWithCovarianceStamped, "pose")
    maps = ros.node.create_publisher(OccupancyGrid, "map", qos.LATCHED)
    scans = ros.node.create_publisher(LaserScan, "scan", qos.SENSOR)
    tf = ros.node.create_publisher(TFMessage, "tf", qos.TF)
    world, truth = draw_maze(bundled("lab")), Pose(-1.4, 1.3, 0.3)
    robot = Simulator(world, truth, SimulatorSettings(lidar_x=0.1), np.random.default_rng(0))
    maps.publish(messages.grid_message(0, "map", world))

    def send(spoil=lambda scan: None):
        robot.time += 0.1
        scan = messages.scan_message(robot.scan(), "/laser")
        scan.angle_min, scan.angle_increment = -scan.angle_min, -scan.angle_increment
        spoil(scan)
        scans.publish(scan)  # before its odometry
        tf.publish(messages.tf_message(robot.time, "odom", "base_link", Pose(7, 8, 1)))

    ros.until(lambda: "'laser' is not on TF" in localizer.output, send)
    upside_down = messages.tf_message(0, "base_link", "laser", Pose(0.1))
    upside_down.transforms[0].transform.rotation.x = 1.0
    upside_down.transforms[0].transform.rotation.w = 0.0
    ros.node.create_publisher(TFMessage, "tf_static", qos.LATCHED).publish(upside_down)
    ros.until(lambda: poses, send)

    maps.publish(OccupancyGrid())
    ros.until(lambda: "refused map" in localizer.output, send)
    ros.until(
        lambda: "beams, not 0" in localizer.output,
        lambda: send(lambda scan: setattr(scan, "ranges", [])),
    )
    poses.clear()
    ros.until(lambda: len(poses) > 3, send)
    assert messages.estimate_from(poses[-1]).pose == pytest.approx(truth, abs=0.03)
    assert localizer.output.count("'laser' is not on TF") == 1


def test_the_localizer_reads_bumpers(ros):
    beliefs = ros.listen(OccupancyGrid, "belief", qos.LATCHED)
    ros.start("map_server", yaml_filename=LAB)
    ros.start("simulator", ["-r", "scan:=unused"], yaml_filename=LAB, start_x=-1.5, start_y=1.5)
    ros.start("wall_localizer", wall_sensor="bumpers", use_sim_time=True)
    ros.until(lambda: beliefs)
    assert np.flatnonzero(np.array(beliefs[-1].data) > 50).tolist() == [12]  # the only dead end


def test_teleop_drives_a_cell_for_a_key(ros):
    truth, commands = ros.listen(PoseStamped, "ground_truth"), ros.listen(Twist, "cmd_vel")
    ros.start(
        "simulator",
        yaml_filename=LAB,
        start_x=-1.5,
        start_y=1.5,
        speed_factor=2,
        wait_for_commands=True,
    )
    teleop = ros.start("teleop", use_sim_time=True)
    ros.until(lambda: "Space stops" in teleop.output and truth)
    ready = stamp_of(truth[-1]) + 3
    ros.until(lambda: stamp_of(truth[-1]) > ready)
    teleop.process.stdin.write(b"w")
    teleop.process.stdin.flush()
    ros.until(lambda: truth[-1].pose.position.x > -0.6 and commands[-1] == Twist())
    assert messages.pose_from(truth[-1].pose) == pytest.approx((-0.5, 1.5, 0), abs=0.1)


def test_a_lifecycle_manager_can_take_a_node_round_twice(ros):
    maps = ros.listen(OccupancyGrid, "map", qos.LATCHED)
    ros.start("map_server", yaml_filename=LAB, autostart=False)
    assert ros.call(GetState, "map_server/get_state").current_state.label == "unconfigured"

    def change(*names):
        for name in names:
            transition = Transition(id=getattr(Transition, f"TRANSITION_{name}"))
            assert ros.call(ChangeState, "map_server/change_state", transition=transition).success

    for cell_size in (1, 2):
        assert ros.set_parameter("map_server", "cell_size", cell_size).successful
        change("CONFIGURE", "ACTIVATE")
        ros.until(lambda count=cell_size: len(maps) == count)
        change("DEACTIVATE", "CLEANUP")
    assert [each.info.resolution for each in maps] == pytest.approx([0.05, 0.1])


@pytest.mark.parametrize(
    ("node", "parameters", "cause"),
    [
        ("map_server", {"yaml_filename": "absent.yaml"}, "absent.yaml: cannot be read"),
        ("wall_localizer", {"p_wall": 1.5}, "p_wall must be from 0.5 to 1"),
        ("simulator", {"yaml_filename": LAB, "start_x": 2.0}, "a wall is within"),
    ],
)
def test_a_node_with_bad_input_exits_with_2_and_one_line(ros, node, parameters, cause):
    process = ros.start(node, **parameters)
    assert process.process.wait(60) == 2
    (line,) = process.output.splitlines()
    assert cause in line


def test_a_misspelt_parameter_gets_a_warning(ros):
    navigator = ros.start("coverage_navigator", ["-p", "robot_raduis:=0.2"])
    ros.until(lambda: "waiting for map" in navigator.output)
    assert "did you mean 'robot_radius'" in navigator.output
