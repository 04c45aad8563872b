import subprocess
import sys

PRINT_PARAMETERS = """
import sys, rclpy
from grid_ros.process import _start_ros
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
