"""Localize and run a mission in Gazebo, in a world that is made from the map."""

import os
import shutil
import tempfile
from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    RegisterEventHandler,
    SetEnvironmentVariable,
    Shutdown,
)
from launch.event_handlers import OnShutdown

from grid_core.errors import InputError
from grid_ros.launch_actions import (
    BOOLEAN,
    installed_node,
    private_simulation,
    robot_and_simulator,
    simulation_arguments,
)
from gridnav.bringup.gazebo import bridge_yaml
from gridnav.bringup.isolation import loopback_variables
from gridnav.bringup.launching import LaunchPlan


def start_gazebo(context: LaunchContext) -> list[Action]:
    """Write the world, and start Gazebo, the bridge and the sensors' mounts."""
    if shutil.which("gz") is None:
        raise InputError("Gazebo is missing: sudo apt install ros-$ROS_DISTRO-ros-gz")
    plan = LaunchPlan(context.launch_configurations)
    world, start, values = plan.gazebo_world()
    folder = tempfile.TemporaryDirectory(prefix="gridnav-")
    world_file, bridge_file = Path(folder.name, "world.sdf"), Path(folder.name, "bridge.yaml")
    world_file.write_text(world.sdf(start, values), "utf-8")
    bridge_file.write_text(bridge_yaml(is_stamped=plan.is_stamped))
    is_headless = context.launch_configurations["headless"].lower() == "true"
    command = [
        "gz",
        "sim",
        "-r",
        *(["-s", "--headless-rendering"] if is_headless else []),
        str(world_file),
    ]
    # Gazebo's topics have no namespace, so a partition keeps two simulations apart.
    partition = plan.namespace.strip("/") if "GZ_PARTITION" not in os.environ else ""
    common = {"namespace": plan.namespace, "remappings": [("/tf_static", "tf_static")]}
    return [
        *([SetEnvironmentVariable("GZ_PARTITION", partition)] if partition else []),
        ExecuteProcess(cmd=command, output="screen", on_exit=Shutdown()),
        installed_node(
            "ros_gz_bridge",
            "parameter_bridge",
            parameters=[{"config_file": str(bridge_file)}],
            **common,
        ),
        *(
            installed_node("tf2_ros", "static_transform_publisher", arguments=each, **common)
            for each in world.mount_arguments(values)
        ),
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: folder.cleanup())),
    ]


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments. Those of robot.launch.py apply too."""
    private = loopback_variables() | {"GZ_IP": "127.0.0.1"}
    return LaunchDescription(
        [
            *simulation_arguments(),
            DeclareLaunchArgument(
                "params_file", default_value="params", description="Fits the robot"
            ),
            DeclareLaunchArgument("headless", default_value="false", choices=BOOLEAN),
            *private_simulation(private),
            *robot_and_simulator(__file__, start_gazebo),
        ]
    )
