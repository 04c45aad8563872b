"""The bundled robot's SDF model: where it is put, and where its sensors sit."""

from copy import deepcopy
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from grid_core import Floats, Pose
from grid_core.sensors.camera import OPTICAL_AXES
from grid_simulation.gazebo.world import as_text, sdf_pose

_DROP = 0.005  # m above the floor, so that it does not start in contact


class RobotModel:
    """Every sensor is on a link that lies at the model's origin, and is not tilted."""

    def __init__(self, path: Path) -> None:
        self._model = ElementTree.parse(path).getroot()[0]

    @property
    def radius(self) -> float:
        """Of its round body, in metres."""
        return float(self._model.findtext("link/collision/geometry/cylinder/radius", ""))

    def placed(self, start: Pose, odom: str, base: str) -> ElementTree.Element:
        """Return the <model> at a map pose, with these frames for its odometry."""
        model = deepcopy(self._model)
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
