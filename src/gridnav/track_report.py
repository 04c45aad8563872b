"""The picture of a replayed log: its path and scan points on the map."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D

from grid_core.estimate import Confidence
from grid_core.formats.files import replacing
from grid_core.grid import Grid
from gridnav.track import Track

_COLOURS = {
    Confidence.LOCALIZED: "#1f6fb2",
    Confidence.AMBIGUOUS: "#e8a00a",
    Confidence.LOST: "#d62728",
}
_MARGIN = 6.0  # m of map that is shown round the path


def write_track_report(path: Path, grid: Grid, track: Track, title: str) -> None:
    """Draw the result. Where the pose is right, the scan points lie on the walls."""
    positions = np.array([estimate.pose[:2] for estimate, _ in track.samples])
    size = np.array([grid.width, grid.height]) * grid.resolution
    margin = min(_MARGIN, size.max() / 4)
    low, high = positions.min(axis=0) - margin, positions.max(axis=0) + margin
    shape = min(max((high - low)[1] / (high - low)[0], 0.3), 1.0)
    figure = Figure(figsize=(11, 10 * shape + 1), dpi=110, constrained_layout=True)
    axes = figure.add_subplot(facecolor="#dddddd")

    shades = np.full(256, 221, np.uint8)  # unknown, as an unsigned byte
    shades[:101] = np.linspace(255, 0, 101)
    placed = Affine2D().rotate(grid.origin.yaw).translate(*grid.origin[:2]) + axes.transData
    axes.imshow(shades[grid.values.view(np.uint8)], "gray", vmin=0, vmax=255, origin="lower",
                extent=(0, size[0], 0, size[1]), transform=placed)  # fmt: skip
    points = np.concatenate([points for _, points in track.samples])
    axes.plot(*points.T, ".", color="#2ca02c", markersize=1.2, alpha=0.4, label="scan points")
    for confidence, colour in _COLOURS.items():
        chosen = positions[[estimate.confidence is confidence for estimate, _ in track.samples]]
        if len(chosen):
            axes.plot(*chosen.T, ".", color=colour, markersize=4, label=confidence.value)
    axes.plot(
        *positions[0], "o", color="black", markerfacecolor="none", markersize=10, label="start"
    )
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel="x (m)", ylabel="y (m)")
    axes.set_title(title.replace("$", r"\$"))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    with replacing(path) as file:
        figure.savefig(file, format="png", bbox_inches="tight")
