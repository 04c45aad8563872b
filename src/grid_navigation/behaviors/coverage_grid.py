"""The account of which floor is to be covered, and which the tool has really passed over."""

from collections import deque

import numpy as np

from grid_core import UNKNOWN, Bools, Floats, Grid
from grid_navigation.coverage.floor import sweep
from grid_navigation.planning.clearance import ClearanceField

COVERED = 100  # in the coverage grid; 0 is still to do, and -1 is not asked for or out of reach
CUT_OFF = 50  # on the map it can be covered, but an obstacle is on it or in the way

_CHECKPOINT_PERIOD = 15.0  # s
_CHECKPOINTS = 5  # a pose that jumps takes back what was credited since the oldest
_PIXEL = 0.05  # m, of the coverage grid


class CoverageGrid:
    """All masks are on the lattice of one clearance field."""

    def __init__(self, field: ClearanceField, tool_width: float) -> None:
        self.field, self.tool_width = field, tool_width
        self.covered: Bools = np.zeros(field.distances.shape, bool)
        self.job: Bools = np.zeros_like(self.covered)  # what the map lets the tool get to
        self.open: Bools = self.job  # the part of it that the obstacles leave, too
        self._last: Floats | None = None
        self._restored = np.packbits(self.covered)
        self._checkpoints = deque([(0.0, self._restored)], maxlen=_CHECKPOINTS)

    @property
    def left(self) -> Bools:
        """The floor that is still to do, and can be done."""
        return self.open & ~self.covered

    @property
    def cut_off(self) -> Bools:
        """The floor that is still to do, but that obstacles keep the tool from."""
        return self.job & ~self.open & ~self.covered

    def area_of(self, mask: Bools) -> float:
        """Return a mask's area in square metres."""
        return int(np.count_nonzero(mask)) * self.field.spacing**2

    def share_of(self, mask: Bools) -> float:
        """Return how much of a mask is covered, from 0 to 1."""
        return int(np.count_nonzero(self.covered & mask)) / max(int(np.count_nonzero(mask)), 1)

    def credit(self, position: Floats, time: float) -> None:
        """Note that the tool has come to a position, in a straight line from the last."""
        last = position if self._last is None else self._last
        sweep(self.covered, self.field, np.array([last, position]), self.tool_width)
        self._last = position
        if time - self._checkpoints[-1][0] > _CHECKPOINT_PERIOD:
            self._checkpoints.append((time, np.packbits(self.covered)))

    def lift(self) -> None:
        """Note that the way from the last position to the next is not known."""
        self._last = None

    def take_back(self, *, everything: bool) -> None:
        """Withdraw the latest credits, or all but those that were restored."""
        time, packed = self._checkpoints[-1][0], self._checkpoints[0][1]
        packed = self._restored if everything else packed
        self.covered.ravel()[:] = np.unpackbits(packed, count=self.covered.size)
        self._checkpoints = deque([(time, packed)], maxlen=_CHECKPOINTS)
        self.lift()

    def restore(self, covered: Grid) -> None:
        """Credit the nodes that lie on set pixels of a grid."""
        columns = np.arange(self.covered.shape[1])
        for row, nodes in enumerate(self.covered):
            points = self.field.to_map(np.column_stack([columns, np.full_like(columns, row)]))
            nodes |= covered.values_at(points) > 0
        self._restored = np.packbits(self.covered)
        self._checkpoints = deque([(0.0, self._restored)], maxlen=_CHECKPOINTS)

    def as_grid(self) -> Grid:
        """Return COVERED, 0 for what is left, CUT_OFF, and -1 for everything else."""
        every = max(round(min(_PIXEL, self.tool_width / 6) / self.field.spacing), 1)
        values = np.full(self.covered.shape, UNKNOWN, np.int8)
        thinned = np.s_[::every, ::every]
        shown, job = values[thinned], self.job[thinned]
        shown[job] = CUT_OFF
        shown[self.open[thinned]] = 0
        shown[self.covered[thinned] & job] = COVERED
        return self.field.as_grid(values, every)
