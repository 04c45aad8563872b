"""Leaving a nook by the way that led in, when the costmap no longer shows a way out."""

import math
from collections import deque

import numpy as np
from scipy import ndimage

from grid_core import Floats, Ints
from grid_navigation.behaviors.navigate_to_pose import NavigateToPose
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.planning.global_planner import GlobalPlanner
from grid_navigation.status import MissionError

_SPACING = 0.2  # robot radii between two points of the track
_POINTS = 2000
_RUN_UP = 6  # points before and after the narrow place
_SPEED = 0.2  # of the top speed
_TRIES = 4  # after which the way in is taken to have been closed


class Backtrack:
    """A gap that is only just wide enough can look open from one side and shut from the other."""

    def __init__(self, traveller: NavigateToPose) -> None:
        self._navigation = traveller
        self._controller, self._costmap = traveller.controller, traveller.costmap
        self._track: deque[tuple[float, float]] = deque(maxlen=_POINTS)
        self._failures = 0

    def note_position(self) -> None:
        """Add where the robot is to its track."""
        here, spacing = self._controller.pose[:2], _SPACING * self._controller.settings.robot_radius
        if not self._track or math.dist(here, self._track[-1]) > spacing:
            self._track.append(here)

    def forget(self) -> None:
        """Drop the track, as after a wrong pose."""
        self._track.clear()

    def wait_for_room(self) -> Manoeuvre[None]:
        """Stand and look round while the costmap has no room for the robot where it is.

        Somebody may be standing close, or the pose may be wrong. Neither means that the rest of
        the floor is cut off.
        """
        controller, planner = self._controller, self._costmap.squeeze_planner
        deadline = controller.time + controller.settings.blocked_timeout
        self._costmap.refresh()
        while planner.nearest_place(controller.pose, planner.radius) is None:
            if controller.time > deadline:
                x, y, _ = controller.pose
                raise MissionError(f"the robot is hemmed in at ({x:.2f}, {y:.2f}), or is not there")
            yield from controller.look_round()
            yield from controller.wait(controller.settings.blocked_wait, "the robot is hemmed in")
            self._costmap.forget()
            self._costmap.refresh()

    def back_out(self) -> Manoeuvre[bool]:
        """If the robot is shut off from the main floor, retrace its track. Return if it tried."""
        if not self._track:
            return False
        self._costmap.refresh()
        planner, track = self._costmap.squeeze_planner, np.array(self._track)[::-1]
        visited, main = yield from self._controller.worker.compute(
            lambda: _parts_along(planner, track)
        )
        if not main:
            return False
        own = visited[0]  # 0 if the robot stands in the very gap
        self._failures = 0 if own == main else self._failures + 1
        if not 0 < self._failures <= _TRIES:
            return False
        outside = int((visited == main).argmax())
        last_inside = int(np.flatnonzero(visited[:outside] == own)[-1]) if own else 0
        inside = max(last_inside - _RUN_UP, 0)
        self._costmap.forget()
        if inside and not (yield from self._navigation.attempt(track[inside], planner.radius / 2)):
            return True
        controller = self._controller
        controller.speed_share, controller.collision_monitor.is_retracing = _SPEED, True
        try:
            yield from controller.follow(track[inside : outside + _RUN_UP])
        finally:
            controller.speed_share, controller.collision_monitor.is_retracing = 1.0, False
        return True


def _parts_along(planner: GlobalPlanner, track: Floats) -> tuple[Ints, int]:
    """Return the connected part of the floor that each point is in, or 0, and the largest."""
    parts, _ = ndimage.label(planner.free)
    nodes = np.rint(planner.field.to_nodes(track)).astype(int)
    columns, rows = np.clip(nodes, 0, np.subtract(parts.shape[::-1], 1)).T
    visited = parts[rows, columns]
    numbers = np.unique(visited[visited > 0]).tolist()
    return visited, max(numbers, key=lambda number: np.count_nonzero(parts == number), default=0)
