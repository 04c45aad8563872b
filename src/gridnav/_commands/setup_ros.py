"""Finish a ROS 2 install made from PyPI wheels by generating `tf2_msgs`, which has no wheel."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from grid_core import InputError

_TOOLS = {"cmake": "cmake", "c++": "g++", "make": "make"}  # command: Debian package

# The interface must equal upstream's, so that its type hash does and any robot can talk to us.
_PACKAGE_FILES = {
    "msg/TFMessage.msg": "geometry_msgs/TransformStamped[] transforms\n",
    "package.xml": """<?xml version="1.0"?>
<package format="3">
  <name>tf2_msgs</name>
  <version>0.0.0</version>
  <description>TFMessage, generated for a ROS 2 install made from wheels.</description>
  <maintainer email="maintainers@gridnav.example">gridnav maintainers</maintainer>
  <license>Apache-2.0</license>
  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>
  <depend>geometry_msgs</depend>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>
""",
    "CMakeLists.txt": """cmake_minimum_required(VERSION 3.20)
project(tf2_msgs)
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
# In the wheels these targets name an include folder that does not exist.
foreach(name geometry_msgs std_msgs builtin_interfaces)
  set_target_properties(${name}::${name}__rosidl_generator_py
    PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")
endforeach()
rosidl_generate_interfaces(tf2_msgs msg/TFMessage.msg DEPENDENCIES geometry_msgs)
ament_package()
""",
}


def finish_ros_wheels() -> str:
    """Generate `tf2_msgs` into this virtual environment unless it is there, and say which."""
    if not _imports("rclpy"):
        raise InputError('rclpy is not installed: source ROS 2, or run pip install ".[ros]"')
    if _imports("tf2_msgs.msg"):
        return "tf2_msgs is already installed"
    if sys.prefix == sys.base_prefix:
        raise InputError("tf2_msgs is generated only into a virtual environment; activate one")
    for command, package in _TOOLS.items():
        if shutil.which(command) is None:
            raise InputError(f"{command} is missing: sudo apt install {package}")
    with tempfile.TemporaryDirectory() as folder:
        _build(Path(folder))
    return f"generated tf2_msgs in {sys.prefix}"


def _imports(module: str) -> bool:
    command = [sys.executable, "-c", f"import {module}"]
    return subprocess.run(command, capture_output=True, check=False).returncode == 0


def _build(source: Path) -> None:
    for name, text in _PACKAGE_FILES.items():
        (source / name).parent.mkdir(exist_ok=True)
        (source / name).write_text(text)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "AMENT_PREFIX_PATH": sys.prefix, "PATH": path}
    configure = ["-S.", "-Bbuild", "-DBUILD_TESTING=OFF", f"-DPython3_EXECUTABLE={sys.executable}"]
    configure += [f"-DCMAKE_PREFIX_PATH={sys.prefix}", f"-DCMAKE_INSTALL_PREFIX={sys.prefix}"]
    for arguments in (configure, ["--build", "build", "--parallel", "2"], ["--install", "build"]):
        command = ["cmake", *arguments]
        step = subprocess.run(command, cwd=source, env=environment, capture_output=True, text=True)
        if step.returncode:
            raise InputError(f"CMake could not generate tf2_msgs:\n{step.stderr[-2000:]}")
