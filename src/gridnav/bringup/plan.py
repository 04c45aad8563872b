"""A request in, and every node's parameters out.

Flags and launch arguments only fill in the request. A run in one process, a run over DDS and the
launch files only carry out the plan, so that one parameter file means one robot.
"""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import Any

from grid_core import InputError, Maze, ParameterFile, Pose, located
from grid_core.formats.files import check_writable
from grid_core.formats.maps.loading import Building, read_building
from grid_core.maps.floor_plan import FloorPlan
from grid_core.settings import suggest, unknown_name_warnings
from grid_mapping._live import MapUpkeepSettings
from grid_mapping.nodes.settings import MapperNodeSettings
from grid_navigation import DeliverySettings
from grid_navigation.jobs._site import Site
from grid_navigation.jobs.files import MissionChoice
from grid_ros.settings import MapFileSettings, SensorTopicSettings
from grid_simulation import Scenario, SimulatorSettings
from grid_simulation.sensors.obstacle_sensors import TOPICS
from grid_simulation.world.scenario import load_scenario
from gridnav.bringup.coverage_mode import _AREA_PARAMETERS, coverage_mode
from gridnav.bringup.landmarks import ARENA_LANDMARKS, landmark_values, landmarks_to_find
from gridnav.bringup.nodes import LOCALIZER_NODES
from gridnav.bringup.parameters import (
    given_cell_size,
    grey_for_driving,
    start_of,
    unused_settings,
    values_of,
)
from gridnav.bundled import (
    find_landmarks,
    find_map,
    find_parameters,
    scenario_for,
    usual_parameters,
)

MISSIONS = "cover", "goto", "deliver", "escape", "explore", "jobs", "none"
NO_MAP = "none"
_JOBS_OF_SETTING = {  # a job is a mission, or the mode of `cover`
    "mode": ("cells", "area"),
    "zone": ("area", "explore"),
    "rooms": ("area",),
    "strategy": ("cells", "explore", "jobs"),
    "rooms_file": ("area", "explore", "jobs"),
    **dict.fromkeys(("map_file", "clean_map"), ("explore", "jobs")),
    **dict.fromkeys(("tool_width", "progress_file"), ("area", "jobs")),
    **dict.fromkeys(("places_file", "speed_mask_file", "first_jobs"), ("jobs",)),
    "keep_out_file": ("area", "goto", "deliver", "explore", "jobs"),
    "cabinets": ("deliver",),
    "goal": ("goto",),
}
_NEEDS_MAP = (
    "give a map, as in map:=building.yaml, or map:=none for goto and jobs; escape and explore "
    "need none"
)
EXTERNAL = "external"  # as the localizer of a robot that maps: another package's SLAM
_OF_MAPPER = "map_file", "clean_map", "rooms_file"
# The mapper's defaults for a robot that drives by its map. Else a hall would take many lanes or
# never be entered, every door would be a pixel too narrow, and the shadows of legs would never be
# covered.
_FOR_DRIVING = {
    "no_return_range": 6.0,
    "hit_depth": 0.5,
    "clean_map": True,
    "trust_silent_beams": True,
}


class _MisfitError(InputError):
    """A setting that is for other jobs. The command line words it in its own terms."""

    def __init__(self, name: str, jobs: tuple[str, ...], job: str) -> None:
        super().__init__(f"{name} is for {' or '.join(jobs)}, and not for {job}")
        self.name, self.jobs, self.job = name, jobs, job


@dataclass(frozen=True, eq=False)
class Request:
    """What somebody asks for. It wins over the parameter file, and what is empty is not given.

    A file may be named by its path or a bundled name, or be given as what it would hold.
    """

    mission: str = ""  # one of MISSIONS
    map: str | Path | Building | None = None  # for a goto with no map, "none"
    _: KW_ONLY
    params: str | Path | ParameterFile | None = None
    namespace: str = ""
    use_sim_time: bool = False
    cell_size: float | None = None  # m
    resolution: float | None = None  # m, of a bare image
    localizer: str = ""  # wall, scan, trilateration, ekf or fastslam
    landmarks: str = ""
    sensor: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)  # of the navigator
    simulated: bool = False  # whether the plan has a simulator, which the rest is for
    world: str | Path | Building | None = None  # the real building, where the map is wrong
    scenario: str | Path | Scenario | None = None
    start: Pose | None = None
    known_start: bool = False  # whether the localizer is told it
    goal: Sequence[float] | None = None  # x, y and perhaps a yaw
    seed: int | None = None
    speed: float | None = None  # simulated seconds a real second, for nodes
    time_limit: float | None = None  # simulated s


