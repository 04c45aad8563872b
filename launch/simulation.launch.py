"""Localize in a maze and cover it, on gridnav's simulated robot."""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    OpaqueFunction,
    SetEnvironmentVariable,
    Shutdown,
)
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from grid_core.formats.parameters import ParameterFile
from grid_ros.launch_actions import gridnav_node
from gridnav.bundled import find_map, find_parameters
from gridnav.isolation import loopback_variables
from gridnav.launching import cell_size_for, extra_values, landmark_overrides, start_values


def start_simulator(context: LaunchContext) -> list[Node]:
    """Start the simulator, now that the arguments have values."""
    arguments = context.launch_configurations
    namespace, params_file = arguments["namespace"], find_parameters(arguments["params_file"])
    parameters = ParameterFile.load(params_file)
    values = extra_values(parameters, namespace, "simulator")
    values |= landmark_overrides(arguments, parameters).get("simulator", {})
    values |= start_values(parameters, namespace, arguments["start"])
    values |= {
        "yaml_filename": str(find_map(arguments["world"] or arguments["map"])),
        "cell_size": cell_size_for(arguments["map"], parameters, namespace, arguments["cell_size"]),
    }
    if arguments["speed"]:
        values["speed_factor"] = arguments["speed"]
    if arguments["seed"]:
        values["seed"] = arguments["seed"]
    return [gridnav_node("simulator", namespace, params_file, values, on_exit=Shutdown())]


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments. Those of robot.launch.py apply too."""
    argument = DeclareLaunchArgument
    robot = PythonLaunchDescriptionSource(str(Path(__file__).with_name("robot.launch.py")))
    return LaunchDescription(
        [
            argument(
                "map", default_value="lab", description="A map or maze file, or a bundled maze"
            ),
            argument("world", default_value="", description="The real building, if it differs"),
            argument("start", default_value="", description="x,y,yaw; default: anywhere"),
            argument("speed", default_value="", description="Simulated seconds a real second"),
            argument("seed", default_value="", description="Of the start and the noise"),
            argument(
                "use_sim_time", default_value="true", description="Follow the simulator's clock"
            ),
            # A simulation's cmd_vel must not reach a real robot on the network.
            *(SetEnvironmentVariable(*item) for item in loopback_variables().items()),
            IncludeLaunchDescription(
                robot, launch_arguments={"map": LaunchConfiguration("map")}.items()
            ),
            OpaqueFunction(function=start_simulator),
        ]
    )
