"""Every particle's own map: a 2 x 2 Gaussian for each landmark."""

from collections.abc import Sequence

import numpy as np

from grid_core import Bools, Floats, InputError, Ints
from grid_core.pose_arrays import turned
from grid_core.sensors.sightings import ANONYMOUS
from grid_mapping.landmarks.motion import rotations
from grid_mapping.landmarks.slam import MappedPoint

MAX_SLOTS = 5_000_000  # particles times landmarks; 400 MB
_SLOT = np.dtype(
    [
        ("is_used", bool),
        ("id", np.int32),
        ("position", float, 2),
        ("covariance", float, (2, 2)),
        ("sightings", np.int32),
        ("misfits", np.int32),
        ("expiry", float),  # m on the odometer, at which one that is seldom seen is dropped
    ],
    align=True,
)
_CONFIRMED = 3  # sightings


class ParticleMaps:
    """`slots` is indexed [particle, slot]. A slot may hold another landmark in each particle."""

    def __init__(self, particles: int, prior: Sequence[MappedPoint]) -> None:
        self.slots = np.zeros((particles, 0), _SLOT)
        self._grow(len(prior) + 8)
        for slot, each in enumerate(prior):
            self.slots[:, slot] = True, each.id, each.position, each.covariance, 0, 0, np.inf

    def of(self, particle: int) -> list[MappedPoint]:
        """Return one particle's map."""
        used = self.slots[particle][self.slots["is_used"][particle]]
        return [MappedPoint(*each[1:6]) for each in used.tolist()]

    def named(self, name: int) -> Ints | None:
        """Return each particle's slot for an id, which all of them have or none."""
        holds = self.slots["is_used"] & (self.slots["id"] == name)
        return np.asarray(holds.argmax(axis=1)) if holds.any() else None

    def nearest(self, points: Floats, count: int) -> Ints:
        """Return, as [particle, rank], the slots that lie nearest to one point of each particle."""
        positions = self.slots["position"]
        gaps = (positions[..., 0] - points[:, :1]) ** 2 + (positions[..., 1] - points[:, 1:]) ** 2
        gaps[~self.slots["is_used"]] = np.inf
        return np.argpartition(gaps, count)[:, :count]

    def insert(
        self, chosen: Bools, poses: Floats, name: int, seen: tuple[Floats, Floats], expiry: float
    ) -> None:
        """Give some particles a landmark, from its point and covariance in the robot's frame."""
        if self.slots["is_used"][chosen].all(axis=1).any():
            self._grow(self.slots.shape[1] // 4 + 8)
        particles = np.flatnonzero(chosen)
        poses, turns = poses[particles], rotations(poses[particles, 2])[:, :2, :2]
        new = np.zeros(len(particles), _SLOT)
        new["is_used"], new["id"], new["sightings"] = True, name, 1
        new["expiry"] = expiry if name == ANONYMOUS else np.inf
        new["position"] = poses[:, :2] + turned(seen[0], poses[:, 2])
        new["covariance"] = turns @ seen[1] @ turns.swapaxes(1, 2)
        self.slots[particles, self.slots["is_used"][particles].argmin(axis=1)] = new

    def drop_unconfirmed(self, odometer: float) -> None:
        """Forget what was seen only once or twice, some way back: people, and false sightings."""
        is_confirmed = self.slots["sightings"] >= _CONFIRMED
        self.slots["is_used"] &= is_confirmed | (self.slots["expiry"] > odometer)

    def _grow(self, count: int) -> None:
        particles, size = self.slots.shape
        if particles * (size + count) > MAX_SLOTS:
            raise InputError(
                f"particles times landmarks is limited to {MAX_SLOTS}; use fewer particles"
            )
        grown = np.zeros((particles, size + count), _SLOT)
        grown[:, :size] = self.slots
        self.slots = grown
