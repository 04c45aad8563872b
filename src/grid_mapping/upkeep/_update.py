"""An old map with a new drive drawn over it.

The new evidence has a layer of its own, on the old map's pixels. A wall that is seen again about
where it was stays as it was drawn, so that updates do not thicken it. One goes only where beams
have passed through and none has ended near.
"""

from dataclasses import replace

import numpy as np

from grid_core import FREE, OCCUPIED, UNKNOWN, Bools, Floats, Grid, Pose
from grid_core.maps._morphology import grown
from grid_core.maps.grid import OBSTACLE_THRESHOLD, is_floor
from grid_mapping.occupancy.log_odds import OccupancyMap
from grid_mapping.settings import OccupancySettings

_SAME_WALL = 0.1  # m
# The readings, net of those to the contrary, that it takes to overrule the old map:
_HITS, _MISSES = 1.5, 2.5


class UpdatedMap(OccupancyMap):
    """Its grid holds all of the old one, pixel on pixel, and may reach beyond."""

    def __init__(self, old: Grid, settings: OccupancySettings) -> None:
        super().__init__(replace(settings, resolution=old.resolution))
        self.frame, self._old = old.origin, old
        self.make_room(np.array([(0, 0), (old.width, old.height)]) * old.resolution)

    def trace(self, start: Floats, ends: Floats, hits: Bools) -> None:
        """A beam that met nothing stops at an old wall, which may be too dark to answer."""
        arms = (ends[~hits] - start) @ (1, 1j)
        if len(arms):
            lidar, lengths = self.frame.compose(Pose(*start.tolist())), np.maximum(abs(arms), 1e-9)
            clear = self._old.cast_rays(lidar, np.angle(arms), float(lengths.max()))
            ends = ends.copy()
            ends[~hits] = start + (ends[~hits] - start) * np.minimum(clear / lengths, 1)[:, None]
        super().trace(start, ends, hits)

    def grid(self, *, graded: bool = False) -> Grid:
        """Return the old map, with what has changed and what is new."""
        new, log_odds = super().grid(graded=graded), self._part(self._low, self._high)
        old, near = on_pixels_of(self._old, new), max(round(_SAME_WALL / self.resolution), 1)
        was_wall, is_hit = old >= OBSTACLE_THRESHOLD, log_odds > 0
        by_old_wall = grown(was_wall, near)
        values = np.where((old == UNKNOWN) & ~(by_old_wall & ~is_hit), new.values, old)
        values[(log_odds > _HITS * self.hit) & ~by_old_wall] = OCCUPIED
        is_gone = was_wall & (log_odds < _MISSES * self.miss) & ~grown(is_hit, near)
        values[is_gone] = FREE
        # Floor comes up to an old wall only from a side that was not known.
        is_new_side = grown(is_floor(values) & ((old == UNKNOWN) | is_gone), near)
        values[(old == UNKNOWN) & by_old_wall & (log_odds < 0) & is_new_side] = FREE
        return replace(new, values=values)


def on_pixels_of(old: Grid, updated: Grid) -> np.ndarray:
    """Return an old map's values, padded to the shape of its update."""
    left, low = (round(part / old.resolution) for part in updated.origin.step_to(old.origin)[:2])
    values = np.full(updated.values.shape, UNKNOWN, np.int8)
    values[low : low + old.height, left : left + old.width] = old.values
    return values


def changes(old: Grid, updated: Grid) -> tuple[Bools, Bools, Bools]:
    """Return the obstacles that have come, those that have gone, and the floor that is new."""
    before, is_free = on_pixels_of(old, updated), is_floor(updated.values)
    come, gone = (
        is_floor(before) & (updated.obstacles == 1),
        (before >= OBSTACLE_THRESHOLD) & is_free,
    )
    return come, gone, (before == UNKNOWN) & is_free
