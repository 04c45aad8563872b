"""Keep-out and speed masks, read as Nav2's costmap filters read them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from grid_core import OCCUPIED, UNKNOWN, Grid, Settings, setting
from grid_core.geometry import lengths
from grid_core.polylines import subdivided
from grid_navigation.control.controller import Controller
from grid_navigation.control.motion import BRAKING_SHARE
from grid_navigation.planning.keep_out import _overlaid


@dataclass(frozen=True)
class SpeedMaskSettings(Settings):
    """What Nav2's filter info says of a speed mask: a limit is value * multiplier + base."""

    speed_mask_base: float = setting(0.0, "Added to each scaled value", "", (-1e3, 1e3))
    speed_mask_multiplier: float = setting(1.0, "Scales each value", "", (-1e3, 1e3))
    speed_mask_in_percent: bool = setting(True, "Whether limits are of the top speed, or in m/s")


def lethal_part(mask: Grid) -> Grid | None:
    """Return what a mask from a topic forbids, which is only its 100s, if there are any."""
    is_lethal = mask.values == OCCUPIED
    return replace(mask, values=is_lethal * np.int8(OCCUPIED)) if is_lethal.any() else None


def merged(grid: Grid, first: Grid | None, second: Grid | None) -> Grid | None:
    """Return one keep-out mask for two."""
    if first is None or second is None:
        return first or second
    return _overlaid(_overlaid(replace(grid, values=np.zeros_like(grid.values)), first), second)


class SpeedZones:
    """The limit at the robot's centre. It also brakes in time for a lower one on its path."""

    def __init__(self) -> None:
        self._here = math.inf  # m/s; it holds on where the mask says nothing

    def limit(self, mask: Grid, settings: SpeedMaskSettings, controller: Controller) -> float:
        """Return the top speed for now, in m/s."""
        robot, here = controller.settings, np.array([controller.pose[:2]])
        top, braking = robot.max_linear_speed, BRAKING_SHARE * robot.max_linear_acceleration
        coasting = controller.speed * controller.reaction_time + mask.resolution
        path = np.vstack([here, controller.path_ahead()[1:]])
        along, reach = np.cumsum([0.0, *lengths(path)]), coasting + top**2 / (2 * braking)
        last = [np.interp(reach, along, axis) for axis in path.T]
        points = subdivided(np.vstack([path[along < reach], last]), max(mask.resolution, 0.02))
        points = np.vstack([here, points])
        values = mask.values_at(points)
        limits = values * settings.speed_mask_multiplier + settings.speed_mask_base
        limits = limits * (top / 100 if settings.speed_mask_in_percent else 1)
        limits = np.where((values > 0) & (limits > 0), limits, np.inf)
        self._here = self._here if values[0] == UNKNOWN else float(limits[0])
        runs = np.maximum(np.cumsum([0.0, *lengths(points)]) - coasting, 0)
        return min(self._here, float(np.sqrt(limits**2 + 2 * braking * runs).min()))
