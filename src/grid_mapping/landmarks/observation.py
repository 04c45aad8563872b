"""One sighting, in the form that the filters need. Its model is the beacon EKF's."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from grid_core import Floats, Landmark, Pose, Sighting, Sightings, wrap_angle
from grid_core.sensors._sighting_kernels import expect
from grid_core.sensors.ranging import floor_distance
from grid_core.sensors.sighting_settings import SightingSettings

GATE = 13.8  # squared Mahalanobis distance; one true match in 1000 is farther off


@dataclass(frozen=True, eq=False)
class Observation:
    """`shape` gives the height and radius of what was seen, if those are known."""

    seen: Sighting
    among: Sightings
    settings: SightingSettings
    shape: Landmark | None = None

    @property
    def has_bearing(self) -> bool:
        """Whether this one sighting places a landmark."""
        return self.settings.sighting_model != "range" and not math.isnan(self.seen.bearing)

    @cached_property
    def noise(self) -> Floats:
        """The covariance R of the range, and of the bearing if there is one."""
        along, across = self.settings.range_sigma(self.seen.range), self.settings.bearing_noise
        if self.settings.sighting_model == "cartesian":
            across = along / max(self.seen.range, along)
        return np.diag([along, across][: 1 + self.has_bearing]) ** 2

    def compare(self, poses: Floats, positions: Floats) -> tuple[Floats, Floats]:
        """Return measured minus expected for pairs of pose and landmark, and the Jacobians H.

        H is by the pose. By the landmark it is -H[..., :2], since only their difference counts.
        """
        seen, among, settings, shape = self.seen, self.among, self.settings, self.shape
        is_point = not math.isnan(seen.bearing)
        pairs = np.ascontiguousarray(poses), np.ascontiguousarray(positions)
        sensor, radius = (*among.mount, among.height), shape.radius if shape else 0.0
        z = math.nan if shape is None or shape.z is None else shape.z
        is_depth = is_point and settings.range_kind == "depth"
        is_level = is_point and among.is_level
        expected, jacobians = expect(*pairs, sensor, z, radius, is_depth, is_level)
        jacobians[:, 0] *= settings.range_scale
        expected[:, 0] *= settings.range_scale
        errors = (seen.range - settings.range_offset, seen.bearing) - expected
        errors[:, 1] = wrap_angle(errors[:, 1])
        return errors[:, : len(self.noise)], jacobians[:, : len(self.noise)]

    @cached_property
    def distance(self) -> tuple[float, float]:
        """From the sensor to the centre along the floor, and the standard deviation of that."""
        return floor_distance(self.seen, self.among, self.shape, self.settings)

    @cached_property
    def point(self) -> tuple[Floats, Floats]:
        """Where a sighting with a bearing puts the landmark in the robot's frame, and how surely.

        The covariance is J^-1 R J^-T, with J the Jacobian by the landmark.
        """
        ray = self.among.mount.compose(Pose(yaw=self.seen.bearing))
        point = ray.transform(np.array([max(self.distance[0], 0.01), 0.0]))
        inverse = np.linalg.pinv(self.compare(np.zeros((1, 3)), point[None])[1][0, :, :2])
        return point, inverse @ self.noise @ inverse.T


def weigh(errors: Floats, covariances: Floats) -> tuple[Floats, Floats]:
    """Return the squared Mahalanobis distances of innovations, and their log-likelihoods."""
    distances = np.einsum("ni,nij,nj->n", errors, np.linalg.inv(covariances), errors)
    return distances, -(distances + np.log(np.linalg.det(math.tau * covariances))) / 2


def tempered(covariances: Floats, distances: Floats) -> Floats:
    """Widen the covariances of innovations beyond the gate, so that a wild one pulls only weakly.

    To drop it would be wrong whenever it is the filter that has strayed.
    """
    return np.asarray(covariances * np.maximum(distances / GATE, 1)[:, None, None])
