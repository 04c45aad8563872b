"""Localize a robot by landmarks alone. It needs no map, and does not drive."""

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from grid_ros.launch_actions import common_arguments, gridnav_node, rviz_node, warning_actions
from gridnav.bringup._rviz import fitted_config
from gridnav.bringup.landmarks import ARENA_LANDMARKS
from gridnav.bringup.launching import LaunchBasics
from gridnav.bringup.parameters import unused_settings


def start_nodes(context: LaunchContext) -> list[Action]:
    """Start the nodes, now that the arguments have values."""
    given = LaunchBasics(context.launch_configurations)
    nodes = [
        gridnav_node(name, given.namespace, None, values)
        for name, values in given.beacon_nodes().items()
    ]
    if given.is_set("rviz"):
        config = fitted_config("localization.rviz", given.beacon_nodes())
        nodes.append(rviz_node(config, given.namespace, use_sim_time=given.use_sim_time))
    return warning_actions(unused_settings(given.parameters)) + nodes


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
