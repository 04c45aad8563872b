"""The bundled hospital with the places, rooms and landmarks of examples/hospital."""

from pathlib import Path
from typing import Any

from grid_core import ParameterFile
from gridnav import BringupPlan, Request
from gridnav.bundled import find_parameters

SITE = Path(__file__).resolve().parents[1] / "examples" / "hospital"
PLACES = "reception", "lift", "sink", "window"
ROOMS = "office", "kitchen", "lab", "hall", "pharmacy", "ward", "theatre"
CAMERA = {"sensor_reach": 3.0, "sighting_fov": 1.2}  # m and rad


def plan_of(simulator: dict[str, Any], settings: dict[str, Any], **request: Any) -> BringupPlan:
    """Return the service robot with a queue of jobs, and a sensor that looks ahead."""
    robot = {
        name: {"ros__parameters": values}
        for name, values in ParameterFile.load(find_parameters("service_robot")).sections
    }
    parameters = ParameterFile(robot | {"simulator": {"ros__parameters": CAMERA | simulator}})
    files = {f"{name}_file": str(SITE / f"{name}.yaml") for name in ("places", "rooms")}
    request = {"landmarks": str(SITE / "landmarks.yaml"), "simulated": True} | request
    return BringupPlan.of(
        Request("jobs", "hospital", params=parameters, settings=files | settings, **request)
    )
