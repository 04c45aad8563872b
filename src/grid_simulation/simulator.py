"""A round robot in an occupancy grid, with the faults of a real one."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from grid_core import Floats, Grid, InputError, Pose, RobotSettings, Scan, Velocity, setting
from grid_core.base.motion_model import OdometryNoise
from grid_core.mazes.cells import DIRECTIONS, Sides
from grid_core.sensors.scan import MAX_BEAMS
from grid_simulation.sensors._ticker import Ticker
from grid_simulation.sensors.landmark_sensors import LandmarkSensors
from grid_simulation.world.dynamic_world import DynamicWorld
from grid_simulation.world.scene import WALL, Scene

_BUMPER_ANGLES = np.array([way.yaw for way in DIRECTIONS])
_MOST_LAG = 2.0  # s


@dataclass(frozen=True)
class SimulatorSettings(OdometryNoise, RobotSettings):
    """The simulated robot and its sensors."""

    time_step: float = setting(0.05, "Simulated time a step", "s", (0.001, 0.2), fixed=True)
    motor_lag: float = setting(
        0.08, "Time constant with which speed follows a command", "s", (0, 2)
    )
    command_timeout: float = setting(
        0.5, "The base stops this long after a command", "s", (0.01, 1e6)
    )
    odometry_scale: float = setting(1.02, "Distance counted over distance driven", "", (0.5, 2))
    odometry_turn_scale: float = setting(0.97, "Angle counted over angle turned", "", (0.5, 2))
    odometry_veer: float = setting(
        0.01, "False turn counted, from unequal wheels", "rad/m", (-1, 1)
    )
    lidar_rate: float = setting(10.0, "Scans a second", "Hz", (0.1, 1000))
    lidar_beams: int = setting(360, "Beams a scan", "", (2, MAX_BEAMS))
    lidar_fov: float = setting(6.2832, "Field of view, about the lidar's x", "rad", (0.01, 6.2832))
    lidar_min_range: float = setting(0.02, "Nearer readings are -inf", "m", (0, 10))
    lidar_max_range: float = setting(8.0, "Farther readings are +inf", "m", (0.05, 1000))
    lidar_noise: float = setting(0.01, "Standard deviation of a range", "m", (0, 1))
    lidar_dropout: float = setting(0.02, "Share of beams that fail, as NaN", "", (0, 1))
    lidar_x: float = setting(0.03, "The lidar ahead of the centre", "m", (-5, 5), fixed=True)
    lidar_y: float = setting(0.0, "The lidar left of the centre", "m", (-5, 5), fixed=True)
    lidar_yaw: float = setting(0.0, "The lidar's turn on its mount", "rad", (-7, 7), fixed=True)
    bumper_reach: float = setting(0.75, "Reach of the four feelers from the centre", "m", (0, 100))
    bumper_error: float = setting(0.0, "Share of bumper readings that are wrong", "", (0, 1))
    lidar_yaw_error: float = setting(
        0.0, "How far the lidar is really turned from what TF says", "rad", (-7, 7), kw_only=True
    )
    lidar_mirrored: bool = setting(
        False, "The lidar is upside down, and TF does not say so", kw_only=True
    )
    scan_lag: float = setting(
        0.0, "Scans are stamped this long after they were taken", "s", (0, _MOST_LAG), kw_only=True
    )
    spin_after: float = setting(
        0.0, "The robot meets a sill after driving this far", "m", (0, 1e6), kw_only=True
    )
    spin_time: float = setting(
        0.0, "How long the wheels must spin on it until they grip", "s", (0, 1e6), kw_only=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lidar_min_range >= self.lidar_max_range:
            raise InputError("lidar_min_range must be below lidar_max_range")

    @property
    def lidar_mount(self) -> Pose:
        """The lidar in the robot's frame, as the robot is told."""
        return Pose(self.lidar_x, self.lidar_y, self.lidar_yaw)


