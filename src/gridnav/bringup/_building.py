"""A map as its file gives it: a maze keeps its cells, and a floor plan its cabinets."""

from pathlib import Path

from grid_core.formats.maps.floor_plan_json import holds_floor_plan, load_floor_plan
from grid_core.formats.maps.loading import load_map
from grid_core.maps.floor_plan import FloorPlan
from grid_core.maps.floor_plan_grid import draw_floor_plan
from grid_core.maps.grid import Grid
from grid_core.mazes.maze import Maze
from grid_core.mazes.maze_grid import draw_maze

Building = Grid | Maze | FloorPlan


def read_building(path: Path, cell_size: float | None, resolution: float | None) -> Building:
    """Read any map file."""
    is_plan = holds_floor_plan(path)
    return load_floor_plan(path) if is_plan else load_map(path, cell_size, resolution)


def as_grid(building: Building) -> Grid:
    """Return the grid that the map server would publish."""
    if isinstance(building, FloorPlan):
        return draw_floor_plan(building)
    return draw_maze(building) if isinstance(building, Maze) else building
