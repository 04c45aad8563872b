"""Boxes at random places, which narrow the robot's ways but never close one."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from grid_core import Bools, Floats, Grid, InputError
from grid_core.geometry import Point
from grid_core.maps.grid import is_floor
from grid_simulation.world import _floor_space as space
from grid_simulation.world.scenario import Box

_SIDES = (0.25, 0.6)  # m
_PASSING_MARGIN = 0.08  # m, on each side of the robot
_TURNING_MARGIN = 0.3  # m, round a disc that is kept free
_DETOUR = 0.5  # m; the way past a box may swing out this much more than it has to
_ATTEMPTS = 300


def scatter_boxes(
    count: int,
    worlds: Sequence[Grid],
    places: Floats,
    keep_free: Sequence[tuple[Point, float]],
    robot_radius: float,
    rng: np.random.Generator,
) -> list[Box]:
    """Return boxes that are centred on some of `places` and leave the ways in all `worlds` open.

    `keep_free` holds the centres and radii of discs.
    """
    boxes: list[Box] = []
    for placed in range(count):
        for _ in range(_ATTEMPTS):
            (x, y), (length, width) = rng.choice(places).tolist(), rng.uniform(*_SIDES, 2).tolist()
            box = Box((x, y), (length, width), rng.uniform(0, math.pi))
            is_clear = all(box.distance_to(at) >= size + _TURNING_MARGIN for at, size in keep_free)
            if is_clear and all(_can_be_passed(box, boxes, each, robot_radius) for each in worlds):
                boxes.append(box)
                break
        else:
            raise InputError(
                f"random_boxes: only {placed} of {count} fit without blocking the robot"
            )
    return boxes


def _can_be_passed(box: Box, others: list[Box], world: Grid, robot_radius: float) -> bool:
    """If the floor near a box hangs together as it did, then so does the whole floor."""
    passing = robot_radius + _PASSING_MARGIN
    reach = math.hypot(*box.size) / 2 + 2 * passing + _DETOUR
    near = [other for other in others if other.distance_to(box.centre) < 2 * reach]
    before = space.with_boxes(space.cropped(world, box.centre, reach)[0], near)
    if not is_floor(before.values[space.pixels_under(box, before)]).all():
        return False
    old, new = map(space.room_round_pixels, (before, space.with_boxes(before, [box])))
    # The first radius keeps tight doorways open, and the last allows for the pixels' error.
    radii = robot_radius, passing, passing + world.resolution
    return all(_has_same_parts(old >= radius, new >= radius) for radius in radii)


def _has_same_parts(before: Bools, after: Bools) -> bool:
    """Return whether shrinking has neither split nor removed any connected part."""
    labels, count = ndimage.label(before)
    return bool(ndimage.label(after)[1] == count == len(np.unique(labels[after])))
