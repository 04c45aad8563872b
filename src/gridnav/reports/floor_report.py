"""report.png of a mission on open floor: the paths in the real world, the status and the error."""

import textwrap
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import binary_dilation

from grid_core import UNKNOWN, Floats, Pose
from grid_core.maps.grid import centres_of, is_floor
from grid_navigation import Status
from gridnav.reports._drawing import WALL_GREY, draw_landmarks, draw_zone, shade
from gridnav.reports._mission_drawing import (
    draw_body,
    draw_errors,
    draw_terrain,
    draw_tracks,
    save_report,
)
from gridnav.simulation._exploring import JudgedMap
from gridnav.simulation.floor_scoring import (
    achievement,
    area_settings,
    contacts_in,
    last_word,
    swept_floor,
)
from gridnav.simulation.floor_setup import FloorSetup
from gridnav.simulation.in_process import MissionLog
from gridnav.simulation.scoring import true_path

_UNKNOWN, _UNMAPPED, _FORBIDDEN, _PEOPLE = "#d9d9d9", "#b5793a", "#c9a7e0", "#e377c2"
_COVERED, _RESUMED, _MISSED, _TARGET = "#e2f2e0", "#dbe9f6", "#d62728", "#2ca02c"
_STATUS_COLOURS = {
    Status.INIT: "#bbbbbb",
    Status.SCOUT: "#f2c230",
    Status.MOVE: "#1f6fb2",
    Status.WAIT: _MISSED,
    Status.ACT: _TARGET,
}
_JUMP = 0.4  # m


def write_floor_report(
    path: Path, scenario: FloorSetup, log: MissionLog, summary: dict[str, Any]
) -> None:
    """Draw a finished mission."""
    low, high = _bounds(scenario, log)
    width, height = (high - low).tolist()
    heights = [min(max(10 * height / width, 3.5), 9), 1.1, *([1.8] if log.estimates else [])]  # in
    figure = Figure(figsize=(13, sum(heights) + 2), dpi=100, constrained_layout=True)
    rows = figure.add_gridspec(2, height_ratios=(heights[0] + 0.6, sum(heights[1:]) + 1))
    top, bottom = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    floor = top.add_subplot(facecolor=_UNKNOWN)
    _draw_floor(floor, scenario, log)
    floor.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel="x (m)", ylabel="y (m)")
    floor.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    panels = bottom.add_gridspec(len(heights) - 1, height_ratios=heights[1:])
    statuses = bottom.add_subplot(panels[0])
    _draw_statuses(statuses, log)
    if log.estimates:
        draw_errors(bottom.add_subplot(panels[1], sharex=statuses), log)
    file = scenario.map_file or scenario.world_file
    name = file.name if file else scenario.mission
    title = (
        f"{name}: {'done' if summary['success'] else 'failed'}, {achievement(summary)}, "
        f"{contacts_in(summary)}\n{textwrap.shorten(last_word(summary), 130)}"
    )
    save_report(figure, title, path)


def _bounds(scenario: FloorSetup, log: MissionLog) -> tuple[Floats, Floats]:
    world = scenario.world
    walls = np.nonzero(binary_dilation(is_floor(world.values)) & (world.obstacles == 1))
    points = np.vstack([centres_of(world, *walls), true_path(log), [scenario.start[:2]]])
    return points.min(axis=0) - 0.3, points.max(axis=0) + 0.3


def _draw_floor(axes: Axes, scenario: FloorSetup, log: MissionLog) -> None:
    world = scenario.world_at(log.time)
    shade(axes, world, world.values != UNKNOWN, "white")
    if scenario.mission == "cover":
        _draw_coverage(axes, scenario, log)
    judged = JudgedMap.of(scenario, log) if log.made_map else None
    if judged:
        shade(axes, judged.grid, is_floor(judged.grid.values), _COVERED, "mapped")
        shade(axes, world, judged.missed, _MISSED, "left unmapped")
        draw_zone(axes, area_settings(scenario).zone_corners, _TARGET)
    if room := scenario.room:
        shade(axes, room.outside, room.outside.values == 1, _COVERED, "counts as out")
    if mask := scenario.keep_out:
        shade(axes, mask, mask.obstacles == 1, _FORBIDDEN, "keep out")
    solid = world.obstacles == 1
    on_map = scenario.grid.values_at(centres_of(world, *np.nonzero(solid)))
    unmapped = np.zeros_like(solid)
    unmapped[solid] = is_floor(on_map)
    shade(axes, world, solid, WALL_GREY)
    shade(axes, world, unmapped, _UNMAPPED, "not on the map")
    if judged:
        shade(axes, judged.grid, judged.stray, _UNMAPPED, "mapped, but not there")
    if scenario.scene:
        draw_landmarks(axes, scenario.scene.landmarks)
    for number, track in enumerate(np.swapaxes(log.people, 0, 1) if log.people else ()):
        axes.plot(*track.T, color=_PEOPLE, linewidth=0.8, label=None if number else "people")
    draw_terrain(axes, scenario.happenings)
    draw_body(axes, scenario.robot.body, log)
    draw_tracks(axes, scenario.start, log, 0.6 if scenario.mission == "cover" else 1.5, _JUMP)
    _draw_targets(axes, scenario)


def _draw_coverage(axes: Axes, scenario: FloorSetup, log: MissionLog) -> None:
    result = swept_floor(scenario, log)
    lattice = result.field.as_grid(result.floor)
    shade(axes, lattice, result.floor & result.swept, _COVERED, "covered")
    shade(axes, lattice, result.floor & result.resumed, _RESUMED, "covered earlier")
    shade(axes, lattice, result.missed, _MISSED, "left uncovered")
    zone = area_settings(scenario).zone_corners
    draw_zone(axes, zone, _TARGET)


def _draw_targets(axes: Axes, scenario: FloorSetup) -> None:
    if scenario.goal:
        axes.plot(*scenario.goal[:2], "*", color=_TARGET, markersize=20, label="goal", zorder=2)
    if scenario.mission == "escape" and scenario.happenings.finish:
        axes.plot(*np.transpose(scenario.happenings.finish), color=_TARGET, lw=3, label="finish")
    order = scenario.order if scenario.mission == "deliver" else []
    for index, number in enumerate(dict.fromkeys(order)):
        cabinet = scenario.cabinets[number]
        square = np.array([(1, 1), (1, -1), (-1, -1), (-1, 1)]) * cabinet.front_length / 2
        label = None if index else "place to stand"
        axes.fill(*cabinet.stand.transform(square).T, color=_TARGET, alpha=0.3, label=label)
        stops = ", ".join(str(stop) for stop, each in enumerate(order, 1) if each == number)
        behind = cabinet.stand.compose(Pose(cabinet.front_length / 2 + 0.3))
        axes.text(*behind[:2], f"stop {stops}\ncabinet {number}", fontsize=7, ha="center",
                  va="center", bbox={"color": "white", "alpha": 0.85, "pad": 1})  # fmt: skip


def _draw_statuses(axes: Axes, log: MissionLog) -> None:
    changes = list(pairwise([*log.statuses, (log.time, log.status)]))
    for row, (status, colour) in enumerate(_STATUS_COLOURS.items()):
        spans = [(time, end - time) for (time, said), (end, _) in changes if said is status]
        axes.broken_barh(spans, (row - 0.4, 0.8), color=colour)
    axes.set_yticks(range(len(_STATUS_COLOURS)), [status.value for status in _STATUS_COLOURS])
    axes.set(xlim=(0, max(log.time, 1)), ylim=(len(_STATUS_COLOURS) - 0.5, -0.5))
    axes.set_title("Status over time (s)", loc="left")
