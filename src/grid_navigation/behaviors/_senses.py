"""What the robot has learned from its sensors. It is the robot's, and so outlives a mission."""

import math
from typing import NamedTuple

import numpy as np

from grid_core import Floats, Pose, Velocity
from grid_core.sensors.hazards import Hazards
from grid_navigation.costmap._obstacle_layer import ObstacleLayer
from grid_navigation.costmap._obstacle_readings import ObstacleReadings
from grid_navigation.costmap._own_beams import OwnBeams
from grid_navigation.costmap._silent_beams import SilentBeams
from grid_navigation.costmap.distances import nearest_distances

LIFTED = "the robot is lifted"
CLIFF = "there is a cliff"
BUMPED = "the robot has bumped into something"
_SLOWEST = 2.5  # times `input_timeout`; cameras and sonars are slower than lidars
_LIFTING = 0.3  # s by which cliff sensors may notice a lift before the wheels drop, and after
_SAME_SENSOR = 0.02  # m


class Touch(NamedTuple):
    """A bump or a cliff, as it began."""

    time: float  # s
    odometry: Pose
    place: Floats  # on the robot, or NaN
    is_cliff: bool
    velocity: Velocity  # how the robot was moving


class Senses:
    """The lidar's quirks, the obstacle layer, and the state of every other sensor."""

    def __init__(self, readings: ObstacleReadings | None = None) -> None:
        self.own_beams, self.silent_beams = OwnBeams(), SilentBeams()
        self.readings = readings or ObstacleReadings(ObstacleLayer())
        self.layer = self.readings.layer
        self.touches: list[Touch] = []  # that are not on the layer yet
        self._hazards: dict[str, Hazards] = {}
        self._heard: dict[str, tuple[float, float]] = {}  # each periodic source's stamp and arrival
        self._lifted_at = -math.inf

    @property
    def is_lifted(self) -> bool:
        """Whether a wheel has dropped."""
        return any(each.is_lifted for each in self._hazards.values())

    @property
    def sees_cliffs(self) -> bool:
        """Whether the robot has cliff sensors."""
        return any(each.sees_cliffs or len(each.cliffs) for each in self._hazards.values())

    @property
    def hazard(self) -> str:
        """What the bumpers and cliff sensors say now, if anything."""
        states = self._hazards.values()
        if any(len(each.cliffs) for each in states):
            return CLIFF
        return BUMPED if any(len(each.bumps) for each in states) else ""

    def hear(self, source: str, stamp: float, now: float) -> None:
        """Note that a source which must keep sending has sent. A repeated stamp is not new."""
        if source not in self._heard or self._heard[source][0] != stamp:
            self._heard[source] = stamp, now

    def add_hazards(self, hazards: Hazards, odometry: Pose, now: float, moving: Velocity) -> None:
        """Take a source's state, and note each touch that is new in it."""
        before = self._hazards.get(hazards.source, Hazards(0.0))
        if hazards.is_periodic:
            self.hear(hazards.source or "a hazard sensor", hazards.stamp, now)
        was_lifted, self._hazards[hazards.source] = self.is_lifted, hazards
        if was_lifted or self.is_lifted:
            self._lifted_at = now
            self.layer.distrust_odometry()
            self.touches = [each for each in self.touches if each.time < now - _LIFTING]
        if abs(now - self._lifted_at) > _LIFTING:
            kinds = (before.bumps, hazards.bumps, False), (before.cliffs, hazards.cliffs, True)
            for old, new, is_cliff in kinds:
                is_new = nearest_distances(np.nan_to_num(new), np.nan_to_num(old)) > _SAME_SENSOR
                for place in new[is_new]:
                    # Cliff sensors are in front, so going back they pass only what they have met.
                    if not (is_cliff and moving.forward < 0 and not place[0] < 0):
                        self.touches.append(Touch(now, odometry, place, is_cliff, moving))

    def pressed(self) -> list[Floats]:
        """Return the places on the robot that report a bump or a cliff now."""
        return [place for each in self._hazards.values() for place in (*each.bumps, *each.cliffs)]

    def complaint(self, now: float, timeout: float) -> str:
        """Return why the robot must not move at all, or nothing."""
        if self.is_lifted or abs(now - self._lifted_at) <= _LIFTING:
            return LIFTED
        for source, (_, arrival) in self._heard.items():
            if abs(now - arrival) > _SLOWEST * timeout:
                return f"{source} is stale"
        return ""
