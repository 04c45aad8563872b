"""What the launch files have to work out. It is here so that it is tested without `launch`."""

from collections.abc import Mapping
from typing import Any

from grid_core.errors import InputError
from grid_core.formats.maps.loading import load_map
from grid_core.formats.parameters import ParameterFile
from grid_core.mazes.maze import CellSettings, Maze
from grid_core.settings import as_number
from gridnav.bringup.landmarks import landmark_values
from gridnav.bringup.nodes import LOCALIZER_NODES
from gridnav.bringup.wiring import shared_values
from gridnav.bundled import find_map, find_parameters


def cell_size_for(map_name: str, parameters: ParameterFile, namespace: str, given: str) -> float:
    """Return the launch argument if given, else the parameter file's value, else the maze's own."""
    loaded = load_map(find_map(map_name))
    shared = shared_values(lambda node: values_in(parameters, namespace, node))
    own = (loaded if isinstance(loaded, Maze) else CellSettings()).cell_size
    return CellSettings.from_values({"cell_size": given or shared.get("cell_size", own)}).cell_size


def extra_values(
    parameters: ParameterFile, namespace: str, node: str, also: str = ""
) -> dict[str, Any]:
    """Return what a node should get from the file, though ROS alone would not hand it over.

    ROS applies a section named `wall_localizer` only in the root namespace, but one file should
    serve every robot. And the simulated robot should be the one that the navigator is told of.
    `also` names a second section, for a node that runs under another name than its own.
    """
    seen_by_ros = parameters.values_for(f"{namespace}/{node}".strip("/"))
    wanted = values_in(parameters, namespace, node)
    if also:
        wanted |= {
            name: value
            for section, values in parameters.sections
            if section == f"/{also}"
            for name, value in values.items()
        }
    if node == "simulator":
        wanted = shared_values(lambda name: values_in(parameters, namespace, name)) | wanted
    return {name: value for name, value in wanted.items() if seen_by_ros.get(name) != value}


def start_values(parameters: ParameterFile, namespace: str, start: str) -> dict[str, Any]:
    """Return the simulator's start: the launch argument, else the file's, else a random one."""
    names = ("start_x", "start_y", "start_yaw")
    if not start:
        in_file = values_in(parameters, namespace, "simulator").keys()
        return {} if in_file & {"start_x", "start_y", "random_start"} else {"random_start": True}
    parts = start.replace(",", " ").split()
    if len(parts) != len(names):
        raise InputError(f"start must be x,y,yaw, not {start!r}")
    numbers = {name: as_number("start", part) for name, part in zip(names, parts, strict=True)}
    return {**numbers, "random_start": False}


def values_in(parameters: ParameterFile, namespace: str, node: str) -> dict[str, Any]:
    """Return a node's parameters: its plain section, and over that its namespaced one."""
    full_name = f"{namespace}/{node}".strip("/")
    exact = (values for name, values in parameters.sections if name == f"/{full_name}")
    merged = parameters.values_for(full_name) | parameters.values_for(node)
    for values in exact:
        merged |= values
    return merged


class LaunchBasics:
    """The arguments that every launch file without a mission has."""

    def __init__(self, arguments: Mapping[str, str]) -> None:
        self._arguments, self.namespace = arguments, arguments["namespace"]
        self.params_file = find_parameters(arguments["params_file"])
        self.parameters = ParameterFile.load(self.params_file)
        self.use_sim_time = self.is_set("use_sim_time")

    def is_set(self, name: str) -> bool:
        """Return whether an argument is `true`."""
        return self._arguments[name].lower() == "true"

    def values_for(self, node: str) -> dict[str, Any]:
        """Return all that the parameter file says to a node."""
        return values_in(self.parameters, self.namespace, node)

    def extra_values(self, node: str, also: str = "") -> dict[str, Any]:
        """Return what a node must be given on top of the file."""
        clock = {"use_sim_time": self.use_sim_time and node != "simulator"}
        return extra_values(self.parameters, self.namespace, node, also) | clock

    def beacon_nodes(self) -> dict[str, dict[str, Any]]:
        """Return the nodes that `localizer`, `landmarks` and `sensor` mean, with their values."""
        localizer, file, sensor = (
            self._arguments[name] for name in ("localizer", "landmarks", "sensor")
        )
        nodes = landmark_values(localizer, None, self.values_for, file, sensor)
        wanted = LOCALIZER_NODES[localizer], "landmark_detector"
        return {
            name: self.extra_values(name) | own for name, own in nodes.items() if name in wanted
        }
