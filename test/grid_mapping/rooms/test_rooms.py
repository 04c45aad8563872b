import json
import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.path import Path as Outline
from PIL import Image

from grid_core.errors import InputError
from grid_core.formats.maps.loading import load_grid
from grid_core.formats.maps.nav2_map import save_nav2_map
from grid_core.formats.maps.rooms_yaml import load_rooms, save_rooms
from grid_core.geometry import Pose
from grid_core.maps.grid import FREE, OCCUPIED, UNKNOWN, Grid, centres_of
from grid_mapping.rooms import _coarsening
from grid_mapping.rooms.segmentation import RoomSettings, segment
from grid_mapping.rooms.topology import room_map
from grid_navigation.coverage.floor import inside_polygon
from grid_navigation.jobs.files import RoomChoice
from grid_navigation.missions.area_coverage import AreaCoverageSettings
from grid_navigation.planning.clearance import ClearanceField
from gridnav.bundled import find_map
from gridnav.cli import main
from support.helpers import painted
from support.mapping_drives import OFFICE, ring

FILE = """version: 1
rooms:
  - {id: 1, name: Küche, outline: [[0, 0], [2, 0], [2, 2]]}
  - {id: 2, outline: [[0, 0], [2, 2], [0, 2]]}
doorways:
  - {rooms: [1, 2], ends: [[1, 1], [1.5, 1.5]]}
"""


def flat():
    """Three rooms in a row, with doors of 0.8 and 1 m, and a table in the first."""
    grid = painted(Grid(np.full((100, 260), OCCUPIED, np.int8), 0.05), 6.5, 2.5, 12, 4, FREE)
    grid = painted(painted(grid, 4.5, 2.5, 0.1, 4), 8.5, 2.5, 0.1, 4)
    grid = painted(painted(grid, 4.5, 1.5, 0.2, 0.8, FREE), 8.5, 3.5, 0.2, 1, FREE)
    return painted(grid, 2.5, 2.5, 0.8, 2.2)


def rooms_of(grid):
    return room_map(grid, segment(grid, RoomSettings()))


@pytest.mark.parametrize("origin", [Pose(), Pose(-30, 7, 0.6)])
def test_rooms_are_nodes_and_doorways_edges(origin):
    found = rooms_of(replace(flat(), origin=origin))
    assert [room.area for room in found.rooms] == pytest.approx([14.1, 15.7, 15.8], abs=0.15)
    assert [each.rooms for each in found.doorways] == [(1, 2), (2, 3)]
    assert [math.dist(*each.ends) for each in found.doorways] == pytest.approx([0.8, 1], abs=0.06)
    middles = origin.inverse().transform(np.mean([each.ends for each in found.doorways], axis=1))
    assert middles == pytest.approx(np.array([(4.5, 1.5), (8.5, 3.5)]), abs=0.1)
    assert all(Outline(room.outline).contains_point(room.centre) for room in found.rooms)


def test_a_wall_that_stands_free_between_two_doors_is_no_furniture():
    found = rooms_of(load_grid(find_map("hospital")))
    assert (len(found.rooms), len(found.doorways)) == (7, 9)


def test_a_zone_holds_its_rooms_and_not_the_one_inside_a_ring():
    grid = painted(painted(ring(10, 8), 5, 4, 7.6, 5.6, FREE), 5, 1.1, 0.9, 0.4, FREE)
    labels, field = segment(grid, RoomSettings()), ClearanceField.of_grid(grid, 0.2)
    found, floor = room_map(grid, labels), grid.values == FREE
    inner = int(labels[120, 140])
    others = [room.id for room in found.rooms if room.id != inner]
    for chosen in ([inner], others, [inner, *others]):
        zone = field.as_grid(inside_polygon(field, found.zone(map(str, chosen))))
        is_inside = zone.values_at(centres_of(grid, *np.nonzero(floor))) > 0
        assert np.mean(is_inside == np.isin(labels[floor], chosen)) > 0.99


def test_noise_gives_outlines_that_a_zone_takes():
    grid = Grid((100 * (np.random.default_rng(1).random((150, 150)) < 0.38)).astype(np.int8), 0.05)
    labels = segment(grid, RoomSettings(min_room_area=0.3, max_furniture_size=0))
    found, field = room_map(grid, labels), ClearanceField.of_grid(grid, 0.01)
    assert len(found.rooms) > 10
    assert all(inside_polygon(field, found.zone([str(room.id)])).any() for room in found.rooms)


def test_unknown_space_round_a_building_costs_no_precision():
    small = flat()
    values = np.pad(small.values, 2000, constant_values=UNKNOWN)
    grid = Grid(values, 0.05, Pose(-100, -100))
    labels = segment(grid)
    assert np.array_equal(labels, np.pad(segment(small), 2000))
    for found, expected in zip(room_map(grid, labels).rooms, rooms_of(small).rooms, strict=True):
        assert found.area == expected.area
        assert found.corners == pytest.approx(expected.corners)


@pytest.mark.parametrize(("most", "pixel"), [(6000, 0.1), (3000, 0.15), (1500, 0.2)])
def test_coarser_pixels_keep_thin_walls_and_doors(monkeypatch, most, pixel):
    grid = replace(flat(), origin=Pose(-30, 7, 0.6))
    exact = segment(grid)
    monkeypatch.setattr(_coarsening, "MOST_PIXELS", most)
    assert _coarsening.Coarsening(grid).grid.resolution == pytest.approx(pixel)
    labels = segment(grid)
    assert np.mean(labels[exact > 0] == exact[exact > 0]) > 0.88
    assert not labels[exact == 0].any()
    found = room_map(grid, labels)
    assert [each.rooms for each in found.doorways] == [(1, 2), (2, 3)]
    middles = grid.origin.inverse().transform(np.mean([d.ends for d in found.doorways], axis=1))
    assert middles == pytest.approx(np.array([(4.5, 1.5), (8.5, 3.5)]), abs=1.5 * pixel)


