"""Cut the floor of a map into rooms.

The distance to the nearest wall is a landscape with a hill in each room and a pass in each door.
Every pixel climbs to its summit, and two hills are one room unless the pass between them is both
narrow enough for a door and well below the lower summit. The border then runs down from the pass
to the two jambs, straight across the doorway.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from grid_core import Bools, Floats, Grid, Ints, Settings, setting
from grid_core.maps.grid import is_floor
from grid_mapping.rooms._coarsening import Coarsening

_SHORTEST_WALL, _THICKEST_WALL = 1.0, 0.25  # m
_NEIGHBOURS = [(dy, dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dy or dx]


@dataclass(frozen=True)
class RoomSettings(Settings):
    """What makes a room."""

    max_door_width: float = setting(2.5, "A wider opening parts no rooms", "m", (0.05, 100))
    door_share: float = setting(
        0.85, "Nor does one wider than this share of either room", "", (0.05, 1)
    )
    min_room_area: float = setting(2.0, "A smaller one joins its neighbour", "m^2", (0, 1e4))
    max_furniture_size: float = setting(
        3.0, "What stands free and is no longer is furniture, unless it is thin", "m", (0, 100)
    )


def segment(grid: Grid, settings: RoomSettings = RoomSettings()) -> Ints:
    """Return each pixel's room, counted from 1, or 0. Furniture is part of the room round it.

    A very large map is worked on with coarser pixels, so a strip along its walls may be left at 0.
    """
    coarsening = Coarsening(grid)
    return coarsening.restored(_segment(coarsening.grid, settings))


def _segment(grid: Grid, settings: RoomSettings) -> Ints:
    floor = _with_furniture(np.pad(is_floor(grid.values), 1), settings, grid.resolution)
    heights = ndimage.distance_transform_edt(floor) * grid.resolution
    hills, summits = _climb(heights)
    areas = np.bincount(hills.ravel()) * grid.resolution**2
    room_of_hill = _join(summits, areas, _passes(hills, heights), settings, grid.resolution)
    rooms = room_of_hill[hills[1:-1, 1:-1]]
    # Numbered in the order of their first pixels, from the lowest y up.
    names, firsts = np.unique(rooms, return_index=True)
    numbers = np.zeros(len(summits), np.int32)
    names = names[np.argsort(firsts)]
    numbers[names[names > 0]] = 1 + np.arange((names > 0).sum())
    return np.asarray(numbers[rooms])


def _with_furniture(floor: Bools, settings: RoomSettings, pixel: float) -> Bools:
    things, count = ndimage.label(~floor, np.ones((3, 3)))
    shapes = [things[box].shape for box in ndimage.find_objects(things)]
    sides = np.reshape(shapes, (count, 2)) * pixel
    # A wall between two doors stands free too, and may have a cupboard against it.
    size = int(_THICKEST_WALL / pixel) + 1
    is_thin = ~floor & ~ndimage.grey_opening(~floor, size=size)
    stretches, _ = ndimage.label(is_thin, np.ones((3, 3)))
    is_wall = np.zeros(count, bool)
    for number, box in enumerate(ndimage.find_objects(stretches), 1):
        if math.hypot(*stretches[box].shape) * pixel > _SHORTEST_WALL:
            is_wall[things[box][stretches[box] == number][0] - 1] = True
    is_furniture = np.append(False, (sides.max(axis=1) <= settings.max_furniture_size) & ~is_wall)
    is_furniture[things[0, 0]] = False
    return np.asarray(floor | is_furniture[things])


def _climb(heights: Floats) -> tuple[Ints, Floats]:
    """Return each pixel's hill, which is 0 in a wall, and the height of each hill."""
    width, flat = heights.shape[1], heights.ravel()
    pixels = np.flatnonzero(flat)
    uphill, steepest = np.zeros(flat.size, np.intp), np.zeros(len(pixels))
    uphill[pixels] = pixels
    for dy, dx in _NEIGHBOURS:
        others = pixels + dy * width + dx
        # On a level ridge, such as the middle of a corridor, all go one way.
        slopes = (flat[others] - flat[pixels] + 1e-12 * (dy * width + dx > 0)) / math.hypot(dx, dy)
        is_steeper = slopes > steepest
        uphill[pixels[is_steeper]], steepest[is_steeper] = others[is_steeper], slopes[is_steeper]
    while ((further := uphill[uphill]) != uphill).any():
        uphill = further
    tops, hills = np.unique(uphill, return_inverse=True)
    return hills.reshape(heights.shape), flat[tops]


def _passes(hills: Ints, heights: Floats) -> list[tuple[float, int, int]]:
    """Return the highest point on the border of each two hills, the highest first."""
    rows = []
    for here, there in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        border = (hills[here] != hills[there]) & (hills[here] > 0) & (hills[there] > 0)
        pairs = np.sort([hills[here][border], hills[there][border]], axis=0)
        rows.append(np.vstack([np.minimum(heights[here][border], heights[there][border]), pairs]).T)
    table = np.vstack(rows)
    table = table[np.argsort(-table[:, 0], kind="stable")]
    firsts = np.unique(table[:, 1] * (hills.max() + 1) + table[:, 2], return_index=True)[1]
    return [(height, int(a), int(b)) for height, a, b in table[np.sort(firsts)].tolist()]


def _join(
    summits: Floats,
    areas: Floats,
    passes: list[tuple[float, int, int]],
    settings: RoomSettings,
    pixel: float,
) -> Ints:
    """Return each hill's room, as one of its hills, or 0 for a scrap of floor on its own."""
    owners, summits, areas = list(range(len(summits))), summits.copy(), areas.copy()

    def owner(hill: int) -> int:
        while owners[hill] != hill:
            owners[hill] = owners[owners[hill]]
            hill = owners[hill]
        return hill

    for is_last_round in (False, True):
        for height, *hills in passes:
            low, high = sorted((owner(int(hill)) for hill in hills), key=lambda hill: summits[hill])
            is_wide = 2 * height > settings.max_door_width
            is_open = is_wide or height + pixel / 2 > settings.door_share * summits[low]
            is_scrap = is_last_round and min(areas[low], areas[high]) < settings.min_room_area
            if low != high and (is_open or is_scrap):
                owners[low] = high
                areas[high] += areas[low]
    rooms = np.array([owner(hill) for hill in range(len(owners))])
    return np.where(areas[rooms] < settings.min_room_area, 0, rooms)
