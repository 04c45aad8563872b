"""The bundled robot's SDF model: where it is put, and where its sensors sit."""

import math
from copy import deepcopy
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from grid_core import Floats, InputError, Pose
from grid_core.base.footprint import Footprint
from grid_core.sensors.camera import OPTICAL_AXES
from grid_simulation.gazebo.rectangles import Rectangle
from grid_simulation.gazebo.world import as_text, sdf_pose

_DROP = 0.005  # m above the floor, so that it does not start in contact
_LEAST_REACH = 0.07  # m of body ahead, behind and to each side, for the skids and the wheels
_SKID_INSET, _WHEEL_INSET = 0.02, 0.045  # m
_PANEL = 0.01  # m thick


class RobotModel:
    """Every sensor is on a link that lies at the model's origin, and is not tilted."""

    def __init__(self, path: Path) -> None:
        self._model = ElementTree.parse(path).getroot()[0]

    @property
    def radius(self) -> float:
        """Of its round body, in metres."""
        return float(self._model.findtext("link/collision/geometry/cylinder/radius", ""))

    def placed(
        self, start: Pose, odom: str, base: str, body: Footprint | None = None
    ) -> ElementTree.Element:
        """Return the <model> at a map pose, with these frames. A polygon replaces its body."""
        model = deepcopy(self._model)
        if body and not body.is_round:
            _reshape(model, body)
        model.findall("pose")[0].text = as_text(sdf_pose(start, _DROP))
        model.findall("plugin/frame_id")[0].text = odom
        model.findall("plugin/child_frame_id")[0].text = base
        return model

    def mounts(self) -> dict[str, Floats]:
        """Return each sensor's frame, with its 4 x 4 transform on the robot."""
        mounts = {}
        for sensor in self._model.iter("sensor"):
            x, y, z, _, _, yaw = map(float, sensor.findtext("pose", "").split())
            mount = Pose(x, y, yaw).matrix(z)
            if sensor.get("type") == "camera":  # Gazebo looks along x, and an image's frame along z
                mount[:3, :3] = np.matmul(mount[:3, :3], OPTICAL_AXES)
            mounts[sensor.findtext("gz_frame_id", "")] = mount
        return mounts


def _reshape(model: ElementTree.Element, body: Footprint) -> None:
    """Build the body of boxes, and move the wheels and the skids to just inside it."""
    x, y = body.outline(0.002).T
    along, across = x[abs(y) < 0.002], y[abs(x) < 0.002]
    front, back, side = along.max(), -along.min(), min(across.max(), -across.min())
    if min(front, back, side) < _LEAST_REACH:
        raise InputError(f"Gazebo's robot needs a footprint that reaches {_LEAST_REACH} m each way")
    link = model.findall("link")[0]
    for part in link.findall("collision[@name='body']") + link.findall("visual[@name='look']"):
        link.remove(part)
        middle = float(part.findtext("pose", "").split()[2])
        height = float(part.findtext("geometry/cylinder/length", ""))
        for index, (centre, length, width) in enumerate(_boxes_of(body)):
            link.append(box := deepcopy(part))
            box.set("name", f"{part.get('name')}_{index}")
            box.findall("pose")[0].text = as_text(sdf_pose(centre, middle))
            geometry = box.findall("geometry")[0]
            geometry.clear()
            size = ElementTree.SubElement(ElementTree.SubElement(geometry, "box"), "size")
            size.text = as_text((length, width, height))
    wheel = side - _WHEEL_INSET
    moves = {"front_skid": (front - _SKID_INSET, 0), "back_skid": (_SKID_INSET - back, 0)}
    for name, place in (moves | {"left_wheel": (0, wheel), "right_wheel": (0, -wheel)}).items():
        pose = model.findall(f".//*[@name='{name}']/pose")[0]
        pose.text = " ".join([as_text(place), *(pose.text or "").split()[2:]])
    model.findall("plugin/wheel_separation")[0].text = as_text([2 * wheel])


def _boxes_of(body: Footprint) -> list[Rectangle]:
    """Return one box for an upright rectangle, or else a panel inside each side."""
    corners = body.corners @ (1, 1j)
    sides = np.roll(corners, -1) - corners
    if len(corners) == 4 and not (sides.real * sides.imag).any():
        middle = corners.mean()
        return [Rectangle(Pose(middle.real, middle.imag), *np.ptp(body.corners, axis=0))]
    inward = 1j * math.copysign(_PANEL / 2, (corners.conj() * sides).imag.sum())
    middles = corners + sides / 2 + inward * sides / abs(sides)
    return [
        Rectangle(Pose(middle.real, middle.imag, float(np.angle(side))), abs(side), _PANEL)
        for middle, side in zip(middles, sides, strict=True)
    ]
