"""An occupancy map that is drawn again when the poses behind it move."""

from copy import deepcopy

import numpy as np

from grid_core import Floats, Pose
from grid_core.pose_arrays import sizes_of, steps_between
from grid_mapping.occupancy.inverse_sensor_models import Evidence
from grid_mapping.occupancy.log_odds import OccupancyMap
from grid_mapping.settings import OccupancySettings

_TOLERANCE = 2  # pixels by which a keyframe may move before all is drawn again


class MapRenderer:
    """Readings hang on keyframes. Those from known poses go straight on to the `background`."""

    def __init__(self, settings: OccupancySettings, background: OccupancyMap | None = None) -> None:
        self.background = self.occupancy = background or OccupancyMap(settings)
        self._readings: list[tuple[int, Pose, Evidence]] = []
        self._drawn = 0  # how many of those
        self._poses: Floats = np.empty((0, 3))  # of the keyframes, as they are drawn
        self._is_complete = True

    def add(self, keyframe: int, step: Pose, evidence: Evidence) -> None:
        """Keep a reading that was taken one step from a keyframe."""
        if not self._readings:
            self.wipe()
        self._readings.append((keyframe, step, evidence))

    def add_fixed(self, robot: Pose, evidence: Evidence) -> None:
        """Draw a reading whose pose will never change."""
        evidence.draw(self.background, self.background.frame.step_to(robot))

    def wipe(self) -> None:
        """Start the drawing afresh."""
        self.occupancy, self._drawn, self._poses = deepcopy(self.background), 0, np.empty((0, 3))

    def draw(self, poses: Floats, most: int | None = None) -> bool:
        """Draw at most so many more readings, and return whether `occupancy` then has them all."""
        shifts = sizes_of(steps_between(self._poses, poses[: len(self._poses)]))
        # A drawing that is under way is finished first, or that of a large map might never be.
        if self._is_complete and (shifts > _TOLERANCE * self.occupancy.resolution).any():
            self.wipe()
        self._poses = np.vstack([self._poses, poses[len(self._poses) :]])
        for keyframe, step, evidence in self._readings[self._drawn :][:most]:
            self._drawn += 1
            robot = Pose(*self._poses[keyframe].tolist()).compose(step)
            evidence.draw(self.occupancy, self.occupancy.frame.step_to(robot))
        self._is_complete = self._drawn == len(self._readings)
        return self._is_complete