def test_a_floor_beyond_the_limit_is_refused():
    with pytest.raises(InputError, match=r"spans 518400 m\^2, where 500000 is the limit"):
        segment(Grid(np.full((3600, 3600), FREE, np.int8), 0.2))


def test_a_lack_of_memory_is_one_line(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("gridnav._commands.rooms.segment", lambda *_: np.empty(2**60, np.uint8))
    assert main(["rooms", "--map=lab", f"--out={tmp_path}/rooms.yaml"]) == 2
    assert capsys.readouterr().err == "gridnav: the input is too large for the memory\n"


@pytest.mark.long
def test_a_map_of_500_m_takes_under_2_gb(tmp_path):
    along = np.arange(10_000)
    is_wall, is_door = (along % 1000 < 4) | (along >= 9996), abs(along % 1000 - 500) < 10
    walls = is_wall[:, None] & ~(is_door & ((along > 4) & (along < 9996))[:, None])
    Image.fromarray(~(walls | walls.T)).save(tmp_path / "map.png")
    limit = "import resource; resource.setrlimit(resource.RLIMIT_AS, (2_048_000_000,) * 2)"
    program = f"{limit}; from gridnav.cli import main; raise SystemExit(main())"
    arguments = f"rooms --map {tmp_path}/map.png --resolution 0.05 --out {tmp_path}/rooms.yaml"
    subprocess.run([sys.executable, "-c", program, *arguments.split()], check=True)
    found = load_rooms(tmp_path / "rooms.yaml")
    # A hall is 49.8 m a side, or 49.6 m in the last row, and each wall may take 0.1 m of that.
    assert [room.area for room in found.rooms] == pytest.approx([49.6**2] * 100, abs=25)
    assert len(found.doorways) == 180


def test_the_file_loads_back_with_any_name(tmp_path):
    found = rooms_of(OFFICE)
    found = replace(found, rooms=(replace(found.rooms[0], name='no: "1e3" #, ü'), *found.rooms[1:]))
    save_rooms(found, tmp_path / "rooms.yaml")
    loaded = load_rooms(tmp_path / "rooms.yaml")
    assert [each.name for each in loaded.rooms] == [each.name for each in found.rooms]
    assert [each.rooms for each in loaded.doorways] == [each.rooms for each in found.doorways]
    assert loaded.zone("12") == pytest.approx(found.zone("12"), abs=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version: 1", "version: 2", "version 1, not 2"),
        ("id: 2", "id: 1", "same id"),
        ("[1, 2]", "[1, 3]", "room 3"),
        (", [0, 2]]", "]", "entry 2: outline needs three"),
        ("[2, 0]", "[2, x]", "finite number"),
        ("name", "nam", "did you mean 'name'"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, old, new, cause):
    (tmp_path / "rooms.yaml").write_text(FILE.replace(old, new))
    with pytest.raises(InputError, match=cause):
        load_rooms(tmp_path / "rooms.yaml")


def test_the_nodes_parameters_choose_rooms_by_id_or_name(tmp_path):
    (tmp_path / "rooms.yaml").write_text(FILE, "utf-16")

    def zone(rooms):
        return RoomChoice(str(tmp_path / "rooms.yaml"), rooms).applied(AreaCoverageSettings()).zone

    assert zone("küche") == zone(1) == "0 0 2 0 2 2 0 0"
    assert zone([1, 2]) == zone("Küche, 2") != zone(1)
    with pytest.raises(InputError, match="did you mean 'Küche'"):
        zone("Kuche")


def test_coverage_is_limited_to_the_chosen_rooms(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    save_nav2_map(flat(), tmp_path / "map.yaml")
    assert (
        main(["rooms", "--map=map.yaml", "--out=rooms.yaml"]) == main(["check", "rooms.yaml"]) == 0
    )
    assert json.loads(capsys.readouterr().out.splitlines()[-1])["doorways"] == [[1, 2], [2, 3]]
    assert (tmp_path / "rooms.png").exists()
    named = (tmp_path / "rooms.yaml").read_text().replace("name: ''", "name: hall", 1)
    (tmp_path / "rooms.yaml").write_text(named)
    assert main(["rooms", "--map=map.yaml", "--out=rooms.yaml"]) == 0
    assert (tmp_path / "rooms.yaml").read_text() == named
    plan = "plan cover --map map.yaml --start 1 1 --robot-radius 0.2 --out p.csv --rooms rooms.yaml"
    assert main([*plan.split(), "1", "3"]) == 0
    path = np.loadtxt("p.csv", delimiter=",", skiprows=1)
    lengths, middles = np.hypot(*np.diff(path, axis=0).T), (path[1:, 0] + path[:-1, 0]) / 2
    first, second, third = np.histogram(middles, [0, 4.5, 8.5, 13], weights=lengths)[0]
    assert second < 7 < 33 < min(first, third)
    assert main([*plan.replace("0.2", "0.45").split(), "hall", "3"]) == 0
    assert "room 3 is out of reach" in capsys.readouterr().err
    assert main([*plan.split(), "9"]) == 2
    assert "rooms.yaml: has no room with the id or name '9'" in capsys.readouterr().err
