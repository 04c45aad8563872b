"""gridnav's own maze YAML. docs/formats.md describes it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from grid_core.errors import InputError, located
from grid_core.formats._version import check_version
from grid_core.formats.keys import as_metres, single
from grid_core.formats.maps.micromouse import parse_drawing
from grid_core.mazes.cells import Cell, Direction
from grid_core.mazes.maze import DEFAULT_WALL_SHARE, CellSettings, Maze, check_maze_size
from grid_core.settings import as_number, suggest

FORMAT_VERSION = 1
_KEYS = ("version", "cell_size", "origin", "wall_thickness", "rows", "drawing")
_CODE_ORDER = [Direction.WEST, Direction.NORTH, Direction.EAST, Direction.SOUTH]


def parse_maze_yaml(document: Mapping[str, Any]) -> Maze:
    """Build a maze from a parsed YAML document."""
    check_version(document, "maze", FORMAT_VERSION)
    for key in document:
        if key not in _KEYS:
            hint = suggest(key, _KEYS) or f"; a maze has {', '.join(_KEYS)}"
            raise InputError(f"unknown key {key!r}{hint}")
        if key not in ("origin", "rows"):
            single(key, document[key])
    if ("rows" in document) == ("drawing" in document):
        raise InputError("a maze needs either `rows` or `drawing`")
    if "rows" in document:
        maze = _parse_rows(document["rows"])
    else:
        with located("drawing"):
            if "\n" not in str(document["drawing"]):
                raise InputError("write `drawing: |` with the bar, and indent the lines below it")
            maze = parse_drawing(str(document["drawing"]))
    size = CellSettings.from_values(document).cell_size
    usual = DEFAULT_WALL_SHARE * size
    thickness = as_number("wall_thickness", document.get("wall_thickness", usual))
    if not 0 < thickness <= 0.4 * size:
        raise InputError(f"wall_thickness must be above 0 and at most 0.4 cells, not {thickness:g}")
    corner = _parse_origin(document.get("origin", [0, 0]), size)
    return replace(maze, cell_size=size, corner=corner, wall_share=thickness / size)


def _parse_origin(origin: Any, cell_size: float) -> Cell:
    if not isinstance(origin, list) or len(origin) not in (2, 3):
        raise InputError("origin must be [x, y], the maze's south-west corner in metres")
    x, y, *yaw = (as_metres("origin", value) / cell_size for value in origin)
    if any(yaw):
        raise InputError("a maze cannot be turned: the origin's yaw must be 0")
    if max(abs(x), abs(y)) > 1e6 or max(abs(x - round(x)), abs(y - round(y))) > 1e-6:
        raise InputError(f"origin {origin} must lie on multiples of cell_size {cell_size:g}")
    return round(x), round(y)


def _parse_rows(rows: Any) -> Maze:
    if isinstance(rows, str):
        rows = [line for line in rows.splitlines() if line.strip()]
    if not isinstance(rows, list) or not rows:
        raise InputError("rows must be a list of rows of codes such as WWOW, north first")
    width, height = len(_codes_of(rows[0])), len(rows)
    check_maze_size(width, height)
    walls = np.zeros((height, width, 4), bool)
    for row, codes in enumerate(map(_codes_of, rows)):
        if len(codes) != width:
            raise InputError(f"row {row + 1} has {len(codes)} cells, but row 1 has {width}")
        for x, code in enumerate(codes):
            letters = str(single("a code", code)).strip().upper()
            if len(letters) != 4 or not set(letters) <= {"W", "O"}:
                raise InputError(
                    f"cell {row * width + x + 1} (row {row + 1}, column {x + 1}): expected W or O "
                    f"for each of west, north, east and south, not {code!r}"
                )
            walls[height - 1 - row, x, _CODE_ORDER] = [letter == "W" for letter in letters]
    return Maze(walls)


def _codes_of(row: Any) -> list[Any]:
    if isinstance(row, list):
        return row
    return str(single("a row", row)).replace(",", " ").replace(";", " ").split()
