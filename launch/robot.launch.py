"""Localize in a maze and cover it, on a robot that publishes `scan` and odometry on TF."""

from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from grid_core.formats.parameters import ParameterFile
from gridnav.bundled import config_folder, find_map, find_parameters
from gridnav.launching import cell_size_for, extra_values

BOOLEAN = ["true", "false", "True", "False"]


def start_nodes(context: LaunchContext) -> list[Node]:
    """Start the nodes, now that the arguments have values."""
    arguments = context.launch_configurations
    namespace, params_file = arguments["namespace"], find_parameters(arguments["params_file"])
    parameters = ParameterFile.load(params_file)
    use_sim_time = arguments["use_sim_time"].lower() == "true"
    cell_size = cell_size_for(arguments["map"], parameters, namespace, arguments["cell_size"])

    def node(name: str, **overrides: Any) -> Node:
        values = extra_values(parameters, namespace, name) | overrides
        values |= {"use_sim_time": use_sim_time, "cell_size": cell_size}
        # Unless it is told the type, launch reads text as YAML.
        typed = {
            key: ParameterValue(value, value_type=str) if isinstance(value, str) else value
            for key, value in values.items()
        }
        return Node(
            package="gridnav",
            executable=name,
            name=name,
            namespace=namespace,
            parameters=[str(params_file), typed],
            output="screen",
        )

    nodes = [
        node("map_server", yaml_filename=str(find_map(arguments["map"]))),
        node("wall_localizer"),
    ]
    if arguments["cover"].lower() == "true":
        nodes.append(node("coverage_navigator"))
    if arguments["rviz"].lower() == "true":
        nodes.append(
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=namespace,
                arguments=["-d", str(config_folder() / "gridnav.rviz")],
                parameters=[{"use_sim_time": use_sim_time}],
                remappings=[("/tf", "tf"), ("/tf_static", "tf_static")],
            )
        )
    return nodes


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments."""
    argument = DeclareLaunchArgument
    return LaunchDescription(
        [
            argument("map", description="A map or maze file, or a bundled maze such as lab"),
            argument("params_file", default_value="params", description="ROS parameter YAML"),
            argument("cell_size", default_value="", description="In metres; default: the maze's"),
            argument("namespace", default_value="", description="Of all nodes, topics and TF"),
            argument("use_sim_time", default_value="false", choices=BOOLEAN),
            argument("rviz", default_value="false", choices=BOOLEAN, description="Start RViz."),
            argument(
                "cover", default_value="true", choices=BOOLEAN, description="Drive the robot."
            ),
            OpaqueFunction(function=start_nodes),
        ]
    )
