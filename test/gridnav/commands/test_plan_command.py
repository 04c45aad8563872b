import numpy as np
import pytest
from PIL import Image

from grid_core.formats.maps.nav2_map import save_nav2_map
from grid_core.geometry import Pose, length_of
from grid_core.maps.grid import FREE, OCCUPIED, Grid
from grid_navigation import ClearanceField
from gridnav.cli import main
from support.floors import clearance_of, flat, floor_of, pixel_centres, share_covered

ROUNDING = 1e-6
RADIUS = "--robot-radius 0.3"


@pytest.fixture
def plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_nav2_map(flat(), tmp_path / "flat.yaml")
    for name, corner in ("rug", Pose(6.5, 2)), ("door", Pose(4.75, 1.4)):
        mask = Grid(np.full((2, 2), OCCUPIED, np.int8), 0.5, corner)
        save_nav2_map(mask, tmp_path / f"{name}.yaml")

    def run(job, flags):
        return main(f"plan {job} --map flat.yaml --start 1 1 --out path.csv {flags}".split())

    return run


def written_path(folder):
    assert (folder / "path.csv").read_text().startswith("x,y\n")
    return np.loadtxt(folder / "path.csv", delimiter=",", skiprows=1)


def pixels_coloured(file, colour):
    with Image.open(file) as picture:
        return (np.asarray(picture.convert("RGB")) == colour).all(axis=-1).sum()


def test_a_map_beyond_the_limit_is_refused(tmp_path, capsys):
    save_nav2_map(Grid(np.full((4000, 4000), FREE, np.int8), 0.4), tmp_path / "yard.yaml")
    flags = f"--map {tmp_path}/yard.yaml --start 9 9 --goal 20 20 --out {tmp_path}/path.csv"
    assert main(f"plan route {flags} --robot-radius 0.2".split()) == 2
    assert "too large to plan on for a robot of radius 0.2 m" in capsys.readouterr().err


def test_a_lack_of_memory_is_one_line(plan, monkeypatch, capsys):
    monkeypatch.setattr(ClearanceField, "of_grid", lambda *_: np.empty(2**60, np.uint8))
    assert plan("route", f"{RADIUS} --goal 8 3.5") == 2
    assert capsys.readouterr().err == "gridnav: the input is too large for the memory\n"


def test_a_route_goes_through_the_door(plan, tmp_path):
    assert plan("route", f"{RADIUS} --goal 8 3.5") == 0
    path = written_path(tmp_path)
    assert path[[0, -1]].tolist() == [[1, 1], [8, 3.5]]
    assert clearance_of(flat(), path) >= 0.3 - ROUNDING
    assert 7.4 < length_of(path) < 9
    assert pixels_coloured(tmp_path / "path.png", (0x1F, 0x6F, 0xB2)) > 1000


def test_cover_takes_the_robots_width_and_ends_at_the_goal(plan, tmp_path, capsys):
    assert plan("cover", f"{RADIUS} --goal 1 1 --report picture.png") == 0
    path = written_path(tmp_path)
    assert path[[0, -1]].tolist() == [[1, 1], [1, 1]]
    assert clearance_of(flat(), path) >= 0.3 - ROUNDING
    assert share_covered(flat(), [path], 0.6) > 0.985  # the corners are out of reach
    assert length_of(path) < 85
    assert f"{length_of(path):.2f} m through {len(path)} waypoints" in capsys.readouterr().out
    assert pixels_coloured(tmp_path / "picture.png", (0x1F, 0x6F, 0xB2)) > 500
    assert not (tmp_path / "path.png").exists()


def test_a_zone_a_keep_out_mask_and_parameters(plan, tmp_path):
    (tmp_path / "robot.yaml").write_text(
        "coverage_navigator:\n  ros__parameters: {robot_radius: 0.2, tool_width: 0.5}\n"
    )
    assert plan("cover", "--params robot.yaml --zone 5.3 0 9 0 9 5 5.3 5 --keep-out rug.yaml") == 0
    path, room = written_path(tmp_path), floor_of((9, 4.4), [(5.3, 0.2, 3.5, 4)], [(6.5, 2, 1, 1)])
    assert share_covered(room, [path], 0.5) > 0.99
    assert share_covered(room, [path], 0.4, pixel_centres(room.values == FREE)) < 0.95
    assert share_covered(flat(), [path], 0.5) < 0.55
    without_the_rug = floor_of((9, 4.4), [(0, 0, 9, 4.4)], [(6.5, 2, 1, 1)])
    assert clearance_of(without_the_rug, path) >= 0.2 - ROUNDING
    assert pixels_coloured(tmp_path / "path.png", (0xC9, 0xA7, 0xE0)) > 10_000


