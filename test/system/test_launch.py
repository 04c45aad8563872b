import os
import shutil
import signal
import socket
import subprocess

import pytest
from geometry_msgs.msg import Twist
from lifecycle_msgs.srv import GetState
from nav_msgs.msg import OccupancyGrid, Odometry
from std_msgs.msg import String
from std_srvs.srv import Trigger

from grid_core.formats.maps.loading import load_grid
from grid_ros import qos
from gridnav.bundled import find_map, find_parameters
from support.helpers import NAV2_PARAMS


@pytest.mark.parametrize("localizer", ["wall", "scan"])
def test_the_simulation_covers_the_lab_in_a_namespace(ros, launch, tmp_path, localizer):
    parameters = tmp_path / "my: robot.yaml"
    parameters.write_text(
        "simulator: {ros__parameters: {wait_for_commands: true}}\n"
        "coverage_navigator: {ros__parameters: {max_linear_speed: 0.4}}\n"
    )
    status, commands = (
        ros.listen(String, "/r1/status", qos.LATCHED),
        ros.listen(Twist, "/r1/cmd_vel"),
    )
    launch(
        "simulation.launch.py",
        "namespace:=r1",
        "speed:=6",
        f"localizer:={localizer}",
        f"params_file:={parameters}",
    )
    ros.until(lambda: status and status[-1].data == "done")
    coverage = ros.listen(OccupancyGrid, "/r1/coverage", qos.LATCHED)
    ros.until(lambda: coverage)
    assert list(coverage[-1].data) == [100] * 16
    assert max(command.linear.x for command in commands) == pytest.approx(0.4)


def test_the_robot_launch_reads_the_maze_and_waits_for_a_robot(ros, launch):
    launch("robot.launch.py", f"map:={find_map('offices')}", "cell_size:=0.8")
    ros.until(
        lambda: ("init", "waiting for odometry, scan, pose") in ros.said("coverage_navigator")
    )
    ros.until(lambda: ("lost", "waiting for lidar and odometry") in ros.said("wall_localizer"))
    assert ros.node.count_publishers("/clock") == 0


@pytest.mark.parametrize("namespace", ["", "r1"])
def test_the_localization_launch_takes_a_nav2_file(ros, launch, namespace):
    nav2 = NAV2_PARAMS
    launch(
        "localization.launch.py",
        "map:=offices",
        f"params_file:={nav2}",
        *([f"namespace:={namespace}"] if namespace else []),
    )
    name = f"{namespace}/amcl".lstrip("/")
    ros.until(lambda: ("lost", "waiting for scans and odometry") in ros.said(name))
    assert ros.call(GetState, f"{name}/get_state").current_state.label == "active"
    ros.until(lambda: ros.node.count_subscribers(f"{namespace}/front/scan".lstrip("/")))


@pytest.mark.parametrize(("localizer", "node"), [("trilateration",) * 2, ("ekf", "beacon_ekf")])
def test_the_lab_task(ros, launch, tmp_path, localizer, node):
    parameters = tmp_path / "paced.yaml"
    parameters.write_text("simulator: {ros__parameters: {wait_for_commands: true}}")
    status = ros.listen(String, "/r1/status", qos.LATCHED)
    chosen = [] if localizer == "trilateration" else [f"localizer:={localizer}"]
    launch("lab.launch.py", "namespace:=r1", "speed:=5", f"params_file:={parameters}", *chosen)
    ros.until(lambda: status and status[-1].data == "done")
    assert ("localized", "") in ros.said(f"r1/{node}")


def test_the_beacons_launch_needs_no_map(ros, launch):
    launch("beacons.launch.py", "landmarks:=cylinders", "sensor:=ranges")
    ros.until(lambda: ("waiting", "no message is on ranges") in ros.said("landmark_detector"))
    ros.until(lambda: ("lost", "waiting for sightings and odometry") in ros.said("beacon_ekf"))


