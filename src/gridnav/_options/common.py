"""Options that several commands share."""

import sys
from argparse import Namespace
from collections.abc import Iterable, Mapping

from grid_core.errors import InputError, located
from grid_core.formats.maps.rooms_yaml import load_rooms
from grid_core.formats.parameters import ParameterFile, section_matches
from grid_core.mazes.maze import CellSettings
from grid_core.settings import Settings, looks_misspelt, suggest, unknown_name_warnings
from gridnav.bringup.nodes import NODES
from gridnav.bundled import find_parameters

# Parameters of the nodes' own plumbing, which mean nothing without ROS but are no mistake.
NODE_ONLY = """
    autostart use_sim_time global_frame_id odom_frame_id base_frame_id laser_frame_id frame_id
    topic_name tf_broadcast transform_tolerance enable_stamped_cmd_vel control_rate yaml_filename
    cell_size seed start_x start_y start_yaw random_start speed_factor wait_for_commands
    resolution scan_topic map_topic first_map_only always_reset_initial_pose
    landmarks_file sensor_frame_id image_topic range_topics map_file map_update_interval use_map
""".split()  # noqa: SIM905
_COMMAND_SECTIONS = "survey", "rooms"  # of the commands that have no node


def parameters_of(options: Namespace) -> ParameterFile:
    """Return the file named by `--params`, or an empty one."""
    return (
        ParameterFile.load(find_parameters(options.params)) if options.params else ParameterFile()
    )


def cell_size_of(options: Namespace) -> float | None:
    """Return `--cell-size`, or else what the parameter file tells the map server."""
    from_file = parameters_of(options).values_for("map_server").get("cell_size")
    if options.cell_size is not None:
        return CellSettings(options.cell_size).cell_size
    with located(options.params):
        return CellSettings(from_file).cell_size if from_file else None


def warn_of_parameters(
    parameters: ParameterFile,
    path: str,
    groups: Mapping[str, type[Settings]],
    also: Iterable[str] = (),
    *,
    is_whole_robot: bool = False,
) -> None:
    """Name the sections that fit no node, and what means nothing to the nodes in `groups`.

    Unless those are the whole robot, a wildcard section may hold what is meant for others.
    """
    others = () if is_whole_robot else NODES.keys() - groups.keys()
    for pattern, values in parameters.sections:
        own = [group for node, group in groups.items() if section_matches(pattern, node)]
        known = [name for group in own for name in group.specs()] + NODE_ONLY + list(also)
        is_for_others = any(section_matches(pattern, node) for node in others)
        suspects = [name for name in values if not is_for_others or looks_misspelt(name, known)]
        warnings = unknown_name_warnings(suspects, known) if own else []
        if not any(section_matches(pattern, node) for node in (*NODES, *_COMMAND_SECTIONS)):
            name = pattern.lstrip("/")
            warnings.append(f"section {name!r} names no node here{suggest(name, NODES)}")
        for warning in warnings:
            print(f"gridnav: {path}: {warning}", file=sys.stderr)


def zone_of(options: Namespace) -> list[float]:
    """Return the corners that `--zone` or `--rooms` mean, as x, y, x, y and so on."""
    if not options.rooms:
        return list(options.zone or ())
    if options.zone:
        raise InputError("give either --zone or --rooms")
    file, *choices = options.rooms
    rooms = load_rooms(file)
    with located(file):
        return list(rooms.zone(choices).ravel().tolist())
