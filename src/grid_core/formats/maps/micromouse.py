"""Micromouse maze files: drawings, `x y N E S W` lists and 256-byte `.maz` dumps."""

import re
import textwrap

import numpy as np

from grid_core.errors import InputError
from grid_core.geometry import Bools
from grid_core.mazes.cells import Cell, Direction
from grid_core.mazes.maze import MAX_SIDE, Maze, check_maze_size

_POSTS = "o+O"
_FILE_ORDER = [Direction.NORTH, Direction.EAST, Direction.SOUTH, Direction.WEST]
_BINARY_SIDE = 16
_COLUMNS = ["x", "y", "n", "e", "s", "w"]
_CELL_LINE = re.compile(r"^[ \t]*\d+(?:[ \t,;]+\d+){5}", re.MULTILINE)
_POST_LINE = re.compile(r"^[^\S\n]*[o+O][-. ]..[o+O]", re.MULTILINE)
_MAX_LINES = 4 * MAX_SIDE**2


def is_binary_maze(data: bytes) -> bool:
    """Tell a `.maz` dump by its contents, since text mazes use that extension too."""
    is_utf16 = data[:2] in (b"\xff\xfe", b"\xfe\xff")
    return len(data) == _BINARY_SIDE**2 and not is_utf16 and any(byte < 9 for byte in data[::2])


def parse_binary(data: bytes) -> Maze:
    """Read one byte a cell, column by column, with bits 1, 2, 4, 8 for N, E, S, W."""
    codes = np.frombuffer(data, np.uint8).reshape(_BINARY_SIDE, _BINARY_SIDE).T
    walls = np.zeros((*codes.shape, 4), bool)
    for bit, direction in enumerate(_FILE_ORDER):
        walls[..., direction] = codes >> bit & 1
    return _contest_maze(walls, [])


def is_cell_list(text: str) -> bool:
    """Tell a list of cells, even a faulty one."""
    return text.split(maxsplit=1)[0].isdecimal() or _CELL_LINE.search(text) is not None


def parse_cell_list(text: str) -> Maze:
    """Read one `x y N E S W` line a cell. A title, a header and comments are passed over."""
    cells: dict[Cell, list[bool]] = {}
    for number, line in enumerate(_lines_of(text), 1):
        words = line.partition("#")[0].replace(",", " ").replace(";", " ").split(maxsplit=6)
        initials = [word[0].lower() for word in words]
        if sorted(initials) == sorted(_COLUMNS) and initials != _COLUMNS:
            raise InputError(f"line {number}: the columns must come in the order x y N E S W")
        if not words or not (cells or words[0].isdecimal()):
            continue
        numeric = all(word.isdecimal() and len(word) < 10 for word in words)
        if len(words) != 6 or not numeric or not set(words[2:]) <= {"0", "1"}:
            raise InputError(f"line {number}: expected `x y N E S W` with walls as 0 or 1")
        cell = int(words[0]), int(words[1])
        if max(cell) >= MAX_SIDE:
            check_maze_size(cell[0] + 1, cell[1] + 1)
        if cell in cells:
            raise InputError(f"line {number}: cell {cell} is given twice")
        cells[cell] = [word == "1" for word in words[2:]]
    width, height = (max((cell[axis] for cell in cells), default=-1) + 1 for axis in (0, 1))
    check_maze_size(width, height)
    walls = np.zeros((height, width, 4), bool)
    for y, x in np.ndindex(height, width):
        if (x, y) not in cells:
            raise InputError(f"cell ({x}, {y}) is missing from a {width} x {height} maze")
        walls[y, x, _FILE_ORDER] = cells[x, y]
    return _contest_maze(walls, [])


def _lines_of(text: str) -> list[str]:
    if text.count("\n") > _MAX_LINES:
        raise InputError(f"has more than the limit of {_MAX_LINES} lines")
    return text.split("\n")


def is_drawing(text: str) -> bool:
    """Tell a drawing, even a faulty one."""
    return _POST_LINE.search(text) is not None


def parse_drawing(text: str) -> Maze:
    """Read posts, `---` and `|`, four characters to a cell and north first.

    Text above and below the drawing is skipped. A wall marked unknown with `.` counts as a
    wall, because a robot in doubt must not plan through it.
    """
    lines = _lines_of(text)
    post_rows = [index for index, line in enumerate(lines) if _POST_LINE.match(line)]
    if len(post_rows) < 2:
        raise InputError("a maze drawing needs at least two rows of posts, such as +---+")
    first, last = post_rows[0], post_rows[-1]
    rows = [row.rstrip() for row in textwrap.dedent("\n".join(lines[first : last + 1])).split("\n")]
    # A blank line follows each line after line ends were converted twice.
    stride = 2 if not any(rows[1::2]) and any(row.startswith("|") for row in rows) else 1
    rows = rows[::stride]
    width, height = len(rows[0]) // 4, len(rows) // 2
    check_maze_size(width, height)
    rows = [row.ljust(4 * width + 1) for row in rows]
    for index, row in enumerate(rows):
        _check_drawn_row(row, width, is_posts=index % 2 == 0, line=first + stride * index + 1)
    if len(rows) % 2 == 0 or any(_POST_LINE.match(row) for row in rows[1::2]):
        raise InputError(f"line {last + 1}: rows of posts and rows of cells must alternate")
    below = last + stride
    if below < len(lines) and lines[below].lstrip().startswith("|"):
        raise InputError(f"line {below + 1}: the drawing ends without its last row of posts")

    characters = np.array([list(row) for row in reversed(rows)])
    across, upright = characters[::2, 2::4] != " ", characters[1::2, ::4] != " "
    walls = np.stack([upright[:, 1:], across[1:], upright[:, :-1], across[:-1]], axis=-1)
    marks = np.argwhere(np.isin(characters[1::2], ("G", "g"))).tolist()
    return _contest_maze(walls, [(column // 4, y) for y, column in marks])


def _check_drawn_row(row: str, width: int, *, is_posts: bool, line: int) -> None:
    if len(row) > 4 * width + 1:
        raise InputError(f"line {line} is longer than a row of {width} cells")
    for column in range(0, len(row), 4):
        mark, between = row[column], row[column + 1 : column + 4]
        if is_posts and mark not in _POSTS:
            problem = f"expected a post (+ or o), not {mark!r}"
        elif is_posts and between not in ("---", "   ", " . ", "...", ""):
            problem = f"expected --- or spaces after the post, not {between!r}"
        elif not is_posts and (mark not in "|. " or "|" in between):
            problem = f"expected | or a space, and then no | for 3 places, not {mark + between!r}"
        else:
            continue
        raise InputError(f"line {line}, column {column + 1}: {problem}")


def _contest_maze(walls: Bools, goals: list[Cell]) -> Maze:
    """Where a file marks no goal, it is the centre, by the contest rules."""
    height, width, _ = walls.shape
    centre = {(x // 2, y // 2) for x in (width - 1, width) for y in (height - 1, height)}
    return Maze(walls, goals=tuple(sorted(goals or centre)))
