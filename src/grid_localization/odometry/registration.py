"""Scan points with the direction that their surface faces, and how two such sets fit together.

The localizer matches against pixels, which is enough to find a place. A map adds up thousands of
matches, so these are made between the points themselves: robust point-to-line ICP. For a point
p = t + R q whose nearest neighbour is m with the normal n, the residual is n . (p - m), and its
derivatives by x, y and yaw are (nx, ny, ny * Rq.x - nx * Rq.y).
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.spatial import cKDTree

from grid_core.geometry import Bools, Floats, Pose
from grid_localization.odometry import _registration_kernels

_MATCH_ERROR = np.diag([0.015, 0.015, 0.004]) ** 2  # which no number of points removes


class _Rays(Protocol):
    @property
    def start(self) -> Floats: ...
    @property
    def ends(self) -> Floats: ...
    @property
    def hits(self) -> Bools: ...


@dataclass(frozen=True, eq=False)
class Surface:
    """Points, and unit normals on the side from which they were seen."""

    points: Floats
    normals: Floats

    @staticmethod
    def of(rays: _Rays) -> Surface:
        """Fit a line round each hit, and keep evenly spaced ones for which that makes sense."""
        points = np.ascontiguousarray(rays.ends[rays.hits], float)
        return Surface._from_rows(_registration_kernels.surface(points, *rays.start.tolist()))

    @staticmethod
    def _from_rows(rows: Floats) -> Surface:
        surface = Surface(rows[:, :2], rows[:, 2:])
        vars(surface)["_rows"] = rows
        return surface

    @staticmethod
    def joined(parts: Iterable[tuple[Pose, Surface]]) -> Surface:
        """Return surfaces as one, given the pose of each."""
        moved = [
            (at.transform(each.points), Pose(yaw=at.yaw).transform(each.normals))
            for at, each in parts
        ]
        return Surface(*map(np.concatenate, zip(*moved, strict=True)))

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def tree(self) -> cKDTree:
        """Finds the nearest point."""
        return cKDTree(self.points, balanced_tree=False, compact_nodes=False)

    @cached_property
    def _rows(self) -> Floats:
        return np.concatenate([self.points, self.normals], axis=1, dtype=float)

    @cached_property
    def _tree_rows(self) -> Floats:
        rows = self._rows.copy()
        _registration_kernels.sort_into_tree(rows)
        return rows


@dataclass(frozen=True, eq=False)
class Alignment:
    """Where one surface lies in the frame of another."""

    pose: Pose
    information: Floats  # 3 x 3, from the points alone; 0 along a bare corridor
    overlap: float  # the share of the points that lie on the other surface

    @property
    def is_firm(self) -> bool:
        """Whether the position is fixed in both directions."""
        return bool(
            np.linalg.eigvalsh(self.information[:2, :2])[0] > _registration_kernels.POINT_SIGMA**-2
        )


def align(source: Surface, target: Surface, guess: Pose, prior: Floats) -> Alignment:
    """Fit `source` on to `target` near a guess, whose covariance is `prior`."""
    prior = np.ascontiguousarray(prior, float)
    found = _registration_kernels.align(source._rows, target._tree_rows, prior, guess)
    return Alignment(Pose(*found[0]), *found[1:])


def softened(information: Floats) -> Floats:
    """Add the error that every match has. The information may be singular."""
    soft = information @ np.linalg.inv(np.eye(3) + _MATCH_ERROR @ information)
    return np.asarray((soft + soft.T) / 2)
