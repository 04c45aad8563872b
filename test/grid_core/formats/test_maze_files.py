import csv
import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grid_core.errors import InputError
from grid_core.formats import files
from grid_core.formats.maps.loading import load_map
from grid_core.mazes.cells import Direction
from gridnav.bundled import find_map, maze_names
from gridnav.cli import main
from support.helpers import bundled

DRAWING = """\
+---+---+---+
|       | G |
+   +---+   +
| S         |
+---+---+---+
"""
SAME_MAZE = {
    "plus.maze": DRAWING,
    "posts.txt": DRAWING.replace("+", "o"),
    "titled.txt": f"Final round\n\n{DRAWING}\n\n",
    "cells.maz": "0 0 0 0 1 1\n0 1 1 0 0 1\n1 0 1 0 1 0\n1 1 1 1 1 0\n2 0 0 1 1 0\n2 1 1 1 0 1\n",
    "rows.yaml": "rows:\n- WWOO OWWW WWWO\n- WOOW OWOW OOWW\n",
    "lists.yaml": "Cell_Size: 1\nrows: [[wwoo, owww, wwwo], [woow, owow, ooww]]\n",
    "drawn.yaml": "drawing: |\n" + "".join(f"  {line}\n" for line in DRAWING.splitlines()),
}


def load(tmp_path, content, name="maze.txt"):
    path = tmp_path / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_map(path)


def test_check_reproduces_the_answers_for_all_contest_mazes(data, capsys):
    with (data / "mazes" / "answers.tsv").open() as file:
        answers = list(csv.DictReader(file, delimiter="\t"))
    assert len(answers) >= 40
    for answer in answers:
        assert main(["check", str(data / "mazes" / answer.pop("file"))]) == 0
        facts = json.loads(capsys.readouterr().out)
        keys = ("width", "height", "reachable", "shortest_moves_to_goal")
        assert [facts[key] for key in keys] == [int(value) for value in answer.values()]


@pytest.mark.parametrize("name", SAME_MAZE)
@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")]
)
def test_every_text_format_gives_the_same_walls(tmp_path, name, encoding, newline):
    maze = load(tmp_path, SAME_MAZE[name].replace("\n", newline).encode(encoding), name)
    east_north_west_south = [
        [[0, 0, 1, 1], [0, 1, 0, 1], [1, 0, 0, 1]],
        [[0, 1, 1, 0], [1, 1, 0, 1], [1, 1, 1, 0]],
    ]
    assert maze.walls.astype(int).tolist() == east_north_west_south


def test_a_binary_maze_runs_column_by_column(tmp_path):
    codes = bytearray(256)
    codes[16 * 2 + 5], codes[16 * 3 + 5] = 2, 8
    walls = load(tmp_path, bytes(codes), "dump.maz").walls
    assert np.argwhere(walls).tolist() == [[5, 2, Direction.EAST], [5, 3, Direction.WEST]]


def test_an_unknown_wall_is_not_driven_through(tmp_path):
    assert load(tmp_path, DRAWING.replace("| S         |", "| S .       |")).reachable_from(
        (2, 0)
    ) == {(1, 0), (2, 0), (2, 1)}


def test_the_lab_maze_is_centred_and_numbered_from_the_north_west():
    lab = bundled("lab")
    assert lab.centre(lab.cell_numbered(1))[:2] == (-1.5, 1.5)
    assert lab.centre(lab.cell_numbered(16))[:2] == (1.5, -1.5)
    assert [lab.number(lab.cell_numbered(n)) for n in range(1, 17)] == list(range(1, 17))


def test_the_bundled_mazes_open():
    sizes = {name: len(bundled(name).reachable_from((0, 0))) for name in maze_names()}
    assert sizes == {"arena": 16, "lab": 16, "offices": 36, "pinwheel": 25, "warren": 144}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            "rows: [WWWW OWWW]",
            r"cell 1 at \(0, 0\) has a wall on its east side, but cell 2 at \(1, 0\)",
        ),
        ("rows: [WWWO, WWWW]", r"cell 2 at \(0, 0\) has a wall on its north side, but cell 1"),
        ("0 0 1 0 1 1\n1 0 1 1 1 1", r"cell 2 at \(1, 0\) has a wall on its west side"),
        ("rows: [WWOW OWXW]", r"cell 2 \(row 1, column 2\)"),
        ("rows: [WWOW OWWW, WWWW]", "row 2 has 1 cells"),
        ("rows: [WWWW]\norigin: [0.5, 0]", "multiples of cell_size"),
        ("rows: [WWWW]\ncell_size: 0", "cell_size must be from"),
        ("rows: [WWWW]\ncell_sise: 2", "did you mean 'cell_size'"),
        ("rows: [WWWW]\nversion: 2", "version 1, not 2"),
        ("rows: [WWWW]\nrows: [WWWW]", "line 2: rows is given twice"),
        ("rows: [WWWW", "line 1: not valid YAML"),
        ("0 0 1 1 1 1\n1 1 1 1 1 1", r"cell \(1, 0\) is missing"),
        ("0 0 1 1 1 1\n0 0 1 1 1 1", "line 2: cell .* is given twice"),
        ("999999 0 1 1 1 1", "1 to 500 cells a side"),
        (DRAWING.replace("+   +---+   +", "+   +- -+   +"), "line 3, column 5"),
        (DRAWING.replace("|       | G |", "|      |  G |"), "line 2, column 5"),
        (DRAWING[:-14], "line 4: the drawing ends"),
        ("", "is empty"),
        ("hello", "is not a Nav2 map"),
        (b"rows: [WWWW] # caf\xe9", "line 1 is not UTF-8"),
    ],
)
def test_a_bad_maze_gets_one_line_with_the_file_and_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause) as caught:
        load(tmp_path, content)
    assert str(caught.value).startswith(str(tmp_path / "maze.txt"))
    assert "\n" not in str(caught.value)


@given(st.sampled_from([*SAME_MAZE.values(), find_map("lab").read_text()]), st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path_factory, text, data):
    start = data.draw(st.integers(0, len(text)))
    junk = data.draw(st.text("+-|o \n:[]{}019WO.G&*!\t\u00b2", max_size=5))
    damaged = text[:start] + junk + text[start + data.draw(st.integers(0, 6)) :]
    with suppress(InputError):
        maze = load(tmp_path_factory.mktemp("damaged"), damaged)
        assert (0, 0) in maze.reachable_from((0, 0))


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "result.txt"
    files.write_atomically(path, "old")
    monkeypatch.setattr(files.os, "fsync", fail)
    with pytest.raises(InputError, match="No space left"):
        files.write_atomically(path, "new")
    assert [(item, item.read_text()) for item in tmp_path.iterdir()] == [(path, "old")]
