"""What a parameter file means for each node. The commands and the launch files share this."""

from collections.abc import Callable, Mapping
from typing import Any

from grid_core import ParameterFile, Pose, RobotSettings, located, wrap_angle
from grid_core.formats._substitutions import expanded
from grid_core.mazes.maze import CellSettings
from grid_core.settings import Spec, ignored_name_warnings, suggest, unknown_name_warnings
from grid_localization.scan.settings import IGNORED_AMCL_PARAMETERS
from grid_mapping import RoomSettings, SurveySettings
from grid_ros.nodes.settings import GreySettings
from grid_ros.settings import CommandSettings, FrameSettings
from gridnav.bringup.nodes import NODES, setting_groups

# The robot and the maze need be described to one node only. The last of these nodes wins.
_SHARED = {*RobotSettings.specs(), *FrameSettings.specs(), *CommandSettings.specs(), "cell_size"}
_SHARING = """
    map_server navigator simulator wall_localizer scan_localizer landmark_detector trilateration
    beacon_ekf fastslam coverage_navigator
""".split()  # noqa: SIM905
_OF_ROS = "use_sim_time", "start_type_description_service", "qos_overrides."


def values_of(
    parameters: ParameterFile, node: str, own: Mapping[str, Any] | None = None, also: str = ""
) -> dict[str, Any]:
    """Return all of a node's given parameters, checked: the robot's, its section's, and `own`.

    `also` names a second section, for a node that runs under another name than its own.
    """
    own, robot = own or {}, shared_values(parameters.values_for)
    given = robot | parameters.values_for(node, also)
    if node == "scan_localizer":
        with located(parameters.name):  # the robot may be described in any section
            given |= motion_model_values(robot, given)
    elif node == "map_server" and "global_frame_id" in robot:
        given.setdefault("frame_id", robot["global_frame_id"])
    with located(parameters.name), located(node):
        values = _cleaned(node, {name: value for name, value in given.items() if name not in own})
    values |= _cleaned(node, own)
    with located(parameters.name), located(node):
        for group in setting_groups(node):
            group.from_values(values)
    return values


def shared_values(values_for: Callable[[str], dict[str, Any]]) -> dict[str, Any]:
    """Return what describes the robot and the maze, so that it need be given to one node only."""
    sections = [values_for(node) for node in _SHARING]
    shared = {name: own[name] for own in sections for name in sorted(_SHARED & own.keys())}
    if shared.get("cell_size") == 0:  # the map server's way to say "the file's own"
        del shared["cell_size"]
    return shared


def given_cell_size(parameters: ParameterFile, given: object = None) -> float | None:
    """Return a flag's cell size, else the parameter file's, else nothing for the maze's own."""
    if given:
        return CellSettings.from_values({"cell_size": given}).cell_size
    shared = shared_values(parameters.values_for)
    with located(parameters.name):
        return CellSettings.from_values(shared).cell_size if "cell_size" in shared else None


def grey_for_driving(parameters: ParameterFile) -> dict[str, bool]:
    """Return `grey_is_unknown`, which is true unless the file tells the map server otherwise."""
    given = {"grey_is_unknown": True} | parameters.values_for("map_server")
    with located(parameters.name), located("map_server"):
        return GreySettings.from_values(given).values()


def motion_model_values(robot: dict[str, Any], localizer: dict[str, Any]) -> dict[str, Any]:
    """Return what tells a holonomic robot's scan localizer so, unless it has been told a model."""
    if "robot_model_type" in localizer or not RobotSettings.from_values(robot).holonomic:
        return {}
    return {"robot_model_type": "nav2_amcl::OmniMotionModel"}


def initial_pose_values(start: Pose) -> dict[str, Any]:
    """Return the parameters that tell a localizer where the robot starts."""
    hint = {f"initial_pose.{axis}": value for axis, value in start._asdict().items()}
    return {"set_initial_pose": True, **hint}


def start_of(simulator: Mapping[str, Any], start: Pose | None) -> dict[str, Any]:
    """Return what puts the simulator at a start, else at its own, else at a random one."""
    if start:
        x, y, yaw = Pose(*start)
        return {"start_x": x, "start_y": y, "start_yaw": wrap_angle(yaw), "random_start": False}
    has_own = simulator.keys() & {"start_x", "start_y", "random_start"}
    return {} if has_own else {"random_start": True}


def unused_settings(parameters: ParameterFile, *, reads_amcl: bool = False) -> list[str]:
    """Name the sections that no node gets, and the parameters that mean nothing to theirs."""
    known = {node: {*_specs(node)} for node in NODES}
    known |= {"rooms": {*RoomSettings.specs()}, "amcl": {*_specs("scan_localizer")}}
    known["survey"] = {*SurveySettings.specs(), *_specs("landmark_detector")}
    is_for_nav2 = any(pattern.lower().endswith("/amcl") for pattern, _ in parameters.sections)
    notes = list(parameters.missed_sections(known))
    for pattern, values in parameters.sections:
        nodes = {node for node in known if parameters.selects(pattern, node)}
        section = pattern.lstrip("/")
        if nodes == {"amcl"} and not reads_amcl:
            notes += [f"section {section!r} is not used here; scan_localizer's is"]
        elif nodes:
            ignored = IGNORED_AMCL_PARAMETERS if nodes & {"amcl", "scan_localizer"} else ()
            names = _SHARED.union({"landmarks_file", "landmark_sensor"}, *(known[n] for n in nodes))
            strange = [name for name in values.keys() - names if not name.startswith(_OF_ROS)]
            notes += unknown_name_warnings(set(strange) - set(ignored), names)
            notes += ignored_name_warnings(strange, ignored)
        elif not is_for_nav2 and section.rpartition("/")[2].lower() not in {*known, "*", "**"}:
            notes += [f"section {section!r} names no node here{suggest(section, NODES)}"]
    return [f"{parameters.name}: {note}" for note in notes]


def _specs(node: str) -> dict[str, Spec]:
    return {name: spec for group in setting_groups(node) for name, spec in group.specs().items()}


def _cleaned(node: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out what is meant for the other nodes, and give the rest the types that ROS carries."""
    specs, cleaned = _specs(node), {}
    for name, value in values.items():
        if name in specs:
            cleaned[name] = specs[name].clean(name, expanded(value))
        elif name.startswith(_OF_ROS):
            cleaned[name] = value
    return cleaned
