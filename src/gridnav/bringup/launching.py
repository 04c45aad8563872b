"""From launch arguments to a plan. It is here so that it is tested without `launch`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from grid_core import InputError, ParameterFile, Pose, RobotSettings
from grid_core.settings import as_number, as_numbers, looks_misspelt, unknown_name_warnings
from grid_ros._namespaces import full_namespace
from grid_ros.settings import CommandSettings, FrameSettings
from grid_simulation.nodes.settings import RunSettings
from gridnav.bringup._rviz import fitted_config
from gridnav.bringup.gazebo import GazeboWorld
from gridnav.bringup.landmarks import landmark_values
from gridnav.bringup.nodes import LOCALIZER_NODES, NODES
from gridnav.bringup.parameters import shared_values, start_of, values_of
from gridnav.bringup.plan import NO_MAP, BringupPlan, Request, _parameters_for, is_mapping
from gridnav.bundled import find_parameters

_OF_REQUEST = "mission", "map", "namespace", "localizer", "landmarks", "sensor", "world", "scenario"
_NUMBERS = "cell_size", "seed"
_OF_NAVIGATOR = (
    "mode",
    "tool_width",
    "progress_file",
    "rooms_file",
    "rooms",
    "keep_out_file",
    "cabinets",
    "places_file",
    "speed_mask_file",
    "first_jobs",
    "strategy",
    "map_file",
    "clean_map",
)


class LaunchPlan:
    """The arguments of robot.launch.py and the simulations. One that is empty is not given."""

    def __init__(self, arguments: Mapping[str, str]) -> None:
        self._given = given = {name: value for name, value in arguments.items() if value}
        self.namespace = given["namespace"] = full_namespace(arguments)
        self.use_sim_time = given.get("use_sim_time", "").lower() == "true"
        options: dict[str, Any] = {name: given[name] for name in _OF_REQUEST if name in given}
        options |= {name: as_number(name, given[name]) for name in given.keys() & _NUMBERS}
        options["settings"] = {name: given[name] for name in _OF_NAVIGATOR if name in given}
        options |= {"params": given.get("params_file"), "use_sim_time": self.use_sim_time}
        request = Request(**options)
        parameters = _parameters_for(request)
        is_world_missing = "world" in arguments.keys() - given.keys()  # a simulation includes this
        if old := given.get("start_map"):
            request = _continuing(request, old, parameters, is_map_the_world=is_world_missing)
        elif is_world_missing and is_mapping(request, parameters):
            request = replace(request, map=None, world=request.map)
        self.params_file, self._robot = Path(parameters.name), shared_values(parameters.values_for)
        self.plan = BringupPlan.of(replace(request, params=parameters))
        known = {*_OF_REQUEST, *_NUMBERS, *_OF_NAVIGATOR, "params_file", "start_map"}
        misspelt = [name for name in given if looks_misspelt(name, known)]  # others are a parent's
        self.warnings = [*self.plan.warnings, *unknown_name_warnings(misspelt, known)]

    def simulation(self) -> BringupPlan:
        """Return the plan with a simulator. Only now are the arguments for that read."""
        start, speed = _pose_in(self._given.get("start", "")), self._given.get("speed")
        pace = as_number("speed", speed) if speed else None
        return BringupPlan.of(replace(self.plan.request, simulated=True, start=start, speed=pace))

    def robot_nodes(self) -> dict[str, dict[str, Any]]:
        """Return each node's parameters."""
        return self.plan.nodes

    def simulator_values(self) -> dict[str, Any]:
        """Return the same for the simulator."""
        return self.simulation().nodes["simulator"]

    def gazebo_world(self) -> tuple[GazeboWorld, Pose, dict[str, Any]]:
        """Return the world for Gazebo, the start, and the values that the simulator would get."""
        values = self.simulator_values()
        if values.get("landmark_sensor", "camera") != "camera":
            raise InputError("Gazebo's robot senses landmarks only by camera: give sensor:=camera")
        scale = values["cell_size"] or None, values["resolution"] or None
        world = GazeboWorld(Path(values["yaml_filename"]), values.get("landmarks_file", ""), *scale)
        world.check_robot(RobotSettings.from_values(self._robot))
        run = RunSettings.from_values(values)
        return world, world.start(run.start, run.seed, values), values

    @property
    def is_stamped(self) -> bool:
        """Whether `cmd_vel` is a TwistStamped."""
        return CommandSettings.from_values(self._robot).enable_stamped_cmd_vel

    def rviz_view(self) -> tuple[Path, str]:
        """Return the RViz configuration, and its fixed frame."""
        frames, job = FrameSettings.from_values(self._robot), self.plan.job
        name = "gridnav.rviz" if job in ("cells", "none") else "navigation.rviz"
        has_map = job != "escape" and (job != "goto" or "map_server" in self.plan.nodes)
        frame = frames.global_frame_id if has_map else frames.odom_frame_id
        return fitted_config(name, self.plan.nodes, frame), frame


