"""Leaving a nook by the way that led in, when the costmap no longer shows a way out."""

import math
from collections import deque

import numpy as np
from scipy import ndimage

from grid_navigation.behaviors.navigate_to_pose import NavigateToPose
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.status import MissionError

_SPACING = 0.2  # robot radii between two points of the track
_POINTS = 2000
_RUN_UP = 6  # points before and after the narrow place
_SPEED = 0.2  # of the top speed
_TRIES = 4  # after which the way in is taken to have been closed


class Backtrack:
    """A gap that is only just wide enough can look open from one side and shut from the other."""

    def __init__(self, traveller: NavigateToPose) -> None:
        self._traveller, self._pilot, self._costmap = traveller, traveller.pilot, traveller.costmap
        self._track: deque[tuple[float, float]] = deque(maxlen=_POINTS)
        self._failures = 0

    def note_position(self) -> None:
        """Add where the robot is to its track."""
        here, spacing = self._pilot.pose[:2], _SPACING * self._pilot.settings.robot_radius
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
        pilot, router = self._pilot, self._costmap.squeeze_router
        deadline = pilot.time + pilot.settings.blocked_timeout
        self._costmap.refresh()
        while router.nearest_place(pilot.pose, router.radius) is None:
            if pilot.time > deadline:
                x, y, _ = pilot.pose
                raise MissionError(f"the robot is hemmed in at ({x:.2f}, {y:.2f}), or is not there")
            yield from pilot.look_round()
            yield from pilot.wait(pilot.settings.blocked_wait, "the robot is hemmed in")
            self._costmap.forget()
            self._costmap.refresh()

    def back_out(self) -> Manoeuvre[bool]:
        """If the robot is shut off from the main floor, retrace its track. Return if it tried."""
        if not self._track:
            return False
        self._costmap.refresh()
        router, track = self._costmap.squeeze_router, np.array(self._track)[::-1]
        parts, _ = ndimage.label(router.free)
        nodes = np.rint(router.field.to_nodes(track)).astype(int)
        columns, rows = np.clip(nodes, 0, np.subtract(parts.shape[::-1], 1)).T
        visited = parts[rows, columns]
        if not visited.any():
            return False
        own = visited[0]  # 0 if the robot stands in the very gap
        main = visited[(np.bincount(parts.ravel())[visited] * (visited > 0)).argmax()]
        self._failures = 0 if own == main else self._failures + 1
        if not 0 < self._failures <= _TRIES:
            return False
        outside = int((visited == main).argmax())
        last_inside = int(np.flatnonzero(visited[:outside] == own)[-1]) if own else 0
        inside = max(last_inside - _RUN_UP, 0)
        self._costmap.forget()
        if inside and not (yield from self._traveller.attempt(track[inside], router.radius / 2)):
            return True
        pilot = self._pilot
        pilot.speed_share, pilot.surroundings.is_retracing = _SPEED, True
        try:
            yield from pilot.follow(track[inside : outside + _RUN_UP])
        finally:
            pilot.speed_share, pilot.surroundings.is_retracing = 1.0, False
        return True
