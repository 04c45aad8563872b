"""The unchanged node processes, or the objects inside them, drive a MuJoCo robot."""

import json
import math

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from scipy import ndimage
from scipy.spatial import cKDTree

from grid_core.formats.maps.nav2_map import save_nav2_map
from grid_core.geometry import Pose
from grid_core.maps.grid import FREE, centres_of
from grid_core.sensors.scan import Scan
from grid_navigation import Job, make_mission
from grid_navigation.control.progress_checker import STUCK
from grid_ros import qos
from grid_ros.conversions import messages
from gridnav.bringup.localizers import make_localizer
from gridnav.bringup.parameters import initial_pose_values
from gridnav.bundled import find_map
from gridnav.cli import main
from support.bench_robot import DRIVER_VALUES, NODE_VALUES, STEP, BenchRobot
from support.drives import divided, room
from support.helpers import painted


@pytest.fixture
def body_in(tmp_path):
    pytest.importorskip("mujoco", reason="MuJoCo is not installed")
    from support.mujoco_body import MujocoBody

    def build(world, start, *flags, **flaws):
        sdf = tmp_path / "w.sdf"
        flags = f"--map={world}", f"--out={sdf}", *flags
        assert main(["gazebo", *flags, "--start", *start.split()]) == 0
        return MujocoBody(sdf, **flaws)

    return build


@pytest.fixture
def go_to(body_in, tmp_path):
    """Drive to a goal without ROS. Return the body."""

    def run(world, start, goal, robot=(), **flaws):
        save_nav2_map(world, tmp_path / "map.yaml")
        (tmp_path / "p.yaml").write_text(json.dumps({"/**": {"ros__parameters": dict(robot)}}))
        flag = f"--params={tmp_path}/p.yaml"
        body = body_in(tmp_path / "map.yaml", " ".join(map(str, start)), flag, **flaws)
        localizer = make_localizer("scan_localizer", world, initial_pose_values(start))
        mission = make_mission(Job("goto", Pose(*goal, math.nan)), world, dict(robot))
        commands = []
        while not mission.status.is_final and len(commands) < 90 / STEP:
            now, odometry = len(commands) * STEP, Pose(*body.odometry)
            mission.add_odometry(now, odometry, now)
            if len(commands) % 2:
                fan = -math.pi, math.tau / 360, 0.02, 8.0, Pose(*body.lidar[:2])
                mission.add_scan(scan := Scan(now, body.ranges(), *fan), odometry, now)
                mission.add_pose(localizer.localize(scan, odometry), odometry, now)
            commands.append(mission.step(now))
            body.drive(commands[-1].forward, commands[-1].turn)
        assert (mission.status.value, body.contacts) == ("done", 0), mission.reason
        assert math.dist(body.pose[:2], goal) < 0.2
        return body

    return run


def test_the_body_is_stopped_by_a_wall_while_its_wheels_slip(body_in):
    body = body_in("arena", "1 0 0")
    for _ in range(80):
        body.drive(0.4, 0)
    assert body.pose[0] == pytest.approx(2 - 0.05 - 0.17, abs=0.04)
    assert body.contacts > 20
    assert body.odometry[0] > 1.1
    assert body.slip > 0.3


@pytest.mark.long
def test_a_maze_is_covered(body_in, ros):
    robot = BenchRobot(ros, body := body_in("lab", "-1.3 1.6 2"))
    ros.start("map_server", yaml_filename=str(find_map("lab")))
    ros.start("wall_localizer", **NODE_VALUES)
    ros.start("coverage_navigator", **DRIVER_VALUES)
    robot.until(lambda: robot.said[0] == "done")
    assert len({(math.floor(x), math.floor(y)) for x, y, _ in robot.path}) == 16
    assert body.contacts == 0
    assert math.dist(messages.estimate_from(robot.poses[-1]).pose[:2], body.pose[:2]) < 0.05
    by_odometry = math.hypot(*body.odometry[:2])
    assert abs(by_odometry - math.dist(robot.path[0][:2], body.pose[:2])) > 0.1


