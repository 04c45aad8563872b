"""The simulated robot's landmark sensors, with occlusion, a field of view and false sightings."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from grid_core import Floats, Ints, Pose, Settings, setting
from grid_core.sensors.camera import OPTICAL_AXES, Camera
from grid_core.sensors.sightings import ANONYMOUS, SightingCloud
from grid_simulation.sensors._ticker import Ticker
from grid_simulation.sensors.camera import render
from grid_simulation.world.scene import WALL, Scene

_WALL_INTENSITY, _REFLECTOR_INTENSITY = 40.0, 220.0  # from close by
_DETOUR = 0.5  # m, on average, by which a radio's path round an obstacle is longer
_LOST_BEHIND_WALLS = 0.5  # of the ranges


@dataclass(frozen=True)
class LandmarkSensorSettings(Settings):
    """Which sensor the robot has for landmarks, and its faults."""

    landmark_sensor: str = setting(
        "sightings",
        "What is published: ready `sightings`, or the input of that mode of the detector",
        choices=("sightings", "camera", "reflectors", "tags", "ranges"),
        fixed=True,
    )
    hide_ids: bool = setting(False, "Make the ready sightings anonymous")
    sensor_rate: float = setting(
        5.0, "Images, tags, rounds of ranges or sightings", "Hz", (0.01, 100)
    )
    sensor_x: float = setting(
        0.08, "Camera or antenna, ahead of the centre", "m", (-5, 5), fixed=True
    )
    sensor_z: float = setting(0.2, "Its height", "m", (0, 10), fixed=True)
    camera_fov: float = setting(1.2, "For images and tags", "rad", (0.1, 2.8), fixed=True)
    camera_width: int = setting(320, "An image is 4 by 3", "pixels", (16, 1920), fixed=True)
    sighting_fov: float = setting(6.2832, "For ready sightings", "rad", (0.01, 6.2832))
    sensor_reach: float = setting(12.0, "Farther landmarks are not sensed", "m", (0.1, 1000))
    sighting_range_noise: float = setting(0.04, "Of tags, radios and sightings", "m", (0, 10))
    sighting_bearing_noise: float = setting(0.01, "Of tags and sightings", "rad", (0, 1))
    sighting_range_scale: float = setting(1.0, "Measured over true range", "", (0.2, 5))
    sighting_range_offset: float = setting(0.0, "What ranges are too long by", "m", (-10, 10))
    missed_share: float = setting(0.05, "Visible landmarks that go unnoticed", "", (0, 1))
    false_sightings: float = setting(
        0.05, "How many there are in one reading, on average", "", (0, 50)
    )

    @property
    def senses_reflectors(self) -> bool:
        """Whether the landmarks show in the intensities of the lidar's scans."""
        return self.landmark_sensor == "reflectors"

    @property
    def sensor_mount(self) -> Floats:
        """The sensor's 4 x 4 transform on the robot. A camera's is its optical frame."""
        mount = Pose(self.sensor_x).matrix(self.sensor_z)
        if self.landmark_sensor in ("camera", "tags"):
            mount[:3, :3] = OPTICAL_AXES
        return mount

    @property
    def camera(self) -> Camera:
        """The camera's calibration."""
        width, height = self.camera_width, self.camera_width * 3 // 4
        focal = width / 2 / math.tan(self.camera_fov / 2)
        return Camera(width, height, focal, focal, (width - 1) / 2, (height - 1) / 2)


