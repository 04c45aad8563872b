"""The maze, live in the terminal."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from rich.console import Console
from rich.live import Live
from rich.text import Text

from grid_core import Bools, Floats, Maze, Pose
from grid_core.mazes.cells import Cell, Direction

_ARROWS = ">^<v"  # by Direction
_FRAME_PERIOD = 0.1  # s
_LOG_PERIOD = 5.0  # s between lines when the output is not a terminal
_TEXT_LINES = 4  # kept free above and below the maze


@dataclass(frozen=True, eq=False)
class Picture:
    """One moment of a run. Arrays are [y, x]."""

    headline: str
    belief: Floats | None = None
    visited: Bools | None = None
    robot: Pose | None = None


def render(maze: Maze, picture: Picture, columns: int, rows: int) -> Text:
    """Draw as much of the maze as fits, round the robot or else the most likely cell."""
    focus = 0, 0
    if picture.robot:
        focus = maze.cell_at(picture.robot)
    elif picture.belief is not None:
        y, x = divmod(int(picture.belief.argmax()), maze.width)
        focus = x, y
    xs = _window(focus[0], maze.width, (columns - 1) // 4)
    ys = _window(focus[1], maze.height, (rows - _TEXT_LINES - 1) // 2)
    text = Text(no_wrap=True, overflow="ellipsis")
    text.append(f"{picture.headline}\n", "bold")
    for y in reversed(ys):
        text.append(_wall_row(maze, xs, y, Direction.NORTH))
        for x in xs:
            text.append("|" if maze.walls[y, x, Direction.WEST] else " ")
            text.append(*_cell_label(maze, picture, (x, y)))
        text.append("|\n" if maze.walls[y, xs[-1], Direction.EAST] else " \n")
    text.append(_wall_row(maze, xs, ys[0], Direction.SOUTH))
    legend = "numbers: probability in %"
    legend += "   arrow: robot   dot: visited" if picture.robot else ""
    if (len(xs), len(ys)) != (maze.width, maze.height):
        legend += f"   showing x {xs[0]}-{xs[-1]}, y {ys[0]}-{ys[-1]}"
    return text.append(legend, "dim")


def _window(focus: int, size: int, room: int) -> range:
    room = min(max(room, 1), size)
    first = min(max(focus - room // 2, 0), size - room)
    return range(first, first + room)


def _wall_row(maze: Maze, xs: range, y: int, side: Direction) -> str:
    return "".join("+---" if maze.walls[y, x, side] else "+   " for x in xs) + "+\n"


def _cell_label(maze: Maze, picture: Picture, cell: Cell) -> tuple[str, str]:
    x, y = cell
    probability = 0.0 if picture.belief is None else float(picture.belief[y, x])
    percent = min(round(100 * probability), 99)
    number = f"{percent:2d}" if percent else "<1" if probability > 2e-4 else "  "
    visited = picture.visited is not None and picture.visited[y, x]
    if picture.robot and maze.cell_at(picture.robot) == cell:
        return _ARROWS[Direction.nearest(picture.robot.yaw)] + number, "bold black on yellow"
    style = "bold red" if percent >= 10 else "cyan"
    return ("." + number, "bright_white on dark_green") if visited else (" " + number, style)


@contextmanager
def live_maze(maze: Maze | None, console: Console) -> Iterator[Callable[[Picture], None]]:
    """Yield a function that shows a picture. The last one stays on the screen.

    Into a pipe or a file go a headline now and then, and the last picture whole. With no maze,
    there is only the headline.
    """
    latest: Picture | None = None
    shown_at = time.monotonic()
    live = Live(console=console, auto_refresh=False, transient=True)

    def show(picture: Picture) -> None:
        nonlocal latest, shown_at
        latest, now = picture, time.monotonic()
        if console.is_terminal and now - shown_at >= _FRAME_PERIOD:
            shown = render(maze, picture, *console.size) if maze else Text(picture.headline)
            live.update(shown, refresh=True)
            shown_at = now
        elif now - shown_at >= _LOG_PERIOD:
            console.print(Text(picture.headline), soft_wrap=True)
            shown_at = now

    if console.is_terminal:
        live.start()
    try:
        yield show
    finally:
        live.stop()
    if latest and maze:
        columns = console.width if console.is_terminal else 4 * maze.width + 1
        whole = render(maze, latest, columns, 2 * maze.height + _TEXT_LINES + 1)
        console.print(whole, soft_wrap=True)
