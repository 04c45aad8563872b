"""Find every pose in the whole map at which a scan might fit.

A pose's rough score is the sum, over the scan's points, of a blurred picture of the walls. Poses
lie on a grid of cells and angles, and branch and bound avoids scoring most of them. The upper level
of the pyramid holds the maximum over each 2 x 2 block of cells, so a sum over it bounds all four
poses in the block. It is evaluated for 32 blocks at a time with SIMD additions, which is so cheap
that coarser levels, whose bounds are too loose to prune in a furnished building, would not pay.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from grid_core import Floats
from grid_localization.matching import _search_kernels
from grid_localization.matching.distance_field import DistanceField
from grid_localization.matching.scan_matching import Beams, Places, ScanMatcher

# Lengths are in metres at the field's full scale.
_CELL = 0.2
_BLUR = 0.22
_MAX_RANGE = 30.0
_TOP_SCORE = 4
_ANGLE_STEPS = (math.radians(1.5), math.radians(5))
_KEEP_SHARE = 0.7  # of the best rough score
_ROUGH_POSES = 2000
_REFINED_POSES = 400
_UNKNOWN_PENALTY = 20  # 255ths of a full score, for a robot standing where the map says nothing
_FORBIDDEN = 255


class PoseSearch:
    """The tables for one map. Searching changes nothing, so any thread may do it."""

    def __init__(self, field: DistanceField) -> None:
        self._cell = _CELL * field.scale
        grid = field.grid
        stride, shape = self._cell / grid.resolution, grid.values.shape
        middles = ((np.arange(math.ceil(n * grid.resolution / self._cell)) + 0.5) for n in shape)
        pairs = zip(middles, shape, strict=True)
        rows, columns = (np.minimum(each * stride, n - 1).astype(int) for each, n in pairs)
        centres = np.ix_(rows, columns)
        distances = field.to_metres(field.units[centres])
        scores = np.rint(_TOP_SCORE * np.exp(-0.5 * (distances / (_BLUR * field.scale)) ** 2))
        penalties = np.where(grid.values[centres] < 0, _UNKNOWN_PENALTY, 0)
        penalties[distances < 0] = _FORBIDDEN

        reach = min(_MAX_RANGE * field.scale / self._cell, math.hypot(*scores.shape))
        self._margin = math.ceil(reach / 2) + 2  # blocks
        cells = _blocks_of_four(self._padded(scores, 0))
        self._pooled = _by_phase(cells.max(axis=-1))
        self._quads = _by_phase(cells.view("<u4")[..., 0].astype(np.uint32))
        self._penalties = _blocks_of_four(self._padded(penalties, _FORBIDDEN))[::2, ::2].copy()
        self._strips = self._strips_to_search()

    def find(self, beams: Beams, matcher: ScanMatcher) -> Places:
        """Return the poses worth a close look, fitted to a thinned scan."""
        few, places = self._rough(beams)
        return matcher.refine(few, places) if len(few) else places

    def _rough(self, beams: Beams) -> tuple[Beams, Places]:
        """Return the beams that were used, and the distinct poses of the grid that fit them."""
        reach = 2 * (self._margin - 2) * self._cell
        near = Beams(beams.rows[np.hypot(*beams.rows[:, :2].T) < reach])
        few = near.thinned(_search_kernels.MAX_POINTS)
        if len(few) == 0:
            return few, Places.around(np.empty((0, 3)), 1, 1)
        # One step of angle should move most points by no more than about two cells.
        typical = float(np.percentile(few.rows[:, 4], 75))
        step = min(max(2 * self._cell / typical, _ANGLE_STEPS[0]), _ANGLE_STEPS[1])
        count = 4 * math.ceil(math.tau / step / 4)
        # In golden-ratio order, every direction is sampled early, which tightens the bound soon.
        angles = np.argsort(np.arange(count) * 0.618034 % 1) * (math.tau / count)
        tables = self._pooled, self._quads, self._penalties, self._strips, self._margin
        points = few.rows[:, :2] / self._cell
        rough = _search_kernels.search(*tables, points, angles, _KEEP_SHARE, _ROUGH_POSES)
        positions: Floats = (rough[:, 1:3] - 2 * self._margin + 0.5) * self._cell
        places = Places.around(np.column_stack([positions, angles[rough[:, 3]]]), self._cell, step)
        scores = rough[:, 0] * 1.0
        best = places.distinct_order(scores, 1.6 * self._cell, 2.5 * step, _REFINED_POSES)
        return few, places[best]

    def _padded(self, table: NDArray[Any], fill: int) -> NDArray[np.uint8]:
        """Add a margin in which any point of a scan may land, so that no lookup needs a check."""
        height, width = table.shape
        margin, strip = 2 * self._margin, 2 * _search_kernels.STRIP_WIDTH
        sides = (margin, margin + height % 2 + 1), (margin, margin + -width % strip + 1)
        return np.pad(table.astype(np.uint8), sides, constant_values=fill)

    def _strips_to_search(self) -> NDArray[np.intc]:
        margin, strip = self._margin, _search_kernels.STRIP_WIDTH
        allowed = self._penalties[margin:-margin, margin:-margin].min(axis=-1) < _FORBIDDEN
        wanted = np.argwhere(allowed.reshape(len(allowed), -1, strip).any(axis=-1))
        return np.ascontiguousarray(wanted * (1, strip) + margin, np.intc)


def _blocks_of_four(table: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Return each cell with its neighbours to the right, above, and above right."""
    return np.stack([table[:-1, :-1], table[:-1, 1:], table[1:, :-1], table[1:, 1:]], axis=-1)


def _by_phase(table: NDArray[Any]) -> NDArray[Any]:
    """Split by even and odd rows and columns, so that neighbouring blocks adjoin in memory."""
    return np.stack([table[y::2, x::2] for y in (0, 1) for x in (0, 1)])
