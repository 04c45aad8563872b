"""`gridnav plan`: a route to a goal, or a path that covers the floor."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from grid_core import Bools, Floats, Grid, InputError, RobotSettings, load_grid, located
from grid_core.base.footprint import Footprint
from grid_core.formats.files import write_atomically
from grid_core.formats.maps.loading import files_of_map
from grid_core.formats.maps.rooms_yaml import load_rooms
from grid_core.settings import Spec
from grid_navigation import AreaCoverageSettings, ClearanceField, GlobalPlanner, plan_area
from grid_navigation.coverage.floor import coverable, inside_polygon, sweep
from grid_navigation.jobs.files import KeepOutSettings, RoomChoice
from grid_navigation.planning.global_planner import NoRouteError
from grid_navigation.planning.keep_out import with_keep_out
from gridnav._options.common import cell_size_of, floor_map_of, values_in_sections, zone_of
from gridnav._options.outputs import check_outputs, picture_beside, warn
from gridnav.bundled import find_map
from gridnav.reports.plan_result import PlanResult
from gridnav.reports.progress import progress_bar

_NODES = {"route": "navigator", "cover": "coverage_navigator"}
_TOOL_WIDTH = Spec(0.0, "0 stands for the robot's width", "m", (0, 20))


def run(options: Namespace) -> int:
    """Write the path and its picture, and return 0."""
    _check_options(options)
    values = values_in_sections(options, _NODES[options.job])
    body, tool_width = _robot(options, values)
    with located(options.params):
        _fill_in_places(options, values)
    map_file, out = find_map(options.map), Path(options.out)
    mask_files = files_of_map(find_map(options.keep_out)) if options.keep_out else []
    inputs = *files_of_map(map_file), *mask_files, options.params, *(options.rooms or ())[:1]
    report = options.report or picture_beside("plan", out, "path")
    keeping = check_outputs("plan", inputs, path=out, report=report)
    grid = floor_map_of(options, map_file)
    allowed = _without_forbidden(grid, options)
    zone = np.reshape(zone_of(options), (-1, 2)) if options.zone or options.rooms else None
    with located(map_file):
        field = ClearanceField.of_grid(allowed, body.half_width)
        router = GlobalPlanner(field, body.half_width, turning_radius=body.radius)
        if options.job == "route":
            result = PlanResult(router.route(options.start, options.goal), router.field)
        else:
            result = _cover(router, tool_width, zone, options)
    with keeping:
        # Every digit is written, since a rounded path would no longer keep the radius exactly.
        write_atomically(out, "x,y\n" + "".join(f"{x!r},{y!r}\n" for x, y in result.path.tolist()))
        if report:
            from gridnav.reports.plan_report import write_plan_report  # slow to import

            write_plan_report(Path(report), grid, allowed, result, map_file.name)
    print(f"{result.summary}\nWrote {out}" + (f" and {report}" if report else ""))
    return 0


def _check_options(options: Namespace) -> None:
    if options.job == "route":
        if options.goal is None:
            raise InputError("a route needs --goal X Y")
        if options.zone or options.rooms or options.tool_width:
            raise InputError("--zone, --rooms and --tool-width are for `plan cover`")
    if options.zone and (len(options.zone) % 2 or len(options.zone) < 6):
        count = len(options.zone)
        raise InputError(
            f"--zone takes X Y for each of at least three corners, not {count} numbers"
        )


def _robot(options: Namespace, values: dict[str, Any]) -> tuple[Footprint, float]:
    """Return the robot's body and the tool's width. A flag wins over the parameter file."""
    given = {
        name: values[name] for name in ("robot_radius", "footprint") if values.get(name, "") != ""
    }
    given = {"robot_radius": options.robot_radius} if options.robot_radius else given
    if not given:
        node = _NODES[options.job]
        raise InputError(
            f"give --robot-radius, or --params with a robot_radius or footprint for {node}"
        )
    with located(options.params):
        body = RobotSettings.from_values(given).body
        width = options.tool_width or _TOOL_WIDTH.clean("tool_width", values.get("tool_width", 0))
    return body, width or 2 * body.half_width


def _fill_in_places(options: Namespace, values: dict[str, Any]) -> None:
    """Where no flag gives the mask or the part to cover, take it from the parameters."""
    options.keep_out = options.keep_out or KeepOutSettings.from_values(values).keep_out_file
    if options.job == "cover" and not (options.zone or options.rooms):
        choice = RoomChoice.from_values(values)
        zone = {"zone": values.get("zone", "")}
        settings = choice.applied(AreaCoverageSettings.from_values(zone))
        if choice.rooms:  # by name, so that one that is out of reach can be named
            names = map(str.strip, choice.rooms.split(","))
            options.rooms = [Path(choice.rooms_file).expanduser(), *names]
        else:
            options.zone = settings.zone_corners.ravel().tolist()


def _without_forbidden(grid: Grid, options: Namespace) -> Grid:
    if not options.keep_out:
        return grid
    mask = load_grid(find_map(options.keep_out), cell_size_of(options), options.resolution)
    allowed = with_keep_out(grid, mask)
    for name, point in ("start", options.start), ("goal", options.goal):
        if point and allowed.values_at(np.array([point])) != grid.values_at(np.array([point])):
            place = f"({point[0]:.2f}, {point[1]:.2f})"
            raise NoRouteError(f"{options.keep_out}: the {name} {place} is forbidden")
    return allowed


def _cover(
    router: GlobalPlanner, tool_width: float, zone: Floats | None, options: Namespace
) -> PlanResult:
    field, floor = router.field, coverable(router, options.start, tool_width)
    if options.goal:
        router.route(options.start, options.goal)  # to refuse a bad goal before the long work
    wanted: Bools | None = None
    if zone is not None:
        floor = wanted = floor & inside_polygon(field, zone)
        if not floor.any():
            raise InputError("the zone holds no floor that the tool can get to from the start")
        for room in (options.rooms or ())[1:]:
            if not (floor & inside_polygon(field, load_rooms(options.rooms[0]).zone([room]))).any():
                warn(f"room {room} is out of reach, and is left out")
    with progress_bar("Planning") as show:
        path = plan_area(router, options.start, tool_width, wanted=wanted, on_progress=show).path
    if options.goal:
        path = np.vstack([path, router.route(path[-1], options.goal)[1:]])
    covered = np.zeros_like(floor)
    sweep(covered, field, path, tool_width)
    return PlanResult(path, field, floor, floor & ~covered, zone)
