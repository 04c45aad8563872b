"""From an unknown building to a covered floor: explore, save the map, find the rooms, and cover."""

from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource

from gridnav.bringup.launching import new_building_arguments


def include_robot(context: LaunchContext) -> list[Action]:
    """Start a queue of those jobs, on the robot or, if there is a world, in the simulator."""
    given = context.launch_configurations
    file = Path(__file__).with_name("simulation.launch.py" if given["world"] else "robot.launch.py")
    start_map = given["start_map"] or given.get("map", "")
    arguments = new_building_arguments(given["folder"], start_map).items()
    return [
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(str(file)), launch_arguments=arguments
        )
    ]


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments. Those of robot.launch.py apply too."""
    argument = DeclareLaunchArgument
    return LaunchDescription(
        [
            argument("folder", description="Where map.yaml, rooms.yaml and places.yaml go"),
            argument("start_map", default_value="", description="A map or draft to go on with"),
            argument("world", default_value="", description="A map to simulate a robot in"),
            OpaqueFunction(function=include_robot),
        ]
    )