@pytest.mark.long
def test_a_room_with_unmapped_furniture_is_covered(body_in, ros, tmp_path):
    empty = painted(room(3.5, 2.6), 0.3, 2.3, 0.6)
    furnished = painted(painted(empty, 1.9, 1.2, 0.5, 0.7), 3.3, 0.4, 0.4, 0.8)
    save_nav2_map(empty, tmp_path / "map.yaml")
    save_nav2_map(furnished, tmp_path / "world.yaml")
    robot = BenchRobot(ros, body := body_in(tmp_path / "world.yaml", "0.8 0.7 1"))
    ros.start("map_server", yaml_filename=str(tmp_path / "map.yaml"))
    ros.start("scan_localizer", **NODE_VALUES)
    ros.start("coverage_navigator", mode="area", tool_width=0.6, **DRIVER_VALUES)
    robot.until(lambda: robot.said[0] == "done")
    fits = ndimage.distance_transform_edt(furnished.values == 0) * 0.05 > 0.2
    floor = centres_of(furnished, *np.nonzero(ndimage.binary_dilation(fits, iterations=3)))
    assert np.mean(cKDTree(np.array(robot.path)[:, :2]).query(floor)[0] < 0.3) > 0.97
    assert body.contacts == 0


def test_wheels_that_spin_in_a_corridor_are_noticed_and_the_goal_is_reached(body_in, ros, tmp_path):
    corridor = painted(painted(room(8, 3.2), 4, 0.4, 8, 0.8), 4, 2.8, 8, 0.8)
    for x, y in (1.5, 0.4), (3.2, 2.8), (5.8, 0.4):
        corridor = painted(corridor, x, y, 0.9, 0.8, FREE)
    save_nav2_map(corridor, tmp_path / "map.yaml")
    robot = BenchRobot(ros, body := body_in(tmp_path / "map.yaml", "0.7 1.6 0"), "navigator")
    goals = ros.node.create_publisher(PoseStamped, "goal_pose", qos.STREAM)
    ros.start("map_server", yaml_filename=str(tmp_path / "map.yaml"))
    ros.start("scan_localizer", **NODE_VALUES, **initial_pose_values(Pose(0.7, 1.6)))
    ros.start("navigator", **DRIVER_VALUES)
    robot.until(lambda: robot.said[1] == "waiting for a goal" and goals.get_subscription_count())
    goals.publish(messages.stamped_pose(0, "map", Pose(6.5, 1.6)))
    robot.until(lambda: body.pose[0] > 2.5)

    body.hold(is_held=True)
    robot.run(8)
    assert body.slip > 2
    assert robot.said == ("wait", STUCK)
    assert math.dist(messages.estimate_from(robot.poses[-1]).pose[:2], body.pose[:2]) < 0.3

    body.hold(is_held=False)
    robot.until(lambda: robot.said[0] == "done")
    assert math.dist(body.pose[:2], (6.5, 1.6)) < 0.15
    assert body.contacts == 0


def test_a_base_that_obeys_late_and_ignores_slow_commands_passes_a_door(go_to):
    world = divided(room(4, 2.5), 2, (1.9, 0.6))
    go_to(world, Pose(0.6, 0.6, 3), (3.4, 0.5), latency=0.4, least=(0.06, 0.3))


def test_a_box_under_the_lidar_is_felt_and_driven_round(go_to):
    body = go_to(room(4, 2.5), Pose(0.6, 1.2), (3.4, 1.2), low_boxes=[(2, 1.2, 0.3)])
    assert 0 < body.bumps * STEP < 6


def test_a_rectangle_passes_a_door_that_is_narrower_than_its_circle(go_to):
    rectangle = {"footprint": "[[0.25, 0.17], [-0.25, 0.17], [-0.25, -0.17], [0.25, -0.17]]"}
    go_to(divided(room(4, 2.5), 2, (1.5, 0.5)), Pose(0.6, 0.6), (3.4, 0.6), rectangle)
