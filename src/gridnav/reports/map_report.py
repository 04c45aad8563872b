"""The pictures of a new map, of a survey, and of a map's rooms."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import hsv_to_rgb

from grid_core import Bools, Floats, Grid, Ints, Landmarks, Pose, PoseEstimate
from grid_core.estimation.estimate import error_ellipse
from grid_core.maps._morphology import grown
from grid_core.maps.grid import is_floor
from grid_core.maps.rooms import RoomMap
from grid_mapping.landmarks.survey import Survey
from grid_mapping.log_mapping import MappedLog
from grid_mapping.upkeep._update import changes
from gridnav.reports._drawing import (
    MAX_PIXELS,
    WALL_GREY,
    axes_round,
    draw_landmarks,
    lay_over,
    save_picture,
    shade,
)

_PATH, _DOORWAY = "#1f6fb2", "#d62728"
_NEW_FLOOR, _GONE = "#d5ecd0", "#f2a900"
_MAX_LABELS = 60


def write_map_report(path: Path, result: MappedLog, title: str, old: Grid | None = None) -> None:
    """Draw the path on the map that was made along it, and how that differs from an old one."""
    grid, axes = result.grid, _axes_with(result.grid)
    if old:
        come, gone, new_floor = changes(old, grid)
        shade(axes, grid, new_floor, _NEW_FLOOR, "new floor")
        shade(axes, grid, grown(gone) & is_floor(grid.values), _GONE, "gone")
        shade(axes, grid, come, _DOORWAY, "new obstacle")
    _draw_path(axes, result.poses)
    save_picture(axes, title, path)


def changes_in_words(old: Grid, updated: Grid) -> str:
    """Return how much an update has changed."""
    come, gone, floor = (mask.sum() * old.resolution**2 for mask in changes(old, updated))
    return f"New floor: {floor:.1f} m^2; new obstacles: {come:.2f} m^2; gone: {gone:.2f} m^2"


def write_cleaning_report(path: Path, before: Grid, after: Grid, title: str) -> None:
    """Draw a cleaned map with what has changed."""
    axes, (specks, rays, filled) = _axes_with(after), _cleaning_of(before, after)
    shade(axes, after, filled, _NEW_FLOOR, "unknown filled in")
    shade(axes, after, rays, _GONE, "floor dropped")
    shade(axes, after, grown(specks), _DOORWAY, "speck dropped")
    axes.fill([], [], color="black", label="obstacle kept")
    save_picture(axes, title, path)


def cleaning_in_words(before: Grid, after: Grid) -> str:
    """Return how much a cleaning has taken and added."""
    specks, rays, filled = (m.sum() * before.resolution**2 for m in _cleaning_of(before, after))
    return (
        f"Dropped {specks:.2f} m^2 of specks, and {rays:.1f} m^2 of floor that was only glimpsed\n"
        f"Took {filled:.1f} m^2 of shadows and holes for floor"
    )


def _cleaning_of(before: Grid, after: Grid) -> tuple[Bools, Bools, Bools]:
    was_floor, floor = is_floor(before.values), is_floor(after.values)
    specks = before.obstacles > after.obstacles
    return specks, was_floor & ~floor, floor & ~was_floor & ~specks


def _axes_with(grid: Grid) -> Axes:
    corners = np.array([(0, 0), (1, 0), (0, 1), (1, 1)]) * (grid.width, grid.height)
    axes = axes_round(grid.origin.transform(corners * grid.resolution))
    shade(axes, grid, is_floor(grid.values), "white")
    shade(axes, grid, grid.obstacles == 1, "black")
    return axes


def write_survey_report(path: Path, result: Survey, landmarks: Landmarks, title: str) -> None:
    """Draw the landmarks with their error ellipses, and the path."""
    axes = axes_round(np.vstack([result.path[:, :2], landmarks.positions]), "white", 0.06)
    _draw_path(axes, result.path)
    draw_landmarks(axes, landmarks, range(len(landmarks) * (len(landmarks) <= _MAX_LABELS)))
    for index, (_, (x, y), covariance, *_) in enumerate(result.points):
        outline = error_ellipse(PoseEstimate(0, Pose(x, y), covariance))
        axes.plot(*outline.T, color=_DOORWAY, linewidth=0.7, label=None if index else "95% ellipse")
    save_picture(axes, title, path)


def write_rooms_report(path: Path, grid: Grid, labels: Ints, rooms: RoomMap, title: str) -> None:
    """Colour and number the rooms, and join them through their doorways."""
    axes = axes_round(np.array([corner for room in rooms.rooms for corner in room.outline]))
    hues = np.arange(labels.max() + 1) * 0.618034 % 1  # neighbours in number are far apart in hue
    pastels = hsv_to_rgb([(hue, 0.35, 0.98) for hue in hues])
    colours = np.rint(255 * np.column_stack([pastels, np.arange(len(hues)) > 0])).astype(np.uint8)
    shade(axes, grid, is_floor(grid.values), "white")
    skip = max(labels.shape) // MAX_PIXELS + 1
    lay_over(axes, grid, colours[labels[::skip, ::skip]])
    shade(axes, grid, grid.obstacles == 1, WALL_GREY)
    centres = {room.id: room.centre for room in rooms.rooms}
    for doorway in rooms.doorways:
        way = [centres[doorway.rooms[0]], np.mean(doorway.ends, axis=0), centres[doorway.rooms[1]]]
        axes.plot(*np.transpose(way), color=_PATH, linewidth=0.6)
        axes.plot(*np.transpose(doorway.ends), color=_DOORWAY, linewidth=2)
    axes.plot([], [], color=_DOORWAY, linewidth=2, label="doorway")
    axes.plot([], [], color=_PATH, linewidth=0.6, label="connection")
    disc = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": _PATH}
    for number, (x, y) in centres.items():
        axes.text(x, y, str(number), ha="center", va="center", fontsize=8, bbox=disc)
    save_picture(axes, title, path)


def _draw_path(axes: Axes, poses: Floats) -> None:
    axes.plot(*poses[:: len(poses) // 20_000 + 1, :2].T, color=_PATH, linewidth=0.6, label="path")
    axes.plot(*poses[0, :2], "o", color="black", fillstyle="none", markersize=9, label="start")
