"""What the launch files share. Only they import this, since it needs the launch system."""

import os
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
    SetEnvironmentVariable,
)
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node, SetRemap
from launch_ros.parameter_descriptions import ParameterValue

from grid_core import InputError
from grid_ros._namespaces import full_namespace
from grid_ros.clients.observer import Observer

BOOLEAN = ["true", "false", "True", "False"]
_SIMULATION = "simulation.launch.py"
_DISCOVERY_TIME = 3.2  # s; Fast DDS announces itself to its peers every 3 s


def common_arguments() -> list[DeclareLaunchArgument]:
    """Declare the arguments that mean the same in every launch file."""
    argument = DeclareLaunchArgument
    return [
        argument("namespace", default_value="", description="Of all nodes, topics and TF"),
        argument("use_sim_time", default_value="false", choices=BOOLEAN),
        argument("rviz", default_value="false", choices=BOOLEAN, description="Start RViz."),
    ]


def simulation_arguments() -> list[DeclareLaunchArgument]:
    """Declare the arguments that both simulators take."""
    argument = DeclareLaunchArgument
    return [
        argument("map", default_value="lab", description="A map, maze or floor plan"),
        argument("world", default_value="", description="The real building, if it differs"),
        argument("start", default_value="", description="x,y,yaw; default: anywhere"),
        argument("seed", default_value="", description="Of the start and the noise"),
        argument("use_sim_time", default_value="true", description="Follow the simulator's clock"),
        argument("namespace", default_value="", description="Of all nodes, topics and TF"),
    ]


def robot_and_simulator(
    launch_file: str, simulator: Callable[[LaunchContext], Sequence[Action]]
) -> list[Action]:
    """Start the robot.launch.py that lies beside a launch file, and then a simulator's actions.

    Those are made first, since an error after a process has started would leave it running.
    """
    made: list[Action] = []
    robot = PythonLaunchDescriptionSource(str(Path(launch_file).with_name("robot.launch.py")))
    return [
        OpaqueFunction(function=lambda context: made.extend(simulator(context))),
        IncludeLaunchDescription(robot),
        OpaqueFunction(function=lambda _: made),
    ]


def private_simulation(variables: Mapping[str, str]) -> list[Action]:
    """Keep the nodes that follow off the network, and give each namespace a clock of its own."""
    settings = [SetEnvironmentVariable(*item) for item in variables.items() if item[1]]
    settings += [OpaqueFunction(function=_unset, args=[n]) for n in variables if not variables[n]]
    return [*settings, OpaqueFunction(function=_refuse_other_robots), SetRemap("/clock", "clock")]


def _unset(context: LaunchContext, name: str) -> None:
    context.environment.pop(name, None)


def _refuse_other_robots(context: LaunchContext) -> None:
    """Loopback still reaches a robot on this computer, and one that has it as a static peer."""
    given = context.launch_configurations
    namespace = "/" + full_namespace(given).strip("/")
    with closing(Observer("robot_probe", int(os.environ.get("ROS_DOMAIN_ID") or 0))) as probe:
        deadline = time.monotonic() + _DISCOVERY_TIME
        while time.monotonic() < deadline:
            probe.spin(0.1)
            if probe.count_robots(namespace):
                raise InputError(
                    f"a robot or a simulation already takes cmd_vel in the namespace {namespace}, "
                    "and this would drive it: give another namespace:= or ROS_DOMAIN_ID"
                )


def warning_actions(warnings: Iterable[str]) -> list[Action]:
    """Return the actions that name the settings which go unused."""
    return [LogInfo(msg=f"warning: {warning}") for warning in warnings]


def simulation_with(launch_file: str, **defaults: str) -> LaunchDescription:
    """Return the simulation.launch.py that lies beside a launch file, with other defaults."""
    simulation = PythonLaunchDescriptionSource(str(Path(launch_file).with_name(_SIMULATION)))
    arguments = [
        DeclareLaunchArgument(name, default_value=value, description=f"As in {_SIMULATION}")
        for name, value in defaults.items()
    ]
    return LaunchDescription([*arguments, IncludeLaunchDescription(simulation)])


def gridnav_node(
    executable: str,
    namespace: str,
    params_file: Path | None,
    values: Mapping[str, Any],
    **options: Any,
) -> Node:
    """Return the action that starts one node, with `values` over those of any file."""
    # Unless it is told the type, launch reads text as YAML.
    typed = {
        name: ParameterValue(value, value_type=str) if isinstance(value, str) else value
        for name, value in values.items()
        if value != []  # launch cannot tell the type of an empty list
    }
    files = [str(params_file)] if params_file else []
    options = {"name": executable, "namespace": namespace, "output": "screen", **options}
    return Node(package="gridnav", executable=executable, parameters=[*files, typed], **options)


def installed_node(package: str, executable: str, **options: Any) -> Node:
    """Return the action that starts another package's node.

    Left to itself, launch would miss the package only after starting our nodes, and orphan them.
    """
    try:
        get_package_prefix(package)
    except PackageNotFoundError:
        name = package.replace("_", "-")
        raise InputError(f"{package} is missing: sudo apt install ros-$ROS_DISTRO-{name}") from None
    return Node(package=package, executable=executable, **options)


def rviz_node(config: Path, namespace: str, *, use_sim_time: bool, frame: str = "") -> Node:
    """Return the action that starts RViz on one robot's topics."""
    arguments = ["-d", str(config), *(["-f", frame] if frame else [])]
    own_tf = {"namespace": namespace, "remappings": [("/tf", "tf"), ("/tf_static", "tf_static")]}
    clock = {"use_sim_time": use_sim_time}
    return installed_node("rviz2", "rviz2", arguments=arguments, parameters=[clock], **own_tf)
