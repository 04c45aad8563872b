"""The CPU and memory of whole node processes, beside a stock rclpy node that only listens.

A simulated robot in this process runs on the real clock, with TF at 50 Hz and 720 beams at 10 Hz,
and covers the hospital. All figures are from one run, while it drives.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
from geometry_msgs.msg import Twist
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from grid_core import Pose, load_grid
from grid_ros import qos
from grid_ros.clients.observer import Observer
from grid_ros.conversions import messages
from grid_simulation import Simulator, SimulatorSettings
from gridnav.bringup.isolation import private_ros_domain
from gridnav.bringup.nodes import NodeProcess
from gridnav.bringup.parameters import initial_pose_values
from gridnav.bundled import find_map
from harness import cpu_seconds, peak_megabytes, print_table
from ros_peers import amcl_parameters, installed, started

START, SETTLING = Pose(1.0, 1.0, 0.0), 15.0  # s
LISTENER = """
import rclpy
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage
rclpy.init()
node = rclpy.create_node("listener")
node.create_subscription(TFMessage, "tf", lambda _: None, 100)
node.create_subscription(LaserScan, "scan", lambda _: None, qos_profile_sensor_data)
rclpy.spin(node)
"""


class Robot(Observer):
    def __init__(self, domain: int) -> None:
        super().__init__("robot", domain)
        settings = SimulatorSettings(time_step=0.02, lidar_beams=720)
        self.body = Simulator(
            load_grid(find_map("hospital")), START, settings, np.random.default_rng(0)
        )
        self.driven = 0.0
        self._tf = self.node.create_publisher(TFMessage, "tf", qos.TF)
        self._scans = self.node.create_publisher(LaserScan, "scan", qos.STREAM)
        mount = messages.tf_message(0, "base_footprint", "laser", settings.lidar_mount)
        self.node.create_publisher(TFMessage, "tf_static", qos.LATCHED).publish(mount)
        self.node.create_subscription(
            Twist,
            "cmd_vel",
            lambda twist: self.body.command(messages.velocity_from(twist)),
            qos.LATEST,
        )

    def run(self, seconds: float) -> None:
        body, until, began = self.body, self.body.time + seconds, time.time() - self.body.time
        while body.time < until:
            before = body.pose
            body.step()
            self.driven, now = self.driven + before.distance_to(body.pose), began + body.time
            while (left := now - time.time()) > 0:
                self.spin(left)
            self._tf.publish(messages.tf_message(now, "odom", "base_footprint", body.odometry))
            if scan := body.due_scan():
                self._scans.publish(messages.scan_message(replace(scan, stamp=now), "laser"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--amcl", action="store_true", help="run the sourced ROS 2's AMCL too")
    options = parser.parse_args()
    nodes = {
        "map_server": {"yaml_filename": str(find_map("hospital"))},
        "scan_localizer": initial_pose_values(START),
        "coverage_navigator": {"mode": "area"},
    }
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        robot, pids = Robot(stack.enter_context(private_ros_domain())), {}
        stack.callback(robot.close)
        stack.callback((listener := subprocess.Popen([sys.executable, "-c", LISTENER])).kill)
        pids["An idle listener"] = listener.pid
        if options.amcl:
            program = installed("nav2_amcl", "lib/{}/amcl")
            values = amcl_parameters(START) | {"tf_broadcast": False}
            amcl = stack.enter_context(started(robot, program, "amcl", values))
            amcl.activate()
            pids["AMCL"] = amcl.process.pid
        for name, values in nodes.items():
            stack.callback((node := NodeProcess(name, values, folder)).stop)
            pids[f"`{name}`"] = node.process.pid
        robot.run(SETTLING)
        before, driven = {name: cpu_seconds(pid) for name, pid in pids.items()}, robot.driven
        robot.run(options.seconds)
        shares = {
            name: (cpu_seconds(pid) - before[name]) / options.seconds for name, pid in pids.items()
        }
        print_table(
            {
                "Process": name,
                "Share of a core": f"{share:.1%}",
                "Times the listener": f"{share / shares['An idle listener']:.2f}",
                "Peak (MB)": round(peak_megabytes(pids[name])),
            }
            for name, share in shares.items()
        )
        print(f"The robot drove {robot.driven - driven:.0f} m, with {robot.body.contacts} contacts")


if __name__ == "__main__":
    main()
