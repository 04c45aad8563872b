"""The costmap of a map that SLAM keeps changing. Only the part that has changed is done again."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from grid_core import FREE, OCCUPIED, UNKNOWN, Bools, Floats, Grid, Pose
from grid_core.maps._morphology import grown, shrunk
from grid_core.maps.grid import centres_of, is_floor
from grid_navigation.costmap.costmap_2d import _ON_WALL, Costmap
from grid_navigation.planning.clearance import (
    _USUAL_NODES,
    ClearanceField,
    _nodes_a_pixel,
    _solid_nodes,
    distances_to,
)
from grid_navigation.settings import NavigationSettings

_SPARE = 15  # radii of the robot round the map, so that the lattice is seldom laid anew
_DRIVEN_WIDTH = 1.5  # radii round each point of a trail, so that the discs leave a whole lane
_ALIGNMENT = 16  # pixels; on a coarse lattice, several of them lie between two nodes


class GrowingCostmap(Costmap):
    """Its `grid` is larger than the map, and has the forbidden places drawn as obstacles."""

    def __init__(
        self, grid: Grid, settings: NavigationSettings, forbid: Callable[[Grid], Bools | None]
    ) -> None:
        """`forbid` tells which pixels of a grid the robot must keep off."""
        super().__init__(Grid(np.zeros((8, 8), np.int8), settings.tight_radius / 4), settings)
        self.driven: Floats = np.empty((0, 2))  # close points, round which only marks count
        self._forbid = forbid
        self._forbidden: Bools | None = None
        self._laid_out(grid)()

    def prepare(self, grid: Grid) -> Callable[[], None]:
        """Do the work for a new map, in any thread. Return what puts it in force."""
        canvas = _drawn(self._cleared(grid), self.grid, self._forbidden)
        if canvas is None:
            return self._laid_out(grid)
        is_free = is_floor(canvas.values)
        differs = is_free != is_floor(self.grid.values)
        if not differs.any():
            return partial(setattr, self, "grid", canvas)
        walls = self.map_planner.field
        reach = _ALIGNMENT * math.ceil(walls.limit / canvas.resolution / _ALIGNMENT)
        split = canvas.resolution / walls.spacing
        inner, outer = (_box_round(differs, margin) for margin in (reach, 2 * reach))
        patch = distances_to(_solid_nodes(is_free[outer], split), walls.spacing, walls.limit)

        def nodes(pixels: slice, origin: int = 0) -> slice:
            first, last = (round(split * (end - origin)) for end in (pixels.start, pixels.stop))
            return slice(first, last + 1)

        patch = patch[nodes(inner[0], outer[0].start), nodes(inner[1], outer[1].start)]
        return partial(self._patch, canvas, (nodes(inner[0]), nodes(inner[1])), patch)

    def _cleared(self, grid: Grid) -> Grid:
        if not len(self.driven):
            return grid
        values, walls = grid.values.copy(), np.nonzero(grid.obstacles)
        reach = _DRIVEN_WIDTH * self._radius
        gaps = cKDTree(self.driven).query(centres_of(grid, *walls), distance_upper_bound=reach)[0]
        values[walls[0][gaps < reach], walls[1][gaps < reach]] = FREE
        return replace(grid, values=values)

    def _laid_out(self, grid: Grid) -> Callable[[], None]:
        spare = math.ceil(_SPARE * self._radius / grid.resolution)
        shape = [_ALIGNMENT * math.ceil((n + 2 * spare) / _ALIGNMENT) for n in grid.values.shape]
        corner = grid.origin.compose(Pose(-spare * grid.resolution, -spare * grid.resolution))
        blank = Grid(np.empty(shape, np.int8), grid.resolution, corner)
        forbidden = self._forbid(blank)
        canvas = _drawn(self._cleared(grid), blank, forbidden)
        assert canvas
        split = _nodes_a_pixel(blank.values.size, grid.resolution, self._radius, _USUAL_NODES)
        spacing, limit = grid.resolution / split, self.field.limit
        distances = distances_to(_solid_nodes(is_floor(canvas.values), split), spacing, limit)

        def lay() -> None:
            self.grid, self._forbidden = canvas, forbidden
            self._lay_on(ClearanceField(distances, spacing, corner, limit))
            self._drop_marks_on_walls()

        return lay

    def _patch(self, canvas: Grid, window: tuple[slice, slice], distances: Floats) -> None:
        self.grid = canvas
        self.map_planner.field.distances[window] = distances
        self.map_planner.update(window)
        self._redraw(window, self.field.to_nodes(self.marks))
        self._drop_marks_on_walls()
        self.revision += 1

    def _drop_marks_on_walls(self) -> None:
        self._drop(self.map_planner.field.at(self._marks[:, :2]) <= _ON_WALL)


def _drawn(grid: Grid, canvas: Grid, forbidden: Bools | None) -> Grid | None:
    """Return a map on the pixels of a canvas, if those line up with its own and hold it."""
    x, y, yaw = canvas.origin.step_to(grid.origin)
    left, low = round(x / grid.resolution), round(y / grid.resolution)
    misfit = math.hypot(x / grid.resolution - left, y / grid.resolution - low)
    is_alike = grid.resolution == canvas.resolution and misfit < 0.01 and abs(yaw) < 1e-6
    if not (
        is_alike and 0 < left < canvas.width - grid.width and 0 < low < canvas.height - grid.height
    ):
        return None
    values = np.full(canvas.values.shape, UNKNOWN, np.int8)
    values[low : low + grid.height, left : left + grid.width] = grid.values
    # What lies between two beams, or under one that has failed, is floor.
    values[shrunk(grown(is_floor(values))) & (values == UNKNOWN)] = FREE
    if forbidden is not None:
        values[forbidden] = OCCUPIED
    return replace(canvas, values=values)


def _box_round(mask: Bools, margin: int) -> tuple[slice, slice]:
    def span(axis: int) -> slice:
        is_in = np.asarray(mask.any(axis=axis))
        first, last = np.flatnonzero(is_in)[[0, -1]] // _ALIGNMENT * _ALIGNMENT
        return slice(max(first - margin, 0), min(last + _ALIGNMENT + margin, len(is_in)))

    return span(1), span(0)
