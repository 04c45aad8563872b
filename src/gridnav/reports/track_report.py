"""The picture of a replayed log: its path on the map, or among the landmarks."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.spatial import cKDTree

from grid_core import Confidence, Floats, Grid, Landmarks
from grid_core.estimation.estimate import error_ellipse
from gridnav.replay.track import Track
from gridnav.reports._drawing import draw_landmarks, lay_over, save_picture

_COLOURS = {
    Confidence.LOCALIZED: "#1f6fb2",
    Confidence.AMBIGUOUS: "#e8a00a",
    Confidence.LOST: "#d62728",
}
_MAX_LABELS, _MAX_ELLIPSES = 30, 80
_MARGIN = 6.0  # m of map that is shown round the path


def write_track_report(path: Path, grid: Grid, track: Track, title: str) -> None:
    """Draw the result. Where the pose is right, the scan points lie on the walls.

    The picture is framed round the sure poses, if there are any. Guesses may be anywhere.
    """
    positions = np.array([estimate.pose[:2] for estimate, _ in track.samples])
    margin = min(_MARGIN, max(grid.width, grid.height) * grid.resolution / 4)
    trusted = _trusted(track)
    axes = _axes_round(positions[trusted], margin, "#dddddd")
    shades = np.full(256, 221, np.uint8)  # unknown, as an unsigned byte
    shades[:101] = np.linspace(255, 0, 101)
    lay_over(axes, grid, shades[grid.values.view(np.uint8)], cmap="gray", vmin=0, vmax=255)
    points = np.concatenate([track.samples[index][1] for index in trusted])
    axes.plot(*points.T, ".", color="#2ca02c", markersize=1.2, alpha=0.4, label="scan points")
    _draw_track(axes, track, positions, title, path)


def write_landmark_report(path: Path, landmarks: Landmarks, track: Track, title: str) -> None:
    """Draw the path among the landmarks, with some of its error ellipses."""
    positions = np.array([estimate.pose[:2] for estimate, _ in track.samples])
    distances = cKDTree(positions).query(landmarks.positions)[0]
    shown = np.argsort(distances)[:_MAX_LABELS]
    extent = np.vstack([positions, landmarks.positions[shown]])
    axes = _axes_round(extent, 0.06 * np.ptp(extent, axis=0).max() + 0.1, "white")
    is_sure = [each.confidence is Confidence.LOCALIZED for each, _ in track.samples]
    axes.plot(*np.where(np.c_[is_sure], positions, np.nan).T, color="#9cc3e4", linewidth=0.8)
    draw_landmarks(axes, landmarks, labelled=shown.tolist())
    sure = [each for each, _ in track.samples if each.confidence is Confidence.LOCALIZED]
    for index, estimate in enumerate(sure[:: len(sure) // _MAX_ELLIPSES + 1]):
        label = "95% ellipse" if index == 0 else None
        axes.plot(*error_ellipse(estimate).T, color="#555555", linewidth=0.7, label=label, zorder=3)
    _draw_track(axes, track, positions, title, path)


def _trusted(track: Track) -> list[int]:
    """Return which samples are sure, or all if none is."""
    states = [estimate.confidence for estimate, _ in track.samples]
    sure = [index for index, state in enumerate(states) if state is Confidence.LOCALIZED]
    return sure or list(range(len(states)))


def _axes_round(points: Floats, margin: float, background: str) -> Axes:
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    shape = min(max((high - low)[1] / (high - low)[0], 0.3), 1.0)
    figure = Figure(figsize=(11, 10 * shape + 1), dpi=110, constrained_layout=True)
    axes = figure.add_subplot(facecolor=background, aspect="equal")
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel="x (m)", ylabel="y (m)")
    return axes


def _draw_track(axes: Axes, track: Track, positions: Floats, title: str, path: Path) -> None:
    for confidence, colour in _COLOURS.items():
        chosen = positions[[estimate.confidence is confidence for estimate, _ in track.samples]]
        if len(chosen):
            axes.plot(*chosen.T, ".", color=colour, markersize=4, label=confidence.value)
    first = _trusted(track)[0]
    if track.samples[first][0].confidence is Confidence.LOCALIZED:
        label = "first sure pose" if first else "start"
        axes.plot(*positions[first], "o", color="k", fillstyle="none", markersize=10, label=label)
    save_picture(axes, title, path)
