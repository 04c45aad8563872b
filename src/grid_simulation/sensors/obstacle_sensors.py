"""The simulated depth camera, sonars, bumper, cliff sensors and wheel-drop switch."""

import math
from collections.abc import Collection, Iterator
from typing import Protocol

import numpy as np

from grid_core import Floats, Pose
from grid_core.base.footprint import Footprint
from grid_core.sensors.hazards import DepthCloud, Hazards
from grid_core.sensors.range_reading import RangeReading
from grid_simulation._settings import SimulatorSettings
from grid_simulation.sensors._ticker import Ticker
from grid_simulation.world.terrain import Terrain, chords_through

DEPTH = "depth/points"
SONARS = {"sonar/left": 0.6, "sonar/front": 0.0, "sonar/right": -0.6}  # bearings in rad
BUMPER, CLIFF, WHEEL_DROP = SWITCHES = "hazards/bumper", "hazards/cliff", "hazards/wheel_drop"
BUMPER_CLOUD = "bumper_cloud"
TOPICS = DEPTH, *SONARS, *SWITCHES, BUMPER_CLOUD

CAMERA_HEIGHT, SONAR_HEIGHT = 0.25, 0.03  # m
CLOUD_BEARINGS = np.radians([70.0, 0.0, -70.0])  # of Kobuki's three sections
_RANGING_RATE, _SWITCH_RATE = 10.0, 20.0  # Hz
_COLUMNS = np.linspace(-0.6, 0.6, 48)  # rad
_SLOPES = np.tan(np.linspace(-0.9, 0.15, 24))[:, None]  # of the rows: m up for each m out
_CAMERA_REACH, _DEPTH_NOISE = 3.0, 0.005  # m, and the share of a distance
_CLIFF_DEPTH = 0.18  # m, one stair
_SONAR_FOV, _SONAR_LIMITS, _SONAR_NOISE = 0.5, (0.02, 2.0), 0.005  # rad, m and m
_SONAR_RAYS = np.linspace(-_SONAR_FOV / 2, _SONAR_FOV / 2, 21)
_CLIFF_BEARINGS = np.radians([68.0, 15.0, -15.0, -68.0])
_INSET = 0.94  # of the way to the outline, where the cliff sensors are
_ANYWHERE = np.full((1, 2), np.nan)

Reading = DepthCloud | RangeReading | Hazards


class _Carrier(Protocol):
    """What the sensors need of a `Simulator`."""

    settings: SimulatorSettings
    terrain: Terrain
    time: float
    pose: Pose
    is_lifted: bool

    @property
    def pressed(self) -> Floats: ...

    def cast_rays(self, sensor: Pose, angles: Floats, far: float) -> Floats: ...


