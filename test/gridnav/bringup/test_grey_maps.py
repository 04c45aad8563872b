"""Maps as most savers write them: grey 205 for unknown, and a free_thresh that calls it free."""

import numpy as np
import pytest
from nav_msgs.msg import OccupancyGrid
from PIL import Image

from grid_core import FREE, UNKNOWN, InputWarning, load_grid
from grid_ros import qos
from gridnav.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::grid_core.InputWarning")


def saved(folder, floor=254):
    """Floor from 0 to 2 m, and grey from there to 4 m with no wall between."""
    pixels = np.full((40, 80), 205, np.uint8)
    pixels[:, :40] = floor
    Image.fromarray(np.pad(pixels, 2)).save(folder / "map.pgm")
    keys = "resolution: 0.05", "origin: [0, 0, 0]", "occupied_thresh: 0.65", "free_thresh: 0.25"
    (folder / "map.yaml").write_text("\n".join(["image: map.pgm", "negate: 0", *keys]))
    return folder / "map.yaml"


def outdoors(grid):
    return grid.values_at(np.array([[3.0, 1.0]]))[0]


def test_grey_is_unknown_only_when_asked_and_only_beside_white_floor(tmp_path):
    assert outdoors(load_grid(saved(tmp_path), grey_is_unknown=True)) == UNKNOWN
    with pytest.warns(InputWarning, match="grey 205 reads as free"):
        assert outdoors(load_grid(saved(tmp_path))) == FREE
    assert outdoors(load_grid(saved(tmp_path, floor=205), grey_is_unknown=True)) == FREE


@pytest.mark.parametrize(
    "command",
    ["plan route --start 1 1 --robot-radius 0.2", "simulate goto --start 1 1 0 --known-start"],
)
def test_commands_stay_off_the_grey_unless_a_parameter_allows_it(tmp_path, capsys, command):
    arguments = [*command.split(), f"--map={saved(tmp_path)}", "--goal", "3", "1"]
    arguments.append(f"--out={tmp_path}/out")
    assert main(arguments) == 2
    assert "off the map's free space" in capsys.readouterr().err
    (tmp_path / "p.yaml").write_text("map_server: {ros__parameters: {grey_is_unknown: false}}")
    assert main([*arguments, f"--params={tmp_path}/p.yaml"]) == 0


def test_the_map_server_alone_publishes_what_nav2s_would(ros, tmp_path):
    maps = ros.listen(OccupancyGrid, "map", qos.LATCHED)
    ros.start("map_server", yaml_filename=str(saved(tmp_path)))
    ros.until(lambda: maps)
    assert UNKNOWN not in maps[0].data
