"""Localize and run a mission, on a robot that publishes `scan` and odometry on TF."""

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from grid_ros.launch_actions import common_arguments, gridnav_node, rviz_node, warning_actions
from gridnav.bringup.launching import LaunchPlan
from gridnav.bringup.nodes import LOCALIZER_NODES
from gridnav.bringup.plan import MISSIONS


def start_nodes(context: LaunchContext) -> list[Action]:
    """Start the nodes, now that the arguments have values."""
    plan = LaunchPlan(context.launch_configurations)
    nodes = [
        gridnav_node(name, plan.namespace, None, values)
        for name, values in plan.robot_nodes().items()
    ]
    if context.launch_configurations["rviz"].lower() == "true":
        config, frame = plan.rviz_view()
        nodes.append(rviz_node(config, plan.namespace, use_sim_time=plan.use_sim_time, frame=frame))
    return warning_actions(plan.warnings) + nodes


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments."""

    def argument(name: str, description: str) -> DeclareLaunchArgument:
        return DeclareLaunchArgument(name, default_value="", description=description)

    return LaunchDescription(
        [
            argument("map", "A map, maze or floor plan, a bundled one such as lab, or none"),
            argument("params_file", "ROS parameter YAML; default: a bundled one"),
            argument("cell_size", "In metres; default: the maze's"),
            *common_arguments(),
            argument(
                "localizer",
                f"{', '.join(LOCALIZER_NODES)}; default: wall for cells, or scan. Of a robot that "
                "maps: external, for another SLAM",
            ),
            argument("landmarks", "For trilateration and ekf"),
            argument("sensor", "Default: by the landmarks"),
            argument("mission", f"{', '.join(MISSIONS)}; default: the parameter file's, or cover"),
            argument("mode", "Of cover: cells or area; default: cells in a maze"),
            argument("tool_width", "Of area coverage, in metres"),
            argument("progress_file", "Where area coverage or jobs are saved, and resumed from"),
            argument("rooms_file", "What `gridnav rooms` wrote for the map"),
            argument("rooms", "The ids or names of those to cover, such as 2,kitchen"),
            argument("keep_out_file", "A map whose occupied pixels are forbidden"),
            argument("places_file", "Of jobs: names for poses, one of them home"),
            argument("speed_mask_file", "Of jobs: a map whose values are speed limits"),
            argument("cabinets", "Of deliver, in order, such as 2,0,1"),
            argument("first_jobs", "Of jobs: those to begin with, as YAML"),
            argument("strategy", "Of explore: tour, nearest or greedy"),
            argument("start_map", "Of explore and jobs: a map or draft to go on with"),
            argument("map_file", "Of explore: where the new map goes; default: map.yaml"),
            argument("clean_map", "Of explore: false keeps specks, trails and stray rays"),
            OpaqueFunction(function=start_nodes),
        ]
    )
