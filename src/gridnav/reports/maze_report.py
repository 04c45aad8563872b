"""report.png: the belief, the true and estimated paths, and the error over time."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from grid_core import Floats, Grid, Maze
from grid_core.maps.grid import OBSTACLE_THRESHOLD
from grid_core.mazes.maze_grid import draw_maze
from gridnav.reports._drawing import draw_landmarks
from gridnav.reports._mission_drawing import draw_errors, draw_tracks, save_report
from gridnav.simulation.floor_scoring import contacts_in
from gridnav.simulation.in_process import MissionLog
from gridnav.simulation.maze_setup import MazeSetup

_MAX_LABELLED_CELLS = 64


def write_report(path: Path, scenario: MazeSetup, log: MissionLog, summary: dict[str, Any]) -> None:
    """Draw a finished mission."""
    maze = scenario.maze
    map_height = 3.8 * min(max(maze.height / maze.width, 0.3), 1.3)  # inches
    figure = Figure(figsize=(13, map_height + 4.6), dpi=100, constrained_layout=True)
    panels = figure.add_gridspec(3, 3, height_ratios=(map_height, 0.15, 2.2))
    paths, key = figure.add_subplot(panels[0, 0]), figure.add_subplot(panels[1, 0])
    _draw_paths(paths, scenario, log, summary)
    key.legend(*paths.get_legend_handles_labels(), loc="upper center", ncol=4, frameon=False,
               borderaxespad=0, borderpad=0, columnspacing=1).set_in_layout(False)  # fmt: skip
    key.axis("off")
    first = log.belief if log.first_belief is None else log.first_belief
    beliefs = {"Belief after the first reading": first, "Belief at the end": log.belief}
    for column, (title, belief) in enumerate(beliefs.items(), 1):
        axes, scale = (figure.add_subplot(panels[row, column]) for row in (0, 1))
        _draw_belief(axes, scale, maze, belief)
        axes.set_title(title)
    draw_errors(figure.add_subplot(panels[2, :]), log)
    title = (
        f"{scenario.map_file.name}: {'done' if summary['success'] else 'failed'}, "
        f"{summary['visited_cells']} of {summary['reachable_cells']} cells in {summary['moves']} "
        f"moves and {summary['duration']:.0f} s, {contacts_in(summary)}\n"
        + textwrap.shorten(summary["reason"], 120)
    )
    save_report(figure, title, path)


def _extent(maze: Maze) -> tuple[float, float, float, float]:
    (west, south), size = maze.corner, maze.cell_size
    return west * size, (west + maze.width) * size, south * size, (south + maze.height) * size


def _draw_world(axes: Axes, maze: Maze, world: Grid) -> None:
    """Sample the world, so that one with a turned origin is drawn the right way up too."""
    margin = 0.15 * maze.cell_size
    west, east, south, north = np.add(_extent(maze), (-margin, margin, -margin, margin)).tolist()
    step = max(world.resolution / 3, max(east - west, north - south) / 2000)
    points = np.stack(np.meshgrid(np.arange(west, east, step), np.arange(south, north, step)), -1)
    solid = world.values_at(points + step / 2) >= OBSTACLE_THRESHOLD
    ink = np.zeros((*solid.shape, 4), np.uint8)
    ink[..., 3] = 255 * solid
    axes.imshow(ink, origin="lower", extent=(west, east, south, north), zorder=2)
    axes.set(xlim=(west, east), ylim=(south, north), xlabel="x (m)", ylabel="y (m)")


def _draw_paths(axes: Axes, scenario: MazeSetup, log: MissionLog, summary: dict[str, Any]) -> None:
    maze = scenario.maze
    if log.covered is not None:
        colours = ListedColormap(["white", "#e2f2e0"])
        axes.imshow(log.covered, colours, vmin=0, vmax=1, origin="lower", extent=_extent(maze))
    _draw_world(axes, maze, scenario.scene.walls if scenario.scene else scenario.world)
    if scenario.scene:
        draw_landmarks(axes, scenario.scene.landmarks)
    line_width = min(2.5, 25 / max(maze.width, maze.height))
    draw_tracks(axes, scenario.start, log, line_width, 0.4 * maze.cell_size)
    for kind, marker in (("blocked", "x"), ("missed", "+")):
        if numbers := summary[f"{kind}_cells"]:
            centres = np.array([maze.centre(maze.cell_numbered(number))[:2] for number in numbers])
            axes.plot(*centres.T, marker, color="red", label=kind, zorder=3)
    axes.set_title("Paths in the real world, over the covered cells")


def _draw_belief(axes: Axes, scale: Axes, maze: Maze, belief: Floats | None) -> None:
    belief = np.zeros((maze.height, maze.width)) if belief is None else belief
    image = axes.imshow(belief, "OrRd", vmin=0, alpha=0.8, origin="lower", extent=_extent(maze))
    ticks = MaxNLocator(5)
    axes.figure.colorbar(image, scale, orientation="horizontal", ticks=ticks, label="probability")
    for y, x in np.argwhere(belief >= 0.005) if belief.size <= _MAX_LABELLED_CELLS else ():
        colour = "white" if belief[y, x] > 0.7 * belief.max() else "black"
        axes.text(*maze.centre((x, y))[:2], f"{belief[y, x]:.0%}", ha="center", va="center",
                  color=colour, fontsize=8)  # fmt: skip
    _draw_world(axes, maze, draw_maze(maze))
