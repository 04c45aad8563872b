"""`gridnav gazebo`: write a map as a Gazebo world."""

from argparse import Namespace
from pathlib import Path

from grid_core import Pose
from grid_core.formats.files import write_atomically
from grid_core.formats.maps.loading import files_of_map
from gridnav._options.common import cell_size_of, parameters_of
from gridnav._options.outputs import check_outputs
from gridnav.bringup.gazebo import GazeboWorld
from gridnav.bringup.parameters import shared_values
from gridnav.bundled import find_map


def run(options: Namespace) -> int:
    """Write the world, and return 0."""
    map_file, parameters = find_map(options.map), parameters_of(options)
    inputs = *files_of_map(map_file), options.params, options.landmarks
    keeping = check_outputs("gazebo", inputs, world=options.out)
    landmarks = options.landmarks or parameters.values_for("simulator").get("landmarks_file", "")
    world = GazeboWorld(map_file, str(landmarks), cell_size_of(options), options.resolution)
    given = Pose(*options.start) if options.start else None
    values = shared_values(parameters.values_for)
    start = world.start(given, options.seed, values) if options.robot or given else None
    with keeping:
        write_atomically(Path(options.out), world.sdf(start, values))
    robot = f", and the robot at ({start.x:.2f}, {start.y:.2f})" if start else ""
    counts = f"{len(world.walls)} boxes, {len(world.landmarks or ())} landmarks"
    print(f"Wrote {options.out}: {counts}{robot}")
    return 0
