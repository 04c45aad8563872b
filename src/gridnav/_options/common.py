"""Options that several commands share."""

from argparse import Namespace
from collections import ChainMap
from pathlib import Path
from typing import Any

from grid_core import Grid, InputError, ParameterFile, load_grid, located
from grid_core.formats.maps.rooms_yaml import load_rooms
from gridnav._options.outputs import warn
from gridnav.bringup.parameters import (
    given_cell_size,
    grey_for_driving,
    shared_values,
    unused_settings,
)
from gridnav.bundled import find_parameters


def parameters_of(options: Namespace) -> ParameterFile:
    """Return the file named by `--params`, or an empty one. What goes unused is named once."""
    if "parameters" not in options:
        options.parameters = ParameterFile()
        if options.params:
            file = ParameterFile.load(find_parameters(options.params))
            options.parameters = file.within(options.namespace)
            for note in unused_settings(
                options.parameters, reads_amcl=options.command == "localize"
            ):
                warn(note)
    parameters: ParameterFile = options.parameters
    return parameters


def values_in_sections(options: Namespace, *sections: str) -> dict[str, Any]:
    """Return what describes the robot, and over that the values for each section in turn."""
    values_for = parameters_of(options).values_for
    return shared_values(values_for) | dict(ChainMap(*map(values_for, reversed(sections))))


def cell_size_of(options: Namespace) -> float | None:
    """Return `--cell-size`, or else the parameter file's."""
    return given_cell_size(parameters_of(options), options.cell_size)


def floor_map_of(options: Namespace, path: Path) -> Grid:
    """Read a map as a robot would drive on it."""
    grey = grey_for_driving(parameters_of(options))
    return load_grid(path, cell_size_of(options), options.resolution, **grey)


def zone_of(options: Namespace) -> list[float]:
    """Return the corners that `--zone` or `--rooms` mean, as x, y, x, y and so on."""
    if options.zone and (len(options.zone) % 2 or len(options.zone) < 6):
        raise InputError("--zone needs an x and a y for three or more corners")
    if not options.rooms:
        return list(options.zone or ())
    if options.zone:
        raise InputError("give either --zone or --rooms")
    file, *choices = options.rooms
    rooms = load_rooms(file)
    with located(file):
        return list(rooms.zone(choices).ravel().tolist())
