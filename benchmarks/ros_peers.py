"""Play a recorded log over DDS to Nav2's AMCL or to slam_toolbox, from a sourced ROS 2."""

import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml
from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import LaserScan
from std_srvs.srv import Empty
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from grid_core import Floats, Grid, Pose
from grid_core.formats._substitutions import prefix_of
from grid_core.messages.ros_fields import stamp_of
from grid_ros import qos
from grid_ros.clients.observer import Observer
from grid_ros.conversions import messages
from gridnav.bringup.isolation import private_ros_domain
from gridnav.bringup.parameters import initial_pose_values
from harness import cpu_seconds, peak_megabytes
from laser_logs import Frame

PATIENCE = 120.0  # s for any one answer
ASK_AGAIN = 10.0  # s; DDS may lose a scan, and AMCL does not count a repeated one
FIRST_STAMP = 1000.0  # s; to tf2, a stamp of 0 means the latest


def installed(package: str, part: str) -> Path:
    if not (prefix := prefix_of(package)):
        sys.exit(f"source a ROS 2 that has {package}")
    return prefix / part.format(package)


def stock_parameters(package: str, file: str, node: str) -> dict[str, Any]:
    document = yaml.safe_load(installed(package, f"share/{{}}/{file}").read_text())
    return document[node]["ros__parameters"]


def amcl_parameters(start: Pose | None) -> dict[str, Any]:
    stock = stock_parameters("nav2_bringup", "params/nav2_params.yaml", "amcl")
    return stock | (initial_pose_values(start) if start else {"set_initial_pose": False})


class Peer:
    """A lifecycle node of another project, in a process of its own."""

    def __init__(self, observer: Observer, name: str, process: subprocess.Popen) -> None:
        self._observer, self._name, self.process = observer, name, process

    def wait_for(self, condition: Callable[[], object], ask: Callable[[], object] = bool) -> None:
        deadline, asked = time.monotonic() + PATIENCE, -math.inf
        while not condition():
            if time.monotonic() > asked + ASK_AGAIN:
                asked = time.monotonic()
                ask()
            assert self.process.poll() is None, f"{self._name} has ended"
            assert time.monotonic() < deadline, f"{self._name} does not answer"
            self._observer.spin(0.02)

    def listen(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        while (left := until - time.monotonic()) > 0:
            self._observer.spin(left)

    def is_busy(self) -> bool:
        with suppress(OSError):  # a thread has just ended
            threads = Path(f"/proc/{self.process.pid}/task").glob("*/stat")
            return any(") R " in thread.read_text() for thread in threads)
        return True

    def call(self, kind: Any, service: str, **fields: object) -> None:
        client = self._observer.node.create_client(kind, service)
        self.wait_for(client.service_is_ready)
        self.listen(0.3)  # or Fast DDS may lose the response
        self.wait_for(client.call_async(kind.Request(**fields)).done)

    def activate(self) -> None:
        for step in Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_ACTIVATE:
            self.call(ChangeState, f"{self._name}/change_state", transition=Transition(id=step))


@contextmanager
def started(observer: Observer, program: Path, name: str, values: dict[str, Any]) -> Iterator[Peer]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "params.yaml")
        file.write_text(yaml.safe_dump({name: {"ros__parameters": values}}))
        command = [program, "--ros-args", "--params-file", file, "--log-level", "error"]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
            try:
                yield Peer(observer, name, process)
            finally:
                process.kill()


class Player(Observer):
    """Stands where the recorded robot's drivers would."""

    def __init__(self, domain: int, first: Frame) -> None:
        super().__init__("player", domain)
        self._shift = FIRST_STAMP - first.scan.stamp
        self.tf = self.node.create_publisher(TFMessage, "tf", qos.TF)
        self.scans = self.node.create_publisher(LaserScan, "scan", qos.STREAM)
        mount = messages.tf_message(0, "base_footprint", "laser", first.scan.mount)
        self.node.create_publisher(TFMessage, "tf_static", qos.LATCHED).publish(mount)

    def stamp(self, frame: Frame) -> float:
        return frame.scan.stamp + self._shift

    def with_odometry_ahead(self, frames: Sequence[Frame]) -> Iterator[Frame]:
        """Yield each frame once TF has the next one's odometry, so that no scan waits for it."""
        self._send_odometry(frames[0])
        for frame, following in pairwise(frames):
            self._send_odometry(following)
            yield frame
        yield frames[-1]

    def _send_odometry(self, frame: Frame) -> None:
        link = messages.tf_message(self.stamp(frame), "odom", "base_footprint", frame.odometry)
        self.tf.publish(link)

    def send_scan(self, frame: Frame) -> None:
        ranges = np.where(frame.scan.hits, frame.scan.ranges, np.inf)
        scan = replace(frame.scan, stamp=self.stamp(frame), ranges=ranges)
        self.scans.publish(messages.scan_message(scan, "laser"))


