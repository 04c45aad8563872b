"""The account of which floor is to be covered, and which the tool has really passed over."""

from collections import deque
from dataclasses import replace

import numpy as np

from grid_core import UNKNOWN, Bools, Floats, Grid, Ints
from grid_navigation.coverage.floor import sweep, window_round
from grid_navigation.planning.clearance import ClearanceField

COVERED = 100  # in the coverage grid; 0 is still to do, and -1 is not asked for or out of reach
CUT_OFF = 50  # on the map it can be covered, but an obstacle is on it or in the way

_REVOCABLE = 60.0  # s of credits that a pose takes back when it jumps
_PIXEL = 0.05  # m, of the coverage grid


class CoverageGrid:
    """All masks are on the lattice of one clearance field."""

    def __init__(self, field: ClearanceField, tool_width: float) -> None:
        self.field, self.tool_width = field, tool_width
        self.covered: Bools = np.zeros(field.distances.shape, bool)
        self._job: Bools = np.zeros(field.distances.shape, bool)
        self.open: Bools = self._job  # the part of the job that the obstacles leave, too
        self.job_area = self.done_area = 0.0  # m^2; kept count of, since the map may be huge
        self._last: Floats | None = None
        self._restored = np.packbits(self.covered)
        self._recent: deque[tuple[float, Ints]] = deque()  # when which nodes were credited

    @property
    def job(self) -> Bools:
        """The floor that is asked for, and that the map lets the tool get to."""
        return self._job

    @job.setter
    def job(self, mask: Bools) -> None:
        self._job = mask
        self._count()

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
        line, field = np.array([last, position]), self.field
        box = window_round(field, field.to_nodes(line), self.tool_width / 2)
        before = self.covered[box].copy()
        sweep(self.covered, field, line, self.tool_width)
        rows, columns = np.nonzero(self.covered[box] > before)
        nodes = (rows + box[0].start) * self.covered.shape[1] + columns + box[1].start
        self.done_area += self.area_of(self._job.ravel()[nodes])
        self._last = position
        self._recent.append((time, nodes))
        while self._recent[0][0] < time - _REVOCABLE:
            self._recent.popleft()

    def lift(self) -> None:
        """Note that the way from the last position to the next is not known."""
        self._last = None

    def take_back(self, *, everything: bool) -> None:
        """Withdraw the latest credits, or all but those that were restored."""
        for _, nodes in self._recent:
            self.covered.ravel()[nodes] = False
        if everything:
            self.covered.ravel()[:] = np.unpackbits(self._restored, count=self.covered.size)
        self._recent.clear()
        self._count()
        self.lift()

    def restore(self, covered: Grid) -> None:
        """Credit the nodes that lie on set pixels of a grid."""
        columns = np.arange(self.covered.shape[1])
        for row, nodes in enumerate(self.covered):
            points = self.field.to_map(np.column_stack([columns, np.full_like(columns, row)]))
            nodes |= covered.values_at(points) > 0
        self._restored = np.packbits(self.covered)
        self._recent.clear()
        self._count()

    def as_grid(self) -> Grid:
        """Return COVERED, 0 for what is left, CUT_OFF, and -1 for everything else."""
        every = max(round(min(_PIXEL, self.tool_width / 6) / self.field.spacing), 1)
        thinned = np.s_[::every, ::every]
        job = self.job[thinned]
        shown = np.full(job.shape, UNKNOWN, np.int8)
        shown[job] = CUT_OFF
        shown[self.open[thinned]] = 0
        shown[self.covered[thinned] & job] = COVERED
        return replace(self.field, spacing=every * self.field.spacing).as_grid(shown)

    def _count(self) -> None:
        self.job_area = self.area_of(self._job)
        self.done_area = self.area_of(self._job & self.covered)
