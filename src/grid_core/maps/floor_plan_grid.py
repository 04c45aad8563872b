"""A floor plan drawn as an occupancy grid."""

import numpy as np

from grid_core.geometry import Bools, Floats, Pose, Segment
from grid_core.maps._wall_regions import WallRegions, cut_links, pixels_inside
from grid_core.maps.floor_plan import RESOLUTION, FloorPlan, loose_ends
from grid_core.maps.grid import FREE, OCCUPIED, UNKNOWN, Grid

_OUTER_WALL = 0.2  # m, drawn behind a face that has the outside behind it
_THICKEST_WALL = 0.41  # m; an outline that is narrower on average is no room
_OPEN_MARGIN, _CLOSED_MARGIN = 1.5, 0.3  # m, of floor or of the outside round the walls
_OVERSHOOT = 0.01  # m added to a loose end, so that a rounded T-junction still closes


def draw_floor_plan(plan: FloorPlan) -> Grid:
    """Draw a plan so that every face lies within half a pixel of where the plan has it.

    Walls grow away from the floor. One with floor on both sides is two pixels thick. The outside
    is unknown, unless the outline is open: then it is floor too.
    """
    low = np.floor((plan.corners.min(axis=0) - _OPEN_MARGIN) / RESOLUTION + 1e-6)
    high = np.ceil((plan.corners.max(axis=0) + _OPEN_MARGIN) / RESOLUTION - 1e-6)
    shape = int(high[1] - low[1]), int(high[0] - low[0])

    def in_pixels(points: object) -> Floats:
        return np.asarray(np.asarray(points, float) / RESOLUTION - low)

    regions = WallRegions(cut_links(in_pixels(_with_overshoot(plan.walls)), shape))
    fronts = [cabinet.stand.compose(Pose(0.4 * cabinet.front_length)) for cabinet in plan.cabinets]
    known_floor = in_pixels(np.reshape([front[:2] for front in fronts], (-1, 2)))
    floor = regions.floor(_THICKEST_WALL / RESOLUTION, known_floor)
    solid = regions.solid(floor, round(_OUTER_WALL / RESOLUTION))
    for cabinet in plan.cabinets:
        solid[pixels_inside(in_pixels(cabinet.segments))] = True
    _close_diagonal_gaps(solid)
    spare = 0 if floor[0, 0] else round((_OPEN_MARGIN - _CLOSED_MARGIN) / RESOLUTION)
    kept = np.s_[spare : shape[0] - spare, spare : shape[1] - spare]
    origin = Pose(*np.round((low + spare) * RESOLUTION, 9).tolist())
    values = np.full(floor[kept].shape, UNKNOWN, np.int8)
    values[floor[kept]], values[solid[kept]] = FREE, OCCUPIED
    return Grid(values, RESOLUTION, origin)


def _close_diagonal_gaps(solid: Bools) -> None:
    """Fill in where two solid pixels meet only at a corner."""
    for view in (solid, solid[::-1]):
        view[1:, :-1] |= view[:-1, :-1] & view[1:, 1:] & ~view[:-1, 1:]


def _with_overshoot(walls: tuple[Segment, ...]) -> Floats:
    loose, ends = loose_ends(walls), np.array(walls, float)
    outward = ends - ends[:, ::-1]
    outward /= np.maximum(np.linalg.norm(outward, axis=-1, keepdims=True), 1e-12)
    is_loose = np.array([[end in loose for end in wall] for wall in walls])
    return np.asarray(ends + _OVERSHOOT * outward * is_loose[..., None])
