"""What the pictures share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray
from PIL import Image

from grid_core import Bools, Floats, Grid, Landmarks
from grid_core.formats.files import replacing
from grid_core.polylines import closed, rings_of

WALL_GREY = "#333333"
MAX_PIXELS = 2500  # on a side of one layer


def axes_round(points: Floats, background: str = "#a8a8a8", margin: float = 0.02) -> Axes:
    """Return axes that show some map points, with a margin that is a share of their span."""
    room = margin * np.ptp(points, axis=0).max() + 0.01
    low, high = points.min(axis=0) - room, points.max(axis=0) + room
    size = np.maximum((high - low) / (high - low).max(), 0.3) * 11
    figure = Figure(figsize=(size[0] + 2, size[1] + 1), dpi=130)
    axes = figure.add_subplot(facecolor=background, aspect="equal")
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel="x (m)", ylabel="y (m)")
    return axes


def shade(axes: Axes, grid: Grid, mask: Bools, colour: str, label: str = "") -> None:
    """Colour some of a grid's pixels."""
    if not mask.any():
        return
    opacity = Image.fromarray(mask.astype(np.uint8) * 255).reduce(max(mask.shape) // MAX_PIXELS + 1)
    pixels = np.empty((opacity.height, opacity.width, 4), np.uint8)
    pixels[:], pixels[..., 3] = np.rint(np.multiply(to_rgba(colour), 255)), np.asarray(opacity)
    lay_over(axes, grid, pixels)
    if label:
        axes.fill([], [], color=colour, label=label)


def lay_over(axes: Axes, grid: Grid, pixels: NDArray[np.uint8], **style: Any) -> None:
    """Stretch an image over a grid."""
    placed = Affine2D().rotate(grid.origin.yaw).translate(*grid.origin[:2]) + axes.transData
    extent = 0, grid.width * grid.resolution, 0, grid.height * grid.resolution
    axes.imshow(pixels, origin="lower", extent=extent, transform=placed, **style)


def draw_zone(axes: Axes, corners: Floats, colour: str) -> None:
    """Outline each polygon of a zone."""
    for index, ring in enumerate(rings_of(corners)):
        axes.plot(*closed(ring).T, "--", color=colour, linewidth=1, label=None if index else "zone")


def draw_landmarks(axes: Axes, landmarks: Landmarks, labelled: Sequence[int] = ()) -> None:
    """Draw each in its own colour, and write the ids beside those with these indices."""
    colours = np.array([each.color or (190, 190, 190) for each in landmarks]) / 255
    x, y = landmarks.positions.T
    size = 110 if len(landmarks) <= 12 else 45
    axes.scatter(x, y, s=size, c=colours, edgecolors="black", zorder=4, label="landmark")
    for index in labelled:
        name, place = str(landmarks[index].id), (x[index], y[index])
        axes.annotate(name, place, (6, 5), textcoords="offset points", fontsize=9)


def as_title(text: str) -> str:
    """Keep Matplotlib from reading a file's name as mathematics."""
    return text.rstrip().replace("$", r"\$").replace("^2", "²")


def save_picture(axes: Axes, title: str, path: Path) -> None:
    """Add the title and the legend, and write a PNG."""
    axes.set_title(as_title(title), fontsize=10)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    assert isinstance(axes.figure, Figure)
    with replacing(path) as file:
        axes.figure.savefig(file, format="png", bbox_inches="tight")
