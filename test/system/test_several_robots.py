import math
import os
import shutil
import subprocess
import sys

import pytest
from geometry_msgs.msg import PoseStamped

from gridnav.bundled import find_map

PACE = {"speed_factor": 6.0, "wait_for_commands": True}


@pytest.mark.long
def test_two_robots_in_namespaces_do_not_hear_each_other(ros):
    cells = {"r1": 16, "r2": 16}
    truths = {name: ros.listen(PoseStamped, f"/{name}/ground_truth") for name in cells}
    for name, maze, x in (("r1", "lab", -1.5), ("r2", "arena", 1.5)):
        own, file = ["-r", f"__ns:=/{name}", "-r", "/clock:=clock"], str(find_map(maze))
        ros.start("simulator", own, yaml_filename=file, start_x=x, start_y=1.5, **PACE)
        ros.start("map_server", own, yaml_filename=file)
        ros.start("wall_localizer", own, use_sim_time=True)
        ros.start("coverage_navigator", own, use_sim_time=True)
    for name, count in cells.items():
        ros.until(lambda name=name: ros.last_said(f"{name}/coverage_navigator") == ("done", ""))
        places = [each.pose.position for each in truths[name]]
        assert len({(math.floor(at.x), math.floor(at.y)) for at in places}) == count
        assert ros.details(f"{name}/simulator")["contacts"] == "0"
    topics = {topic for topic, _ in ros.node.get_topic_names_and_types()}
    shared = {topic for topic in topics if not topic.startswith(("/r1/", "/r2/"))}
    assert shared == {"/diagnostics", "/parameter_events", "/rosout"}


@pytest.fixture
def two_hosts():
    """Two network namespaces, joined to each other by a cable and to nothing else."""
    hosts = [f"gridnav-{os.getpid()}-{side}" for side in "ab"]

    def ip(*words):
        return subprocess.run(["ip", *words], capture_output=True, text=True, check=True).stdout

    if (
        not shutil.which("ip")
        or subprocess.run(["ip", "netns", "add", hosts[0]], check=False).returncode
    ):
        pytest.skip("making network namespaces takes iproute2 and root")
    try:
        ip("netns", "add", hosts[1])
        ip(
            "-n",
            hosts[0],
            "link",
            "add",
            "cable",
            "type",
            "veth",
            "peer",
            "cable",
            "netns",
            hosts[1],
        )
        for number, host in enumerate(hosts, 1):
            ip("-n", host, "address", "add", f"10.77.0.{number}/24", "dev", "cable")
            for device in ("lo", "cable"):
                ip("-n", host, "link", "set", device, "up")
            ip("-n", host, "route", "add", "224.0.0.0/4", "dev", "cable")
        yield hosts
    finally:
        for host in hosts:
            subprocess.run(["ip", "netns", "delete", host], check=False)


@pytest.mark.long
def test_the_robot_and_its_nodes_may_be_on_two_computers(ros, two_hosts, tmp_path):
    network = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}
    lab, processes = f"yaml_filename:={find_map('lab')}", []
    robot, desk = two_hosts
    try:
        for host, name, *values in (
            (robot, "simulator", lab, *(f"{key}:={value}" for key, value in PACE.items())),
            (robot, "wall_localizer", "use_sim_time:=true"),
            (desk, "map_server", lab),
            (desk, "coverage_navigator", "use_sim_time:=true"),
        ):
            command = [
                "ip",
                "netns",
                "exec",
                host,
                sys.executable,
                "-m",
                "gridnav",
                "node",
                name,
                "--ros-args",
            ]
            command += [word for value in values for word in ("-p", value)]
            with (tmp_path / name).open("w") as log:
                processes.append(subprocess.Popen(command, stderr=log, env=os.environ | network))
        ros.until(lambda: "]: done" in (tmp_path / "coverage_navigator").read_text())
    finally:
        for process in processes:
            process.terminate()
            process.wait(20)
    assert "1 contacts" not in (tmp_path / "simulator").read_text()
    counter = ["ip", "netns", "exec", desk, "cat", "/sys/class/net/cable/statistics/rx_bytes"]
    assert int(subprocess.check_output(counter)) > 500_000  # the scans came by cable
