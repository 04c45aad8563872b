"""A robot in an occupancy grid, with the faults of a real one."""

import math
from collections import deque
from typing import NamedTuple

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
from grid_simulation.world.scenario import Scenario
from grid_simulation.world.scene import WALL, Scene
from grid_simulation.world.terrain import Terrain

_BUMPER_ANGLES = np.array([way.yaw for way in DIRECTIONS])
_BUMPER_TRAVEL = 0.005  # m that the robot must draw back to end a touch
_AXLE = np.array([(0, 0.67), (0, 0), (0, -0.67)])  # the wheels and the centre, in half widths


class _Touch(NamedTuple):
    place: Floats  # in the world
    was_shown: bool = True  # by some sensor
    spins_wheels: bool = False


class Simulator:
    """Steps a robot through a world. `pose` is the truth, which only a scorer may look at.

    `stage` is a `DynamicWorld`, made for the same world, that plays a scenario.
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
        self.contacts = 0  # separate times that the robot ran into what a sensor could see
        self.bumps = 0  # and into a low obstacle where no sensor had shown it
        self.falls = 0  # 1 once a wheel has gone over a cliff, where the robot then hangs
        self.is_lifted = False
        happenings = stage.happenings if stage else Scenario()
        self.terrain, self._lifts = Terrain(happenings), happenings.lifts
        self._rng = rng
        self._steps = 0
        self._motors = Motors()
        self._scan_ticker = Ticker()
        self._touched: Floats | None = None  # the place in the world
        self._released_at = 0.0  # m from it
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
        if self.terrain.touch(self.settings.body, pose) or self._has_wheel_over_cliff(pose):
            raise InputError(f"{place}: a low obstacle or a cliff is there")
        self.pose, self._touched = pose, None
        self._motors.put_down()

    @property
    def pressed(self) -> Floats:
        """Where the robot is touching something, in its own frame: one row or none."""
        if self._touched is None:
            return np.empty((0, 2))
        return self.pose.inverse().transform(self._touched[None])

    def command(self, velocity: Velocity) -> None:
        """Set the wanted velocity, within the robot's limits. One that is not finite stops it."""
        self._motors.send(velocity, self.time, self.settings)

    def step(self) -> None:
        """Advance by one time step."""
        duration, motors = self.settings.time_step, self._motors
        motors.run(self.time, self.settings)
        before = self.pose
        self._past.appendleft(before)
        is_held = self.is_lifted or self.falls or self._is_on_sill()
        self._spun += duration * (self._is_on_sill() and any(motors.target))
        grips = not is_held and self._drive(duration)
        self._driven += before.distance_to(self.pose)
        rolled = before.step_to(self.pose) if grips else motors.velocity.step_over(duration)
        counted = self._miscount(rolled)
        motors.note_travel(counted.x, self.settings)
        self.odometry = self.odometry.compose(counted)
        self.odometry_velocity = Velocity(*(part / duration for part in counted))
        self._steps += 1
        self.time = self._steps * duration
        was_lifted = self.is_lifted
        self.is_lifted = any(0 <= self.time - lift.at < lift.duration for lift in self._lifts)
        if was_lifted and not self.is_lifted:
            motors.put_down()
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
        ranges = self.cast_rays(self.pose, _BUMPER_ANGLES, self.settings.bumper_reach)
        wrong = self._rng.random(4) < self.settings.bumper_error
        return tuple((np.isfinite(ranges) ^ wrong).tolist())

    def cast_rays(self, sensor: Pose, angles: Floats, far: float) -> Floats:
        """Return the true distances to walls, boxes and people, for a sensor to spoil."""
        ranges = self.world.cast_rays(sensor, angles, far)
        if self.stage:
            return np.minimum(ranges, self.stage.ranges_to_people(sensor, angles, far))
        return ranges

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

    def _sweep(self, lidar: Pose, angles: Floats, far: float) -> tuple[Floats, Floats | None]:
        """Return the true ranges, and intensities if the landmarks are reflectors."""
        sensors = self.landmark_sensors
        if sensors is None:
            return self.cast_rays(lidar, angles, far), None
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

    def _touch_at(self, moved: Pose) -> _Touch | None:
        """Return what a small move would run into."""
        body = self.settings.body
        if self._overlaps(moved):
            outline = moved.transform(body.outline(body.radius / 12))
            gaps = np.array([self.world.clearance(Pose(*at), body.radius / 4) for at in outline])
            return _Touch(outline[gaps == gaps.min()].mean(axis=0))
        if self.stage and self.stage.runs_into_person(self.pose, moved, body):
            people, outline = self.stage.people, moved.transform(body.outline(body.radius / 12))
            gaps = np.linalg.norm(outline[:, None] - people, axis=2) - self.stage.people_radii
            return _Touch(outline[gaps.min(axis=1).argmin()])
        if low := self.terrain.touch(body, moved):
            return _Touch(low[1], self.terrain.was_shown(low[1]), low[0].wheels_spin)
        return None

    def _drive(self, duration: float) -> bool:
        """Move in pieces too short to tunnel through a wall. Return whether the wheels grip."""
        motors, body, grips = self._motors, self.settings.body, True
        swing = 0.0 if body.is_round else abs(motors.velocity.turn) * body.radius
        travel = (math.hypot(*motors.velocity[:2]) + swing) * duration
        pieces = 1 + int(4 * travel / body.half_width)
        piece = motors.velocity.step_over(duration / pieces)
        for _ in range(pieces):
            moved = self.pose.compose(piece)
            if touch := self._touch_at(moved):
                moved = self.pose._replace(yaw=moved.yaw)
                can_turn = body.is_round or not self._touch_at(moved)
                self.pose = moved if can_turn else self.pose
                self._note(touch)
                grips = not touch.spins_wheels
                if grips:
                    motors.velocity = Velocity(turn=motors.velocity.turn * can_turn)
            else:
                self.pose = moved
            if self.terrain.cliffs and self._has_wheel_over_cliff(self.pose):
                self.falls, motors.velocity = 1, Velocity()
                break
        if self._touched is not None and body.gaps(self.pressed)[0] > self._released_at:
            self._touched = None
        return grips

    def _note(self, touch: _Touch) -> None:
        """Count a touch, unless the robot has not yet let go of the last."""
        if self._touched is None:
            self.contacts += touch.was_shown
            self.bumps += not touch.was_shown
        self._touched = touch.place
        self._released_at = max(self.settings.body.gaps(self.pressed)[0], 0.0) + _BUMPER_TRAVEL

    def _has_wheel_over_cliff(self, pose: Pose) -> bool:
        axle = _AXLE * self.settings.body.half_width
        return bool(self.terrain.over_cliff(pose.transform(axle)).any())

    def _miscount(self, step: Pose) -> Pose:
        """Return a true step as the wheels count it: badly calibrated, and noisy."""
        wheels = self.settings
        position, yaw = wheels.variances(step)
        noise_x, noise_y, noise_yaw = self._rng.standard_normal(3).tolist()
        turn = wheels.odometry_turn_scale * step.yaw + wheels.odometry_veer * step.x
        x = wheels.odometry_scale * step.x + noise_x * math.sqrt(position)
        y = wheels.odometry_scale * step.y + noise_y * math.sqrt(position) * wheels.holonomic
        return Pose(x, y, turn + noise_yaw * math.sqrt(yaw))
