"""Open a map or maze file of any format. The contents tell the format, not the extension."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from grid_core.errors import InputError, located
from grid_core.formats.files import decode_text, parse_yaml_mapping, read_bytes, read_text
from grid_core.formats.keys import keys_in, lower_keys
from grid_core.formats.maps import micromouse
from grid_core.formats.maps.floor_plan_json import (
    holds_floor_plan,
    is_floor_plan,
    load_floor_plan,
    parse_floor_plan,
)
from grid_core.formats.maps.maze_yaml import parse_maze_yaml
from grid_core.formats.maps.nav2_map import find_image, parse_nav2_map, read_bare_image
from grid_core.maps.floor_plan import FloorPlan
from grid_core.maps.floor_plan_grid import draw_floor_plan
from grid_core.maps.grid import Grid
from grid_core.mazes.maze import Maze
from grid_core.mazes.maze_grid import draw_maze

Building = Grid | Maze | FloorPlan
_YAML_KEYS = ("image", "resolution", "rows", "drawing", "cell_size", "origin")
_IMAGE_SIGNATURES = (b"\x89PNG", b"P2", b"P5", b"P6", b"BM", b"\xff\xd8")


def load_map(
    path: str | Path,
    cell_size: float | None = None,
    resolution: float | None = None,
    *,
    grey_is_unknown: bool = False,
) -> Grid | Maze:
    """Read a Nav2 map, a floor plan or a maze.

    `cell_size` rescales a maze and leaves a map alone. `resolution` is for a bare image.
    `grey_is_unknown` is for driving: grey 205 beside white floor is then never free.
    """
    with located(path):
        loaded = _parse(Path(path), resolution, grey_is_unknown=grey_is_unknown)
    if isinstance(loaded, Maze) and cell_size is not None:
        return replace(loaded, cell_size=cell_size)
    return loaded


def load_grid(
    path: str | Path,
    cell_size: float | None = None,
    resolution: float | None = None,
    *,
    grey_is_unknown: bool = False,
) -> Grid:
    """Read any map or maze file as an occupancy grid."""
    return as_grid(load_map(path, cell_size, resolution, grey_is_unknown=grey_is_unknown))


def read_building(
    path: Path, cell_size: float | None, resolution: float | None, *, grey_is_unknown: bool = False
) -> Building:
    """Read any map file, and let a floor plan keep its cabinets."""
    if holds_floor_plan(path):
        return load_floor_plan(path)
    return load_map(path, cell_size, resolution, grey_is_unknown=grey_is_unknown)


def as_grid(building: Building) -> Grid:
    """Return the grid that the map server would publish."""
    if isinstance(building, FloorPlan):
        return draw_floor_plan(building)
    return draw_maze(building) if isinstance(building, Maze) else building


def files_of_map(path: Path) -> list[Path]:
    """Return a map's file, and the image that it names if it does."""
    with suppress(InputError):
        for key, value in parse_yaml_mapping(read_text(path)).items():
            if key.lower() == "image":
                return [path, find_image(str(value), path.parent)]
    return [path]


def _parse(path: Path, resolution: float | None, *, grey_is_unknown: bool) -> Grid | Maze:
    if read_bytes(path, first=8).startswith(_IMAGE_SIGNATURES):
        if resolution is None:
            raise InputError(
                "is an image; give the map YAML that names it, or its resolution (--resolution)"
            )
        return read_bare_image(path, resolution)
    data = read_bytes(path)
    if micromouse.is_binary_maze(data):
        return micromouse.parse_binary(data)
    text = decode_text(data)
    if not text.strip():
        raise InputError("is empty")
    if is_floor_plan(text):
        return draw_floor_plan(parse_floor_plan(text))
    if keys_in(text, _YAML_KEYS):
        document = lower_keys(parse_yaml_mapping(text))
        if "image" in document or "resolution" in document:
            return parse_nav2_map(document, path, grey_is_unknown=grey_is_unknown)
        return parse_maze_yaml(document)
    if micromouse.is_drawing(text):
        return micromouse.parse_drawing(text)
    if micromouse.is_cell_list(text):
        return micromouse.parse_cell_list(text)
    raise InputError("is not a Nav2 map, a floor plan, a maze YAML or a micromouse maze")
