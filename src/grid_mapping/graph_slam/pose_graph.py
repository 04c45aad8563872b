"""Poses, measured steps between them, and the poses that fit all the steps best.

For a step z from pose a to pose b, the residual is e = (Ra^T (tb - ta), yaw_b - yaw_a) - z.
Gauss-Newton solves J^T W J dx = -J^T W e, which is sparse since a step has only two poses. A loop
closure may be wrong, so its weight is Cauchy's, 1 / (1 + e^T W e / width), and one that the rest
contradicts fades away.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu

from grid_core import Floats, Pose, wrap_angle
from grid_core.pose_arrays import steps_between

ORIGIN = -1  # as the first end of a link: the map frame itself, which makes the link an anchor

_WIDTH = 9.0  # of Cauchy's kernel, as a squared Mahalanobis distance
_FIRST_WIDTH = 150.0  # while the path bends to close a new loop, whose residual starts out huge
_SETTLED = 0.002  # m or rad
_MAX_ITERATIONS = 25
_STEP = np.dtype(
    [
        ("ends", np.intp, 2),
        ("step", float, 3),
        ("information", float, (3, 3)),
        ("is_loop", bool),
        ("length", float),
    ]
)


class Link(NamedTuple):
    """A measured step."""

    first: int
    second: int
    step: Pose  # the second pose, seen from the first
    information: Floats  # 3 x 3, the inverse of the step's covariance
    is_loop: bool = False
    length: float = np.inf  # m of travel whose drift it is worth; inf if it leaves a direction open


class PoseGraph:
    """The first pose stays where it is, unless there are anchors."""

    def __init__(self) -> None:
        self.poses: Floats = np.empty((0, 3))
        self._links, self._count = np.empty(64, _STEP), 0

    def __len__(self) -> int:
        return len(self.poses)

    def __getitem__(self, index: int) -> Pose:
        return Pose(*self.poses[index].tolist())

    def add_pose(self, pose: Pose) -> None:
        """Add a first guess. Link it to an earlier pose before the next `optimize`."""
        self.poses = np.vstack([self.poses, pose])

    def add_link(self, link: Link) -> None:
        """Add a measurement."""
        if self._count == len(self._links):
            self._links = np.concatenate([self._links, self._links])
        self._links[self._count] = (link.first, link.second), *link[2:]
        self._count += 1

    def drop_anchors(self) -> None:
        """Remove the links to the map frame."""
        links = self._links[: self._count]
        kept = links[links["ends"][:, 0] != ORIGIN]
        self._links[: len(kept)], self._count = kept, len(kept)

    @property
    def loop_count(self) -> int:
        """How many loop closures agree with the poses."""
        links = self._links[: self._count]
        is_of_places = (links["ends"][:, 0] != ORIGIN) & links["information"][:, :2].any(
            axis=(1, 2)
        )
        return int((links["is_loop"] & is_of_places & (self._misfits(links)[2] < 2 * _WIDTH)).sum())

    def distances_from(self, index: int) -> Floats:
        """Return the shortest way to each pose along the links, over which drift has added up."""
        links = self._links[: self._count]
        links = links[["ends", "length"]][np.isfinite(links["length"])]
        size = len(self) + 1
        ways = sparse.csr_matrix((links["length"] + 1e-6, links["ends"].T % size), (size, size))
        return np.asarray(dijkstra(ways, directed=False, indices=index % size)[:-1])

    def optimize(self, *, has_new_loop: bool = False) -> None:
        """Move the poses to where the links agree best."""
        links = self._links[: self._count]
        for width in (_FIRST_WIDTH, _WIDTH)[not has_new_loop :] if len(links) else ():
            for _ in range(_MAX_ITERATIONS):
                change = self._solve(links, width)
                self.poses[len(self) - len(change) :] += change
                if abs(change).max() < _SETTLED:
                    break
        self.poses[:, 2] = wrap_angle(self.poses[:, 2])

    @property
    def _with_origin(self) -> Floats:
        return np.vstack([self.poses, Pose()])

    def _misfits(self, links: np.ndarray) -> tuple[Floats, Floats, Floats]:
        """Return the steps as they are, their residuals, and the squared sizes of those."""
        steps = steps_between(*self._with_origin[links["ends"].T])
        errors = steps - links["step"]
        errors[:, 2] = wrap_angle(errors[:, 2])
        return steps, errors, np.einsum("ni,nij,nj->n", errors, links["information"], errors)

    def _solve(self, links: np.ndarray, width: float) -> Floats:
        steps, errors, misfits = self._misfits(links)
        weights = np.where(links["is_loop"], 1 / (1 + misfits / width), 1)
        yaws = self._with_origin[links["ends"][:, 0], 2]
        jacobians = np.zeros((len(links), 3, 6))  # by the first pose, and by the second
        jacobians[:, 0, 3] = jacobians[:, 1, 4] = np.cos(yaws)
        jacobians[:, 0, 4], jacobians[:, 1, 3], jacobians[:, 2, 5] = np.sin(yaws), -np.sin(yaws), 1
        jacobians[:, :, :3] = -jacobians[:, :, 3:]
        jacobians[:, 0, 2], jacobians[:, 1, 2] = steps[:, 1], -steps[:, 0]
        weighted = jacobians.swapaxes(1, 2) @ links["information"] * weights[:, None, None]
        size = self.poses.size + 3
        unknowns = (3 * links["ends"][:, :, None] + np.arange(3)).reshape(-1, 6) % size
        places = unknowns.repeat(6, axis=1).ravel(), np.tile(unknowns, 6).ravel()
        hessian = sparse.csc_matrix(((weighted @ jacobians).ravel(), places), (size, size))
        gradient = np.bincount(unknowns.ravel(), (weighted @ errors[:, :, None]).ravel(), size)
        # The matrix is positive definite, so it needs no pivoting, which would fill it in.
        symmetric = {"SymmetricMode": True}
        free = slice(0 if (links["ends"] == ORIGIN).any() else 3, -3)
        factors = splu(hessian[free, free], "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=symmetric)
        return np.asarray(-factors.solve(gradient[free]).reshape(-1, 3))
