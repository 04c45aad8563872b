"""The lab task: turn to find the coloured cylinders, trilaterate, and cover the 4 x 4 m arena."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource


def generate_launch_description() -> LaunchDescription:
    """Change two defaults of simulation.launch.py, whose arguments all apply."""
    simulation = Path(__file__).with_name("simulation.launch.py")
    return LaunchDescription(
        [
            DeclareLaunchArgument("map", default_value="arena", description="A map or maze"),
            DeclareLaunchArgument("localizer", default_value="trilateration", description="Or ekf"),
            IncludeLaunchDescription(PythonLaunchDescriptionSource(str(simulation))),
        ]
    )