@contextmanager
def playing(first: Frame) -> Iterator[Player]:
    with private_ros_domain() as domain:
        player = Player(domain, first)
        try:
            yield player
        finally:
            player.close()


def run_amcl(
    grid: Grid, frames: Sequence[Frame], start: Pose | None, changes: dict[str, Any]
) -> list[Pose]:
    """Return the pose on TF after each scan. The next is sent only then, so none is lost."""
    program, values = installed("nav2_amcl", "lib/{}/amcl"), amcl_parameters(start) | changes
    corrections: dict[float, Pose] = {}  # by stamp

    def on_tf(message: TFMessage) -> None:
        if (link := message.transforms[0]).child_frame_id == "odom":
            at, turn = link.transform.translation, link.transform.rotation
            corrections[stamp_of(link)] = Pose(at.x, at.y, 2 * np.arctan2(turn.z, turn.w))

    with playing(frames[0]) as player, started(player, program, "amcl", values) as amcl:
        player.node.create_subscription(TFMessage, "tf", on_tf, qos.TF)
        maps = player.node.create_publisher(OccupancyGrid, "map", qos.LATCHED)
        maps.publish(messages.grid_message(0, "map", grid))
        amcl.activate()
        amcl.wait_for(player.scans.get_subscription_count)
        _wait_until_idle(amcl)  # it has the map
        if not start:
            amcl.call(Empty, "reinitialize_global_localization")
        for count, frame in enumerate(player.with_odometry_ahead(frames), 1):
            send = partial(player.send_scan, frame)
            amcl.wait_for(lambda count=count: len(corrections) == count, send)
    pairs = zip(corrections.values(), frames, strict=True)
    return [fix.compose(frame.odometry) for fix, frame in pairs]


class Mapped(NamedTuple):
    frames: list[Frame]  # those that became nodes of the graph
    positions: Floats
    seconds: float  # of CPU
    megabytes: float


def run_slam_toolbox(frames: Sequence[Frame], changes: dict[str, Any]) -> Mapped:
    """Return the final graph of the synchronous node, which queues scans and so drops none."""
    program = installed("slam_toolbox", "lib/{}/sync_slam_toolbox_node")
    file = "config/mapper_params_online_sync.yaml"
    values = stock_parameters("slam_toolbox", file, "slam_toolbox") | changes
    stamps: list[float] = []
    graph: dict[int, tuple[float, float]] = {}

    def on_graph(message: MarkerArray) -> None:
        nodes = (each for each in message.markers if each.type == each.SPHERE)
        graph.update({each.id: (each.pose.position.x, each.pose.position.y) for each in nodes})

    with playing(frames[0]) as player, started(player, program, "slam_toolbox", values) as slam:
        subscribe = player.node.create_subscription
        subscribe(PoseWithCovarianceStamped, "pose", lambda m: stamps.append(stamp_of(m)), qos.TF)
        slam.activate()
        slam.wait_for(player.scans.get_subscription_count)
        _wait_until_idle(slam)
        for frame in player.with_odometry_ahead(frames):
            player.send_scan(frame)
            slam.listen(0.012)  # it looks at its queue every 0.01 s
            while slam.is_busy():
                slam.listen(0.004)
        _wait_until_idle(slam)
        cost = cpu_seconds(slam.process.pid), peak_megabytes(slam.process.pid)
        subscribe(MarkerArray, "slam_toolbox/graph_visualization", on_graph, qos.LATEST)
        slam.wait_for(lambda: len(graph) == len(stamps))
        sent = np.array([player.stamp(frame) for frame in frames])
    nodes = [frames[abs(sent - stamp).argmin()] for stamp in stamps]
    return Mapped(nodes, np.array([graph[number] for number in sorted(graph)]), *cost)


def _wait_until_idle(peer: Peer) -> None:
    before = -1.0
    while (used := cpu_seconds(peer.process.pid)) - before > 0.1:
        before = used
        peer.listen(1.5)
