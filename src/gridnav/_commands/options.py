"""Options that several commands share."""

from argparse import Namespace

from grid_core.errors import located
from grid_core.formats.parameters import ParameterFile
from grid_core.maze import CellSettings
from gridnav.bundled import find_parameters

# Parameters of the nodes' own plumbing, which mean nothing without ROS but are no mistake.
NODE_ONLY = """
    autostart use_sim_time global_frame_id odom_frame_id base_frame_id laser_frame_id frame_id
    topic_name tf_broadcast transform_tolerance enable_stamped_cmd_vel control_rate yaml_filename
    cell_size seed start_x start_y start_yaw random_start speed_factor wait_for_commands
    resolution scan_topic map_topic first_map_only always_reset_initial_pose
""".split()  # noqa: SIM905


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
