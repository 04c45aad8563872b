"""Run a mission as separate node processes over DDS."""

import time
from collections.abc import Generator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from grid_core import InputError, Pose
from grid_navigation import Status
from grid_navigation.missions.cell_coverage import COVERED
from grid_simulation.world.scenario import save_scenario
from gridnav.bringup.isolation import private_ros_domain
from gridnav.bringup.nodes import NodeProcess, import_with_ros
from gridnav.bringup.parameters import start_of
from gridnav.simulation.floor_setup import FloorSetup
from gridnav.simulation.in_process import MissionLog, belief_by_cell, belief_of_estimates, placed
from gridnav.simulation.maze_setup import MazeSetup
from gridnav.simulation.setup import Setup

if TYPE_CHECKING:
    from grid_ros.clients.mission_monitor import MissionMonitor

_UPDATE_PERIOD = 0.1  # real s
_SILENCE_LIMIT = 60.0  # real s with no word from the simulator
_AFTERMATH = 0.5  # real s for the last messages to arrive


def run_over_ros(
    scenario: MazeSetup | FloorSetup, speed: float, folder: Path
) -> Generator[MissionLog, None, None]:
    """Yield the log as the mission goes on. The nodes' logs and parameters go to `folder`."""
    monitor_class = import_with_ros("grid_ros.clients.mission_monitor").MissionMonitor
    with ExitStack() as stack:
        domain = stack.enter_context(private_ros_domain())
        monitor: MissionMonitor = monitor_class(domain, scenario.localizer_node)
        stack.callback(monitor.close)
        nodes: list[NodeProcess] = []
        unstarted = _node_parameters(scenario, speed, folder)

        def start(*names: str) -> None:
            for name in names:
                nodes.append(NodeProcess(name, unstarted.pop(name), folder))
                stack.callback(nodes[-1].stop)

        start(*(name for name in unstarted if name != scenario.navigator_node))
        log = MissionLog(monitor.truth)
        last_time, last_heard = log.time, time.monotonic()
        while not log.status.is_final:
            _listen(monitor, _UPDATE_PERIOD)
            _update(log, monitor, scenario)
            # A robot that must look round has no pose yet; `ambiguous` tells that sightings arrive.
            said = monitor.diagnostics.get(scenario.localizer_node, {})
            has_sightings = scenario.scene and said.get("state") == "ambiguous"
            if monitor.count_robots() > 1:
                raise InputError("another robot is on this simulation's ROS domain")
            if log.truth and (log.estimates or has_sightings or not scenario.localizer_node):
                start(*unstarted)  # only now, or the robot could drive off before it is watched
            if isinstance(scenario, FloorSetup) and (goal := scenario.goal_sent):
                monitor.offer_goal(goal)
            if log.status.is_final:
                _listen(monitor, _AFTERMATH)
                _update(log, monitor, scenario)
            log.check_time(scenario.time_limit)
            log.check_indoors(scenario)
            log.blame_localizer(said.get("reason", ""))
            if log.time != last_time:
                last_time, last_heard = log.time, time.monotonic()
            elif time.monotonic() - last_heard > _SILENCE_LIMIT:
                log.status, log.reason = Status.FAILED, "the simulator is not heard over DDS"
            for node in nodes:
                if node.process.poll() is not None:
                    last_line = (node.output.strip().splitlines() or ["no output"])[-1]
                    log.status, log.reason = Status.FAILED, f"{node.name} exited: {last_line}"
            yield log


def _node_parameters(setup: Setup, speed: float, folder: Path) -> dict[str, dict[str, Any]]:
    """Return the planned parameters, with what keeps the nodes in step with this process."""
    managed = {"use_sim_time": True, "autostart": True}
    nodes = {name: own | managed for name, own in setup.parameters.items()}
    nodes["simulator"] |= {"use_sim_time": False, "speed_factor": speed, "wait_for_commands": True}
    nodes["simulator"] |= start_of({}, setup.start) | {"yaml_filename": str(setup.world_file)}
    if setup.localizer_node not in ("", "mapper"):
        nodes.setdefault("map_server", {})["yaml_filename"] = str(setup.map_file)
        nodes["map_server"]["use_sim_time"] = False
    if isinstance(setup, FloorSetup):
        script = folder / "scenario.yaml"  # with its random boxes where the scorer has them
        save_scenario(script, setup.happenings)
        nodes["simulator"]["scenario_file"] = str(script)
    return nodes


def _listen(monitor: "MissionMonitor", duration: float) -> None:
    deadline = time.monotonic() + duration
    while (remaining := deadline - time.monotonic()) > 0:
        monitor.spin(remaining)


def _update(log: MissionLog, monitor: "MissionMonitor", scenario: MazeSetup | FloorSetup) -> None:
    frame = scenario.map_frame if isinstance(scenario, FloorSetup) else Pose()
    log.estimates += [placed(each, frame) for each in monitor.estimates[len(log.estimates) :]]
    log.made_map = monitor.grids.get("map")
    if navigator := monitor.diagnostics.get(scenario.navigator_node, {}):
        log.note_status(Status(navigator["state"]), navigator["reason"])
    if "covered_share" in navigator:
        log.covered_share = float(navigator["covered_share"])
    log.visited = [int(number) for number in navigator.get("visited", "").split()]
    said = monitor.diagnostics.get("simulator", {})
    log.note_contacts(int(said.get("contacts", 0)))
    log.note_mishaps(int(said.get("bumps", 0)), int(said.get("falls", 0)))
    if isinstance(scenario, MazeSetup):
        _update_cells(log, monitor, scenario)
        numbers = navigator.get("blocked_cells", "").split()
        log.blocked_cells = [scenario.maze.cell_numbered(int(number)) for number in numbers]


def _update_cells(log: MissionLog, monitor: "MissionMonitor", scenario: MazeSetup) -> None:
    if belief := monitor.grids.get("belief"):
        log.note_belief(belief_by_cell(belief, scenario.maze))
    if scenario.localizer_node not in ("wall_localizer", "scan_localizer"):  # which publish theirs
        if log.first_belief is None:
            log.note_belief(belief_of_estimates(log.estimates[:1], scenario.maze))
        log.note_belief(belief_of_estimates(log.estimates, scenario.maze))
    if coverage := monitor.grids.get("coverage"):
        log.covered = coverage.values == COVERED
