import json
from dataclasses import replace

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from grid_core.errors import InputError, InputWarning
from grid_core.formats.maps.loading import load_map
from grid_core.formats.maps.nav2_map import save_nav2_map
from grid_core.geometry import Pose
from grid_core.maps.grid import Grid
from grid_core.mazes.maze_grid import draw_maze, read_maze_from_grid
from gridnav.cli import main
from support.helpers import bundled, random_maze


def nav2_map(folder, pixels, **changes):
    Image.fromarray(np.array(pixels, np.uint8)).save(folder / "map.png")
    document = {
        "image": "map.png",
        "resolution": 0.05,
        "origin": [1, 2, 0],
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.196,
    }
    (folder / "map.yaml").write_text(yaml.safe_dump(document | changes))
    return load_map(folder / "map.yaml")


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, [100, 100, -1, -1, 0]),
        ({"negate": True}, [0, 0, -1, 100, 100]),
        ({"mode": "scale"}, [100, 100, 67, 0, 0]),
        ({"mode": "raw", "negate": 1}, [0, 40, -1, -1, -1]),
        ({"image": "/somewhere/else/map.png"}, [100, 100, -1, -1, 0]),
    ],
)
def test_greys_become_occupancy(tmp_path, changes, expected):
    assert nav2_map(tmp_path, [[0, 40, 128, 205, 254]], **changes).values.tolist() == [expected]


def test_the_top_row_comes_last_and_transparency_is_unknown(tmp_path):
    grid = nav2_map(tmp_path, [[[0, 0, 0, 255]], [[0, 0, 0, 254]]])
    assert (grid.values.tolist(), grid.origin) == ([[-1], [100]], Pose(1, 2, 0))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"resolution": 0}, "resolution"), ({"image": "no.png"}, "no.png"), ({"origin": 3}, "origin")],
)
def test_a_bad_map_names_the_cause(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        nav2_map(tmp_path, [[0]], **changes)


@pytest.mark.parametrize(
    ("changes", "cause"), [({"free_thresh": 0.25}, "grey 205"), ({"origin": [0, 0, 1]}, "yaw")]
)
def test_the_traps_get_a_warning(tmp_path, changes, cause):
    with pytest.warns(InputWarning, match=cause):
        nav2_map(tmp_path, [[205]], **changes)


def test_a_bare_image_needs_its_resolution(tmp_path):
    nav2_map(tmp_path, [[0, 205, 254]])
    assert load_map(tmp_path / "map.png", resolution=0.1).same_as(
        Grid(np.array([[100, -1, 0]], np.int8), 0.1)
    )
    with pytest.raises(InputError, match="resolution"):
        load_map(tmp_path / "map.png")


@pytest.mark.filterwarnings("ignore::grid_core.errors.InputWarning")
@pytest.mark.parametrize(
    ("mode", "values"), [("", (-1, 0, 100)), ("", range(-1, 101)), ("raw", range(-1, 101))]
)
def test_a_saved_map_loads_back_cell_for_cell(tmp_path, mode, values):
    grid = Grid(np.array([values, values[::-1]], np.int8), 0.0504, Pose(-1.23456, 7, 0.3))
    save_nav2_map(grid, tmp_path / "my: map.yaml", mode)
    assert load_map(tmp_path / "my: map.yaml").same_as(grid)


def test_a_trinary_map_is_saved_with_nav2s_greys_and_a_safe_threshold(tmp_path):
    save_nav2_map(
        Grid(np.array([[-1, 0, 25, 26, 64, 65, 100]], np.int8), 0.05),
        tmp_path / "map.yaml",
        "trinary",
    )
    assert list((tmp_path / "map.pgm").read_bytes()[-7:]) == [205, 254, 254, 205, 205, 0, 0]
    assert yaml.safe_load((tmp_path / "map.yaml").read_text())["free_thresh"] == 0.196


@pytest.mark.filterwarnings("ignore::grid_core.errors.InputWarning")
def test_all_real_maps_open_and_nav2s_test_map_has_its_known_cells(data):
    grids = {path.stem: load_map(path) for path in (data / "maps").glob("*/*.yaml")}
    assert len(grids) >= 20
    rows = ["".join(str(value // 100) for value in row) for row in grids["testmap"].values]
    assert rows[:4] == ["0000000000", "1111001110", "1111001110", "1000000000"]


@given(
    st.integers(0, 999), st.sampled_from([0.18, 0.5, 1.0, 2.4]), st.sampled_from([0.05, 0.1, 0.3])
)
def test_a_drawn_maze_reads_back(seed, cell_size, wall_share):
    maze = replace(
        random_maze(5, 3, seed), cell_size=cell_size, corner=(-7, 2), wall_share=wall_share
    )
    again = read_maze_from_grid(draw_maze(maze), cell_size)
    assert np.array_equal(again.walls, maze.walls)
    assert (again.corner, again.wall_share) == ((-7, 2), pytest.approx(wall_share))


@pytest.mark.parametrize("outside", [-1, 0])
def test_someone_elses_map_with_padding_and_walls_off_the_line(outside):
    drawn = draw_maze(bundled("lab"))
    grid = Grid(np.pad(drawn.values, 30, constant_values=outside), 0.05, Pose(-3.5, -3.5))
    maze = read_maze_from_grid(grid, 1.0)
    assert np.array_equal(maze.walls, bundled("lab").walls)
    assert maze.corner == (-2, -2)


def test_check_says_whether_a_map_works_as_a_maze(tmp_path, capsys):
    pixels = 254 - 2.54 * draw_maze(bundled("lab")).values[::-1]
    command = ["check", str(tmp_path / "map.yaml"), "--cell-size", "1"]
    nav2_map(tmp_path, pixels, origin=[-0.025, -0.025, 0])
    assert main(command) == 0
    assert json.loads(capsys.readouterr().out)["maze"]["reachable"] == 16
    nav2_map(tmp_path, pixels, origin=[0.23, 0, 0])
    assert main(command) == 2


def test_a_maze_of_solid_blocks():
    blocks = np.array([[1, 1, 1, 1], [1, 0, 0, 1], [1, 0, 1, 1], [1, 1, 1, 1]], np.int8)
    maze = read_maze_from_grid(Grid(np.kron(100 * blocks, np.ones((10, 10), np.int8)), 0.1), 1.0)
    assert maze.reachable_from((1, 1)) == {(1, 1), (2, 1), (1, 2)}
    assert maze.wall_share == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("cell_size", [0.5, 0.7, 1.3, 2.0])
def test_the_wrong_cell_size_is_refused_unless_the_walls_fit_it(cell_size):
    grid = draw_maze(bundled("warren"))
    if cell_size == 0.5:
        assert read_maze_from_grid(grid, cell_size).width == 24
    else:
        with pytest.raises(InputError, match=f"cell_size {cell_size:g}"):
            read_maze_from_grid(grid, cell_size)