@dataclass(frozen=True, eq=False)
class BringupPlan:
    """The nodes of a robot, each with all the parameters that it is given. Make one with `of`."""

    request: Request
    job: str  # the mission, or the mode of `cover`
    nodes: dict[str, dict[str, Any]]
    map: Building | None
    world: Building | None  # where it is not the map
    scenario: Scenario | None
    warnings: tuple[str, ...]  # of settings that go unused

    @staticmethod
    def of(request: Request) -> "BringupPlan":
        """Read the files, and refuse a request whose parts do not fit together."""
        return _Planner(request).plan()


def _parameters_for(request: Request) -> ParameterFile:
    """Return the request's file, else the one that goes with a bundled building, else `params`."""
    given = request.params or usual_parameters(*map(_file_of, (request.map, request.world)))
    if not isinstance(given, ParameterFile):
        given = ParameterFile.load(find_parameters(str(given or "params")))
    return given.within(request.namespace)


def is_mapping(request: Request, parameters: ParameterFile, *, has_no_map: bool = False) -> bool:
    """Return whether the robot makes its map, or continues the one given, as it drives."""
    values = parameters.values_for("navigator") | dict(request.settings)
    mission = request.mission or values.get("mission")
    return mission == "explore" or (
        mission == "jobs" and (has_no_map or bool(values.get("live_map")))
    )


def _file_of(given: object) -> Path | None:
    return (
        find_map(str(given))
        if given and given != NO_MAP and isinstance(given, str | Path)
        else None
    )


def _missing_sensors(navigator: Mapping[str, Any]) -> list[str]:
    named = SensorTopicSettings.from_values(navigator)
    return [
        f"the simulator has no sensor on {topic!r}, so it shows nothing{suggest(topic, TOPICS)}"
        for topic in (*named.obstacles, *named.hazards)
        if topic.lstrip("/") not in TOPICS
    ]


