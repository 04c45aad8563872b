import json
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from grid_core.formats.maps.nav2_map import save_nav2_map
from grid_core.geometry import Pose
from grid_core.maps.grid import Grid
from grid_core.mazes.maze_grid import draw_maze
from grid_simulation.world.scenario import load_scenario, save_scenario
from gridnav.bringup.coverage_mode import coverage_mode
from gridnav.bundled import find_scenario
from gridnav.cli import main
from support.drives import divided, room
from support.helpers import bundled, painted

FLAT = painted(divided(room(5, 2.5), 3, (0.7, 0.8)), 0.3, 2.2, 0.6)


@pytest.fixture
def flat(tmp_path):
    save_nav2_map(FLAT, tmp_path / "flat.yaml")
    return str(tmp_path / "flat.yaml")


def simulate(out, *arguments):
    status = main(["simulate", *map(str, arguments), "--out", str(out)])
    summary = json.loads((out / "summary.json").read_text())
    assert status == (0 if summary["success"] else 1)
    return summary, np.loadtxt(out / "truth.tum")[:, 1:3]


def pixels_of_colour(out, colour):
    with Image.open(out / "report.png") as picture:
        return (np.asarray(picture.convert("RGB")) == colour).all(axis=-1).sum()


def test_a_delivery_in_the_bundled_hospital(tmp_path):
    summary, _ = simulate(tmp_path, "deliver", "--map", "hospital", "--cabinets", 4, 0)
    assert summary["success"]
    assert summary["served"] == summary["reported_cabinets"] == [4, 0]
    assert pixels_of_colour(tmp_path, (0xB5, 0x79, 0x3A)) > 3000  # the boxes


def test_an_escape_from_the_bundled_room(tmp_path):
    summary, path = simulate(tmp_path, "escape", "--map", "escape_room")
    assert summary["success"]
    assert summary["escape_time"] < 25
    assert path[-1, 0] > 8.1


@pytest.mark.parametrize("name", ["escape_room/0.png", "escape_room_small/75.png"])
def test_an_escape_from_a_course_room(tmp_path, data, name):
    image = data / "hospital" / name
    options = "--resolution", 0.025, "--params", "service_robot"
    summary, path = simulate(tmp_path, "escape", "--map", image, *options)
    assert summary["success"]
    assert path[-1, 1] > {"0.png": 9.2, "75.png": 5.2}[image.name]


def test_goto_ends_on_the_goal_with_its_heading(tmp_path, flat):
    summary, path = simulate(tmp_path, "goto", "--map", flat, "--start", 1, 1, 0, "--goal", 4, 2, 3)
    assert summary["success"]
    assert path[-1] == pytest.approx((4, 2), abs=0.06)
    assert summary["goal_yaw_error"] < 0.1


def test_area_coverage_that_runs_out_of_time_is_resumed_from_its_file(tmp_path, flat):
    job = "cover", "--map", flat, "--tool-width", 0.6, "--progress", tmp_path / "progress.json"
    first, _ = simulate(tmp_path, *job, "--start", 1, 1, 0, "--time-limit", 50)
    assert first["status"] == "failed"
    assert first["reported_share"] == pytest.approx(first["covered_share"], abs=0.03)
    assert pixels_of_colour(tmp_path, (0xD6, 0x27, 0x28)) > 20000  # what is left
    second, _ = simulate(tmp_path, *job, "--start", 4, 1, 0)
    assert second["success"]
    assert 0.3 < second["resumed_share"] == pytest.approx(first["covered_share"], abs=0.03)
    assert second["covered_share"] > 0.97


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("goto --start 1 1 0 --goal 3 2", "the goal (3.00, 2.00) is inside a wall"),
        ("goto --start 1 1 0 --goal 30 2", "the goal (30.00, 2.00) is off the map"),
        ("goto --start 3 2 0 --goal 1 1", "the start (3, 2) is inside a wall"),
        ("goto --start -9 2 0 --goal 1 1", "the start (-9, 2) is off the map"),
        ("goto --start 1.5 1 0 --goal 4 1 --params WIDE", "the goal (4.00, 1.00) is out of reach"),
        ("cover --start 1.5 1 0 --zone 4 0 5 0 5 2 --params WIDE", "the zone is out of reach"),
        ("goto --goal 1.5 1.5 --keep-out MASK", "(1.50, 1.50) is forbidden by the keep-out mask"),
        ("goto --start 0.5 1 0 --goal 4 1 --keep-out MASK", "outside the keep-out mask"),
        ("goto --goal 1 1 --world ELSEWHERE", "no floor in common"),
        ("cover --zone 1 1 2 1 1 2 2 2", "outline crosses itself"),
        ("goto", "goto needs --goal"),
        ("escape --goal 1 1", "--goal is for `goto`"),
        ("escape --map arena", "no way out"),
        ("deliver", "deliver needs cabinets"),
        ("deliver --map hospital --cabinets 9", "there is no cabinet 9"),
    ],
)
def test_what_cannot_be_done_is_refused_at_once(tmp_path, flat, capsys, arguments, cause):
    wide = tmp_path / "wide.yaml"
    wide.write_text("/**: {ros__parameters: {robot_radius: 0.45}}")
    mask, elsewhere = tmp_path / "mask.yaml", tmp_path / "elsewhere.yaml"
    save_nav2_map(Grid(np.full((30, 2), 100, np.int8), 0.1, Pose(1.4, 0)), mask)
    save_nav2_map(replace(FLAT, origin=Pose(50, 50)), elsewhere)
    files = {"WIDE": wide, "MASK": mask, "ELSEWHERE": elsewhere}
    mission, *options = (str(files.get(word, word)) for word in arguments.split())
    assert main(["simulate", mission, "--map", flat, *options, "--out", str(tmp_path / "out")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


@pytest.mark.parametrize("name", ["hospital", "escape_room"])
def test_a_saved_scenario_loads_back_the_same(tmp_path, name):
    happenings = load_scenario(find_scenario(name))
    save_scenario(tmp_path / "copy.yaml", happenings)
    assert load_scenario(tmp_path / "copy.yaml") == happenings


@pytest.mark.parametrize(
    ("grid", "mode"),
    [
        (draw_maze(bundled("lab")), "cells"),
        (room(4, 3), "area"),
        (divided(room(6, 4), 3.55, (1.5, 0.9)), "area"),  # its outer walls are on the lattice
    ],
)
def test_a_map_is_covered_by_cells_only_if_it_shows_a_maze(tmp_path, grid, mode):
    save_nav2_map(grid, tmp_path / "map.yaml")
    assert coverage_mode(tmp_path / "map.yaml", lambda _: {}) == mode
