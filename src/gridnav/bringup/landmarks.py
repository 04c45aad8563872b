"""Which landmarks and which sensor a mission uses. The command and the launch files agree on it."""

from collections.abc import Callable
from typing import Any

from grid_core import Grid, InputError, Landmarks, Maze, load_landmarks
from grid_simulation.sensors.landmark_sensors import LandmarkSensorSettings
from gridnav.bringup.nodes import LOCALIZER_NODES
from gridnav.bundled import find_landmarks

ARENA_LANDMARKS = {"trilateration": "cylinders", "ekf": "reflectors"}  # by localizer


def landmark_values(
    localizer: str,
    loaded: Grid | Maze | None,
    values_for: Callable[[str], dict[str, Any]],
    file: str = "",
    sensor: str = "",
    navigator: str = "coverage_navigator",
) -> dict[str, dict[str, Any]]:
    """Return the parameters that each node needs for a landmark localizer, and none for another.

    `file` and `sensor` win over the parameter file, where they need be given to one node only.
    There is no entry for the detector if the sightings come ready-made.
    """
    if localizer not in ARENA_LANDMARKS:
        if file or sensor:
            raise InputError(
                "landmarks and their sensor are for the localizers trilateration and ekf"
            )
        return {}
    node = LOCALIZER_NODES[localizer]
    given: dict[str, Any] = {}
    for name in ("simulator", "landmark_detector", node):
        given |= values_for(name)
    name = file or str(given.get("landmarks_file", ""))
    if not name and not is_arena(loaded):
        raise InputError(f"{node} needs a landmarks file; only the 4 x 4 m arena comes with one")
    path = find_landmarks(name or ARENA_LANDMARKS[localizer])
    usual = _usual_sensor(localizer, load_landmarks(path))
    sensor = sensor or given.get("landmark_sensor", usual)
    sensor = LandmarkSensorSettings(landmark_sensor=sensor).landmark_sensor
    if localizer == "trilateration" and sensor == "reflectors":
        raise InputError("trilateration needs ids, and reflectors have none; use the ekf")
    must_turn = localizer == "trilateration" or sensor in ("camera", "tags")
    in_file = {"landmarks_file": str(path)}
    values: dict[str, dict[str, Any]] = {
        "simulator": in_file | {"landmark_sensor": sensor},
        node: in_file,
        navigator: {"look_round": values_for(navigator).get("look_round", must_turn)},
    }
    if sensor != "sightings":
        values["landmark_detector"] = values["simulator"]
    return values


def landmarks_to_find(
    values_for: Callable[[str], dict[str, Any]], file: str, sensor: str
) -> dict[str, dict[str, Any]]:
    """Return the same for landmarks that only `find` jobs look for. The navigator gets no file."""
    given = values_for("simulator") | values_for("landmark_detector")
    if not (name := file or str(given.get("landmarks_file", ""))):
        if sensor:
            raise InputError(
                "a landmark sensor needs a landmarks file, which says what they look like"
            )
        return {}
    path = find_landmarks(name)
    usual = _usual_sensor("trilateration", load_landmarks(path))
    given["landmark_sensor"] = sensor or given.get("landmark_sensor", usual)
    settings = LandmarkSensorSettings.from_values(given)
    own = {"landmarks_file": str(path), "landmark_sensor": settings.landmark_sensor}
    is_camera = settings.landmark_sensor in ("camera", "tags")
    told = {
        "sensor_reach": "sensor_reach",
        "sighting_fov": "camera_fov" if is_camera else "sighting_fov",
    }
    view = {own_name: given[name] for own_name, name in told.items() if name in given}
    view = {name: value for name, value in view.items() if name not in values_for("navigator")}
    detector = {} if settings.landmark_sensor == "sightings" else {"landmark_detector": own}
    return {"simulator": own, "navigator": view, **detector}


def is_arena(loaded: Grid | Maze | None) -> bool:
    """Return whether a map is the lab's 4 x 4 m arena, which comes with landmarks."""
    if not isinstance(loaded, Maze):
        return False
    return (loaded.width, loaded.height, loaded.cell_size, loaded.corner) == (4, 4, 1, (-2, -2))


def _usual_sensor(localizer: str, landmarks: Landmarks) -> str:
    if any(each.color for each in landmarks):
        return "camera"
    return "reflectors" if localizer == "ekf" and landmarks.radii.all() else "sightings"
