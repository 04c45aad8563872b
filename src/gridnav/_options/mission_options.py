"""From the options of `gridnav simulate` to a simulation that is ready to run."""

from argparse import Namespace
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from grid_core import InputError, Pose
from grid_core.formats.files import decode_text, parse_yaml_mapping, read_bytes
from grid_core.formats.maps.floor_plan_json import holds_floor_plan
from grid_core.formats.maps.rooms_yaml import load_rooms
from grid_simulation import Scenario
from gridnav._options.common import zone_of
from gridnav._options.outputs import warn
from gridnav.bringup.plan import NO_MAP, BringupPlan, Request, _MisfitError
from gridnav.bundled import find_map
from gridnav.simulation._simulate import setup_for
from gridnav.simulation.floor_setup import FloorSetup
from gridnav.simulation.maze_setup import MazeSetup

_COMMANDS = {"cells": "cover --mode cells", "area": "cover --mode area"}
_FLAGS = {"progress_file": "progress", "keep_out_file": "keep-out", "tool_width": "tool-width"}
_FLAGS |= {"places_file": "places", "rooms_file": "rooms"}
_SAME = "namespace cell_size resolution world scenario known_start goal seed speed time_limit"


def setup_of(options: Namespace, *, explores_first: bool = False) -> MazeSetup | FloorSetup:
    """Read the files that the options name, and refuse whatever cannot be run."""
    names = [name for name in (options.map, options.world) if name and name != NO_MAP]
    _refuse_scenario_as_map(*map(find_map, names))
    try:
        request, out = request_of(options), Path(options.out).absolute()
        if options.mission == "explore" or explores_first:
            own = {"map_file": str(out / "map.yaml")} | (
                {"live_map": True} if explores_first else {}
            )
            own["rooms_file"] = str(out / "rooms.yaml") if explores_first else ""
            # A map in the world's frame can be given to the next run, with the same --world.
            is_known = request.known_start or not (options.world and len(names) == 2)
            request = replace(request, settings={**request.settings, **own}, known_start=is_known)
        plan = BringupPlan.of(request)
        for warning in plan.warnings:
            warn(warning)
        return setup_for(plan)
    except _MisfitError as misfit:
        flag = _FLAGS.get(misfit.name, misfit.name)
        *fitting, job = (f"`{_COMMANDS.get(each, each)}`" for each in (*misfit.jobs, misfit.job))
        raise InputError(f"--{flag} is for {', '.join(fitting)}, not {job}") from None


def _part_to_cover(options: Namespace) -> dict[str, object]:
    if options.mission == "jobs" and options.rooms and len(options.rooms) == 1:
        return {"rooms_file": options.rooms[0], "zone": options.zone}
    zone = zone_of(options)  # which refuses a room that the file lacks
    if not options.rooms:
        return {"zone": zone}
    file, *choices = options.rooms
    return {
        "rooms_file": str(file),
        "rooms": [room.id for room in load_rooms(file).chosen(choices)],
    }


def request_of(options: Namespace) -> Request:
    """Return what the flags ask for."""
    settings = {
        "mode": options.mode,
        "cabinets": options.cabinets,
        "tool_width": options.tool_width,
        **_part_to_cover(options),
        "progress_file": options.progress,
        "places_file": options.places,
        "keep_out_file": options.keep_out,
        "strategy": options.strategy,
    }
    names = [*_SAME.split(), "params", "localizer", "landmarks", "sensor"]
    given = {name: value for name in names if (value := getattr(options, name)) is not None}
    given["start"] = options.start and Pose(*options.start)
    given["settings"] = {name: value for name, value in settings.items() if value}
    return Request(options.mission, options.map, simulated=True, use_sim_time=True, **given)


def _refuse_scenario_as_map(*paths: Path) -> None:
    """Say where a scenario belongs, if one was given for a map or a world."""
    for path in paths:
        keys: set[str] = set()
        if path.suffix in (".yaml", ".yml"):
            with suppress(InputError):
                keys = set(parse_yaml_mapping(decode_text(read_bytes(path)))) - {"version"}
        if keys and keys <= Scenario.__dataclass_fields__.keys() and not holds_floor_plan(path):
            raise InputError(f"{path}: is a scenario, not a map; give it with --scenario")
