"""report.png of a rehearsed day: where the robot went, each job's states, and the battery."""

from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from grid_core import UNKNOWN
from grid_core.maps.grid import centres_of, is_floor
from gridnav.reports._drawing import WALL_GREY, as_title, draw_landmarks, shade
from gridnav.reports._mission_drawing import draw_terrain, save_report
from gridnav.simulation._day_run import DayRun
from gridnav.simulation.floor_scoring import contacts_in
from gridnav.simulation.floor_setup import FloorSetup

_SPANS = {"queued": "#dddddd", "running": "#1f6fb2", "paused": "#f2c230"}
_ENDS = {
    "succeeded": ("o", "#2ca02c"),
    "failed": ("X", "#d62728"),
    "cancelled": ("s", "#777777"),
    "rejected": ("D", "#9467bd"),
}
_MOST_NAMED = 40  # jobs


def day_in_words(summary: dict[str, Any]) -> str:
    """Return how many jobs ended in each state, and what else decides a day's success."""
    counts = Counter(job["state"] for job in summary["jobs"])
    words = [", ".join(f"{count} {state}" for state, count in counts.most_common())]
    words[0] += f" in {summary['duration']:.0f} s, with {contacts_in(summary)}"
    if false := [job["id"] for job in summary["jobs"] if not job["borne_out"]]:
        words.append(f"the true path does not bear out {', '.join(false)}")
    words += ["the battery ran flat"] * (summary["lowest_battery"] == 0)
    words += ["the robot drove into the keep-out mask"] * bool(summary["trespass"])
    return "; ".join([*words, *filter(None, [summary["reason"]])])


def write_day_report(path: Path, setup: FloorSetup, run: DayRun, summary: dict[str, Any]) -> None:
    """Draw a finished day."""
    heights = [7, min(1 + 0.2 * len(run.records), 6), *([1.2] if run.battery else [])]  # in
    figure = Figure(figsize=(13, sum(heights) + 1), dpi=100, constrained_layout=True)
    rows = figure.add_gridspec(2, height_ratios=(heights[0], sum(heights[1:])))
    _draw_floor(figure.add_subfigure(rows[0]).add_subplot(facecolor="#d9d9d9"), setup, run)
    bottom = figure.add_subfigure(rows[1])
    panels = bottom.add_gridspec(len(heights) - 1, height_ratios=heights[1:])
    axes = bottom.add_subplot(panels[0])
    _draw_jobs(axes, run)
    if run.battery:
        axes = bottom.add_subplot(panels[1], sharex=axes)
        times, _, levels, _ = zip(*run.samples, strict=True)
        axes.plot(np.divide(times, 60), np.multiply(levels, 100), color=_ENDS["succeeded"][1])
        axes.set(ylabel="battery (%)", ylim=(0, 105))
    axes.set_xlabel("time (min)")
    save_report(figure, day_in_words(summary)[:200], path)


def _draw_floor(axes: Axes, setup: FloorSetup, run: DayRun) -> None:
    world, site = setup.world_at(run.log.time), run.navigator.floor.site
    shade(axes, world, world.values != UNKNOWN, "white")
    if mask := run.navigator.floor.speed_mask or site.speed_mask:
        shade(axes, mask, mask.values > 0, "#fdf0c2", "speed limit, at the end")
    if mask := run.navigator.floor.keep_out:
        shade(axes, mask, mask.obstacles == 1, "#c9a7e0", "keep out, at the end")
    shade(axes, world, world.obstacles == 1, WALL_GREY)
    draw_terrain(axes, setup.happenings)
    if setup.scene:
        draw_landmarks(axes, setup.scene.landmarks, range(len(setup.scene.landmarks)))
    points = np.array([pose[:2] for _, pose, _, _ in run.samples])
    is_on = np.array([is_on for *_, is_on in run.samples])
    style = {"linewidth": 0.8} if run.log.time < 3600 else {"linestyle": "", "marker": ".", "ms": 2}
    axes.plot(*points.T, color=_SPANS["running"], label="true path", **style)
    if is_on.any():
        axes.plot(*points[is_on].T, ".", color="#2ca02c", ms=3, label="tool on")
    names = [(name, pose[:2], "bold") for name, pose in site.places.items()]
    names += [(room.name or f"room {room.id}", room.centre, "normal") for room in site.rooms]
    for name, place, weight in names:
        box = {"color": "white", "alpha": 0.8, "pad": 1}
        axes.annotate(
            as_title(name), place, (5, 5), textcoords="offset points", weight=weight, bbox=box
        )
        axes.plot(*place, "o" if weight == "bold" else "+", color="black", ms=5)
    if places := run.log.contact_places:
        axes.plot(
            *np.array(places)[:, :2].T, "X", color="black", mec="yellow", ms=12, label="contact"
        )
    floor = centres_of(world, *np.nonzero(is_floor(world.values)))
    (left, low), (right, high) = floor.min(axis=0) - 0.4, floor.max(axis=0) + 0.4
    axes.set(xlim=(left, right), ylim=(low, high), xlabel="x (m)", ylabel="y (m)")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _draw_jobs(axes: Axes, run: DayRun) -> None:
    records, end = run.records, run.log.time
    for state, colour in _SPANS.items():
        bars = [
            (row, start / 60, (until - start) / 60)
            for row, record in enumerate(records, 1)
            for (start, said), (until, _) in pairwise([*record.spans, (end, "")])
            if said == state
        ]
        if bars:
            rows, starts, lengths = zip(*bars, strict=True)
            axes.barh(rows, lengths, left=starts, color=colour, label=state)
    for state, (marker, colour) in _ENDS.items():
        ends = [
            (r.spans[-1][0] / 60, n) for n, r in enumerate(records, 1) if r.spans[-1][1] == state
        ]
        if ends:
            axes.plot(*np.transpose(ends), marker, color=colour, ms=5, label=state, clip_on=False)
    if len(records) <= _MOST_NAMED:
        labels = [as_title(f"{each.report['id'][:20]}: {each.report['do']}") for each in records]
        axes.set_yticks(range(1, len(records) + 1), labels, fontsize=8)
    else:
        axes.set_ylabel("job")
    axes.set(xlim=(0, max(end, 1) / 60), ylim=(len(records) + 0.7, 0.3))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
