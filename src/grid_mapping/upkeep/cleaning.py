"""Making a SLAM map fit for coverage, and squaring it to its walls."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from grid_core import FREE, OCCUPIED, UNKNOWN, Bools, Floats, Grid, Ints, Pose
from grid_core.maps._morphology import grown, shrunk
from grid_core.maps.grid import centres_of, is_floor

_SPECK = 0.03  # m^2; a pillar is larger, and a lidar sees a chair's leg when the robot gets there
_HOLE = 0.1  # m^2 of unknown inside the floor
_RAY = 0.3  # m; floor that is narrower, and has no walls, was only glimpsed
_NOOK = 0.3  # m by which floor may reach on from where it is wide
_ROOM = 0.1  # of the largest floor; a smaller one that stands apart lies behind a window
_OPEN_RIM = 0.3  # of its outline, that may border on the unknown
_BINS = 16  # a pixel, in the histograms of walls
_AROUND = np.ones((3, 3), bool)


def clean_map(grid: Grid, path: Floats | None = None) -> Grid:
    """Drop specks, trails of people, and rays through windows. The frame and the walls stay.

    A `path` of map points that the robot has driven tells more: what stands alone on it has left.
    """
    values, pixel = grid.values.copy(), grid.resolution
    floor, walls, unknown = is_floor(values), grid.obstacles == 1, values == UNKNOWN
    driven = _pixels_under(grid, np.empty((0, 2)) if path is None else path)
    floor |= _patches(unknown, _HOLE / pixel**2, grown(walls))
    shadows = _shadows(floor, unknown & ~grown(walls), pixel)
    is_loose = _patches(walls, _SPECK / pixel**2, grown(~(floor | walls | shadows)), driven)
    # What lies close beside a wall that stays may be a broken piece of it.
    floor |= _patches(is_loose, math.inf, grown(walls & ~is_loose, 2))
    walls &= ~floor
    streaks = _glimpsed(floor, walls, driven, pixel) | shadows
    floor = (floor & ~streaks) | _indoors(streaks, floor & ~streaks, walls)
    values[~floor & ~walls], values[floor & ~is_floor(values)] = UNKNOWN, FREE
    values[_patches(walls, _SPECK / pixel**2, grown(floor, 2))] = UNKNOWN
    return replace(grid, values=values)


def square_map(grid: Grid) -> tuple[Grid, float]:
    """Turn a map about its frame's origin, by up to 45 degrees, so that walls run along x and y.

    Return it, and the angle by which every pose in it has turned.
    """
    walls = centres_of(grid, *np.nonzero(grid.obstacles))
    turn = Pose(yaw=-_wall_direction(walls, grid.resolution)) if len(walls) else Pose()
    size, pixel = np.array([grid.width, grid.height]) * grid.resolution, grid.resolution
    if abs(turn.yaw) * math.hypot(*size) < 2 * pixel:  # no wall is a pixel off about its middle
        turn = Pose()
    if not (turn.yaw or grid.origin.yaw):
        return grid, 0.0
    placed = turn.compose(grid.origin)
    corners = placed.transform(size * np.array([(0, 0), (1, 0), (0, 1), (1, 1)])) / pixel
    low, high = np.floor(corners.min(axis=0) + 1e-6), np.ceil(corners.max(axis=0) - 1e-6)
    origin, shape = Pose(*(low * pixel).tolist()), (high - low)[::-1].astype(int)
    back = placed.step_to(origin)  # from the new pixels to the old
    matrix = back.rotation[1::-1, 1::-1]
    offset = back.transform(np.full(2, pixel / 2))[::-1] / pixel - 0.5

    def resampled(layer: np.ndarray, order: int, outside: int) -> np.ndarray:
        sampling = {"order": order, "mode": "grid-constant", "cval": outside}
        return np.asarray(ndimage.affine_transform(layer, matrix, offset, shape, **sampling))

    values = resampled(grid.values, 0, UNKNOWN)
    # A wall one pixel thick is nowhere fainter than this along its middle, so it gets no gap.
    values[resampled(grid.obstacles * np.uint8(100), 1, 0) > 35] = OCCUPIED
    squared = Grid(values, pixel, origin)
    values[_pixels_under(squared, turn.transform(walls))] = OCCUPIED
    return squared, turn.yaw


def _wall_direction(points: Floats, pixel: float) -> float:
    """Return the angle at which the points fall into the sharpest rows and columns."""
    places = points[:: len(points) // 20_000 + 1] @ (1, 1j)

    def sharpness(angle: float) -> float:
        """The blur is so wide that the pixels' own rows do not show."""
        turned = places * np.exp(-1j * angle) * _BINS / pixel
        rows = (np.bincount(np.rint(v - v.min()).astype(int)) for v in (turned.real, turned.imag))
        blurred = (ndimage.gaussian_filter1d(np.pad(1.0 * r, 4 * _BINS), 0.7 * _BINS) for r in rows)
        return sum(float(np.diff(row) @ np.diff(row)) for row in blurred)

    rough = max(np.radians(np.arange(-45, 45, 0.25)).tolist(), key=sharpness)
    return float(max((rough + np.radians(np.linspace(-0.25, 0.25, 21))).tolist(), key=sharpness))


