"""Map a building while somebody drives the robot, or a simulated one, round it."""

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from grid_ros.launch_actions import (
    common_arguments,
    gridnav_node,
    private_simulation,
    rviz_node,
    warning_actions,
)
from gridnav.bringup._rviz import fitted_config
from gridnav.bringup.isolation import loopback_variables
from gridnav.bringup.launching import LaunchBasics, start_values
from gridnav.bringup.parameters import unused_settings
from gridnav.bundled import find_map


def start_nodes(context: LaunchContext) -> list[Action]:
    """Start the nodes, now that the arguments have values."""
    arguments = context.launch_configurations
    given, world = LaunchBasics(arguments), arguments["world"]
    given.use_sim_time |= bool(world)
    wanted = {"mapper": given.extra_values("mapper")}
    if arguments["map_file"]:
        wanted["mapper"]["map_file"] = arguments["map_file"]
    if arguments["start_map"]:
        wanted["mapper"]["start_map"] = str(find_map(arguments["start_map"]))
    if world:
        start = start_values(given.parameters, given.namespace, arguments["start"])
        wanted["simulator"] = (
            given.extra_values("simulator") | start | {"yaml_filename": str(find_map(world))}
        )
    nodes = private_simulation(loopback_variables()) if world else []
    nodes += [gridnav_node(name, given.namespace, None, values) for name, values in wanted.items()]
    if given.is_set("rviz"):
        config = fitted_config("localization.rviz", {"mapper": wanted["mapper"]})
        nodes.append(rviz_node(config, given.namespace, use_sim_time=given.use_sim_time))
    return warning_actions(unused_settings(given.parameters)) + nodes


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments."""
    argument = DeclareLaunchArgument
    return LaunchDescription(
        [
            argument("map_file", default_value="", description="What `save_map` writes"),
            argument("start_map", default_value="", description="A map to continue and update"),
            argument("world", default_value="", description="A map to simulate a robot in"),
            argument("start", default_value="", description="Its x,y,yaw. Default: random"),
            argument("params_file", default_value="params", description="ROS parameter YAML"),
            *common_arguments(),
            OpaqueFunction(function=start_nodes),
        ]
    )
