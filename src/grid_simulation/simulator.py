"""A robot in an occupancy grid, with the faults of a real one."""

import math
from collections import deque

import numpy as np

from grid_core import Floats, Grid, InputError, Pose, Scan, Velocity
from grid_core.mazes.cells import DIRECTIONS, Sides
from grid_simulation._motors import Motors
from grid_simulation._settings import MOST_LAG
from grid_simulation._settings import SimulatorSettings as SimulatorSettings
from grid_simulation.sensors._ticker import Ticker
from grid_simulation.sensors.landmark_sensors import LandmarkSensors
from grid_simulation.world._floor_space import disc_ranges
from grid_simulation.world.dynamic_world import DynamicWorld
from grid_simulation.world.scene import WALL, Scene

_BUMPER_ANGLES = np.array([way.yaw for way in DIRECTIONS])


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
        self._motors = Motors()
        self._scan_ticker = Ticker()
        self._touching = False
        self._driven = self._spun = 0.0  # m, and s on the sill
        self._past: deque[Pose] = deque(maxlen=round(MOST_LAG / settings.time_step) + 2)
        self.carry_to(start)

    def carry_to(self, pose: Pose) -> None:
        """Pick the robot up and put it down at rest. Its odometry notices nothing."""
        place = f"the robot cannot stand at ({pose.x:g}, {pose.y:g})"
        x, y, _ = self.world.origin.step_to(pose)
        size, radius = self.world.resolution, self.settings.robot_radius
        if not (0 <= x < self.world.width * size and 0 <= y < self.world.height * size):
            raise InputError(f"{place}: that is off the map")
        if self._overlaps(pose):
            room = "its footprint" if self.settings.footprint else f"robot_radius {radius:g} m"
            raise InputError(f"{place}: a wall is within {room}")
        self.pose = pose
        self._motors.put_down()

    def command(self, velocity: Velocity) -> None:
        """Set the wanted velocity, within the robot's limits. One that is not finite stops it."""
        self._motors.send(velocity, self.time, self.settings)

    def step(self) -> None:
        """Advance by one time step."""
        duration, motors = self.settings.time_step, self._motors
        motors.run(self.time, self.settings)
        before = self.pose
        self._past.appendleft(before)
        if self._is_on_sill():
            self._spun += duration * any(motors.target)
            counted = self._miscount(motors.velocity.step_over(duration))
        else:
            self._drive(duration)
            self._driven += before.distance_to(self.pose)
            counted = self._miscount(before.step_to(self.pose))
        motors.note_travel(counted.x, self.settings)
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
        """Sweep the lidar now. Special values follow REP 117, unless it reports zeros."""
        lidar = self.settings
        full_circle = lidar.lidar_fov > math.tau - 1e-3
        first = -min(lidar.lidar_fov, math.tau) / 2
        increment = -2 * first / (lidar.lidar_beams - (0 if full_circle else 1))
        angles = first + increment * np.arange(lidar.lidar_beams)
        near, far, mount = lidar.lidar_min_range, lidar.lidar_max_range, lidar.lidar_mount
        true_mount = mount._replace(yaw=mount.yaw + lidar.lidar_yaw_error)
        sensor = self._pose_before(lidar.scan_lag).compose(true_mount)
        true_angles = -angles if lidar.lidar_mirrored else angles
        ranges, intensities = self._sweep(sensor, true_angles, far)
        if len(posts := lidar.posts):
            centres = true_mount.inverse().transform(posts[:, :2])
            ranges = np.minimum(ranges, disc_ranges(centres, posts[:, 2], true_angles, far).min(1))
        ranges += self._rng.normal(0, lidar.lidar_noise, len(ranges))
        ranges[ranges > far] = np.inf
        ranges[ranges < near] = -np.inf
        ranges[self._rng.random(len(ranges)) < lidar.lidar_dropout] = np.nan
        if lidar.lidar_zeros:
            ranges[~np.isfinite(ranges)] = 0.0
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
        body = self.settings.body
        if body.is_round:
            return self.world.clearance(pose, body.radius) < body.radius
        return self.world.overlaps(pose.transform(body.corners))

    def _is_blocked(self, moved: Pose) -> bool:
        if self.stage and self.stage.runs_into_person(self.pose, moved, self.settings.body):
            return True
        return self._overlaps(moved)

    def _drive(self, duration: float) -> None:
        """Move in pieces too short to tunnel through a wall. A touch leaves a turn that is free."""
        motors, body = self._motors, self.settings.body
        swing = 0.0 if body.is_round else abs(motors.velocity.turn) * body.radius
        travel = (math.hypot(*motors.velocity[:2]) + swing) * duration
        pieces = 1 + int(4 * travel / body.half_width)
        piece = motors.velocity.step_over(duration / pieces)
        for _ in range(pieces):
            moved = self.pose.compose(piece)
            if self._is_blocked(moved):
                self.contacts += not self._touching
                self._touching = True
                moved = self.pose._replace(yaw=moved.yaw)
                motors.velocity = Velocity(turn=motors.velocity.turn)
                if not body.is_round and self._is_blocked(moved):
                    moved, motors.velocity = self.pose, Velocity()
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