def _patches(mask: Bools, most: float, off_limits: Bools, driven: Bools | None = None) -> Bools:
    """Return the connected parts that are small or driven over, and touch nothing `off_limits`."""
    labels: Ints = ndimage.label(mask, _AROUND)[0]
    is_chosen = np.bincount(labels.ravel()) <= most
    if driven is not None:
        is_chosen[labels[driven]] = True
    rim = labels[[0, -1]].ravel(), labels[:, [0, -1]].ravel()
    is_chosen[np.concatenate([labels[off_limits], *rim, [0]])] = False
    return np.asarray(is_chosen[labels])


def _shadows(floor: Bools, unknown: Bools, pixel: float) -> Bools:
    """Return the narrow strips of the unknown that have floor on both sides, as behind a leg."""
    half, reached = max(round(_RAY / 2 / pixel), 1), floor
    between = unknown & shrunk(grown(floor, half), half)
    for _ in range(half):  # the inside of a wall is such a strip too, but no floor leads into it
        reached = grown(reached) & between | floor
    return reached & unknown


def _indoors(streaks: Bools, floor: Bools, walls: Bools) -> Bools:
    """Return the patches of streaks that lie in a room. A fan through a window has an open rim."""
    labels, count = ndimage.label(streaks, _AROUND)
    rim, open_rim, on_floor = (
        np.bincount(labels[grown(beside)], minlength=count + 1)
        for beside in (~streaks, ~(streaks | floor | grown(walls)), floor)
    )
    is_indoors = (open_rim < _OPEN_RIM * rim) & (on_floor > 0)
    return np.asarray(is_indoors[labels] & streaks)


def _glimpsed(floor: Bools, walls: Bools, driven: Bools, pixel: float) -> Bools:
    """Return the floor that only a few beams have crossed, and whatever lies behind that."""
    half = max(round(_RAY / 2 / pixel), 1)
    is_wide = floor & grown(shrunk(floor | (walls & grown(floor)), half), half)
    labels = ndimage.label(is_wide)[0]
    sizes = np.bincount(labels[is_wide], minlength=2)
    is_room = (sizes >= _ROOM * sizes.max()) & (sizes > 0)
    is_room[labels[driven & is_wide]] = True
    kept: Bools = is_room[labels]
    if not kept.any():  # a table-top maze is narrow all over
        return kept
    for _ in range(math.ceil(_NOOK / pixel)):
        kept = grown(kept) & floor
    return floor & ~kept


def _pixels_under(grid: Grid, points: Floats) -> Bools:
    pixels = np.floor(grid.origin.inverse().transform(points) / grid.resolution).astype(np.intp)
    columns, rows = pixels[((pixels >= 0) & (pixels < (grid.width, grid.height))).all(axis=1)].T
    mask = np.zeros(grid.values.shape, bool)
    mask[rows, columns] = True
    return mask
