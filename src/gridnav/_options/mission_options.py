"""From the options of `gridnav simulate` to a scenario."""

from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

from grid_core.errors import InputError, located
from grid_core.formats.files import decode_text, parse_yaml_mapping, read_bytes
from grid_core.formats.maps.floor_plan_json import holds_floor_plan
from grid_core.formats.parameters import ParameterFile
from grid_core.geometry import Pose
from grid_navigation.missions.delivery import DeliverySettings
from grid_simulation.sensors.landmark_sensors import LandmarkSensorSettings
from grid_simulation.world.scenario import Scenario
from gridnav._options.common import warn_of_parameters, zone_of
from gridnav.bringup.coverage_mode import coverage_mode
from gridnav.bringup.wiring import NODE_SETTINGS
from gridnav.bundled import find_map, find_parameters, usual_parameters
from gridnav.simulation.floor_setup import FLOOR_SETTINGS, FloorSetup
from gridnav.simulation.maze_setup import MazeSetup

_JOBS_OF_FLAG = {
    "goal": ("goto",),
    "cabinets": ("deliver",),
    "mode": ("cells", "area"),
    "tool_width": ("area",),
    "zone": ("area",),
    "rooms": ("area",),
    "progress": ("area",),
    "keep_out": ("area", "goto", "deliver"),
    "scenario": ("area", "goto", "deliver", "escape"),
}
_COMMANDS = {"cells": "cover --mode cells", "area": "cover --mode area"}


def scenario_of(options: Namespace) -> MazeSetup | FloorSetup:
    """Read the files that the options name, and refuse whatever cannot be run."""
    map_file = find_map(options.map)
    world_file = find_map(options.world) if options.world else None
    _refuse_scenario_as_map(map_file, world_file)
    file = (
        find_parameters(options.params)
        if options.params
        else usual_parameters(map_file, world_file)
    )
    parameters = ParameterFile.load(file) if file else ParameterFile()
    _check_parameters(parameters, options.params)
    job = _job(options, map_file, parameters)
    common: dict[str, Any] = {
        "world_file": world_file,
        "cell_size": options.cell_size,
        "resolution": options.resolution,
        "start": Pose(*options.start) if options.start else None,
        "known_start": options.known_start,
        "seed": options.seed,
        "parameters": parameters,
        "landmarks": options.landmarks or "",
        "sensor": options.sensor or "",
        "time_limit": options.time_limit,
    }
    if job == "cells":
        return MazeSetup.load(map_file, localizer=options.localizer or "wall", **common)
    given = {
        "cabinets": options.cabinets,
        "tool_width": options.tool_width,
        "zone": zone_of(options),
        "progress_file": options.progress,
        "keep_out_file": options.keep_out,
    }
    return FloorSetup.load(
        options.mission,
        map_file,
        scenario_file=options.scenario,
        localizer=options.localizer or "",
        goal=options.goal,
        settings={name: value for name, value in given.items() if value},
        **common,
    )


def _refuse_scenario_as_map(*paths: Path | None) -> None:
    """Say where a scenario belongs, if one was given for a map or a world."""
    for path in filter(None, paths):
        keys: set[str] = set()
        if path.suffix in (".yaml", ".yml"):
            with suppress(InputError):
                keys = set(parse_yaml_mapping(decode_text(read_bytes(path)))) - {"version"}
        if keys and keys <= Scenario.__dataclass_fields__.keys() and not holds_floor_plan(path):
            raise InputError(f"{path}: is a scenario, not a map; give it with --scenario")


def _job(options: Namespace, map_file: Path, parameters: ParameterFile) -> str:
    """Return the mission, or the mode of `cover`, once the flags are seen to fit it."""
    job: str = options.mission
    if job == "cover":
        flags = options.tool_width, options.zone, options.rooms, options.progress, options.keep_out
        job = options.mode or ("area" if any(flags) else "")
        job = job or coverage_mode(
            map_file,
            parameters.values_for,
            options.localizer,
            options.cell_size,
            options.resolution,
        )
    for name, jobs in _JOBS_OF_FLAG.items():
        if getattr(options, name) not in (None, "none") and job not in jobs:
            fitting = ", ".join(f"`{_COMMANDS.get(each, each)}`" for each in jobs)
            raise InputError(
                f"--{name.replace('_', '-')} is for {fitting}, not `{_COMMANDS.get(job, job)}`"
            )
    return job


def _check_parameters(parameters: ParameterFile, path: str) -> None:
    others = [(node, group) for node, groups in FLOOR_SETTINGS.items() for group in groups]
    for node, group in (*NODE_SETTINGS.items(), *others):
        with located(path), located(node):
            values = parameters.values_for(node)
            # That the sightings come ready-made is said to all nodes, and starts no detector.
            if values.get("landmark_sensor") != "sightings" or node != "landmark_detector":
                group.from_values(values)
    also = [*LandmarkSensorSettings.specs(), "scenario_file"]
    also += [name for _, group in others for name in group.specs()]
    nodes = NODE_SETTINGS | {"navigator": DeliverySettings}
    warn_of_parameters(parameters, path, nodes, also, is_whole_robot=True)
