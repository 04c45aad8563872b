"""Draw escape rooms by chance: four skewed walls, and one corridor."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from grid_core import FREE, OCCUPIED, Floats, Grid, Pose
from grid_core.geometry import QUARTER_TURN
from grid_core.maps.grid import centres_of
from grid_core.polylines import closed
from grid_simulation.world.scenario import Scenario

_PIXEL = 0.025  # m
_WALL = 0.15  # m
_MARGIN = 1.0  # m of open floor round the walls
_FINISH = 3.0  # m into the corridor
_SKEW = 0.05  # of a side's length by which each corner is moved, and rad for the corridor
_IN_A_CORNER = 0.25  # the share of corridors that continue a side wall


@dataclass(frozen=True, eq=False)
class RandomRoom:
    """A world, a start anywhere in its room, and the finish line."""

    world: Grid
    start: Pose
    happenings: Scenario


def random_room(
    rng: np.random.Generator,
    robot_radius: float,
    sides: tuple[float, float] = (3.0, 6.0),
    widths: tuple[float, float] = (0.5, 1.5),
) -> RandomRoom:
    """Draw the room's sides and the corridor's width evenly from their ranges."""
    size, width = rng.uniform(*sides, 2), rng.uniform(*widths)
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) + rng.uniform(-_SKEW, _SKEW, (4, 2))
    room = Pose(yaw=rng.uniform(0, math.tau)).transform(square * size)
    mouth = _mouth(room, width, rng)
    length, half = rng.uniform(_FINISH + 0.5, _FINISH + 1.5), width / 2
    outline = np.array([(-0.3, -half), (length, -half), (length, half), (-0.3, half)])
    corridor = mouth.transform(outline)
    corners = np.vstack([room, corridor])
    low, high = corners.min(axis=0) - _MARGIN, corners.max(axis=0) + _MARGIN
    shape = np.ceil((high - low) / _PIXEL).astype(int)[::-1]
    world = Grid(np.full(shape, FREE, np.int8), _PIXEL, Pose(*low.tolist()))
    points = centres_of(world, *np.indices(shape))
    in_room, in_corridor = _depth_in(room, points), _depth_in(corridor, points)
    is_wall = (np.maximum(in_room, in_corridor) > -_WALL) & (in_room < 0)
    is_wall &= in_corridor < -_PIXEL / 2  # so that no pixel's corner makes it narrower than drawn
    if rng.random() < 0.5:  # the far end is open
        is_wall &= mouth.inverse().transform(points)[..., 0] < length
    world.values[is_wall] = OCCUPIED
    x, y = rng.choice(points[in_room > robot_radius + 2 * _PIXEL]).tolist()
    left, right = (mouth.compose(Pose(_FINISH, side))[:2] for side in (half, -half))
    start = Pose(x, y, rng.uniform(-math.pi, math.pi))
    return RandomRoom(world, start, Scenario(finish=(left, right)))


def _mouth(room: Floats, width: float, rng: np.random.Generator) -> Pose:
    """Return the middle of the exit in the room's first wall, facing along the corridor."""
    (dx, dy), (back_x, back_y) = room[1] - room[0], room[0] - room[3]
    wall, length = Pose(room[0, 0], room[0, 1], math.atan2(dy, dx)), math.hypot(dx, dy)
    if rng.random() < _IN_A_CORNER:
        side_wall = wall._replace(yaw=math.atan2(back_y, back_x))
        return side_wall.compose(Pose(0.0, width / 2))
    place = rng.uniform(width / 2 + 0.1, length - width / 2 - 0.1)
    return wall.compose(Pose(place, 0.0, rng.uniform(-_SKEW, _SKEW) - QUARTER_TURN))


def _depth_in(polygon: Floats, points: Floats) -> Floats:
    """Return how far inside a convex, anticlockwise polygon points are. Outside is negative."""
    sides = (
        Pose(x, y, math.atan2(to_y - y, to_x - x))
        for (x, y), (to_x, to_y) in pairwise(closed(polygon).tolist())
    )
    return np.asarray(np.min([side.inverse().transform(points)[..., 1] for side in sides], axis=0))
