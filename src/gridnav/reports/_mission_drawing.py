"""What the reports of all missions draw."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from grid_core import Confidence, Pose
from grid_core.base.footprint import Footprint
from grid_core.formats.files import replacing
from grid_core.polylines import closed
from grid_simulation import Scenario
from gridnav.reports._drawing import as_title
from gridnav.simulation.in_process import MissionLog
from gridnav.simulation.scoring import pose_errors, true_path

_TRUE, _ESTIMATED, _GREY = "#1f6fb2", "#e8710a", "#777777"
_LOW = "#17becf"
_SHADES = {Confidence.AMBIGUOUS: "#ffe9a8", Confidence.LOST: "#f6b9b9"}


def draw_tracks(axes: Axes, start: Pose, log: MissionLog, width: float, jump: float) -> None:
    """Draw the true and the estimated path. An estimate that moves by `jump` has not driven."""
    truth = true_path(log)
    axes.plot(*truth.T, color=_TRUE, linewidth=1.3 * width, label="true")
    if log.estimates:
        estimates = np.array([estimate.pose[:2] for estimate in log.estimates])
        jumps = np.flatnonzero(np.hypot(*np.diff(estimates, axis=0).T) > jump)
        estimates = np.insert(estimates, jumps + 1, np.nan, axis=0)
        axes.plot(*estimates.T, "--", color=_ESTIMATED, linewidth=0.7 * width, label="estimated")
    axes.plot(*start[:2], "o", color="green", label="start", zorder=3)
    axes.plot(*truth[-1:].T, "s", color="purple", label="end", zorder=3)
    if log.contact_places:
        places = np.array(log.contact_places)[:, :2]
        axes.plot(*places.T, "X", color="black", mec="yellow", ms=12, label="contact", zorder=4)
    if log.bump_places:
        places = np.array(log.bump_places)[:, :2]
        axes.plot(*places.T, "P", color=_LOW, mec="black", ms=9, label="bump", zorder=4)


def draw_terrain(axes: Axes, happenings: Scenario) -> None:
    """Draw what the lidar looks over."""
    for index, thing in enumerate(happenings.low_obstacles):
        axes.fill(*thing.corners.T, color=_LOW, label=None if index else "under the lidar")
    for index, cliff in enumerate(happenings.cliffs):
        label = None if index else "cliff"
        axes.fill(*cliff.corners.T, facecolor=_GREY, edgecolor="black", hatch="xx", label=label)


def draw_body(axes: Axes, body: Footprint, log: MissionLog) -> None:
    """Outline the robot where it began, where it touched something and where it ended."""
    ends = [pose for _, pose in log.truth[:1] + log.truth[-1:]]
    outline = closed(body.outline(body.radius / 8) if body.is_round else body.corners)
    for index, pose in enumerate(ends + log.contact_places + log.bump_places):
        label = None if index else "robot"
        axes.plot(*pose.transform(outline).T, color="black", linewidth=0.7, label=label, zorder=3)


def draw_errors(axes: Axes, log: MissionLog) -> None:
    """Plot the position's error over time, beside what the localizer made of it."""
    times = np.array([estimate.stamp for estimate in log.estimates])
    errors = pose_errors(log)
    if len(errors):
        sigmas = np.sqrt([np.trace(estimate.covariance[:2, :2]) for estimate in log.estimates])
        distances = np.hypot(*errors[:, :2].T)
        axes.plot(times, distances, color=_ESTIMATED, linewidth=0.8, label="true error")
        axes.plot(times, sigmas, color=_GREY, label="error that the localizer expects")
        for confidence, colour in _SHADES.items():
            during = [estimate.confidence is confidence for estimate in log.estimates]
            if any(during):
                axes.fill_between(times, 0, 1, where=during, color=colour, label=confidence.value,
                                  transform=axes.get_xaxis_transform())  # fmt: skip
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncol=4, frameon=False, borderpad=0)
    axes.set(yscale="log", xlabel="time (s)", ylabel="position error (m)")
    axes.set_ylim(bottom=1e-3)
    axes.set_title("Error over time", loc="left")
    axes.margins(x=0)
    axes.grid(alpha=0.3)
    axes.tick_params(axis="y", which="minor", labelleft=False)


def save_report(figure: Figure, title: str, path: Path) -> None:
    """Add the title, and write a PNG."""
    figure.suptitle(as_title(title), fontsize=13)
    with replacing(path) as file:
        figure.savefig(file, format="png")
