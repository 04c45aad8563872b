"""Localize a robot by landmarks alone. It needs no map, and does not drive."""

from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from grid_core.formats.parameters import ParameterFile
from grid_ros.launch_actions import common_arguments, gridnav_node, rviz_node
from gridnav.bundled import config_folder, find_parameters
from gridnav.landmark_setup import ARENA_LANDMARKS
from gridnav.launching import extra_values, landmark_overrides


def start_nodes(context: LaunchContext) -> list[Node]:
    """Start the nodes, now that the arguments have values."""
    arguments = context.launch_configurations
    namespace, params_file = arguments["namespace"], find_parameters(arguments["params_file"])
    parameters, use_sim_time = (
        ParameterFile.load(params_file),
        arguments["use_sim_time"].lower() == "true",
    )
    nodes = []
    for name, own in landmark_overrides({**arguments, "map": ""}, parameters).items():
        if name not in ("simulator", "coverage_navigator"):
            values: dict[str, Any] = extra_values(parameters, namespace, name) | own
            nodes.append(
                gridnav_node(name, namespace, params_file, values | {"use_sim_time": use_sim_time})
            )
    if arguments["rviz"].lower() == "true":
        config = config_folder() / "localization.rviz"
        nodes.append(rviz_node(config, namespace, use_sim_time=use_sim_time))
    return nodes


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments."""
    argument = DeclareLaunchArgument
    return LaunchDescription(
        [
            argument("landmarks", default_value="", description="Default: the one in params_file"),
            argument("sensor", default_value="", description="Default: by the landmarks"),
            argument("localizer", default_value="ekf", choices=list(ARENA_LANDMARKS)),
            argument("params_file", default_value="params", description="ROS parameter YAML"),
            *common_arguments(),
            OpaqueFunction(function=start_nodes),
        ]
    )