class LandmarkSensors:
    """Each reading is taken from the robot's true pose, and is in the sensor's own frame."""

    def __init__(
        self, scene: Scene, settings: LandmarkSensorSettings, rng: np.random.Generator
    ) -> None:
        self.scene, self.settings = scene, settings
        self._rng = rng
        self._ticker = Ticker()

    def is_due(self, time: float) -> bool:
        """Return True once in each period of the sensor."""
        return self._ticker.is_due(time, self.settings.sensor_rate)

    def image(self, robot: Pose) -> NDArray[np.uint8]:
        """Return what the camera sees. A false sighting is a patch in a landmark's colour."""
        settings = self.settings
        sensor, patches = self._sensor(robot), self._rng.poisson(settings.false_sightings)
        return render(self.scene, sensor, settings.sensor_z, settings.camera, patches, self._rng)

    def intensities(self, ranges: Floats, struck: Ints) -> Floats | None:
        """Return a scan's intensities, if the landmarks are reflectors. A false one is a glint."""
        if not self.settings.senses_reflectors:
            return None
        rng, is_bright = self._rng, struck != WALL
        is_bright[rng.integers(len(ranges), size=rng.poisson(self.settings.false_sightings))] = True
        levels = np.where(is_bright, _REFLECTOR_INTENSITY, _WALL_INTENSITY) / (1 + 0.05 * ranges)
        return np.asarray(levels * rng.uniform(0.8, 1.2, len(ranges)))

    def points(self, stamp: float, frame: str, robot: Pose) -> SightingCloud:
        """Return ready sightings, or the positions of tags. A false one may carry any id."""
        settings, rng, landmarks = self.settings, self._rng, self.scene.landmarks
        is_tags = settings.landmark_sensor == "tags"
        fov = settings.camera_fov if is_tags else settings.sighting_fov
        sensor = self._sensor(robot)
        seen, ranges, bearings, hidden_by = self.scene.look(sensor, fov, settings.sensor_reach)
        kept = (hidden_by == 0) & self._is_noticed(len(seen))
        false = rng.poisson(settings.false_sightings)
        seen = np.append(seen[kept], rng.integers(len(landmarks), size=false))
        bearings = bearings[kept] + rng.normal(0, settings.sighting_bearing_noise, kept.sum())
        bearings = np.append(bearings, rng.uniform(-fov / 2, fov / 2, false))
        ranges = self._measured(ranges[kept])
        ranges = np.append(ranges, self._false_ranges(sensor, bearings[kept.sum() :]))
        rises = np.nan_to_num(landmarks.heights[seen] - settings.sensor_z)
        points = np.column_stack([ranges * np.cos(bearings), ranges * np.sin(bearings), rises])
        ids = [ANONYMOUS] * len(seen) if settings.hide_ids and not is_tags else landmarks.ids[seen]
        return SightingCloud.of_points(stamp, frame, points @ settings.sensor_mount[:3, :3], ids)

    def ranges(self, stamp: float, frame: str, robot: Pose) -> SightingCloud:
        """Return one round of radio ranges. Those without a line of sight are long, or missing."""
        settings, rng, landmarks = self.settings, self._rng, self.scene.landmarks
        sensor = self._sensor(robot)
        seen, ranges, _, hidden_by = self.scene.look(sensor, math.tau, settings.sensor_reach)
        ranges = np.hypot(ranges, np.nan_to_num(landmarks.heights[seen] - settings.sensor_z))
        ranges += (hidden_by > 0) * rng.exponential(_DETOUR, len(seen))
        is_false = rng.random(len(seen)) < settings.false_sightings / max(len(seen), 1)
        ranges = np.where(is_false, rng.uniform(0, settings.sensor_reach, len(seen)), ranges)
        kept = self._is_noticed(len(seen))
        kept &= rng.random(len(seen)) >= _LOST_BEHIND_WALLS * (hidden_by > 0)
        ids = landmarks.ids[seen[kept]]
        return SightingCloud.of_ranges(stamp, frame, self._measured(ranges[kept]), ids)

    def _sensor(self, robot: Pose) -> Pose:
        return robot.compose(Pose(self.settings.sensor_x))

    def _is_noticed(self, count: int) -> NDArray[np.bool_]:
        return self._rng.random(count) >= self.settings.missed_share

    def _measured(self, ranges: Floats) -> Floats:
        settings = self.settings
        ranges = settings.sighting_range_scale * ranges + settings.sighting_range_offset
        noise = self._rng.normal(0, settings.sighting_range_noise, len(ranges))
        return np.maximum(ranges + noise, 1e-3)

    def _false_ranges(self, sensor: Pose, bearings: Floats) -> Floats:
        """Spread evenly over the floor that is in view."""
        reach = self.settings.sensor_reach
        room = np.minimum(self.scene.walls.cast_rays(sensor, bearings, reach), reach)
        return np.asarray(room * np.sqrt(self._rng.random(len(bearings))))
