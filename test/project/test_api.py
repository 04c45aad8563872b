"""The declared API, its page in the manual, and the examples."""

import ast
import importlib
import math
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from grid_core import Pose, Readings, save_nav2_map
from grid_localization.scan.localizer import ScanLocalizer
from grid_mapping.log_mapping import map_log
from grid_mapping.rooms.segmentation import segment
from gridnav import simulate
from gridnav.bringup.plan import Request
from support.drives import room
from support.floors import clearance_of, share_covered
from support.helpers import bundled, line, painted, scan_at

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = sorted(
    path.parent.name for path in ROOT.glob("src/*/_moved.py") if path.parent.name != "grid_ros"
)
EXAMPLES = sorted(ROOT.glob("examples/*.py"))
PAGE = (ROOT / "docs" / "python.md").read_text()


def output_of(example, capsys, monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", [example, *map(str, arguments)])
    runpy.run_path(str(ROOT / "examples" / example))
    return [row.split() for row in capsys.readouterr().out.splitlines()]


@pytest.mark.parametrize("name", PACKAGES)
def test_each_declared_name_loads_and_is_in_the_manual(name):
    package = importlib.import_module(name)
    assert package.__all__
    for each in package.__all__:
        assert hasattr(package, each)
        assert f"`{each}" in PAGE


def test_the_api_needs_no_ros_and_importing_a_package_loads_little():
    script = f"""
import sys
import {", ".join(PACKAGES)}
print("numpy" in sys.modules)
{"; ".join(f"from {name} import *" for name in PACKAGES)}
print("rclpy" in sys.modules)
"""
    result = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert result.stdout.split() == ["False", "False"]


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_is_short_uses_only_the_api_and_is_shown_as_it_is(path):
    text = path.read_text()
    assert len([row for row in text.splitlines() if row]) <= (
        20 if path.stem == "drive_to_goal" else 10
    )
    imports = [node.module for node in ast.parse(text).body if isinstance(node, ast.ImportFrom)]
    assert set(imports) <= set(PACKAGES)
    assert text.split("\n\n", 1)[1] in PAGE


@pytest.mark.parametrize("example", ["localize_log.py", "plan_coverage.py", "drive_to_goal.py"])
def test_an_example_with_no_arguments_says_which_it_takes(example, capsys, monkeypatch):
    with pytest.raises(SystemExit, match=f"{example} MAP"):
        output_of(example, capsys, monkeypatch)


def test_localizing_a_log(tmp_path, capsys, monkeypatch):
    grid = painted(painted(room(6, 4), 5, 3, 1), 1, 0.5, 0.5)
    save_nav2_map(grid, tmp_path / "map.yaml")
    poses, rows = line((1, 2), (4, 1.5)), []
    for index, pose in enumerate(poses):
        stamp = index / 10
        angles = np.linspace(-math.pi / 2, math.pi / 2, 181)
        ranges = " ".join(f"{each:.3f}" for each in grid.cast_rays(pose, angles, 20))
        odometry = " ".join(map(str, poses[0].step_to(pose)))
        rows.append(f"FLASER 181 {ranges} {odometry} {odometry} {stamp} robot {stamp}\n")
    (tmp_path / "drive.log").write_text("".join(rows))
    files = tmp_path / "map.yaml", tmp_path / "drive.log"
    *numbers, state = output_of("localize_log.py", capsys, monkeypatch, *files)[-1]
    assert state == "localized"
    assert Pose(*map(float, numbers[1:])) == pytest.approx(poses[-1], abs=0.05)


def test_planning_coverage(tmp_path, capsys, monkeypatch):
    save_nav2_map(grid := room(3, 2), tmp_path / "map.yaml")
    rows = output_of("plan_coverage.py", capsys, monkeypatch, tmp_path / "map.yaml", 1, 1)
    path = np.array(rows, float)
    assert clearance_of(grid, path) >= 0.17 - 1e-6
    assert share_covered(grid, [path], 0.34) > 0.95


def test_trilaterating(capsys, monkeypatch):
    ((x, y, state),) = output_of("trilaterate.py", capsys, monkeypatch)
    assert (float(x), float(y)) == pytest.approx((3, 2), abs=0.01)
    assert state == "localized"


def test_simulating_a_mission(capsys, monkeypatch):
    assert output_of("simulate_mission.py", capsys, monkeypatch) == [["done", "0", "contacts"]]


def test_driving_a_mission_of_ones_own(capsys, monkeypatch, tmp_path):
    save_nav2_map(painted(room(4, 3), 3.5, 0.5, 1), str(tmp_path / "map.yaml"))
    ((state, x, y),) = output_of("drive_to_goal.py", capsys, monkeypatch, tmp_path / "map.yaml")
    assert (state, float(x), float(y)) == (
        "done",
        pytest.approx(3, abs=0.15),
        pytest.approx(2, abs=0.15),
    )


def test_the_declared_names_fit_together():
    grid, poses = room(4, 3), line((1, 1), (2, 1))
    readings = [Readings(i / 5, pose, scan_at(grid, pose, i / 5)) for i, pose in enumerate(poses)]
    assert segment(map_log(readings).grid).max() == 1
    assert ScanLocalizer(bundled("lab")).grid.resolution < 1
    assert simulate(Request("goto", grid, start=(1, 1, 0), known_start=True, goal=(2, 2)))[
        "success"
    ]
