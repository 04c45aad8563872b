import json
import math
import signal

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import OccupancyGrid, Path
from std_msgs.msg import String
from std_srvs.srv import Trigger

from grid_core.formats.maps.nav2_map import save_nav2_map
from grid_core.geometry import Pose
from grid_navigation.missions.area_progress import load_progress
from grid_ros import qos
from grid_ros.conversions import messages
from gridnav.bundled import find_map
from gridnav.cli import main
from support.drives import divided, room
from support.helpers import painted

FLAT = painted(divided(room(4, 2), 2.5, (0.6, 0.8)), 0.25, 1.75, 0.5)
PACE = {"speed_factor": 5.0, "wait_for_commands": True}


def start_robot(ros, tmp_path, world=FLAT, **flaws):
    save_nav2_map(FLAT, tmp_path / "map.yaml")
    save_nav2_map(world, tmp_path / "world.yaml")
    ros.start("map_server", yaml_filename=str(tmp_path / "map.yaml"))
    ros.start("scan_localizer", use_sim_time=True)
    ros.start("simulator", yaml_filename=str(tmp_path / "world.yaml"), **PACE, **flaws)


def last_word(ros, node="navigator"):
    return (ros.said(node) or [("", "")])[-1]


def test_goto_refuses_bad_goals_and_drives_round_a_box_to_a_good_one(ros, tmp_path):
    truth, plans = ros.listen(PoseStamped, "ground_truth"), ros.listen(Path, "plan")
    costmaps, status = (
        ros.listen(OccupancyGrid, "costmap", qos.LATCHED),
        ros.listen(String, "status", qos.LATCHED),
    )
    goals = ros.node.create_publisher(PoseStamped, "goal_pose", qos.STREAM)
    ros.start("navigator", use_sim_time=True)
    start_robot(ros, tmp_path, painted(FLAT, 1.5, 0.6, 0.3))
    ros.until(lambda: last_word(ros) == ("init", "waiting for a goal"))
    ros.until(goals.get_subscription_count)

    goals.publish(messages.stamped_pose(0, "odom", Pose(3.5, 1.5)))
    ros.until(lambda: "must be in the frame 'map', not 'odom'" in last_word(ros)[1])
    goals.publish(messages.stamped_pose(0, "map", Pose(2.5, 1.5)))
    ros.until(lambda: "the goal (2.50, 1.50) is inside a wall" in last_word(ros)[1])
    assert last_word(ros)[0] == "failed"

    goals.publish(messages.stamped_pose(0, "map", Pose(3.5, 1.5, math.pi / 2)))
    ros.until(lambda: status and status[-1].data == "done" and plans and costmaps)
    assert messages.pose_from(truth[-1].pose) == pytest.approx((3.5, 1.5, math.pi / 2), abs=0.12)
    ends = [messages.pose_from(plan.poses[-1].pose)[:2] for plan in plans if plan.poses]
    assert ends[-1] == pytest.approx((3.5, 1.5))
    box, wall = messages.grid_from(costmaps[-1]).values_at(np.array([[1.35, 0.6], [2.5, 1.5]]))
    assert min(box, wall) >= 99
    assert ros.details("simulator")["contacts"] == "0"


@pytest.mark.long
def test_a_killed_coverage_node_resumes_from_its_file(ros, tmp_path):
    node, file = "coverage_navigator", tmp_path / "progress.json"
    job = {"mode": "area", "tool_width": 0.7, "progress_file": str(file), "use_sim_time": True}
    commands, grids = ros.listen(Twist, "cmd_vel"), ros.listen(OccupancyGrid, "coverage")
    first = ros.start(node, **job)
    start_robot(ros, tmp_path)
    ros.until(lambda: float(ros.details(node).get("covered_share", 0)) > 0.6)
    assert ros.call(Trigger, "pause").success
    ros.until(lambda: last_word(ros, node) == ("wait", "paused") and commands[-1] == Twist())
    first.stop(signal.SIGKILL)
    saved = load_progress(file).covered
    assert saved.values.sum() * saved.resolution**2 > 3  # m^2, of 7.5

    ros.start(node, **job)
    ros.until(lambda: last_word(ros, node)[0] == "move")
    ros.until(lambda: float(ros.details(node)["covered_share"]) > 0)
    assert float(ros.details(node)["covered_share"]) > 0.45
    ros.until(lambda: last_word(ros, node)[0] == "done" and load_progress(file).is_finished)
    # Which slivers are not worth a lap depends on where the kill fell.
    assert float(ros.details(node)["covered_share"]) > 0.9
    ros.until(lambda: np.mean(np.equal(grids[-1].data, 0)) < 0.1)
    assert ros.details("simulator")["contacts"] == "0"


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"mission": "deliver"}, "needs floor_plan_file"),
        (
            {"mission": "deliver", "floor_plan_file": str(find_map("hospital")), "cabinets": [7]},
            "there is no cabinet 7",
        ),
        ({"keep_out_file": "absent.yaml"}, "absent.yaml: cannot be read"),
    ],
)
def test_a_navigator_with_a_bad_job_says_why_and_exits(ros, values, cause):
    node = ros.start("navigator", **values)
    ros.until(lambda: node.process.poll() is not None)
    assert node.process.returncode == 2
    assert cause in node.output


@pytest.mark.parametrize(
    "arguments",
    [
        "escape --map escape_room",
        pytest.param("deliver --map hospital --cabinets 4", marks=pytest.mark.long),
    ],
)
def test_missions_run_as_node_processes(tmp_path, arguments):
    assert (
        main(["simulate", *arguments.split(), "--ros", "--speed", "5", "--out", str(tmp_path)]) == 0
    )
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary.get("served") == [4] or summary["escape_time"] < 60
    logs = [log.read_text() for log in (tmp_path / "nodes").glob("*.log")]
    assert not any("Traceback" in log or "unknown parameter" in log for log in logs)


def test_the_localizers_fault_stops_the_navigator_and_another_robots_does_not(ros, tmp_path):
    diagnostics = ros.node.create_publisher(DiagnosticArray, "/diagnostics", qos.STREAM)
    values = [KeyValue(key="reason", value="not this robot"), KeyValue(key="fault", value="True")]
    other = DiagnosticStatus(name="other/scan_localizer", message="lost", values=values)
    goals = ros.node.create_publisher(PoseStamped, "goal_pose", qos.STREAM)
    ros.start("navigator", use_sim_time=True)
    start_robot(ros, tmp_path, lidar_yaw_error=math.pi)
    ros.until(lambda: last_word(ros) == ("init", "waiting for a goal"))
    ros.until(goals.get_subscription_count)
    goals.publish(messages.stamped_pose(0, "map", Pose(3.5, 1.5)))
    ros.until(
        lambda: last_word(ros)[0] == "failed",
        lambda: diagnostics.publish(DiagnosticArray(status=[other])),
    )
    assert "the lidar's mount is wrong" in last_word(ros)[1]
    ros.until(lambda: ros.details("scan_localizer").get("fault") == "True")
    ros.until(lambda: ros.said("simulator"))
    assert last_word(ros, "simulator")[0] == "0 contacts"
