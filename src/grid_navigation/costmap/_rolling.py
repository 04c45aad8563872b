"""The costmap of a robot that has no map: open floor, and what the scans have shown on it."""

import math

import numpy as np

from grid_core import Floats, Grid, Pose
from grid_navigation.costmap.costmap_2d import Costmap
from grid_navigation.planning.clearance import ClearanceField
from grid_navigation.settings import NavigationSettings

# In radii of the robot:
_RIM = 8  # of open floor round all the marks, so that no obstacle reaches the lattice's edge
_SPARE = 16  # more than that, so that the lattice is not laid anew at every plan
_AHEAD = 60  # of the way to a far goal
_MEMORY = 200  # farther marks are dropped
_FINEST = 1 / 8  # between nodes

_MOST_NODES = 2_000_000  # a larger lattice is made coarser, by a factor of up to about 2.5


class RollingCostmap(Costmap):
    """Its lattice holds the robot and all the marks, so a dead end is never planned into twice."""

    has_map = False

    def __init__(self, settings: NavigationSettings) -> None:
        super().__init__(Grid(np.zeros((8, 8), np.int8), settings.tight_radius / 4), settings)
        self._low = self._high = self._laid_at = np.full(2, math.nan)

    def stand_in_for(self, here: Floats, goal: Floats) -> Floats:
        """Return the goal, or where the way to it leaves the lattice. That may be laid anew."""
        radius = self.planner.radius
        self.forget_beyond(here, _MEMORY * radius)
        share = _AHEAD * radius / max(math.dist(here, goal), _AHEAD * radius)
        held = np.vstack([self.marks, here, here + share * (goal - here)])
        low, high = held.min(axis=0) - _RIM * radius, held.max(axis=0) + _RIM * radius
        if not ((self._low <= low) & (high <= self._high)).all():
            self._laid_at = here
            self._cover(low - _SPARE * radius, high + _SPARE * radius)
        way, inset = goal - self._laid_at, _RIM * radius / 2
        room = np.where(way > 0, self._high - self._laid_at, self._laid_at - self._low) - inset
        excess = float((abs(way) / room).max())
        return goal if excess <= 1 else np.asarray(self._laid_at + way / excess)

    def forget_beyond(self, here: Floats, reach: float) -> None:
        """Drop the marks that are farther than this along either axis."""
        self._drop(np.asarray(abs(self._marks[:, :2] - here).max(axis=1) > reach))

    def _cover(self, low: Floats, high: Floats) -> None:
        self._low, self._high, limit = low, high, self.field.limit
        spacing = max(_FINEST * self.planner.radius, math.sqrt((high - low).prod() / _MOST_NODES))
        steps = [np.arange(math.ceil(side / spacing) + 1, dtype=np.float32) for side in high - low]
        across, up = (np.minimum(np.minimum(each, each[::-1]) * spacing, limit) for each in steps)
        self._lay_on(ClearanceField(np.minimum.outer(up, across), spacing, Pose(*low), limit))
