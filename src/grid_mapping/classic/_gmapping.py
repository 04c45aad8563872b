"""Mapping by a Rao-Blackwellized particle filter, as in gMapping (Grisetti and others, 2007).

Each particle is one whole path, with the grid that it has drawn. Its next pose is drawn from a
Gaussian round its own scan match, which wastes far fewer particles than odometry would. A loop
closes because the particles whose old walls meet the new scans gain weight. Resampling loses paths
for good, so it waits until the effective sample size has halved.
"""

from collections.abc import Sequence
from copy import deepcopy

import numpy as np

from grid_core import Floats, Pose
from grid_core.estimation._resampling import resampled
from grid_mapping._keyframe_slam import KeyframeSlam
from grid_mapping.classic._grid_matching import GridPyramid
from grid_mapping.occupancy.inverse_sensor_models import Rays
from grid_mapping.settings import MapperSettings

_LEVELS = 3
_LEAST_ERROR = 0.01  # m and rad, of a step
# A scan's points share their errors, and it sees much that the last one saw. At full weight, one
# scan would leave a single particle.
_INDEPENDENT = 0.03


class ParticleSlam(KeyframeSlam):
    """`graph` holds the path of the heaviest particle, and no links."""

    def __init__(self, settings: MapperSettings) -> None:
        super().__init__(settings)
        count = settings.particles
        self._rng = np.random.default_rng(settings.seed)
        self._maps = [GridPyramid(settings, _LEVELS) for _ in range(count)]
        self._paths: Floats = np.empty((count, 0, 3))
        self._log_weights = np.zeros(count)

    def add_keyframe(self, rays: Sequence[Rays], odometry: Pose) -> None:
        """Take what the lidars see now."""
        step = self.odometry.step_to(odometry)
        super().add_keyframe(rays, odometry)
        poses = self._proposed(step) if len(self.frames) > 1 else [odometry] * len(self._maps)
        for grids, pose in zip(self._maps, poses, strict=True):
            for each in rays:
                grids.draw(each, pose)
        self._paths = np.concatenate([self._paths, np.array(poses)[:, None]], axis=1)
        self.graph.poses = self._paths[self._log_weights.argmax()]
        self._resample_if_due()

    def _proposed(self, step: Pose) -> list[Pose]:
        """Move each particle, and weigh it by how well the scan fits its own map."""
        position, yaw = self.settings.variances(step)
        prior = np.diag(1 / (np.array([position, position, yaw]) + _LEAST_ERROR**2))
        points, poses = self.frames[-1].surface.points, []
        for index, grids in enumerate(self._maps):
            fit = grids.match(points, Pose(*self._paths[index, -1].tolist()).compose(step), prior)
            spread = np.linalg.cholesky(np.linalg.inv(fit.information))
            poses.append(Pose(*(fit.pose + spread @ self._rng.normal(size=3)).tolist()))
            self._log_weights[index] -= _INDEPENDENT * fit.misfit / 2
        return poses

    def _resample_if_due(self) -> None:
        weights = np.exp(self._log_weights - self._log_weights.max())
        if (chosen := resampled(weights / weights.sum(), self._rng)) is not None:
            is_copy = np.diff(chosen, prepend=-1) == 0
            maps = zip((self._maps[each] for each in chosen), is_copy, strict=True)
            self._maps = [deepcopy(grids) if is_again else grids for grids, is_again in maps]
            self._paths, self._log_weights = self._paths[chosen], np.zeros(len(chosen))
