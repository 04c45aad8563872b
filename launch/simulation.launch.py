"""Localize and run a mission, on gridnav's simulated robot."""

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, Shutdown
from launch_ros.actions import Node

from grid_ros.launch_actions import (
    gridnav_node,
    private_simulation,
    robot_and_simulator,
    simulation_arguments,
)
from gridnav.bringup.isolation import loopback_variables
from gridnav.bringup.launching import LaunchPlan


def start_simulator(context: LaunchContext) -> list[Node]:
    """Start the simulator, now that the arguments have values."""
    plan = LaunchPlan(context.launch_configurations)
    values = plan.simulator_values()
    return [gridnav_node("simulator", plan.namespace, None, values, on_exit=Shutdown())]


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments. Those of robot.launch.py apply too."""
    argument = DeclareLaunchArgument
    return LaunchDescription(
        [
            *simulation_arguments(),
            argument("scenario", default_value="", description="Boxes, doors and people, or none"),
            argument("speed", default_value="", description="Simulated seconds a real second"),
            *private_simulation(loopback_variables()),
            *robot_and_simulator(__file__, start_simulator),
        ]
    )
