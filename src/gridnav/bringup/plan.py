"""Which nodes the arguments of robot.launch.py and simulation.launch.py mean, with what values."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from grid_core.base.robot import RobotSettings
from grid_core.errors import InputError
from grid_core.formats.maps.floor_plan_json import holds_floor_plan
from grid_core.formats.maps.loading import load_map
from grid_core.formats.parameters import ParameterFile
from grid_core.geometry import Pose
from grid_core.settings import as_number
from grid_navigation.jobs.files import MissionChoice
from grid_simulation.world.scenario import load_scenario
from gridnav.bringup.coverage_mode import coverage_mode
from gridnav.bringup.gazebo import GazeboWorld
from gridnav.bringup.landmarks import landmark_values
from gridnav.bringup.launching import cell_size_for, extra_values, start_values, values_in
from gridnav.bringup.nodes import LOCALIZER_NODES
from gridnav.bringup.wiring import motion_model_values, shared_values
from gridnav.bundled import (
    config_folder,
    find_map,
    find_parameters,
    scenario_for,
    usual_parameters,
)

MISSIONS = "cover", "goto", "deliver", "escape", "none"
_JOBS_OF_ARGUMENT = {
    "mode": ("cells", "area"),
    "tool_width": ("area",),
    "progress_file": ("area",),
    "rooms_file": ("area",),
    "rooms": ("area",),
    "keep_out_file": ("area", "goto", "deliver"),
    "cabinets": ("deliver",),
}


class LaunchPlan:
    """An argument wins over the parameter file. One that is empty or missing is not given."""

    def __init__(self, arguments: Mapping[str, str]) -> None:
        self._given = given = {name: value for name, value in arguments.items() if value}
        self.namespace = given.get("namespace", "")
        self.use_sim_time = given.get("use_sim_time", "").lower() == "true"
        self._map = find_map(given["map"]) if "map" in given else None
        self._world = find_map(given["world"]) if "world" in given else self._map
        usual = None if "params_file" in given else usual_parameters(self._map, self._world)
        self.params_file = usual or find_parameters(given.get("params_file", "params"))
        self._parameters = ParameterFile.load(self.params_file)
        self._job = self._choose_job()
        self._navigator = "coverage_navigator" if self._job in ("cells", "area") else "navigator"
        self._localizer = self._choose_localizer()
        self._landmarks = landmark_values(
            self._localizer,
            load_map(self._map) if self._map else None,
            self._values_for,
            given.get("landmarks", ""),
            given.get("sensor", ""),
            self._navigator,
        )

    def robot_nodes(self) -> dict[str, dict[str, Any]]:
        """Return, by node, the values that go over those of the parameter file."""
        nodes: dict[str, dict[str, Any]] = {}
        if self._job != "escape":
            cell_size, localizer = self._cell_size, LOCALIZER_NODES[self._localizer]
            nodes["map_server"] = {"yaml_filename": str(self._map), **cell_size}
            nodes[localizer] = cell_size if localizer == "wall_localizer" else {}
            if localizer == "scan_localizer":
                robot = shared_values(self._values_for)
                nodes[localizer] = motion_model_values(robot, self._values_for(localizer))
            if "landmark_detector" in self._landmarks:
                nodes["landmark_detector"] = {}
        if self._job != "none":
            nodes[self._navigator] = self._navigator_values()
        clock = {"use_sim_time": self.use_sim_time}
        return {name: self._usual_values(name) | clock | own for name, own in nodes.items()}

    def simulator_values(self) -> dict[str, Any]:
        """Return the same for the simulator."""
        given = self._given
        values = self._usual_values("simulator") | self._cell_size
        values |= start_values(self._parameters, self.namespace, given.get("start", ""))
        values |= {"yaml_filename": str(self._world), "scenario_file": str(self._scenario() or "")}
        names = {"speed": "speed_factor", "seed": "seed"}
        return values | {names[name]: given[name] for name in names.keys() & given.keys()}

    def gazebo_world(self) -> tuple[GazeboWorld, Pose, dict[str, Any]]:
        """Return the world for Gazebo, the start, and the values that the simulator would get."""
        values = self._values_for("simulator") | self.simulator_values()
        if values.get("landmark_sensor", "camera") != "camera":
            raise InputError("Gazebo's robot senses landmarks only by camera: give sensor:=camera")
        world = GazeboWorld(
            Path(values["yaml_filename"]), values.get("landmarks_file", ""), values["cell_size"]
        )
        world.check_robot(RobotSettings.from_values(shared_values(self._values_for)))
        start = Pose(*(as_number("start", values.get(f"start_{axis}", 0)) for axis in Pose._fields))
        seed = abs(int(as_number("seed", values.get("seed", 0))))
        return world, world.start(None if values.get("random_start") else start, seed), values

    @property
    def is_stamped(self) -> bool:
        """Whether `cmd_vel` is a TwistStamped."""
        return str(shared_values(self._values_for).get("enable_stamped_cmd_vel")).lower() == "true"

    def rviz_view(self) -> tuple[Path, str]:
        """Return the RViz configuration, and its fixed frame."""
        frames = shared_values(self._values_for)
        frame = frames.get("global_frame_id", "map")
        if self._job == "escape":
            frame = frames.get("odom_frame_id", "odom")
        name = "gridnav.rviz" if self._job in ("cells", "none") else "navigation.rviz"
        return config_folder() / name, frame

    def _values_for(self, node: str) -> dict[str, Any]:
        return values_in(self._parameters, self.namespace, node)

    def _usual_values(self, node: str) -> dict[str, Any]:
        return extra_values(self._parameters, self.namespace, node) | self._landmarks.get(node, {})

    @cached_property
    def _cell_size(self) -> dict[str, Any]:
        given, file = self._given.get("cell_size", ""), str(self._map or self._world)
        return {"cell_size": cell_size_for(file, self._parameters, self.namespace, given)}

    def _scenario(self) -> Path | None:
        in_file = self._values_for("simulator").get("scenario_file")
        name = self._given.get("scenario", in_file)
        return scenario_for(self._world, name) if self._world else None

    def _choose_job(self) -> str:
        """Return the mission, or the mode of `cover`."""
        given = self._given
        job: str = given.get("mission", self._values_for("navigator").get("mission", "cover"))
        if job not in MISSIONS:
            raise InputError(f"mission must be one of {', '.join(MISSIONS)}, not {job!r}")
        if self._map is None and job != "escape":
            raise InputError("give a map, as in map:=building.yaml; only an escape needs none")
        if self._map and job == "cover":
            job = given.get("mode") or self._usual_mode(self._map)
            if job not in _JOBS_OF_ARGUMENT["mode"]:
                raise InputError(f"mode must be cells or area, not {job!r}")
        for name, jobs in _JOBS_OF_ARGUMENT.items():
            if name in given and job not in jobs:
                raise InputError(f"{name} is for {' or '.join(jobs)}, and not for {job}")
        return job

    def _usual_mode(self, map_file: Path) -> str:
        if self._given.keys() & {"tool_width", "progress_file", "rooms", "keep_out_file"}:
            return "area"
        cell_size = self._cell_size["cell_size"] if "cell_size" in self._given else None
        return coverage_mode(map_file, self._values_for, self._given.get("localizer"), cell_size)

    def _choose_localizer(self) -> str:
        is_maze = self._job == "cells" or (
            self._job == "none" and self._map and self._usual_mode(self._map) == "cells"
        )
        name = self._given.get("localizer", "wall" if is_maze else "scan")
        if name not in LOCALIZER_NODES:
            raise InputError(f"localizer must be one of {', '.join(LOCALIZER_NODES)}, not {name!r}")
        if name == "wall" and not is_maze:
            raise InputError("the wall localizer is for a maze's cells; use scan")
        return name

    def _navigator_values(self) -> dict[str, Any]:
        given = self._given
        values: dict[str, Any] = {name: given[name] for name in _JOBS_OF_ARGUMENT if name in given}
        if self._job == "cells":
            return {"mode": "cells", **self._cell_size}
        if self._job == "area":
            return values | {"mode": "area"}
        values["mission"] = self._job
        if self._job == "deliver":
            in_file = self._values_for("navigator")
            if self._map and holds_floor_plan(self._map) and "floor_plan_file" not in in_file:
                values["floor_plan_file"] = str(self._map)
            MissionChoice.from_values(in_file | values).load_cabinets()  # before any node starts
            if "cabinets" not in in_file | values and (scenario := self._scenario()):
                values["cabinets"] = " ".join(map(str, load_scenario(scenario).cabinets))
        return values
