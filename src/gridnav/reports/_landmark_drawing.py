"""Landmarks in a report."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from grid_core.maps.landmarks import Landmarks


def draw_landmarks(axes: Axes, landmarks: Landmarks, labelled: Sequence[int] = ()) -> None:
    """Draw each in its own colour, and write the ids beside those with these indices."""
    colours = np.array([each.color or (190, 190, 190) for each in landmarks]) / 255
    x, y = landmarks.positions.T
    size = 110 if len(landmarks) <= 12 else 45
    axes.scatter(x, y, s=size, c=colours, edgecolors="black", zorder=4, label="landmark")
    for each in (landmarks[index] for index in labelled):
        axes.annotate(
            str(each.id), (each.x, each.y), (6, 5), textcoords="offset points", fontsize=9
        )