class Simulator:
    """Steps a robot through a world. `pose` is the truth, which only a scorer may look at.

    `stage` is a `DynamicWorld`, made for the same world, that adds boxes, doors and people.
    """

    def __init__(
        self,
        world: Grid,
        start: Pose,
        settings: SimulatorSettings,
        rng: np.random.Generator,
        landmark_sensors: LandmarkSensors | None = None,
        stage: DynamicWorld | None = None,
    ) -> None:
        self.world = landmark_sensors.scene.floor_plan if landmark_sensors else world
        self.landmark_sensors, self.stage = landmark_sensors, stage
        self._walls = landmark_sensors.scene.walls if landmark_sensors else world
        if stage:
            self._furnish(stage)
        self.settings = settings
        self.time = 0.0  # s
        self.odometry = Pose()
        self.odometry_velocity = Velocity()
        self.contacts = 0  # separate times that the robot ran into something or somebody
        self._rng = rng
        self._steps = 0
        self._velocity = self._command = Velocity()
        self._command_time = 0.0
        self._scan_ticker = Ticker()
        self._touching = False
        self._driven = self._spun = 0.0  # m, and s on the sill
        self._past: deque[Pose] = deque(maxlen=round(_MOST_LAG / settings.time_step) + 2)
        self.carry_to(start)

    def carry_to(self, pose: Pose) -> None:
        """Pick the robot up and put it down at rest. Its odometry notices nothing."""
        place = f"the robot cannot stand at ({pose.x:g}, {pose.y:g})"
        x, y, _ = self.world.origin.step_to(pose)
        size, radius = self.world.resolution, self.settings.robot_radius
        if not (0 <= x < self.world.width * size and 0 <= y < self.world.height * size):
            raise InputError(f"{place}: that is off the map")
        if self._overlaps(pose):
            raise InputError(f"{place}: a wall is within robot_radius {radius:g} m")
        self.pose, self._velocity = pose, Velocity()

    def command(self, velocity: Velocity) -> None:
        """Set the wanted velocity, within the robot's limits. One that is not finite stops it."""
        robot = self.settings
        forward, left, turn = velocity if math.isfinite(sum(velocity)) else Velocity()
        left = left if robot.holonomic else 0.0
        excess = max(math.hypot(forward, left) / robot.max_linear_speed, 1.0)
        turn = min(max(turn, -robot.max_angular_speed), robot.max_angular_speed)
        self._command = Velocity(forward / excess, left / excess, turn)
        self._command_time = self.time

    def step(self) -> None:
        """Advance by one time step."""
        duration = self.settings.time_step
        expired = self.time - self._command_time > self.settings.command_timeout
        target = Velocity() if expired else self._command
        lag = self.settings.motor_lag
        kept = math.exp(-duration / lag) if lag else 0.0
        speeds = zip(self._velocity, target, strict=True)
        self._velocity = Velocity(*(new + kept * (old - new) for old, new in speeds))
        before = self.pose
        self._past.appendleft(before)
        if self._is_on_sill():
            self._spun += duration * any(target)
            counted = self._miscount(self._velocity.step_over(duration))
        else:
            self._drive(duration)
            self._driven += before.distance_to(self.pose)
            counted = self._miscount(before.step_to(self.pose))
        self.odometry = self.odometry.compose(counted)
        self.odometry_velocity = Velocity(*(part / duration for part in counted))
        self._steps += 1
        self.time = self._steps * duration
        if self.stage:
            doors = self.stage.closed_doors
            self.stage.step(self.time, duration, self.pose)
            if self.stage.closed_doors != doors:
                self._furnish(self.stage)

    def due_scan(self) -> Scan | None:
        """Return a scan if the lidar has one ready."""
        is_due = self._scan_ticker.is_due(self.time, self.settings.lidar_rate)
        return self.scan() if is_due else None

    def scan(self) -> Scan:
        """Sweep the lidar now. Special values follow REP 117."""
        lidar = self.settings
        full_circle = lidar.lidar_fov > math.tau - 1e-3
        first = -min(lidar.lidar_fov, math.tau) / 2
        increment = -2 * first / (lidar.lidar_beams - (0 if full_circle else 1))
        angles = first + increment * np.arange(lidar.lidar_beams)
        near, far, mount = lidar.lidar_min_range, lidar.lidar_max_range, lidar.lidar_mount
        true_mount = mount._replace(yaw=mount.yaw + lidar.lidar_yaw_error)
        sensor = self._pose_before(lidar.scan_lag).compose(true_mount)
        ranges, intensities = self._sweep(sensor, -angles if lidar.lidar_mirrored else angles, far)
        ranges += self._rng.normal(0, lidar.lidar_noise, len(ranges))
        ranges[ranges > far] = np.inf
        ranges[ranges < near] = -np.inf
        ranges[self._rng.random(len(ranges)) < lidar.lidar_dropout] = np.nan
        return Scan(self.time, ranges, first, increment, near, far, mount, intensities=intensities)

    def bumpers(self) -> Sides:
        """Return whether the feelers at the front, left, back and right reach something."""
        ranges = self._cast_rays(self.pose, _BUMPER_ANGLES, self.settings.bumper_reach)
        wrong = self._rng.random(4) < self.settings.bumper_error
        return tuple((np.isfinite(ranges) ^ wrong).tolist())

    def _is_on_sill(self) -> bool:
        return self._driven >= self.settings.spin_after and self._spun < self.settings.spin_time

    def _pose_before(self, age: float) -> Pose:
        """Return the true pose of some seconds ago."""
        if not age:
            return self.pose
        steps, share = divmod(age / self.settings.time_step, 1)
        poses = [self.pose, *self._past]
        later, earlier = (poses[min(int(steps) + back, len(poses) - 1)] for back in (0, 1))
        return later.towards(earlier, share)

    def _furnish(self, dynamic: DynamicWorld) -> None:
        """Take over the scenario's boxes and closed doors, which hide landmarks too."""
        if sensors := self.landmark_sensors:
            sensors.scene = Scene(dynamic.furnish(self._walls), sensors.scene.landmarks)
        self.world = sensors.scene.floor_plan if sensors else dynamic.world

    def _cast_rays(self, sensor: Pose, angles: Floats, far: float) -> Floats:
        ranges = self.world.cast_rays(sensor, angles, far)
        if self.stage:
            return np.minimum(ranges, self.stage.ranges_to_people(sensor, angles, far))
        return ranges

    def _sweep(self, lidar: Pose, angles: Floats, far: float) -> tuple[Floats, Floats | None]:
        """Return the true ranges, and intensities if the landmarks are reflectors."""
        sensors = self.landmark_sensors
        if sensors is None:
            return self._cast_rays(lidar, angles, far), None
        scene = sensors.scene
        cast = scene.sweep if sensors.settings.senses_reflectors else scene.cast_rays
        ranges, struck = cast(lidar, angles, far)
        if self.stage:
            people = self.stage.ranges_to_people(lidar, angles, far)
            ranges, struck = np.minimum(ranges, people), np.where(people < ranges, WALL, struck)
        return ranges, sensors.intensities(ranges, struck)

    def _overlaps(self, pose: Pose) -> bool:
        radius = self.settings.robot_radius
        return self.world.clearance(pose, radius) < radius

    def _drive(self, duration: float) -> None:
        """Move in pieces too short to tunnel through a wall. A touch stops all but the turn."""
        travel = math.hypot(*self._velocity[:2]) * duration
        pieces = 1 + int(4 * travel / self.settings.robot_radius)
        piece = self._velocity.step_over(duration / pieces)
        for _ in range(pieces):
            moved = self.pose.compose(piece)
            meets_person = self.stage and self.stage.runs_into_person(self.pose, moved)
            if meets_person or self._overlaps(moved):
                self.contacts += not self._touching
                self._touching = True
                moved = self.pose._replace(yaw=moved.yaw)
                self._velocity = Velocity(turn=self._velocity.turn)
            elif travel > 1e-6:
                self._touching = False
            self.pose = moved

    def _miscount(self, step: Pose) -> Pose:
        """Return a true step as the wheels count it: badly calibrated, and noisy."""
        wheels = self.settings
        position, yaw = wheels.variances(step)
        noise_x, noise_y, noise_yaw = self._rng.standard_normal(3).tolist()
        turn = wheels.odometry_turn_scale * step.yaw + wheels.odometry_veer * step.x
        x = wheels.odometry_scale * step.x + noise_x * math.sqrt(position)
        y = wheels.odometry_scale * step.y + noise_y * math.sqrt(position) * wheels.holonomic
        return Pose(x, y, turn + noise_yaw * math.sqrt(yaw))
