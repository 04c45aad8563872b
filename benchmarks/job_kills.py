"""A short day of jobs over DDS, in which the navigator is killed again and again.

Each job drives to a place of its own, and the simulator's true path tells how often it got there.
"""

import argparse
import json
import math
import os
import signal
import tempfile
import time
from itertools import groupby
from pathlib import Path

import numpy as np
from std_msgs.msg import String

from grid_ros import qos
from grid_ros.clients.mission_monitor import MissionMonitor
from gridnav import Robot
from gridnav.bringup.isolation import private_ros_domain
from gridnav.bringup.nodes import NodeProcess
from harness import print_table
from hospital_site import plan_of

# In corners, which no way to another place passes.
STOPS = [[11.5, 3.0], [3.5, 0.5], [0.5, 8.5], [11.5, 4.1], [0.5, 0.5], [7.8, 5.8], [0.5, 5.8]]
THERE, AWAY = 0.2, 1.0  # m
SPEED = 4.0  # times real time
LIFE = 1.0, 25.0  # real s between a resume and the next kill
PATIENCE = 1200.0  # real s


def jobs_of(count: int) -> list[dict]:
    """Return drives to the stops in turn. Every fifth job covers a room that has no stop."""
    stops = iter(STOPS * count)
    zone = [8.5, 6.5, 10, 6.5, 10, 8.5, 8.5, 8.5]
    return [
        {"id": str(n)}
        | ({"do": "goto", "to": next(stops)} if n % 5 else {"do": "cover", "zone": zone})
        for n in range(1, count + 1)
    ]


def visits_in(monitor: MissionMonitor) -> list[list[float]]:
    """Return the stops in the order in which the robot came to them, each time from afar."""
    visits: list[list[float]] = []
    at = None
    for _, pose in monitor.truth:
        if at and math.dist(at, pose[:2]) > AWAY:
            at = None
        if not at and (at := next((s for s in STOPS if math.dist(s, pose[:2]) < THERE), None)):
            visits.append(at)
    return visits


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=10)
    parser.add_argument("--count", type=int, default=20, help="of jobs")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    rng, jobs, heard = np.random.default_rng(options.seed), jobs_of(options.count), []
    with tempfile.TemporaryDirectory() as name, private_ros_domain() as domain:
        folder, monitor = Path(name), MissionMonitor(domain, "scan_localizer")
        monitor.node.create_subscription(
            String,
            "job_status",
            lambda message: heard.append(json.loads(message.data)),
            qos.HISTORY,
        )
        kept = {"progress_file": str(folder / "jobs.json")}
        plan = plan_of(
            {"wait_for_commands": True}, kept, seed=options.seed, speed=SPEED, use_sim_time=True
        )
        nodes = {node: NodeProcess(node, values, folder) for node, values in plan.nodes.items()}

        def listen(seconds: float) -> None:
            until = time.monotonic() + seconds
            while time.monotonic() < until and not is_over():
                monitor.spin(0.05)

        def contacts() -> int:
            return int(monitor.diagnostics["simulator"]["contacts"])

        def is_over() -> bool:
            last = heard[-1] if heard else {}
            return last.get("id") == jobs[-1]["id"] and last["state"] not in (
                "queued",
                "running",
                "paused",
            )

        try:
            with Robot(domain_id=domain) as robot:
                for job in jobs:
                    robot.send(job)
            kills = paused = coasted = 0
            while kills < options.kills and (listen(rng.uniform(*LIFE)) or not is_over()):
                coasted -= contacts()
                nodes["navigator"].stop(signal.SIGKILL)
                nodes["navigator"] = NodeProcess("navigator", plan.nodes["navigator"], folder)
                kills += 1
                listen(3)
                coasted += contacts()
                with Robot(domain_id=domain) as robot:
                    paused += robot.is_paused
                    for job in jobs:  # as a client in doubt would
                        robot.send(job)
                    robot.resume()
            listen(PATIENCE)
        finally:
            monitor.close()
            for node in nodes.values():
                node.stop()
    states = [
        [s for s, _ in groupby(e["state"] for e in heard if e["id"] == job["id"])] for job in jobs
    ]
    visits, due = visits_in(monitor), [job["to"] for job in jobs if "to" in job]
    row = {
        "Kills": kills,
        "Paused after it": paused,
        "Succeeded": f"{sum(each[-1] == 'succeeded' for each in states)} of {len(jobs)}",
        "Went on after their end": sum("succeeded" in each[:-1] for each in states),
        "True visits": f"{len(visits)} of {len(due)}, {'in' if visits == due else 'out of'} order",
        "Contacts while it was dead": coasted,
        "Other contacts": contacts() - coasted,
        "Simulated (s)": f"{monitor.truth[-1][0]:.0f}",
    }
    print_table([row])


if __name__ == "__main__":
    main()
