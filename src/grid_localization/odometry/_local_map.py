"""The surfaces that the lidar has seen over the last metres, in lidar odometry's own frame."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from grid_core import Bools, Floats, Pose
from grid_localization.odometry import _registration_kernels
from grid_localization.odometry.registration import Surface

_MEMORY = 8.0  # m of travel
_CELL = 0.08  # m; the oldest point in each is kept, so that drift is slow
_SECTORS = 240
_MARGIN = 0.1  # m by which a beam must pass a point


@dataclass(frozen=True, eq=False)
class Sweep:
    """One scan in the robot's frame: its surfaces, and the free space in front of them."""

    lidar: Floats  # x and y
    points: Floats  # of every hit

    @cached_property
    def surface(self) -> Surface:
        """The points that lie on something with a direction."""
        return Surface._from_rows(_registration_kernels.surface(self.points, *self.lidar.tolist()))

    @cached_property
    def _depths(self) -> Floats:
        x, y = self.lidar.tolist()
        return _registration_kernels.depths(self.points, x, y, _SECTORS)

    def passes(self, rows: Floats, frame: Pose, margin: float = _MARGIN) -> Bools:
        """Return which points the beams went past. `frame` is theirs, seen from the robot."""
        x, y = self.lidar.tolist()
        from_lidar = Pose(frame.x - x, frame.y - y, frame.yaw)
        return _registration_kernels.clearances(self._depths, rows, from_lidar) > margin


class LocalMap:
    """Holds each surface once, until it is old or a beam goes through it."""

    def __init__(self) -> None:
        self.surface = Surface._from_rows(np.empty((0, 4)))
        self._added_at = np.empty(0)  # m of travel
        self._sweeps: deque[tuple[Pose, Sweep]] = deque(maxlen=16)  # the newest first

    def holds(self, sweep: Sweep, pose: Pose) -> Bools:
        """Return which points of a sweep's surface have been seen before, in the same place."""
        rows, tree = sweep.surface._rows, self.surface._tree_rows
        return _registration_kernels.confirmed(rows, tree, pose, 2 * _MARGIN)

    def was_free(self, sweep: Sweep, pose: Pose) -> Bools:
        """Return which of them stand where some older sweeps saw free space.

        A person who walks ahead hides the next step from the last sweep, but not from those.
        """
        is_free = np.zeros(len(sweep.surface), bool)
        for then, earlier in islice(self._sweeps, 3, None, 4):
            is_free |= earlier.passes(sweep.surface._rows, then.step_to(pose), 2 * _MARGIN)
        return is_free

    def add(self, sweep: Sweep, chosen: Bools, pose: Pose, travel: float) -> None:
        """Take the chosen points of a sweep's surface, which was seen from a pose."""
        self._sweeps.appendleft((pose, sweep))
        old = self.surface._rows
        stays = (self._added_at > travel - _MEMORY) & ~sweep.passes(old, pose.inverse())
        new = sweep.surface._rows[chosen].view(complex) * np.exp(1j * pose.yaw)
        new[:, 0] += complex(pose.x, pose.y)
        rows = np.concatenate([old[stays], new.view(float)])
        added_at = np.concatenate([self._added_at[stays], np.full(len(new), travel)])
        # The two faces of a thin wall differ in the sign of any slanting part of their normals.
        cells = np.floor(rows[:, :2] / _CELL) @ (2.0, 2.0**22) + (rows[:, 2:] @ (0.8, 0.6) > 0)
        kept = np.unique(cells, return_index=True)[1]
        self.surface, self._added_at = Surface._from_rows(rows[kept]), added_at[kept]
