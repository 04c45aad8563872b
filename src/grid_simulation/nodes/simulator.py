"""The `simulator` node."""

import time
from contextlib import suppress

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState, LaserScan
from std_msgs.msg import Int8MultiArray
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from grid_core import Grid, InputError, Pose, Velocity, located
from grid_core.formats.maps.floor_plan_json import holds_floor_plan, load_floor_plan
from grid_core.mazes.maze_grid import read_maze_from_grid
from grid_ros import qos
from grid_ros.conversions import messages
from grid_ros.lifecycle.diagnostics import OK, WARN, Diagnostics
from grid_ros.lifecycle.node import ManagedNode
from grid_ros.nodes.settings import GreySettings
from grid_ros.settings import FrameSettings, LandmarkFileSettings, MapFileSettings
from grid_ros.topics.cmd_vel import subscribe_commands
from grid_simulation._battery import SimulatedBattery, SimulatedBatterySettings
from grid_simulation.nodes._landmark_output import LandmarkOutput
from grid_simulation.nodes._obstacle_output import ObstacleOutput
from grid_simulation.nodes._world_markers import world_markers
from grid_simulation.nodes.settings import GROUPS, RunSettings
from grid_simulation.sensors.landmark_sensors import LandmarkSensors, LandmarkSensorSettings
from grid_simulation.sensors.obstacle_sensors import ObstacleSensors
from grid_simulation.simulator import Simulator, SimulatorSettings
from grid_simulation.world.dynamic_world import DynamicWorld
from grid_simulation.world.placement import random_free_start, random_start
from grid_simulation.world.scenario import load_scenario
from grid_simulation.world.scene import Scene

_MAX_LEAD = 0.1  # simulated s that the clock may run past the last command
_MAX_HOLD = 2.0  # real s after which a silent driver no longer holds the clock
_MARKER_PERIOD = 0.1  # real s


