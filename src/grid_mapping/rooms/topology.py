"""From a segmented grid to rooms with outlines, and the doorways between them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import ndimage

from grid_core import Bools, Floats, Grid, InputError, Ints
from grid_core.maps.grid import is_floor
from grid_core.maps.rooms import Doorway, Polygon, Room, RoomMap
from grid_core.polylines import closed, crosses_itself, split_indices
from grid_mapping.rooms._coarsening import Coarsening

_INTO_WALLS = 3  # pixels by which an outline grows, so that a straightened one loses no floor
_TOLERANCE = 1.5  # pixels


def room_map(grid: Grid, labels: Ints) -> RoomMap:
    """`labels` holds each pixel's room, as `segment` gives it."""
    coarsening = Coarsening(grid)
    grid, labels = coarsening.grid, coarsening.reduced(labels)
    if not labels.any():
        raise InputError("has no room: no piece of floor is as large as min_room_area")
    labels, floor = np.pad(labels, _INTO_WALLS), np.pad(is_floor(grid.values), _INTO_WALLS)
    gaps, nearest = ndimage.distance_transform_edt(labels == 0, return_indices=True)
    grown = labels[tuple(nearest)] * (gaps <= _INTO_WALLS)
    openness = ndimage.distance_transform_edt(floor)

    def in_map(pixels: Floats) -> Polygon:
        points = grid.origin.transform((pixels - _INTO_WALLS) * grid.resolution)
        return tuple((x, y) for x, y in points.tolist())

    rooms = []
    for number, box in enumerate(ndimage.find_objects(grown), 1):
        own, corner = labels[box] == number, np.array([box[1].start, box[0].start])
        row, column = np.unravel_index((openness[box] * own).argmax(), own.shape)
        rings = _rings(grown[box], number, (row, column))
        outline, *holes = (in_map(ring + corner) for ring in rings)
        area = float((own & floor[box]).sum() * grid.resolution**2)
        (centre,) = in_map(np.array([(column + 0.5, row + 0.5)]) + corner)
        rooms.append(Room(number, centre, area, outline, tuple(holes)))
    openings = [(pair, in_map(ends)) for pair, ends in _doorways(labels * floor)]
    return RoomMap(tuple(rooms), tuple(Doorway(pair, (a, b)) for pair, (a, b) in openings))


def with_names_of(old: RoomMap, new: RoomMap, grid: Grid, labels: Ints) -> RoomMap:
    """Give each old room's name to the new room that holds its centre."""
    names: dict[int, str] = {}
    for room in filter(lambda each: each.name, old.rooms):
        centre = grid.origin.inverse().transform(np.array(room.centre))
        column, row = np.floor(centre / grid.resolution)
        is_inside = 0 <= column < grid.width and 0 <= row < grid.height
        number = int(labels[int(row), int(column)]) if is_inside else 0
        if not number or names.setdefault(number, room.name) != room.name:
            raise InputError(f"the name {room.name!r} would be lost; write to another file")
    return replace(new, rooms=tuple(replace(r, name=names.get(r.id, "")) for r in new.rooms))


def _rings(labels: Ints, number: int, centre: tuple[int, int]) -> list[Floats]:
    """Return a room's outline, and then those of the holes that hold other rooms."""
    parts, _ = ndimage.label(labels == number)
    own = parts == parts[centre]
    holes, _ = ndimage.label(ndimage.binary_fill_holes(own) & ~own)
    own |= (holes > 0) & ~np.isin(holes, holes[(labels > 0) & (labels != number)])
    rings = sorted(_trace(own), key=lambda ring: -np.ptp(ring, axis=0).sum())
    return [_straightened(ring) for ring in rings]


def _trace(mask: Bools) -> Iterator[Floats]:
    """Follow the pixels' sides, with the mask on the left."""
    padded = np.pad(mask, 1)
    onward: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
    for (from_x, from_y), (to_x, to_y) in pairwise([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]):
        dx, dy = to_y - from_y, from_x - to_x  # to the pixel on the right of this side
        beside = np.roll(padded, (-dy, -dx), (0, 1))[1:-1, 1:-1]
        for y, x in np.argwhere(mask & ~beside).tolist():
            onward[x + from_x, y + from_y].append((x + to_x, y + to_y))
    # A corner that is passed twice would end the ring early in a zone, if the ring began there.
    for start in sorted(onward, key=lambda corner: (len(onward[corner]), corner)):
        ring = [start]
        while onward[ring[-1]]:
            ring.append(onward[ring[-1]].pop())
        if len(ring) > 1:
            yield np.array(ring[:-1], float)


def _straightened(ring: Floats) -> Floats:
    for tolerance in (_TOLERANCE, 0.01):
        corners = ring[split_indices(closed(ring), tolerance)[:-1]]
        if len(corners) >= 3 and not crosses_itself(corners):
            break
    return corners


def _doorways(labels: Ints) -> Iterator[tuple[tuple[int, int], Floats]]:
    """Yield two rooms, and the ends of one unbroken stretch of their border."""
    higher = ndimage.maximum_filter(labels, 3)
    across = np.where((labels > 0) & (higher > labels), labels * (labels.max() + 1) + higher, 0)
    stretches, _ = ndimage.label(across, np.ones((3, 3)))
    for number, box in enumerate(ndimage.find_objects(stretches), 1):
        own = across[box] * (stretches[box] == number)
        for code in np.unique(own[own > 0]).tolist():
            points = np.argwhere(own == code)[:, ::-1] + (box[1].start + 0.5, box[0].start + 0.5)
            first = points[np.hypot(*(points - points[0]).T).argmax()]
            way = points[np.hypot(*(points - first).T).argmax()] - first
            if (length := np.hypot(*way)) > 0:
                ends = first + np.outer([-0.5 / length, 1 + 0.5 / length], way)
                yield divmod(code, int(labels.max()) + 1), ends
