"""Draw a maze as an occupancy grid, and read a maze back from anyone's grid."""

import numpy as np

from grid_core.errors import InputError
from grid_core.geometry import Bools, Floats, Pose
from grid_core.maps.grid import FREE, OCCUPIED, UNKNOWN, Grid, centres_of
from grid_core.mazes.cells import DIRECTIONS, STEPS, Direction
from grid_core.mazes.maze import Maze, check_maze_size

_PIXELS_PER_CELL = 20
_FREE_BELOW = 25  # graded values under this are free, as in Nav2's map saver
# All in cell sizes:
_PROBE_OFFSETS = np.linspace(-0.2, 0.2, 5)  # parallel rays through the middle of a side
_PROBE_REACH = 0.62  # from the centre; a wall drawn a pixel off the line is still found
_DIAGONAL_PROBES = 0.25 * np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])
_FACE_TOLERANCE = 0.06


def draw_maze(maze: Maze) -> Grid:
    """Return the maze as a grid, with each wall centred on the line between its cells."""
    span = _PIXELS_PER_CELL
    thickness = max(1, round(maze.wall_share * span))
    values = np.full((maze.height * span + thickness, maze.width * span + thickness), FREE, np.int8)
    for y, x, side in np.argwhere(maze.walls).tolist():
        row = (y + (side == Direction.NORTH)) * span
        column = (x + (side == Direction.EAST)) * span
        rows, columns = (span, 0) if side in (Direction.EAST, Direction.WEST) else (0, span)
        values[row : row + rows + thickness, column : column + columns + thickness] = OCCUPIED
    resolution = maze.cell_size / span
    west, south = ((corner * span - thickness / 2) * resolution for corner in maze.corner)
    return Grid(values, resolution, Pose(west, south))


def read_maze_from_grid(grid: Grid, cell_size: float) -> Maze:
    """Find the walls of a grid whose cell corners lie on multiples of `cell_size`.

    A cell whose centre is not free is shut on all sides.
    """
    if (pixel := grid.resolution) > cell_size / 3:
        raise InputError(f"a map of {pixel:g} m pixels is too coarse for cell_size {cell_size:g} m")
    frame = _enclosing_rectangle(grid, cell_size)
    free = _is_free(grid, frame.centres)
    faces = np.stack([_face_distances(grid, frame, way) for way in DIRECTIONS], axis=-1)
    wall_share = _wall_share(faces[free], pixel / cell_size)
    # A solid block is solid all through. Thin walls across many centres mean smaller cells.
    diagonals = frame.centres[:, :, None, :] + _DIAGONAL_PROBES * cell_size
    crossed = ~free & _is_free(grid, diagonals).all(axis=-1)
    if wall_share is None or crossed.mean() > 0.25:
        raise InputError(
            f"the map's walls do not lie on multiples of cell_size {cell_size:g} m; "
            "check cell_size and the map's origin"
        )
    return Maze(_agree(np.isfinite(faces) | ~free[..., None]), cell_size, frame.corner, wall_share)


def _is_free(grid: Grid, points: Floats) -> Bools:
    values = grid.values_at(points)
    return np.asarray((values != UNKNOWN) & (values < _FREE_BELOW))


def _enclosing_rectangle(grid: Grid, cell_size: float) -> Maze:
    """Return the cells within the outermost walls, so that padding round a map adds none."""
    rows, columns = np.nonzero(grid.obstacles)
    if rows.size == 0:
        raise InputError("the map has no walls")
    points = centres_of(grid, rows, columns) / cell_size
    west, south = (round(value) for value in points.min(axis=0).tolist())
    east, north = (round(value) for value in points.max(axis=0).tolist())
    try:
        check_maze_size(east - west, north - south)
    except InputError as error:
        raise InputError(f"with cell_size {cell_size:g} m, {error}") from None
    return Maze(Maze.empty(east - west, north - south).walls, cell_size, (west, south))


def _face_distances(grid: Grid, frame: Maze, way: Direction) -> Floats:
    """Return how far each centre is from its wall on one side, in cells; inf if there is none."""
    across = np.outer(_PROBE_OFFSETS, STEPS[way.turned(1)]) * frame.cell_size
    starts = frame.centres[:, :, None, :] + across
    ranges = grid.cast_parallel_rays(starts, way.yaw, _PROBE_REACH * frame.cell_size)
    return np.sort(ranges, axis=-1)[..., len(_PROBE_OFFSETS) // 2] / frame.cell_size


def _agree(walls: Bools) -> Bools:
    """Give a wall to both neighbours if either one has it."""
    east, north, west, south = np.moveaxis(walls, -1, 0)
    east[:, :-1] = west[:, 1:] = east[:, :-1] | west[:, 1:]
    north[:-1] = south[1:] = north[:-1] | south[1:]
    return walls


def _wall_share(faces: Floats, pixel: float) -> float | None:
    """Return the walls' thickness, or nothing if they are not on the cell lines. All in cells."""
    half_widths = 0.5 - faces[np.isfinite(faces)]
    if half_widths.size == 0:
        return None
    typical = float(np.median(half_widths))
    regular = half_widths[abs(half_widths - typical) <= _FACE_TOLERANCE + pixel]
    if regular.size < 0.75 * half_widths.size or not -pixel <= typical <= 0.25:
        return None
    return max(2 * float(regular.mean()), 0.0)