class SimulatorNode(ManagedNode):
    """Publishes the clock, the sensors and TF of a simulated robot."""

    NAME = "simulator"
    SETTINGS = GROUPS[NAME]

    def build(self) -> None:
        """Load the world and put the robot in it."""
        self._run, self._frames = self.settings(RunSettings), self.settings(FrameSettings)
        robot = self.settings(SimulatorSettings)
        world = self.settings(GreySettings).load(self.settings(MapFileSettings))
        rng = np.random.default_rng(self._run.seed)
        sensors, file = None, self.settings(LandmarkFileSettings)
        if file.landmarks_file:
            scene = Scene(world, file.load())
            sensors = LandmarkSensors(scene, self.settings(LandmarkSensorSettings), rng)
        floor = sensors.scene.floor_plan if sensors else world
        dynamic = self._dynamic_world(floor, rng) if self._run.scenario_file else None
        start = dynamic.start if dynamic else self._run.start or self._any_start(world, floor, rng)
        self._simulator = Simulator(world, start, robot, rng, sensors, dynamic)
        self._landmarks = LandmarkOutput(sensors, self._run.sensor_frame_id) if sensors else None
        topics = self._landmarks.topics if self._landmarks else ()
        self._landmark_topics = {name: self.publisher(kind, name, q) for kind, name, q in topics}
        if dynamic:
            self._show(dynamic)
        self._last_command = -np.inf, -np.inf  # simulated and real time
        self._started = time.monotonic()
        self._clock_out = self.publisher(Clock, "/clock", qos.STREAM)
        self._tf = self.publisher(TFMessage, "tf", qos.TF)
        self._odometry = self.publisher(Odometry, "odom", qos.STREAM)
        self._scans = self.publisher(LaserScan, "scan", qos.STREAM)
        self._bumpers = self.publisher(Int8MultiArray, "bumpers", qos.STREAM)
        self._truth = self.publisher(PoseStamped, "ground_truth", qos.TF)
        self._diagnostics = Diagnostics(self)
        others = ObstacleSensors(self._simulator, np.random.default_rng([self._run.seed, 2]))
        self._obstacles = ObstacleOutput(self, others, self._frames.base_frame_id)
        mounts = self._obstacles.mounts | {self._run.laser_frame_id: robot.lidar_mount.matrix()}
        mounts |= {self._run.sensor_frame_id: sensors.settings.sensor_mount} if sensors else {}
        links = [messages.mount_link(self._frames.base_frame_id, *each) for each in mounts.items()]
        self.publisher(TFMessage, "tf_static", qos.LATCHED).publish(TFMessage(transforms=links))
        battery, self._battery = self.settings(SimulatedBatterySettings), None
        if battery.battery_life:
            self._battery = SimulatedBattery(battery)
            self._battery_out = self.publisher(BatteryState, "battery_state", qos.STREAM)
        subscribe_commands(self, self._on_command)
        self.subscribe(PoseStamped, "carry_to", self._on_carry, qos.STREAM)
        self._timer = self.every(robot.time_step / self._run.speed_factor, self._step, real=True)

    def retune(self) -> None:
        """Apply changed parameters."""
        self._run = self.settings(RunSettings)
        self._simulator.settings = self.settings(SimulatorSettings)
        if self._simulator.landmark_sensors:
            self._simulator.landmark_sensors.settings = self.settings(LandmarkSensorSettings)
        period = self._simulator.settings.time_step / self._run.speed_factor
        self._timer.timer_period_ns = round(period * 1e9)

    def _any_start(self, walls: Grid, world: Grid, rng: np.random.Generator) -> Pose:
        file, radius = self.settings(MapFileSettings), self.settings(SimulatorSettings).robot_radius
        maze = None
        if not holds_floor_plan(file.yaml_filename):
            with suppress(InputError):
                maze = read_maze_from_grid(walls, file.maze_cell_size())
        if maze is None:
            return random_free_start(world, radius, rng)
        return random_start(maze, world, radius, rng)

    def _dynamic_world(self, world: Grid, rng: np.random.Generator) -> DynamicWorld:
        path, radius = self._run.scenario_file, self.settings(SimulatorSettings).robot_radius
        scenario, world_file = load_scenario(path), self.settings(MapFileSettings).yaml_filename
        cabinets = load_floor_plan(world_file).cabinets if holds_floor_plan(world_file) else ()
        stands = [cabinet.stand for cabinet in cabinets]
        with located(path):
            return DynamicWorld(world, scenario, radius, rng, self._run.start, stands)

    def _show(self, dynamic: DynamicWorld) -> None:
        out = self.publisher(MarkerArray, "world_markers", qos.LATCHED)
        frame = self._frames.global_frame_id
        self.every(_MARKER_PERIOD, lambda: out.publish(world_markers(dynamic, frame)), real=True)

    def _on_command(self, velocity: Velocity) -> None:
        self._simulator.command(velocity)
        self._last_command = self._simulator.time, time.monotonic()

    def _on_carry(self, message: PoseStamped) -> None:
        messages.check_frame(self._frames.global_frame_id, message)
        self._simulator.carry_to(messages.pose_from(message.pose))

    def _step(self) -> None:
        robot, frames = self._simulator, self._frames
        simulated, real = self._last_command
        lagging = robot.time - simulated > _MAX_LEAD and time.monotonic() - real < _MAX_HOLD
        # DDS takes real seconds to connect a driver, which must not count as many simulated ones.
        too_early = simulated < 0 and robot.time > time.monotonic() - self._started
        if self._run.wait_for_commands and (lagging or too_early):
            return
        robot.step()
        odom, base = frames.odom_frame_id, frames.base_frame_id
        self._tf.publish(messages.tf_message(robot.time, odom, base, robot.odometry))
        counted = robot.odometry, robot.odometry_velocity
        self._odometry.publish(messages.odometry_message(robot.time, odom, base, *counted))
        self._truth.publish(messages.stamped_pose(robot.time, frames.global_frame_id, robot.pose))
        if scan := robot.due_scan():
            self._scans.publish(messages.scan_message(scan, self._run.laser_frame_id))
            self._bumpers.publish(messages.bumpers_message(robot.bumpers()))
            if self._battery:
                charge = self._battery.update(robot.time, robot.pose)
                state = BatteryState(header=messages.header(robot.time, ""), percentage=charge)
                self._battery_out.publish(state)
        self._obstacles.publish()
        if self._landmarks:
            for topic, message in self._landmarks.due_messages(robot.time, robot.pose):
                self._landmark_topics[topic].publish(message)
        self._clock_out.publish(Clock(clock=messages.time_message(robot.time)))
        level = WARN if robot.contacts or robot.falls else OK
        counts = {"contacts": robot.contacts, "bumps": robot.bumps, "falls": robot.falls}
        self._diagnostics.report(level, f"{robot.contacts} contacts", "", **counts)


main = SimulatorNode.main