class LaunchBasics:
    """The arguments that every launch file without a mission has."""

    def __init__(self, arguments: Mapping[str, str]) -> None:
        self._arguments, self.namespace = arguments, full_namespace(arguments)
        self.params_file = find_parameters(arguments["params_file"])
        self.parameters = ParameterFile.load(self.params_file).within(self.namespace)
        self.use_sim_time = self.is_set("use_sim_time")

    def is_set(self, name: str) -> bool:
        """Return whether an argument is `true`."""
        return self._arguments[name].lower() == "true"

    def values_for(self, node: str) -> dict[str, Any]:
        """Return all that the parameter file says to a node."""
        return self.parameters.values_for(node)

    def extra_values(self, node: str, also: str = "") -> dict[str, Any]:
        """Return all of a node's parameters. `also` is its own name, if it runs under another."""
        clock = {"use_sim_time": self.use_sim_time and node != "simulator"}
        if (also or node) not in NODES:
            return self.parameters.values_for(node, also) | clock
        return values_of(self.parameters, also or node, clock, node if also else "")

    def beacon_nodes(self) -> dict[str, dict[str, Any]]:
        """Return the nodes that `localizer`, `landmarks` and `sensor` mean, with their values."""
        localizer, *files = (self._arguments[name] for name in ("localizer", "landmarks", "sensor"))
        nodes = landmark_values(localizer, None, self.values_for, *files)
        wanted = [n for n in (LOCALIZER_NODES[localizer], "landmark_detector") if n in nodes]
        clock = {"use_sim_time": self.use_sim_time}
        return {name: values_of(self.parameters, name, clock | nodes[name]) for name in wanted}


def _continuing(
    request: Request, start_map: str, parameters: ParameterFile, *, is_map_the_world: bool
) -> Request:
    mission = request.mission or parameters.values_for("navigator").get("mission")
    if mission not in ("explore", "jobs"):
        raise InputError("start_map is for mission:=explore or jobs; the others take map")
    other = None if request.map == NO_MAP else request.map
    if other and not is_map_the_world:
        raise InputError("give either map or start_map")
    settings = {**request.settings, **({"live_map": True} if mission == "jobs" else {})}
    return replace(request, map=start_map, world=request.world or other, settings=settings)


def new_building_arguments(folder: str, start_map: str = "") -> dict[str, str]:
    """Return the arguments of robot.launch.py that map a building into a folder, and cover it."""
    place = Path(folder).expanduser().absolute()
    files = {f"{kind}_file": str(place / f"{kind}.yaml") for kind in ("map", "rooms", "places")}
    if Path(old := files["map_file"]).exists():  # a new frame would falsify its rooms and places
        raise InputError(
            f"{old} exists; give another folder, and start_map:={old} to go on with it"
        )
    jobs = {"mission": "jobs", "first_jobs": "[{do: explore}, {do: cover}]"}
    return jobs | files | {"map": NO_MAP, "start_map": start_map}


def start_values(parameters: ParameterFile, namespace: str, start: str) -> dict[str, Any]:
    """Return the simulator's start: the launch argument, else the file's, else a random one."""
    return start_of(parameters.within(namespace).values_for("simulator"), _pose_in(start))


def _pose_in(text: str) -> Pose | None:
    if len(text.replace(",", " ").split()) not in (0, 3):
        raise InputError(f"start must be x,y,yaw, not {text!r}")
    return Pose(*as_numbers("start", text)) if text else None
