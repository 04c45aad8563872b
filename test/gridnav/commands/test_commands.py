import json
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from grid_core.geometry import Pose
from gridnav.cli import main
from gridnav.reports.terminal import Picture, render
from support.helpers import bundled


def test_simulate_writes_its_results(tmp_path, capsys):
    start = ["--start", "-1.3", "-1.6", "2.5"]
    assert main(["simulate", "cover", "--map", "lab", "--out", str(tmp_path), *start]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["status"], summary["visited_cells"], summary["contacts"]) == ("done", 16, 0)
    truth, estimate = (np.loadtxt(tmp_path / name) for name in ("truth.tum", "estimate.tum"))
    assert truth[0] == pytest.approx([0, -1.3, -1.6, 0, 0, 0, np.sin(1.25), np.cos(1.25)], abs=1e-5)
    assert len({tuple(cell) for cell in np.floor(truth[:, 1:3])}) == 16
    assert estimate[-1, 1:3] == pytest.approx(truth[-1, 1:3], abs=0.05)
    with Image.open(tmp_path / "report.png") as picture:
        pixels = np.asarray(picture.convert("RGB"))
    assert (pixels == (0x1F, 0x6F, 0xB2)).all(axis=-1).sum() > 1000  # the true path
    assert "done: entered 16 of 16" in capsys.readouterr().out


def test_a_failed_mission_exits_with_1(tmp_path, capsys):
    assert (
        main(["simulate", "cover", "--map", "lab", "--world", "arena", "--out", str(tmp_path)]) == 1
    )
    assert "do not match the map" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--map", "absent.yaml"], "absent.yaml: cannot be read"),
        (["--map", "labb"], "the bundled mazes are"),
        (["--map", "lab", "--start", "-1.5", "1", "0"], "a wall is within"),
        (["--map", "lab", "--start", "9", "9", "0"], "outside the maze"),
        (["--map", "lab", "--start", "nan", "0", "0"], "--start"),
        (["--map", "lab", "--start", "0.5", "0.5", "90"], "looks like degrees"),
        (["--map", "lab", "--cell-size", "0.18"], "robot_radius 0.17 m does not fit"),
        (["--map", "lab", "--params", "absent.yaml"], "absent.yaml: cannot be read"),
        (["--map", "lab", "--out", "/dev/null/out"], "cannot hold the results"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(tmp_path, capsys, arguments, cause):
    assert main(["simulate", "cover", "--out", str(tmp_path / "out"), *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not (tmp_path / "out").exists()


def test_a_parameter_file_is_checked(tmp_path, capsys):
    file = tmp_path / "params.yaml"
    command = ["simulate", "cover", "--map", "lab", "--out", str(tmp_path), "--params", str(file)]
    file.write_text("wall_localizer: {ros__parameters: {p_wall: .nan}}")
    assert main(command) == 2
    assert "params.yaml: wall_localizer: p_wall" in capsys.readouterr().err
    file.write_text("coverage_navigator: {ros__parameters: {stratgy: dfs}}")
    assert main(command) == 0
    assert "did you mean 'strategy'" in capsys.readouterr().err


def test_sensorless_shows_the_collapsed_belief(capsys):
    assert main(["sensorless"]) == 0
    output = capsys.readouterr().out
    assert "steps: EEENNNWWWSSS" in output
    assert "| 99 " in output
    assert "end in cell 13 at (0, 0)" in output


def test_the_terminal_shows_walls_probabilities_visits_and_the_robot():
    belief, visited = np.zeros((4, 4)), np.zeros((4, 4), bool)
    belief[3, :2], visited[3, 0] = (0.25, 0.75), True
    picture = Picture("now", belief, visited, Pose(-0.5, 1.5, 0.1))
    lines = render(bundled("lab"), picture, 80, 24).plain.splitlines()
    assert lines[:4] == ["now", "+---+---+---+---+", "|.25 >75        |", "+---+---+   +   +"]


def test_a_maze_larger_than_the_terminal_scrolls_with_the_robot():
    lines = render(
        bundled("warren"), Picture("", robot=Pose(11.5, 11.5, 3)), 30, 14
    ).plain.splitlines()
    assert len(lines) <= 14
    assert max(map(len, lines[:-1])) <= 30
    assert "<" in lines[2]


def test_the_commands_without_ros_do_not_import_it(tmp_path):
    script = (
        "import sys; sys.modules['rclpy'] = None; from gridnav.cli import main; "
        "sys.exit(main(sys.argv[1:]))"
    )
    command = [sys.executable, "-c", script, "simulate", "cover", "--map", "lab", "--out", tmp_path]
    assert subprocess.run(command, capture_output=True, check=False).returncode == 0
    refused = subprocess.run([*command, "--ros"], capture_output=True, text=True, check=False)
    assert (refused.returncode, "needs ROS 2" in refused.stderr) == (2, True)