@pytest.mark.parametrize(
    ("file", "arguments", "visited"),
    [("escape_room", [], None), ("hospital", ["cabinets:=4,3"], "4 3")],
)
def test_the_bundled_buildings(ros, launch, tmp_path, file, arguments, visited):
    parameters = tmp_path / "paced.yaml"
    paced = "simulator: {ros__parameters: {wait_for_commands: true}}"
    parameters.write_text(find_parameters("service_robot").read_text() + paced)
    options = "namespace:=r1", "speed:=4", f"params_file:={parameters}", *arguments
    launch(f"{file}.launch.py", *options)
    ros.until(lambda: ("done", "") in ros.said("r1/navigator"))
    assert ros.details("r1/navigator").get("visited") == visited
    assert ros.details("r1/simulator")["contacts"] == "0"


def test_area_coverage_is_launched_for_a_map_that_is_no_maze(ros, launch):
    launch("simulation.launch.py", "map:=hospital", "tool_width:=0.8", "speed:=2")
    ros.until(lambda: float(ros.details("coverage_navigator").get("covered_share", 0)) > 0.03)


def test_the_mapping_launch_maps_a_simulated_building(ros, launch, tmp_path):
    maps = ros.listen(OccupancyGrid, "/r1/map", qos.LATCHED)
    launch("mapping.launch.py", "world:=hospital", "namespace:=r1", f"map_file:={tmp_path}/m.yaml")
    ros.until(lambda: maps)
    assert ros.call(Trigger, "/r1/save_map").success
    assert load_grid(tmp_path / "m.yaml").obstacles.sum() > 50


@pytest.mark.skipif(bool(shutil.which("gz")), reason="Gazebo is installed")
def test_the_gazebo_launch_says_what_is_missing(ros, ros2_launch):
    command = [*ros2_launch, "gazebo.launch.py"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    assert (done.returncode, "Gazebo is missing" in done.stdout + done.stderr) == (1, True)


@pytest.mark.parametrize(
    ("package", "arguments", "cause"),
    [
        (None, "simulation.launch.py start:=here", "start must be x,y,yaw"),
        ("rviz2", "simulation.launch.py rviz:=true", "rviz2 is missing"),
        (
            "nav2_lifecycle_manager",
            "localization.launch.py map:=lab lifecycle_manager:=true",
            "nav2_lifecycle_manager is missing",
        ),
    ],
)
def test_a_launch_that_fails_starts_no_node(ros, ros2_launch, package, arguments, cause):
    from ament_index_python.packages import get_packages_with_prefixes

    if package in get_packages_with_prefixes():
        pytest.skip(f"{package} is installed")
    command = [*ros2_launch, *arguments.split()]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, start_new_session=True
    ) as launched:
        output = launched.communicate(timeout=60)[0]
    assert cause in output
    with pytest.raises(ProcessLookupError):
        os.killpg(launched.pid, signal.SIGKILL)


@pytest.mark.parametrize("file", ["simulation.launch.py", "mapping.launch.py"])
def test_a_simulation_refuses_to_start_beside_a_robot(ros, ros2_launch, file):
    commands = ros.listen(Twist, "/r1/cmd_vel")
    ros.node.create_publisher(Odometry, "/r1/odom", qos.STREAM)
    command = [*ros2_launch, file, "namespace:=r1", "world:=lab"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=90, check=False)
    assert result.returncode
    assert "already takes cmd_vel in the namespace /r1" in result.stdout + result.stderr
    assert "process started" not in result.stdout
    assert not commands


def test_a_simulation_does_not_hand_on_a_discovery_server(ros, launch, monkeypatch):
    """With it, the nodes would speak to nobody but that server."""
    monkeypatch.setenv("ROS_DISCOVERY_SERVER", f"127.0.0.1:{unused_port()}")
    launch("simulation.launch.py")
    ros.until(lambda: ros.said("coverage_navigator") and ros.said("wall_localizer"))


def unused_port():
    with socket.socket(type=socket.SOCK_DGRAM) as own:
        own.bind(("127.0.0.1", 0))
        return own.getsockname()[1]
