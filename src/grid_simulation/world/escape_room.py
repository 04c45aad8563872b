"""Tell the room from its way out, in a world that comes with no finish line."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull

from grid_core import FREE, OCCUPIED, Bools, Grid, InputError
from grid_core.maps.grid import is_floor
from grid_simulation.world import _floor_space as space

# In metres:
_FINISH = 3.0  # from the room
_SHORTEST_WAY_OUT = 0.5  # less may be only a corner of the room
_DISC = 0.8, 1.5  # the radius; the least is too wide for a corridor of 1.5 m
_SEARCH_STEP = 0.1


@dataclass(frozen=True, eq=False)
class EscapeRoom:
    """The room is what a large disc can sweep round the roomiest place indoors.

    The robot is out when its front is 3 m from there, or at the end of a corridor that is shorter.
    """

    inside: Grid  # free in the room, and else occupied
    outside: Grid  # 1 where the robot's centre has escaped

    @staticmethod
    def find(world: Grid, robot_radius: float) -> "EscapeRoom":
        """Raise an InputError if there is no room, or no way out that the robot fits through."""
        clearance = space.room_round_pixels(world)
        indoors = np.where(space.indoors(world), clearance, 0)
        middle, depth = np.unravel_index(indoors.argmax(), indoors.shape), float(indoors.max())
        if depth <= robot_radius:
            raise InputError("there is no room to escape from, with walls on all four sides")

        def joined_to_middle(mask: Bools) -> Bools:
            parts = ndimage.label(mask)[0]
            return np.asarray(parts == parts[middle])

        disc = min(float(np.clip(0.7 * depth, *_DISC)), 0.95 * depth)
        core = joined_to_middle(clearance >= disc)
        away = ndimage.distance_transform_edt(~core) * world.resolution - disc
        fits = joined_to_middle(clearance >= robot_radius)
        in_the_open = _beyond_walls(world)
        length = min(_FINISH, float(away[fits].max()))
        if length < _SHORTEST_WAY_OUT:
            raise InputError(
                f"the room has no way out for a radius of {robot_radius:g} m that leads "
                f"{_SHORTEST_WAY_OUT:g} m away; if it has, give a scenario with a finish"
            )
        for reach in np.arange(_SHORTEST_WAY_OUT, length, _SEARCH_STEP).tolist():
            if (joined_to_middle(fits & (away <= reach)) & in_the_open).any():
                length = reach
                break
        outside = (away >= max(length - robot_radius, _SHORTEST_WAY_OUT)).view(np.int8)
        inside = np.where((away <= 0) & (indoors > 0), FREE, OCCUPIED).astype(np.int8)
        return EscapeRoom(replace(world, values=inside), replace(world, values=outside))


def _beyond_walls(world: Grid) -> Bools:
    """Return the pixels outside the walls' convex hull."""
    walls = np.argwhere(~is_floor(world.values))
    rows, columns = np.ogrid[: world.height, : world.width]
    beyond = np.zeros(world.values.shape, bool)
    for by_row, by_column, offset in ConvexHull(walls).equations:
        beyond |= by_row * rows + by_column * columns + offset > 0
    return beyond
