"""What EKF-SLAM, SEIF and FastSLAM have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from grid_core import Floats, Ints, Pose
from grid_mapping.landmarks.motion import Motion
from grid_mapping.landmarks.observation import GATE, Observation, weigh
from grid_mapping.landmarks.range_fixes import RangeFixes
from grid_mapping.landmarks.settings import LandmarkSlamSettings


class MappedPoint(NamedTuple):
    """One landmark of the map."""

    id: int  # or ANONYMOUS
    position: Floats
    covariance: Floats
    sightings: int = 0
    misfits: int = 0  # how many of those lay outside the gate


class LandmarkSlam(ABC):
    """Call `move` with each step of odometry, and `observe` with what is seen together."""

    def __init__(self, settings: LandmarkSlamSettings) -> None:
        self.settings = settings
        self._motion = Motion()  # since the last sightings
        self._fixes = RangeFixes()
        # The estimate leaps when it is corrected, so odometry has the truer shape of a stretch.
        self._odometry = Pose()

    def move(self, step: Pose) -> None:
        """Take a short step of odometry."""
        self._motion.extend(step, self.settings)
        self._odometry = self._odometry.compose(step)

    def observe(self, observations: Sequence[Observation]) -> None:
        """Correct the pose and the map. A range alone needs an id, and several make a landmark."""
        motion, self._motion = self._motion, Motion()
        usable, unplaced = [], []
        for each in observations:
            if each.has_bearing or (each.seen.id >= 0 and self._has(each.seen.id)):
                usable.append(each)
            elif each.seen.id >= 0:
                unplaced.append(each)
        self._update(motion, usable)
        for each in unplaced:
            if fix := self._fixes.add(each, self._odometry):
                self._insert(each.seen.id, *fix)

    @property
    def pose(self) -> Pose:
        """The best pose."""
        return self.estimate()[0]

    def _as_new(self, observation: Observation) -> float:
        """Return the log-likelihood of a range and bearing, if they are of something new."""
        return math.log(self.settings.landmark_density * max(observation.seen.range, 0.1))

    def _likeliest(
        self, observation: Observation, errors: Floats, covariances: Floats, indices: Ints, new: int
    ) -> int | None:
        """Choose by their innovations one of some landmarks, or `new`, or nothing if unclear."""
        distances, likelihoods = weigh(errors, covariances)
        best = int(likelihoods.argmax())
        if distances[best] < GATE and likelihoods[best] > self._as_new(observation):
            return int(indices[best])
        # A near miss is more often a poor sighting than a new landmark.
        return new if distances.min() > 2 * GATE else None

    @abstractmethod
    def estimate(self) -> tuple[Pose, Floats]:
        """Return the best pose after the last `move`, and its covariance."""

    @abstractmethod
    def landmarks(self) -> list[MappedPoint]:
        """Return the best map."""

    @abstractmethod
    def _has(self, name: int) -> bool:
        """Return whether the landmark with this id is on the map."""

    @abstractmethod
    def _update(self, motion: Motion, observations: Sequence[Observation]) -> None:
        """Move, and take in sightings that each have a bearing or a landmark on the map."""

    @abstractmethod
    def _insert(self, name: int, point: Floats, covariance: Floats) -> None:
        """Add a landmark that is given in the robot's frame."""
