"""A robot that a test runs itself, one step at a time, and whose outputs it can spoil.

It meets the nodes through topics alone. Its clock waits for their answers, so a busy computer
changes how long a test takes, and not what happens in it.
"""

import math
import time

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped, TwistStamped
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from grid_core.geometry import Velocity
from grid_core.messages.ros_fields import stamp_of
from grid_ros import qos
from grid_simulation.simulator import Simulator, SimulatorSettings

STEP = 0.05  # s
NODE_VALUES = {"use_sim_time": True}
DRIVER_VALUES = NODE_VALUES | {"enable_stamped_cmd_vel": True}
_SILENCE = 2.0  # real s after which a node is taken to have nothing to say
_COMMAND_TIMEOUT = 1.0  # s, longer than any node may take to stop the robot


class FlatBody:
    """gridnav's own robot, for the tests in which physics plays no part."""

    lidar = 0.03, 0.0, 0.0

    def __init__(self, world, start):
        self.simulator = Simulator(world, start, SimulatorSettings(), np.random.default_rng(0))

    pose = property(lambda self: self.simulator.pose)
    odometry = property(lambda self: self.simulator.odometry)
    contacts = property(lambda self: self.simulator.contacts)

    def drive(self, forward, turn):
        self.simulator.command(Velocity(forward, 0, turn))
        self.simulator.step()

    def ranges(self):
        return self.simulator.scan().ranges


def link(seconds, parent, child, x, y, yaw, z=0.0):
    message = TransformStamped(child_frame_id=child)
    message.header.stamp, message.header.frame_id = stamp(seconds), parent
    shift, turn = message.transform.translation, message.transform.rotation
    shift.x, shift.y, shift.z, turn.z, turn.w = (
        float(x),
        float(y),
        z,
        math.sin(yaw / 2),
        math.cos(yaw / 2),
    )
    return TFMessage(transforms=[message])


def stamp(seconds):
    return Time(nanoseconds=round(seconds * 1000) * 10**6).to_msg()


class BenchRobot:
    def __init__(self, ros, body, navigator="coverage_navigator"):
        self.ros, self.body, self.navigator = ros, body, navigator
        self.time, self.path = 1000.0, [body.pose]
        self.silent = set()  # of "scan", "odometry" and "clock"
        self.offsets = {"scan": 0.0, "odometry": 0.0}  # s, added to the stamps
        self.spoil = lambda scan: None
        self.commands = ros.listen(TwistStamped, "cmd_vel")
        self.poses = ros.listen(PoseWithCovarianceStamped, "pose")
        self._steps, self._is_heard = 0, {"commands": False, "poses": False}
        self._clock = ros.node.create_publisher(Clock, "/clock", qos.STREAM)
        self._scans = ros.node.create_publisher(LaserScan, "scan", qos.STREAM)
        self._tf = ros.node.create_publisher(TFMessage, "tf", qos.TF)
        x, y, z = body.lidar
        ros.node.create_publisher(TFMessage, "tf_static", qos.LATCHED).publish(
            link(0, "base_footprint", "laser", x, y, 0, z)
        )

    @property
    def said(self):
        return self.ros.last_said(self.navigator)

    @property
    def command(self):
        if not self.commands or abs(self.time - stamp_of(self.commands[-1])) > _COMMAND_TIMEOUT:
            return 0.0, 0.0
        return self.commands[-1].twist.linear.x, self.commands[-1].twist.angular.z

    def until(self, condition, within=600):
        """Run until something holds, for at most so many simulated seconds."""
        for _ in range(round(within / STEP)):
            if condition():
                return
            assert self.said[0] != "failed", self.said
            self.step()
        raise AssertionError(
            "\n".join([str(self.said), *(each.output for each in self.ros.processes)])
        )

    def run(self, seconds):
        for _ in range(round(seconds / STEP)):
            self.step()

    def until_fast(self):
        self.until(lambda: self.said[0] == "move" and self.command[0] > 0.3)

    def step(self):
        counts = len(self.poses), len(self.commands)
        self.body.drive(*self.command)
        self.path.append(self.body.pose)
        self._steps, self.time = self._steps + 1, round(self.time + STEP, 3)
        if "odometry" not in self.silent:
            self._tf.publish(
                link(
                    self.time + self.offsets["odometry"],
                    "odom",
                    "base_footprint",
                    *self.body.odometry,
                )
            )
        if self._steps % 2 == 0 and "scan" not in self.silent:
            self._scans.publish(self._scan())
            self._await("poses", counts[0])
        if "clock" not in self.silent:
            self._clock.publish(Clock(clock=stamp(self.time)))
        self._await("commands", counts[1])

    def _scan(self):
        ranges = self.body.ranges()
        step = math.tau / len(ranges)
        scan = LaserScan(
            angle_min=-math.pi,
            angle_increment=step,
            angle_max=math.pi - step,
            range_min=0.02,
            range_max=8.0,
        )
        scan.header.stamp, scan.header.frame_id = stamp(self.time + self.offsets["scan"]), "laser"
        scan.ranges = ranges.tolist()
        self.spoil(scan)
        return scan

    def _await(self, name, count):
        """A node that did not answer the last step gets only real time's pace."""
        answers = getattr(self, name)
        deadline = time.monotonic() + (_SILENCE if self._is_heard[name] else STEP / 2)
        while len(answers) == count and time.monotonic() < deadline:
            self.ros.spin(0.01)
        self._is_heard[name] = len(answers) > count
