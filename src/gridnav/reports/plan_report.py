"""The picture of a planned path on its map."""

from pathlib import Path

from grid_core import Grid
from grid_core.maps.grid import is_floor
from gridnav.reports._drawing import WALL_GREY, axes_round, draw_zone, save_picture, shade
from gridnav.reports.plan_result import PlanResult

_FORBIDDEN = "#c9a7e0"
_UNWANTED, _MISSED, _PATH, _ZONE = "#f3ead3", "#d62728", "#1f6fb2", "#2ca02c"


def write_plan_report(path: Path, grid: Grid, allowed: Grid, result: PlanResult, name: str) -> None:
    """Draw the path, and the floor that it leaves. `allowed` is the map with its keep-out mask."""
    height, width = result.field.distances.shape
    axes = axes_round(result.field.to_map([(0, 0), (width, 0), (0, height), (width, height)]))
    is_free = is_floor(grid.values)
    shade(axes, grid, is_free, "white" if result.floor is None else _UNWANTED)
    if result.floor is not None and result.missed is not None:
        lattice = result.field.as_grid(result.floor)
        shade(axes, lattice, result.floor, "white")
        shade(axes, lattice, result.missed, _MISSED, "left uncovered")
        outside = "out of reach" if result.zone is None else "out of reach or zone"
        axes.fill([], [], color=_UNWANTED, label=outside)
    shade(axes, grid, is_free & (allowed.values != grid.values), _FORBIDDEN, "keep out")
    shade(axes, grid, grid.obstacles == 1, WALL_GREY)
    if result.zone is not None:
        draw_zone(axes, result.zone, _ZONE)
    width = 1.8 if result.floor is None else 0.7
    axes.plot(*result.path.T, color=_PATH, linewidth=width, label="path")
    axes.plot(*result.path[0], "o", color="black", fillstyle="none", markersize=9, label="start")
    axes.plot(*result.path[-1], "x", color="black", markersize=8, label="end")
    save_picture(axes, f"{name}\n{result.summary}", path)
