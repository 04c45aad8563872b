"""Options that several commands share."""

import sys
from argparse import Namespace
from collections.abc import Iterable, Mapping
from pathlib import Path

from grid_core.errors import InputError, located
from grid_core.formats.logs.bags import is_bag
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


def check_outputs(
    inputs: Iterable[str | Path | None], outputs: Iterable[str | Path | None], report: str | None
) -> None:
    """Refuse, before any work, an output that cannot be written or would destroy something."""
    if report and Path(report).suffix.lower() != ".png":
        raise InputError(f"{report}: the report is a PNG, so its name must end in .png")
    used = set()
    for path in (Path(name) for name in inputs if name):
        bag = path.parent if path.name == "metadata.yaml" else path
        recorded = [each for each in bag.glob("*") if is_bag(each) or each.suffix == ".zstd"]
        used |= {each.resolve() for each in (path, *recorded)}
    for name in filter(None, (*outputs, report)):
        path = Path(name).resolve()
        if path.is_dir():
            raise InputError(f"{name}: is a folder; name a file")
        if path in used:
            raise InputError(f"{name}: is already used by this command, and would be overwritten")
        used.add(path)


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


def picture_beside(out: Path, maps: list[Path], kind: str) -> str | None:
    """Return the name of an output's picture, which is not that of a map's image."""
    if out.exists() and not out.is_file():  # such as /dev/null, which has nothing beside it
        return None
    if out.suffix.lower() == ".png":
        raise InputError(f"{out}: the result is text; name the picture with --report")
    is_taken = out.with_suffix(".png").resolve() in [path.resolve() for path in maps]
    return str(out.with_suffix(f".{kind}.png" if is_taken else ".png"))
