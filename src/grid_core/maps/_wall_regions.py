"""Which side of a plan's lines is floor. Every length is in pixels.

Lines are not painted, which would move a face by up to a pixel. They cut the links between the
centres of neighbouring pixels, in an array of twice the size: [2r, 2c] is the centre of pixel
[r, c], the entries between two centres are links, and the rest are the corners of pixels.
"""

import math

import numpy as np
from scipy import ndimage

from grid_core.geometry import Bools, Floats, Ints
from grid_core.maps.grid import sheltered

_OUTSIDE = 1  # the region that is labelled first, since it holds pixel [0, 0]
_CENTRE = np.array([0.5 + 1e-5, 0.5 + 1.7e-5])  # a little off, so that no line runs through one


def cut_links(segments: Floats, shape: tuple[int, int]) -> Bools:
    """Return the doubled array, true at each link that a segment crosses and at its two corners."""
    cuts = np.zeros((2 * shape[0] - 1, 2 * shape[1] - 1), bool)
    for segment in segments - _CENTRE:
        for view, ends in ((cuts, segment), (cuts.T, segment[:, ::-1])):
            rows, columns = _row_crossings(ends)
            view[2 * rows + np.arange(-1, 2)[:, None], 2 * columns + 1] = True
    return cuts


def pixels_inside(outline: Floats) -> tuple[Ints, Ints]:
    """Return the rows and columns of the pixels within closed segments, given in any order."""
    low = np.floor(outline.min(axis=(0, 1))).astype(int) - 1
    width, height = np.ceil(outline.max(axis=(0, 1))).astype(int) - low + 2
    flips = np.zeros((height, width), bool)
    for segment in outline - low - _CENTRE:
        rows, columns = _row_crossings(segment)
        flips[rows, columns + 1] ^= True
    rows, columns = np.nonzero(np.logical_xor.accumulate(flips, axis=1))
    return rows + low[1], columns + low[0]


def _row_crossings(segment: Floats) -> tuple[Ints, Ints]:
    """Return each whole y that a segment crosses, and the whole x just before it does."""
    (x, y), (to_x, to_y) = segment.tolist()
    rows = np.arange(math.ceil(min(y, to_y)), math.ceil(max(y, to_y)))
    return rows, np.floor(x + (rows - y) * (to_x - x) / (to_y - y or 1)).astype(int)


class WallRegions:
    """The parts into which the lines divide the plane."""

    def __init__(self, cuts: Bools) -> None:
        doubled, self._count = ndimage.label(~cuts)
        self._parents = _surrounding_regions(doubled, cuts)
        self._labels = doubled[::2, ::2].copy()
        upward, rightward = np.nonzero(cuts[1::2, ::2]), np.nonzero(cuts[::2, 1::2])
        rows, columns = np.concatenate([upward, rightward], axis=1)
        is_upward = np.arange(len(rows)) < len(upward[0])
        # The two pixels of each cut link, as an index that gives arrays shaped (2, links).
        self._sides = np.stack([rows, rows + is_upward]), np.stack([columns, columns + ~is_upward])

    def floor(self, thickest_wall: float, known_floor: Floats) -> Bools:
        """Return the pixels of the floor, given some points that are known to lie on it."""
        areas = np.bincount(self._labels.ravel(), minlength=self._count + 1)
        perimeters = np.bincount(self._labels[self._sides].ravel(), minlength=self._count + 1)
        is_roomy = 2 * areas > thickest_wall * perimeters  # a strip's width is 2 area / perimeter
        is_known = np.zeros_like(is_roomy)
        columns, rows = np.clip(known_floor, 0, np.array(self._labels.shape[::-1]) - 1).T
        is_known[self._labels[rows.astype(int), columns.astype(int)]] = True
        is_floor = is_known & is_roomy
        is_floor[_OUTSIDE] |= self._open_area() >= areas[is_roomy].sum() - areas[_OUTSIDE]
        # What stands free on a floor is solid, and what a solid surrounds is floor again.
        for region in range(_OUTSIDE + 1, self._count + 1):
            is_floor[region] |= is_roomy[region] and not is_floor[self._parents[region]]
        return np.asarray(is_floor[self._labels])

    def solid(self, floor: Bools, outer_wall: int) -> Bools:
        """Return the pixels of the walls."""
        outside, (rows, columns) = self._labels == _OUTSIDE, self._sides
        on_floor, solid = floor[self._sides], np.zeros_like(floor)
        behind_face = on_floor[::-1] & ~on_floor & outside[self._sides]
        solid[rows[behind_face], columns[behind_face]] = True
        solid = (ndimage.maximum_filter(solid, 2 * outer_wall - 1) | ~outside) & ~floor
        bare_line = ~solid[self._sides].any(axis=0)
        solid[rows[:, bare_line], columns[:, bare_line]] = True
        return np.asarray(solid)

    def _open_area(self) -> int:
        """How much of the outside has walls all round it, as a room with an open door has."""
        lines = np.zeros(self._labels.shape, bool)
        lines[self._sides] = True
        return int(np.count_nonzero(sheltered(lines) & (self._labels == _OUTSIDE)))


def _surrounding_regions(regions: Ints, cuts: Bools) -> dict[int, int]:
    """Return, for each region, the one in which the connected lines round it stand.

    Just before a region's first entry lies a line of its outline, and just before the first entry
    of those lines lies the region round them. That one has a lower label.
    """
    lines = ndimage.label(cuts)[0]
    round_lines = [0, *(regions[place] for place in _before_first(lines))]
    outlines = [lines[place] for place in _before_first(regions)]
    return {region: int(round_lines[line]) for region, line in enumerate(outlines, 1)}


def _before_first(labels: Ints) -> list[tuple[int, int]]:
    return [
        (rows.start - 1, columns.start + int(np.argmax(labels[rows.start, columns] == label)))
        for label, (rows, columns) in enumerate(ndimage.find_objects(labels), 1)
    ]
