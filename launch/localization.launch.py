"""Stand in for Nav2's localization_launch.py: a map server, and the scan localizer as `amcl`."""

import importlib.util

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from grid_core.errors import InputError
from grid_ros.launch_actions import (
    BOOLEAN,
    common_arguments,
    gridnav_node,
    installed_node,
    rviz_node,
    warning_actions,
)
from gridnav.bringup._rviz import fitted_config
from gridnav.bringup.launching import LaunchBasics
from gridnav.bringup.parameters import unused_settings
from gridnav.bundled import find_map


def start_nodes(context: LaunchContext) -> list[Action]:
    """Start the nodes, now that the arguments have values."""
    given = LaunchBasics(context.launch_configurations)
    namespace = given.namespace
    autostart, managed = given.is_set("autostart"), given.is_set("lifecycle_manager")
    map_name = context.launch_configurations["map"] or given.values_for("map_server").get(
        "yaml_filename"
    )
    if not map_name:
        raise InputError("give map:=FILE, or yaml_filename for map_server in params_file")

    common = {"use_sim_time": given.use_sim_time, "autostart": autostart and not managed}
    server = given.extra_values("map_server") | common
    server["yaml_filename"] = str(find_map(map_name))
    localizer = given.extra_values("amcl", also="scan_localizer") | common
    nodes = [
        gridnav_node("map_server", namespace, None, server),
        # Under this name, Nav2's tools find its services.
        gridnav_node("scan_localizer", namespace, None, localizer, name="amcl"),
    ]
    if managed:
        values = common | {"autostart": autostart, "node_names": ["map_server", "amcl"]}
        values["bond_timeout"] = 4.0 if importlib.util.find_spec("bond") else 0.0
        nodes.append(
            installed_node(
                "nav2_lifecycle_manager",
                "lifecycle_manager",
                name="lifecycle_manager_localization",
                namespace=namespace,
                parameters=[values],
                output="screen",
            )
        )
    if given.is_set("rviz"):
        config = fitted_config(
            "localization.rviz", {"map_server": server, "scan_localizer": localizer}
        )
        nodes.append(rviz_node(config, given.namespace, use_sim_time=given.use_sim_time))
    return warning_actions(unused_settings(given.parameters, reads_amcl=True)) + nodes


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments."""
    argument = DeclareLaunchArgument
    return LaunchDescription(
        [
            argument("map", default_value="", description="Default: the one in params_file"),
            argument("params_file", default_value="params", description="Your Nav2 parameter file"),
            *common_arguments(),
            argument("autostart", default_value="true", choices=BOOLEAN),
            argument(
                "lifecycle_manager",
                default_value="false",
                choices=BOOLEAN,
                description="Let Nav2's manager run the lifecycle.",
            ),
            OpaqueFunction(function=start_nodes),
        ]
    )
