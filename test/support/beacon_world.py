"""A small beacon world that shares no code with gridnav's simulator."""

import math

import numpy as np

from grid_core.geometry import Pose, Velocity
from grid_core.maps.landmarks import Landmark, Landmarks
from grid_core.sensors.sightings import Sighting, Sightings

PLACES = [(-5, -4), (0.5, -6), (6, -3), (5, 2), (5.5, 6), (-0.5, 5), (-6, 3), (1, 0.5)]


def landmarks_at(places, **more):
    return Landmarks(Landmark(index + 1, x, y, **more) for index, (x, y) in enumerate(places))


HALL = landmarks_at(PLACES)


def exact(landmark, sensor, height=0.0):
    x, y, _ = sensor.step_to(Pose(landmark.x, landmark.y))
    rise = 0 if landmark.z is None else landmark.z - height
    level = math.hypot(x, y) - landmark.radius
    return Sighting(math.hypot(level, rise), math.atan2(y, x), landmark.id)


class Robot:
    """Drives, and feeds a localizer. `kind` is `ids`, `anonymous` or `ranges`."""

    def __init__(self, localizer, kind="ids", pose=Pose(0, -3, 0.2), seed=0, **options):
        self.localizer, self.kind, self.pose = localizer, kind, pose
        self.rng = np.random.default_rng(seed)
        self.time, self.odometry = 100.0, Pose(7, 8, 1)
        self.fov, self.reach, self.mount, self.height = 7, 9, Pose(), 0.0
        self.noise, self.scale, self.offset, self.turn_scale, self.clutter = 0.04, 1, 0, 1.02, 0
        self.world = localizer.landmarks
        vars(self).update(options)
        self.estimates = []  # each with the truth
        localizer.add_odometry(self.time, self.odometry)

    def sense(self):
        normal, items = self.rng.normal, []
        for landmark in self.world:
            distance, bearing, name = exact(landmark, self.pose.compose(self.mount), self.height)
            if distance < self.reach and abs(bearing) < self.fov / 2:
                distance = self.scale * distance + self.offset + normal(0, self.noise)
                bearing = math.nan if self.kind == "ranges" else bearing + normal(0, self.noise / 4)
                items.append(
                    Sighting(abs(distance), bearing, -1 if self.kind == "anonymous" else name)
                )
        for _ in range(self.clutter):
            items.append(
                Sighting(self.reach * math.sqrt(self.rng.random()), self.rng.uniform(-3, 3))
            )
        return Sightings(self.time, items, self.mount, self.height)

    def drive(self, seconds, forward=0.5, turn=0.15, deliver=None):
        for _ in range(round(seconds * 10)):
            step = Velocity(forward, 0, turn).step_over(0.1)
            self.time, self.pose = self.time + 0.1, self.pose.compose(step)
            slip = self.rng.normal(0, 0.02 * math.sqrt(abs(step.x) + abs(step.yaw)))
            counted = Pose(1.02 * step.x, step.y, self.turn_scale * step.yaw + slip)
            self.odometry = self.odometry.compose(counted)
            self.localizer.add_odometry(self.time, self.odometry)
            (deliver or self.localizer.add_sightings)(self.sense())
            self.estimates.append((self.localizer.estimate(self.time), self.pose))
        return self

    @property
    def estimate(self):
        return self.estimates[-1][0]

    @property
    def state(self):
        return self.estimate.confidence.value

    @property
    def error(self):
        return self.estimate.pose.distance_to(self.pose)

    @property
    def yaw_error(self):
        return abs(self.estimate.pose.step_to(self.pose).yaw)

    def worst_error_while_localized(self):
        sure = [
            (e, truth) for e, truth in self.estimates if e and e.confidence.value == "localized"
        ]
        return max(estimate.pose.distance_to(truth) for estimate, truth in sure)
