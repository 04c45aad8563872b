"""`gridnav rooms`: find the rooms and doorways of a map."""

from argparse import Namespace
from pathlib import Path

from grid_core import Grid, located
from grid_core.formats.maps.loading import files_of_map
from grid_core.formats.maps.rooms_yaml import holds_rooms, load_rooms, save_rooms
from grid_mapping import RoomSettings, segment
from grid_mapping.rooms._coarsening import Coarsening
from grid_mapping.rooms.topology import room_map, with_names_of
from gridnav._options.common import floor_map_of, parameters_of
from gridnav._options.outputs import check_outputs, picture_beside, warn
from gridnav.bundled import find_map
from gridnav.reports.map_report import write_rooms_report


def run(options: Namespace) -> int:
    """Write the rooms and their picture, and return 0."""
    parameters, map_file, out = parameters_of(options), find_map(options.map), Path(options.out)
    with located(options.params):
        settings = RoomSettings.from_values(parameters.values_for("rooms"))
    report = options.report or picture_beside("rooms", out, "rooms")
    inputs = *files_of_map(map_file), options.params
    keeping = check_outputs("rooms", inputs, rooms=out, report=report)
    grid = _working_grid(options, map_file)
    with located(map_file):
        labels = segment(grid, settings)
        rooms = room_map(grid, labels)
    if out.is_file() and holds_rooms(out):
        rooms = with_names_of(load_rooms(out), rooms, grid, labels)
    summary = f"Rooms: {len(rooms.rooms)}; doorways: {len(rooms.doorways)}"
    with keeping:
        save_rooms(rooms, out)
        if report:
            write_rooms_report(Path(report), grid, labels, rooms, f"{map_file.name}\n{summary}")
    print(f"{summary}\nWrote {out}" + (f" and {report}" if report else ""))
    return 0


def _working_grid(options: Namespace, map_file: Path) -> Grid:
    original = floor_map_of(options, map_file)
    with located(map_file):
        grid = Coarsening(original).grid
    if grid.resolution > original.resolution:
        warn(f"{map_file}: the map is large, so rooms are found at {grid.resolution:g} m a pixel")
    return grid
