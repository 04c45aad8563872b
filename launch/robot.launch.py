"""Localize in a maze and cover it, on a robot that publishes `scan` and odometry on TF."""

from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from grid_core.formats.parameters import ParameterFile
from grid_ros.launch_actions import BOOLEAN, common_arguments, gridnav_node, rviz_node
from gridnav.bundled import config_folder, find_map, find_parameters
from gridnav.launching import cell_size_for, extra_values, landmark_overrides
from gridnav.node_processes import LOCALIZER_NODES


def start_nodes(context: LaunchContext) -> list[Node]:
    """Start the nodes, now that the arguments have values."""
    arguments = context.launch_configurations
    namespace, params_file = arguments["namespace"], find_parameters(arguments["params_file"])
    parameters = ParameterFile.load(params_file)
    use_sim_time = arguments["use_sim_time"].lower() == "true"
    cell_size = cell_size_for(arguments["map"], parameters, namespace, arguments["cell_size"])
    landmarks = landmark_overrides(arguments, parameters)

    def node(name: str, **overrides: Any) -> Node:
        values = extra_values(parameters, namespace, name) | {"use_sim_time": use_sim_time}
        return gridnav_node(
            name, namespace, params_file, values | landmarks.get(name, {}) | overrides
        )

    nodes = [node("map_server", yaml_filename=str(find_map(arguments["map"])), cell_size=cell_size)]
    localizer = LOCALIZER_NODES[arguments["localizer"]]
    nodes.append(
        node(localizer, cell_size=cell_size) if localizer == "wall_localizer" else node(localizer)
    )
    if "landmark_detector" in landmarks:
        nodes.append(node("landmark_detector"))
    if arguments["cover"].lower() == "true":
        nodes.append(node("coverage_navigator", cell_size=cell_size))
    if arguments["rviz"].lower() == "true":
        config = config_folder() / "gridnav.rviz"
        nodes.append(rviz_node(config, namespace, use_sim_time=use_sim_time))
    return nodes


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments."""
    argument = DeclareLaunchArgument
    return LaunchDescription(
        [
            argument("map", description="A map or maze file, or a bundled maze such as lab"),
            argument("params_file", default_value="params", description="ROS parameter YAML"),
            argument("cell_size", default_value="", description="In metres; default: the maze's"),
            *common_arguments(),
            argument("localizer", default_value="wall", choices=list(LOCALIZER_NODES)),
            argument("landmarks", default_value="", description="For trilateration and ekf"),
            argument("sensor", default_value="", description="Default: by the landmarks"),
            argument(
                "cover", default_value="true", choices=BOOLEAN, description="Drive the robot."
            ),
            OpaqueFunction(function=start_nodes),
        ]
    )
