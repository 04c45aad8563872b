"""Memory and the pauses in `cmd_vel` of a navigator's node, on large maps. It takes real time."""

import argparse
import os
import tempfile
import time
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import OccupancyGrid

from grid_core import Grid, Pose
from grid_core.formats.maps.nav2_map import save_nav2_map
from grid_ros import qos
from grid_ros.clients.observer import Observer
from grid_ros.conversions import messages
from gridnav.bringup.isolation import private_ros_domain
from gridnav.bringup.nodes import NodeProcess
from gridnav.bringup.parameters import initial_pose_values
from harness import print_table
from scan_scale import large_building

DRIVING = 20.0  # s that are watched, from the first fast command
PATIENCE = 400.0  # s


def open_place(grid: Grid, share: float) -> Pose:
    """Return a pose with room round it, at about a share of the way along the diagonal."""
    rng, middle = np.random.default_rng(0), share * grid.width * grid.resolution
    places = (Pose(*(middle + rng.uniform(-2, 2, 2)).tolist()) for _ in range(1000))
    return next(place for place in places if grid.clearance(place, 0.7) >= 0.7)


def megabytes(node: NodeProcess, key: str) -> int:
    lines = Path(f"/proc/{node.process.pid}/status").read_text().splitlines()
    return round(int(next(line for line in lines if key in line).split()[1]) * 1.024 / 1000)


def measure(side: int, name: str, folder: Path, domain: int) -> dict[str, object]:
    grid, probe = large_building(side), Observer("probe", domain)
    save_nav2_map(grid, folder / "map.yaml")
    start, file = open_place(grid, 0.1), {"yaml_filename": str(folder / "map.yaml")}
    heard: list[tuple[float, float]] = []  # when each command came, and its speed
    subscribe = probe.node.create_subscription
    subscribe(Twist, "cmd_vel", lambda m: heard.append((time.monotonic(), m.linear.x)), qos.TF)
    for topic in "costmap", "coverage":  # as RViz would
        subscribe(OccupancyGrid, topic, lambda _: None, qos.LATCHED, raw=True)
    goals = probe.node.create_publisher(PoseStamped, "goal_pose", qos.STREAM)
    put = dict(zip(("start_x", "start_y", "start_yaw"), start, strict=True))
    clock, job = {"use_sim_time": True}, {} if name == "navigator" else {"mode": "area"}
    started, nodes = time.monotonic(), [NodeProcess(name, clock | job, folder)]
    try:
        nodes.append(NodeProcess("map_server", file, folder))
        nodes.append(NodeProcess("simulator", file | put, folder))
        nodes.append(NodeProcess("scan_localizer", clock | initial_pose_values(start), folder))
        needs_goal, set_off = name == "navigator", started + PATIENCE
        while time.monotonic() < set_off + DRIVING:
            probe.spin(0.05)
            if needs_goal and goals.get_subscription_count():
                needs_goal = False
                goals.publish(messages.stamped_pose(0, "map", open_place(grid, 0.9)))
            if heard and heard[-1][1] > 0.3:
                set_off = min(set_off, heard[-1][0])
        if set_off >= started + PATIENCE:
            raise SystemExit(f"the robot never set off:\n{nodes[0].output}")
        return {
            "Pixels": f"{side} x {side}",
            "Node": name,
            "Until it drives (s)": f"{set_off - started:.0f}",
            "Longest pause in cmd_vel (s)": f"{np.diff(np.array(heard)[:, 0]).max():.2f}",
            "Memory held (MB)": megabytes(nodes[0], "VmRSS"),
            "Peak (MB)": megabytes(nodes[0], "VmHWM"),
        }
    finally:
        probe.close()
        for node in nodes:
            node.stop()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sides", nargs="*", type=int, default=[1000, 5000], help="in pixels")
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    rows = []
    for side in parser.parse_args().sides:
        for name in "navigator", "coverage_navigator":
            with tempfile.TemporaryDirectory() as folder, private_ros_domain() as domain:
                rows.append(measure(side, name, Path(folder), domain))
    print_table(rows)


if __name__ == "__main__":
    main()
