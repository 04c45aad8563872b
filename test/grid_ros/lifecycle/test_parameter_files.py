import subprocess
import sys

import pytest
from nav_msgs.msg import OccupancyGrid

from grid_ros import qos
from gridnav.bundled import find_map

PRINT_PARAMETERS = """
import sys, rclpy
from grid_ros.lifecycle.process import _start_ros
_start_ros("scan_localizer", ["--ros-args", "-r", "__node:=amcl", "--params-file", sys.argv[1]])
node = rclpy.create_node("scan_localizer", automatically_declare_parameters_from_overrides=True)
print([node.get_parameter(name).value for name in ("base_frame_id", "alpha1")])
"""


def start_with(path, text):
    path.write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    command = [sys.executable, "-c", PRINT_PARAMETERS, path]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_a_node_reads_a_windows_file_in_any_letter_case(ros, tmp_path):
    text = "AMCL:\n  ROS__Parameters:\n    Base_Frame_Id: Base\n    ALPHA1: 5e-2\n"
    result = start_with(tmp_path / "robot.yaml", text)
    assert result.stdout == "['Base', 0.05]\n", result.stderr


def test_what_ros_refuses_is_told_of_the_users_own_file(ros, tmp_path):
    text = "amcl:\n  ros__parameters:\n    alpha1: &noise 0.1\n    alpha2: *noise\n"
    problem = start_with(tmp_path / "robot.yaml", text).stderr.splitlines()[-1]
    assert "robot.yaml" in problem
    assert "alias" in problem


def run_map_server(ros, tmp_path, text, *arguments):
    (tmp_path / "robot.yaml").write_text(text)
    return ros.start("map_server", [*arguments, "--params-file", str(tmp_path / "robot.yaml")])


def test_a_node_expands_substitutions(ros, tmp_path, monkeypatch):
    monkeypatch.setenv("BUILDING", str(find_map("lab")))
    maps = ros.listen(OccupancyGrid, "map", qos.LATCHED)
    values = "{yaml_filename: $(env BUILDING), frame_id: $(env NO_SUCH_FRAME site)}"
    run_map_server(ros, tmp_path, f"map_server: {{ros__parameters: {values}}}")
    ros.until(lambda: maps)
    assert maps[0].header.frame_id == "site"


def test_a_node_names_the_substitution_that_it_cannot_make(ros, tmp_path):
    text = "map_server: {ros__parameters: {yaml_filename: $(find-pkg-share my_robot)/map.yaml}}"
    node = run_map_server(ros, tmp_path, text)
    assert node.process.wait(60) == 2
    assert "substitution $(find-pkg-share my_robot) was not expanded" in node.output


@pytest.mark.parametrize(("section", "place"), [("map_server", "/"), ("r0/map_server", "/r0")])
def test_a_node_names_its_section_of_another_namespace(ros, tmp_path, section, place):
    text = f"{section}: {{ros__parameters: {{frame_id: site}}}}"
    node = run_map_server(ros, tmp_path, text, "-r", "__ns:=/r1")
    node.process.wait(60)  # for want of a map
    assert f"section '{section}' is not used: it is for the namespace {place}\n" in node.output