class ObstacleSensors:
    """Each sensor has a topic, which is the `source` of its readings."""

    def __init__(self, robot: _Carrier, rng: np.random.Generator) -> None:
        self._robot, self._rng, body = robot, rng, robot.settings.body
        self._sections = _on_outline(body, CLOUD_BEARINGS)
        front_corners = body.corners[body.corners[:, 0] > 0]
        self._cliff_sensors = _INSET * np.vstack(
            [_on_outline(body, _CLIFF_BEARINGS), front_corners]
        )
        self.mounts = {
            DEPTH: Pose(float(_on_outline(body, np.zeros(1))[0, 0]) / 2)
        }  # on the robot, by topic
        for topic, bearing in SONARS.items():
            x, y = _on_outline(body, np.array([bearing]))[0].tolist()
            self.mounts[topic] = Pose(x, y, bearing)
        self._ranging, self._switching = Ticker(), Ticker()
        self._was_pressed = True  # so that the first cloud, an idle one, shows that it is there

    def due_readings(self, topics: Collection[str]) -> Iterator[Reading]:
        """Yield what the sensors with these topics have ready after a step."""
        if not topics:
            return
        if self._ranging.is_due(self._robot.time, _RANGING_RATE):
            if DEPTH in topics:
                yield self._depth_cloud()
            yield from (self._sonar(topic) for topic in SONARS if topic in topics)
        if self._switching.is_due(self._robot.time, _SWITCH_RATE):
            yield from self._hazards(topics)

    def _hazards(self, topics: Collection[str]) -> Iterator[Hazards]:
        """As a node reads them: a switch says not where, and Kobuki's cloud not what."""
        robot = self._robot
        now, sensors = robot.time, self._cliff_sensors
        bumps = robot.pressed[robot.pressed[:, 0] > 0]  # the bumper is the front half
        cliffs = sensors[robot.terrain.over_cliff(robot.pose.transform(sensors)) | robot.is_lifted]
        if BUMPER in topics:
            yield Hazards(now, bumps=_ANYWHERE[: len(bumps)], source=BUMPER)
        if CLIFF in topics:
            yield Hazards(now, cliffs=_ANYWHERE[: len(cliffs)], source=CLIFF, sees_cliffs=True)
        if WHEEL_DROP in topics:
            yield Hazards(now, is_lifted=robot.is_lifted, source=WHEEL_DROP)
        if BUMPER_CLOUD in topics and (len(bumps) or len(cliffs) or self._was_pressed):
            x, y = np.vstack([bumps, cliffs]).T
            sections = np.unique(abs(np.arctan2(y, x)[:, None] - CLOUD_BEARINGS).argmin(axis=1))
            self._was_pressed = bool(len(sections))
            places = self._sections[sections]
            yield Hazards(now, cliffs=places, source=BUMPER_CLOUD, sees_cliffs=True)

    def _sonar(self, topic: str) -> RangeReading:
        robot, mount, (near, far) = self._robot, self.mounts[topic], _SONAR_LIMITS
        sensor = robot.pose.compose(mount)
        tall = robot.cast_rays(sensor, _SONAR_RAYS, far)
        low = np.full(len(tall), np.inf)
        for thing in robot.terrain.low_obstacles:
            if thing.height >= SONAR_HEIGHT:
                low = np.minimum(low, chords_through(thing, sensor, _SONAR_RAYS)[0])
        if low.min() < min(tall.min(), far):
            echo = Pose(yaw=_SONAR_RAYS[low.argmin()]).transform(np.array([[low.min(), 0]]))
            robot.terrain.note_returns(sensor.transform(echo))
        distance = float(min(tall.min(), low.min()) + self._rng.normal(0, _SONAR_NOISE))
        distance = -math.inf if distance < near else math.inf if distance > far else distance
        return RangeReading(robot.time, distance, near, far, _SONAR_FOV, mount, source=topic)

    def _depth_cloud(self) -> DepthCloud:
        """Each column of the image is an upright fan of rays, and lengths are along the floor."""
        robot, mount = self._robot, self.mounts[DEPTH]
        sensor = robot.pose.compose(mount)
        floor = _reach_down_to(0.0)
        ground = np.repeat(floor, len(_COLUMNS), axis=1)
        for cliff in robot.terrain.cliffs:
            enters, leaves = chords_through(cliff, sensor, _COLUMNS)
            below = np.minimum(_reach_down_to(-_CLIFF_DEPTH), leaves)
            ground = np.where((enters < floor) & (floor < leaves), below, ground)
        others = np.minimum(ground, robot.cast_rays(sensor, _COLUMNS, _CAMERA_REACH))
        lengths = others
        for thing in robot.terrain.low_obstacles:
            enters, leaves = chords_through(thing, sensor, _COLUMNS)
            met = np.maximum(enters, _reach_down_to(thing.height))
            lengths = np.minimum(lengths, np.where(met < leaves, met, np.inf))
        rows, columns = np.nonzero(lengths < _CAMERA_REACH)
        is_low, true = (lengths < others)[rows, columns], lengths[rows, columns]
        ways = np.column_stack([np.cos(_COLUMNS), np.sin(_COLUMNS)])[columns]
        robot.terrain.note_returns(sensor.transform(ways[is_low] * true[is_low, None]))
        noisy = true * self._rng.normal(1, _DEPTH_NOISE, len(true))
        heights = CAMERA_HEIGHT + _SLOPES[rows, 0] * noisy
        points = np.column_stack([mount.transform(ways * noisy[:, None]), heights])
        return DepthCloud(robot.time, points, mount, DEPTH, height=CAMERA_HEIGHT)


def _reach_down_to(height: float) -> Floats:
    """Return how far out each row of the camera comes down to a height, or inf."""
    return np.where(_SLOPES < 0, (height - CAMERA_HEIGHT) / _SLOPES, np.inf)


def _on_outline(body: Footprint, bearings: Floats) -> Floats:
    """Return the points of a body's outline that lie at some bearings."""
    if body.is_round:
        return np.asarray(body.radius * np.column_stack([np.cos(bearings), np.sin(bearings)]))
    outline = body.outline(0.002)
    own = np.arctan2(outline[:, 1], outline[:, 0])
    return np.asarray(outline[abs(own - bearings[:, None]).argmin(axis=1)])