@pytest.mark.parametrize(
    ("job", "flags", "cause"),
    [
        ("route", RADIUS, "needs --goal"),
        ("route", "--goal 2 1", "give --robot-radius"),
        ("route", f"{RADIUS} --goal 5.25 3", "the goal (5.25, 3.00) is inside a wall"),
        ("route", f"{RADIUS} --goal 50 3", "the goal (50.00, 3.00) is off the map"),
        ("route", "--robot-radius 0.5 --goal 7 2", "the goal (7.00, 2.00) is out of reach"),
        ("route", f"{RADIUS} --goal 7 2 --keep-out door.yaml", "out of reach"),
        ("route", f"{RADIUS} --goal 7 2.5 --keep-out rug.yaml", "(7.00, 2.50) is forbidden"),
        ("route", f"{RADIUS} --goal 7 2 --tool-width 1", "for `plan cover`"),
        ("cover", f"{RADIUS} --start 0.35 1", "the start (0.35, 1.00) is 0.150 m from a wall"),
        ("cover", f"{RADIUS} --goal 5.25 3", "inside a wall"),
        ("cover", f"{RADIUS} --zone 0 0 1 1 2", "at least three corners"),
        ("cover", f"{RADIUS} --zone 20 20 21 20 21 21", "the zone holds no floor"),
        ("cover", f"{RADIUS} --tool-width 0", "--tool-width"),
        ("cover", f"{RADIUS} --keep-out absent.yaml", "absent.yaml: cannot be read"),
        ("cover", f"{RADIUS} --keep-out rug.yaml --out rug.pgm", "would be overwritten"),
        ("cover", f"{RADIUS} --out path.png", "--report"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(plan, tmp_path, capsys, job, flags, cause):
    assert plan(job, flags) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not list(tmp_path.glob("path.*"))


def test_the_default_picture_spares_the_maps_own_image(plan, tmp_path):
    save_nav2_map(flat(), tmp_path / "flat.yaml", "scale")
    image = (tmp_path / "flat.png").read_bytes()
    assert plan("route", f"{RADIUS} --goal 2 1 --out flat.csv") == 0
    assert (tmp_path / "flat.png").read_bytes() == image
    assert pixels_coloured(tmp_path / "flat.path.png", (0x1F, 0x6F, 0xB2)) > 100


def test_a_misspelt_tool_width_is_named(plan, tmp_path, capsys):
    (tmp_path / "robot.yaml").write_text("/**:\n  ros__parameters: {tool_widht: 0.5}\n")
    assert plan("cover", f"{RADIUS} --params robot.yaml --out /dev/null") == 0
    assert "did you mean 'tool_width'?" in capsys.readouterr().err


ROOMS = """rooms:
  - {id: 1, name: hall, outline: [[0, 0], [3, 0], [3, 2], [0, 2]]}
  - {id: 2, name: shed, outline: [[20, 0], [23, 0], [23, 2]]}
"""
ZONE = "--zone 0 0 2 0 2 2"


@pytest.mark.parametrize(
    ("job", "values", "flags", "same_as"),
    [
        ("route --goal 8.3 3", "keep_out_file: rug.yaml", "", "--keep-out rug.yaml"),
        ("route --goal 8.3 3", "keep_out_file: door.yaml", "--keep-out rug.yaml", ""),
        ("route --goal 8.3 3", "zone: '0 0 2 0 2 2', tool_width: 0.01", "", ""),
        ("cover", "zone: [0, 0, 2, 0, 2, 2]", "", ZONE),
        ("cover", "rooms_file: r.yaml, rooms: [hall, shed]", "", "--rooms r.yaml hall shed"),
        ("cover", "rooms_file: r.yaml, rooms: hall", ZONE, ""),
        ("cover", "zone: '0 0 2 0 2 2', tool_width: 1", "--rooms r.yaml 1 --tool-width 0.4", ""),
    ],
)
def test_a_parameter_plans_as_its_flag_does_and_a_flag_wins(
    plan, tmp_path, capsys, monkeypatch, job, values, flags, same_as
):
    monkeypatch.setattr("gridnav.reports.plan_report.write_plan_report", lambda *_: None)  # slow
    (tmp_path / "r.yaml").write_text(ROOMS)
    (tmp_path / "robot.yaml").write_text(f"/**:\n  ros__parameters: {{{values}}}\n")
    assert plan(job, f"--robot-radius 0.25 {flags} --params robot.yaml") == 0
    by_file, said = written_path(tmp_path), capsys.readouterr().err
    assert ("room shed is out of reach" in said) == ("shed" in values)
    assert plan(job, f"--robot-radius 0.25 {flags} {same_as}") == 0
    assert by_file.tolist() == written_path(tmp_path).tolist()
