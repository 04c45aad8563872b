"""Finish a ROS 2 install made from PyPI wheels, by generating the interfaces that have none."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from grid_core import InputError
from gridnav._commands import _interfaces

_TOOLS = {"cmake": "cmake", "c++": "g++", "make": "make"}  # command: Debian package
_MANIFEST = """<?xml version="1.0"?>
<package format="3">
  <name>{name}</name>
  <version>0.0.0</version>
  <description>Interfaces, generated for a ROS 2 install made from wheels.</description>
  <maintainer email="maintainers@gridnav.example">gridnav maintainers</maintainer>
  <license>Apache-2.0</license>
  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>
  {depends}
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>
"""
_CMAKE = """cmake_minimum_required(VERSION 3.20)
project({name})
foreach(package ament_cmake rosidl_default_generators {packages})
  find_package(${{package}} REQUIRED)
endforeach()
# In the wheels these targets name an include folder that does not exist.
get_directory_property(targets IMPORTED_TARGETS)
list(FILTER targets INCLUDE REGEX "__rosidl_generator_py$")
set_target_properties(${{targets}} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")
rosidl_generate_interfaces({name} {files} DEPENDENCIES {packages})
ament_package()
"""


def finish_ros_wheels(*, everything: bool = False) -> str:
    """Generate `tf2_msgs` into this virtual environment unless it is there, and say which.

    `everything` adds what gridnav uses of `nav2_msgs` and `irobot_create_msgs`.
    """
    if not _runs("import rclpy"):
        raise InputError('rclpy is not installed: source ROS 2, or run pip install ".[ros]"')
    packages = {"tf2_msgs": _interfaces.TF2}
    if everything:
        packages["nav2_msgs"] = _interfaces.nav2(has_goals=_runs("from nav_msgs.msg import Goals"))
        packages["irobot_create_msgs"] = _interfaces.CREATE3
    return "\n".join(_provide(*each) for each in packages.items())


def _provide(name: str, definitions: dict[str, str]) -> str:
    files = map(Path, definitions)  # an earlier release may have generated fewer
    if _runs("; ".join(f"from {name}.{file.parent} import {file.stem}" for file in files)):
        return f"{name} is already installed"
    if sys.prefix == sys.base_prefix:
        raise InputError(f"{name} is generated only into a virtual environment; activate one")
    for command, package in _TOOLS.items():
        if shutil.which(command) is None:
            raise InputError(f"{command} is missing: sudo apt install {package}")
    with tempfile.TemporaryDirectory() as folder:
        _write_package(Path(folder), name, definitions)
        _build(Path(folder), name)
    return f"generated {name} in {sys.prefix}"


def _runs(code: str) -> bool:
    command = [sys.executable, "-c", code]
    return subprocess.run(command, capture_output=True, check=False).returncode == 0


def _write_package(source: Path, name: str, definitions: dict[str, str]) -> None:
    packages = {*re.findall(r"(\w+)/", " ".join(definitions.values()))}
    packages |= {"action_msgs"} if any("action/" in file for file in definitions) else set()
    depends = "".join(f"<depend>{each}</depend>" for each in sorted(packages))
    files = {file: text.replace("; ", "\n") + "\n" for file, text in definitions.items()}
    files["package.xml"] = _MANIFEST.format(name=name, depends=depends)
    listed = {"files": " ".join(definitions), "packages": " ".join(sorted(packages))}
    files["CMakeLists.txt"] = _CMAKE.format(name=name, **listed)
    for file, text in files.items():
        (source / file).parent.mkdir(exist_ok=True)
        (source / file).write_text(text)


def _build(source: Path, name: str) -> None:
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "AMENT_PREFIX_PATH": sys.prefix, "PATH": path}
    configure = ["-S.", "-Bbuild", "-DBUILD_TESTING=OFF", f"-DPython3_EXECUTABLE={sys.executable}"]
    configure += [f"-DCMAKE_PREFIX_PATH={sys.prefix}", f"-DCMAKE_INSTALL_PREFIX={sys.prefix}"]
    for arguments in (configure, ["--build", "build", "--parallel", "2"], ["--install", "build"]):
        command = ["cmake", *arguments]
        step = subprocess.run(command, cwd=source, env=environment, capture_output=True, text=True)
        if step.returncode:
            raise InputError(f"CMake could not generate {name}:\n{step.stderr[-2000:]}")
