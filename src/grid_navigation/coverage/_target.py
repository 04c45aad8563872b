"""The floor that a plan is for, and the samples by which it is judged."""

import math

import numpy as np
from scipy import ndimage

from grid_core.errors import InputError
from grid_core.geometry import Bools
from grid_navigation.coverage._directions import Walls, main_directions
from grid_navigation.coverage._job import Job
from grid_navigation.coverage._kernels._area_kernels import Tally
from grid_navigation.coverage.floor import within_reach

_SAMPLES_A_WIDTH = 16
_MAX_SAMPLES = 100_000_000
# Of all slopes, the golden ratio lines up least with the rows of a square lattice.
_SAMPLES_YAW = math.atan((math.sqrt(5) - 1) / 2)


def floor_to_cover(job: Job, wanted: Bools | None, overlap: float, least_gain: float) -> Bools:
    """Return the wanted nodes that the tool gets to, without the specks under `least_gain` m^2."""
    spacing = job.planner.field.spacing
    floor = within_reach(job.planner, job.centres, job.width * spacing)
    if wanted is None:
        return floor
    wanted = wanted & (
        within_reach(job.planner, job.centres, job.width * spacing + overlap) if overlap else floor
    )
    patches, _ = ndimage.label(wanted, np.ones((3, 3)))
    wanted &= (np.bincount(patches.ravel()) * spacing**2 >= least_gain)[patches]
    if overlap:
        # Only the tool's real rim gets to the floor nearest a wall, so ask for what is beside it.
        size = 2 * math.ceil(overlap / 2 / spacing) + 1
        wanted |= ndimage.maximum_filter(wanted & ~floor, size)
    return floor & wanted


def sample(job: Job, floor: Bools, walls: Walls) -> Tally:
    """Return a tally of the floor on which nothing has been driven yet."""
    # There is little to see between the nodes, and a patch of a few nodes should be seen.
    pitch = min(max(job.width / _SAMPLES_A_WIDTH, min(job.width / 5, 1)), 4)
    if np.count_nonzero(floor) > _MAX_SAMPLES * pitch**2:
        width = job.width * job.planner.field.spacing
        raise InputError(f"the floor is too large to plan for a tool only {width:g} m wide")
    yaw = sum(main_directions(walls.yaws, walls.weights, 1)) + _SAMPLES_YAW
    return Tally(job.space, floor.view(np.uint8), job.reach, pitch, yaw)