class _Planner:
    def __init__(self, request: Request) -> None:
        self._wants_no_map = request.map == NO_MAP or (request.map is None and bool(request.world))
        request = replace(request, map=None) if self._wants_no_map else request
        self._parameters = _parameters_for(request)
        self._given = self._parameters.values_for
        self._is_mapping = is_mapping(request, self._parameters, has_no_map=self._wants_no_map)
        if self._is_mapping and request.simulated and not request.world:
            request, self._wants_no_map = replace(request, map=None, world=request.map), True
        self._request = request
        self._settings = {name: value for name, value in request.settings.items() if value != ""}
        self._cell_size = given_cell_size(self._parameters, request.cell_size)
        in_file = (self._given("simulator") | self._given("map_server")).get("resolution", 0)
        self._resolution = MapFileSettings(resolution=request.resolution or in_file).resolution
        self._grey = grey_for_driving(self._parameters)
        self._map = self._read(request.map)
        if isinstance(self._map, Maze):
            self._cell_size = self._map.cell_size
        self._world_file = _file_of(request.world or request.map)
        self._job = self._choose_job()
        self._site: Site | None = None
        self._navigator = "coverage_navigator" if self._job in ("cells", "area") else "navigator"

    def plan(self) -> BringupPlan:
        request, localizer = self._request, self._choose_localizer()
        maze = self._map if isinstance(self._map, Maze) else None
        choices = request.landmarks, request.sensor, self._navigator
        if self._job == "jobs" and localizer not in ARENA_LANDMARKS:
            for_landmarks = landmarks_to_find(self._given, request.landmarks, request.sensor)
        else:
            for_landmarks = landmark_values(localizer, maze, self._given, *choices)
        own: dict[str, dict[str, Any]] = {}
        if self._is_mapping:
            own |= {} if localizer == EXTERNAL else {"mapper": self._mapper_values()}
            own |= {"landmark_detector": {}} if "landmark_detector" in for_landmarks else {}
        elif self._job != "escape" and self._map is not None:
            own["map_server"] = {"yaml_filename": str(_file_of(request.map) or "")}
            own[LOCALIZER_NODES[localizer]] = self._seed(LOCALIZER_NODES[localizer], 1)
            if "landmark_detector" in for_landmarks:
                own["landmark_detector"] = {}
        if self._job != "none":
            own[self._navigator] = self._seed(self._navigator, 2) | self._navigator_values()
        if request.simulated:
            own["simulator"] = self._seed("simulator", 0) | self._simulator_values()
        nodes = {}
        scale = {"cell_size": self._cell_size or 1.0, "resolution": self._resolution}
        for node, values in own.items():
            clock = {"use_sim_time": request.use_sim_time and node != "simulator"}
            scaled = {} if node == "mapper" else scale  # whose `resolution` is its own
            values = scaled | self._grey | clock | values | for_landmarks.get(node, {})
            nodes[node] = values_of(self._parameters, node, values)
        world = self._read(request.world) if request.simulated else None
        scenario = self._scenario() if request.simulated else None
        notes = unknown_name_warnings(
            self._settings, [*nodes.get(self._navigator, ()), "clean_map"]
        )
        notes += unused_settings(self._parameters)
        if request.simulated:
            notes += _missing_sensors(nodes.get(self._navigator, {}))
        request = replace(request, map=NO_MAP) if self._wants_no_map else request
        return BringupPlan(request, self._job, nodes, self._map, world, scenario, (*notes,))

    def _read(self, given: str | Path | Building | None) -> Building | None:
        if file := _file_of(given):
            return read_building(file, self._cell_size, self._resolution or None, **self._grey)
        return given if isinstance(given, Building) else None

    def _seed(self, node: str, offset: int) -> dict[str, Any]:
        """Give each node a seed of its own, so that their draws are independent."""
        seed = self._request.seed
        has_own = seed is None and "seed" in self._given(node)
        return {} if has_own else {"seed": (seed or 0) + offset}

    def _choose_job(self) -> str:
        job: str = self._request.mission or self._given("navigator").get("mission", "cover")
        if job not in MISSIONS:
            raise InputError(f"mission must be one of {', '.join(MISSIONS)}, not {job!r}")
        if job == "goto":
            self._check_map_of_goto()
        elif self._is_mapping:
            if self._request.simulated and not self._request.world:
                raise InputError("give the building to simulate, as the map or the world")
        elif self._map is None and job != "escape":
            raise InputError(_NEEDS_MAP)
        if job == "cover":
            job = self._settings.get("mode") or self._usual_mode()
            if job not in _JOBS_OF_SETTING["mode"]:
                raise InputError(f"mode must be cells or area, not {job!r}")
        for name in [*self._settings, *(["goal"] if self._request.goal else [])]:
            if job not in _JOBS_OF_SETTING.get(name, [job]):
                raise _MisfitError(name, _JOBS_OF_SETTING[name], job)
        return job

    def _check_map_of_goto(self) -> None:
        request = self._request
        if self._map is not None:
            return
        if not self._wants_no_map and self._given("navigator").get("use_map", True):
            raise InputError(_NEEDS_MAP)
        if request.localizer or request.landmarks or request.sensor:
            raise InputError("goto with no map runs no localizer, so it takes no landmarks either")
        if request.simulated and not request.world:
            raise InputError("with no map, give the building to simulate as the world (--world)")

    def _usual_mode(self) -> str:
        if self._map is None or self._settings.keys() & _AREA_PARAMETERS:
            return "area"
        with located(self._parameters.name), located("coverage_navigator"):
            request = self._request
            return coverage_mode(self._map, self._given, request.localizer, request.cell_size)

    def _choose_localizer(self) -> str:
        if self._is_mapping:
            if self._request.localizer not in ("", EXTERNAL):
                raise InputError(f"a robot that maps takes no localizer, or else {EXTERNAL}")
            return self._request.localizer
        is_maze = (self._usual_mode() if self._job == "none" else self._job) == "cells"
        name = self._request.localizer or ("wall" if is_maze else "scan")
        if name not in LOCALIZER_NODES:
            raise InputError(f"localizer must be one of {', '.join(LOCALIZER_NODES)}, not {name!r}")
        if name == "wall" and not is_maze:
            raise InputError("the wall localizer is for a maze's cells; use scan, or another")
        return name

    def _navigator_values(self) -> dict[str, Any]:
        choice = "mode" if self._navigator == "coverage_navigator" else "mission"
        values = self._settings | {choice: self._job}
        if self._job == "goto":
            values["use_map"] = self._map is not None
        if values.keys() & {"zone", "rooms"}:  # either stands in place of both in the file
            values = {"zone": "", "rooms": ""} | values
        if self._job == "explore":
            values.pop("rooms_file", None)  # the mapper writes it
        if self._job == "jobs":
            values |= {"live_map": True} if self._is_mapping else {}
            given = self._given("navigator") | values
            if isinstance(self._map, FloorPlan) and not given.get("floor_plan_file"):
                values["floor_plan_file"] = str(_file_of(self._request.map) or "")
            self._site = Site(
                values_of(self._parameters, "navigator", values)
            )  # before any node starts
        if self._job == "deliver":
            given = self._given("navigator") | values
            if given.get("floor_plan_file"):
                MissionChoice.from_values(given).load_cabinets()  # before any node starts
            elif isinstance(self._map, FloorPlan):
                values["floor_plan_file"] = str(_file_of(self._request.map) or "")
            else:
                raise InputError(
                    "deliver needs cabinets, so it needs floor_plan_file, or a floor plan as map"
                )
            if not DeliverySettings.from_values(given).cabinets and (scenario := self._scenario()):
                values["cabinets"] = scenario.cabinets
        return values

    def _mapper_values(self) -> dict[str, Any]:
        given = self._given("navigator") | self._given("mapper") | self._settings
        values = {name: given[name] for name in _OF_MAPPER if name in given}
        if self._map is not None:
            values["start_map"] = str(_file_of(self._request.map) or "")
        upkeep = MapUpkeepSettings.from_values(given | values)
        upkeep.check(MapperNodeSettings.from_values(values).map_file)  # before any node starts
        for file in filter(None, map(values.get, ("map_file", "rooms_file"))):
            check_writable(Path(file).expanduser())
        return {name: given.get(name, usual) for name, usual in _FOR_DRIVING.items()} | values

    def _simulator_values(self) -> dict[str, Any]:
        request, given = self._request, self._given("simulator")
        values = start_of(given, request.start)
        values["yaml_filename"] = str(self._world_file or "")
        values["cell_size"] = self._cell_size or 0.0  # which is a maze's own
        values["scenario_file"] = str(self._scenario_file() or "")
        if request.speed is not None:
            values["speed_factor"] = request.speed
        if self._choose_localizer() == "wall" and "bumper_reach" not in given:
            values["bumper_reach"] = SimulatorSettings().bumper_reach * (self._cell_size or 1.0)
        if self._site and self._site.has_home and "charger" not in given:
            values["charger"] = self._site.locate("home")[0][:2]
        if given.get("landmarks_file"):
            values["landmarks_file"] = str(find_landmarks(str(given["landmarks_file"])))
        return values

    def _scenario_file(self) -> Path | None:
        name = self._request.scenario or self._given("simulator").get("scenario_file")
        return None if isinstance(name, Scenario) else scenario_for(self._world_file, name)

    def _scenario(self) -> Scenario | None:
        given, file = self._request.scenario, self._scenario_file()
        return given if isinstance(given, Scenario) else load_scenario(file) if file else None
