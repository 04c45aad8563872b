"""Whether to cover a map's cells or its area, when nobody says."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import binary_dilation

from grid_core import FREE, Grid, InputError, Maze
from grid_core.formats.maps.loading import Building, read_building
from grid_core.maps.floor_plan import FloorPlan
from grid_core.maps.grid import centres_of
from grid_core.mazes.maze import CellSettings
from grid_core.mazes.maze_grid import read_maze_from_grid
from grid_navigation import CellCoverageSettings
from gridnav.bringup.parameters import shared_values

_ASTRAY = 0.02  # of the walls' faces
_AREA_PARAMETERS = "tool_width", "zone", "rooms", "keep_out_file", "progress_file"


def coverage_mode(
    map_file: Path | Building,
    values_for: Callable[[str], dict[str, Any]],
    localizer: str | None = None,
    cell_size: float | None = None,
    resolution: float | None = None,
) -> str:
    """Return what the parameters ask for, else `cells` for a maze and `area` for any other map."""
    given = values_for("coverage_navigator")
    if "mode" in given:
        return CellCoverageSettings.from_values(given).mode
    if any(given.get(name) for name in _AREA_PARAMETERS):
        return "area"
    if localizer == "wall":
        return "cells"
    loaded = read_building(map_file, None, resolution) if isinstance(map_file, Path) else map_file
    if isinstance(loaded, FloorPlan):
        return "area"
    # Whoever gives a cell size means a maze, and is better told why the map is none.
    if cell_size or "cell_size" in shared_values(values_for):
        return "cells"
    return "cells" if isinstance(loaded, Maze) or _looks_like_a_maze(loaded) else "area"


def _looks_like_a_maze(grid: Grid) -> bool:
    """Return whether a map has inner walls, and next to nothing off the lines between its cells."""
    try:
        maze = read_maze_from_grid(grid, CellSettings().cell_size)
    except InputError:
        return False
    is_face = (grid.obstacles == 1) & binary_dilation(grid.values == FREE)
    points = centres_of(grid, *np.nonzero(is_face))
    off_line = abs(points - np.round(points / maze.cell_size) * maze.cell_size).min(axis=1)
    is_astray = off_line > maze.wall_thickness / 2 + 2 * grid.resolution
    has_inner_walls = (maze.walls != Maze.empty(maze.width, maze.height).walls).any()
    return bool(has_inner_walls and is_astray.sum() <= _ASTRAY * len(points))
