"""The three forms in which bases report bumps, cliffs and wheel drop, read by their fields."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from grid_core.geometry import Floats
from grid_core.messages._point_clouds import points_of
from grid_core.messages.ros_fields import frame_of
from grid_core.messages.tf_buffer import TransformError
from grid_core.sensors.hazards import Hazards

_IDLE = 5.0  # m; Kobuki puts the point of a section that is not pressed much farther off
_MOST_POINTS = 100

Mounts = Callable[[str], Floats]  # a frame's 4 x 4 transform on the robot


def from_switch(is_on: bool, topic: str, now: float) -> Hazards:
    """Read a Bool, whose kind only its name can tell. One of an unknown kind stops the robot."""
    places, name = np.full((int(is_on), 2), np.nan), topic.lower()
    if "cliff" in name and "drop" not in name:
        return Hazards(now, cliffs=places, source=topic, sees_cliffs=True)
    if "bump" in name and "drop" not in name:
        return Hazards(now, bumps=places, source=topic)
    return Hazards(now, is_lifted=is_on, source=topic)


def from_cloud(message: Any, topic: str, now: float, mounts: Mounts) -> Hazards:
    """Read Kobuki's cloud. Bumps and cliffs look alike in it, so all count as cliffs."""
    points = points_of(message, _MOST_POINTS)
    points = points[np.hypot(points[:, 0], points[:, 1]) < _IDLE]
    places = _places(frame_of(message), points, mounts)
    return Hazards(now, cliffs=places, source=topic, sees_cliffs=True)


def from_detections(message: Any, topic: str, now: float, mounts: Mounts) -> Hazards:
    """Read a Create 3's HazardDetectionVector. Its stall and proximity warnings are left out."""
    nowhere: Floats = np.empty((0, 2))
    bumps, cliffs, is_lifted = [nowhere], [nowhere], False
    for each in message.detections:
        is_lifted |= each.type == each.WHEEL_DROP
        if each.type in (each.BUMP, each.CLIFF):
            place = _places(frame_of(each), np.zeros((1, 3)), mounts)
            (bumps if each.type == each.BUMP else cliffs).append(place)
    places = np.vstack(bumps), np.vstack(cliffs)
    return Hazards(now, *places, is_lifted, topic, sees_cliffs=True, is_periodic=True)


def _places(frame: str, points: Floats, mounts: Mounts) -> Floats:
    """A hazard counts even if TF cannot place it, or puts it in the middle of the robot."""
    places = np.full((len(points), 2), np.nan)
    with suppress(TransformError):
        mount = mounts(frame)
        places = points @ mount[:2, :3].T + mount[:2, 3]
        places[np.hypot(*places.T) < 0.01] = np.nan
    return places
