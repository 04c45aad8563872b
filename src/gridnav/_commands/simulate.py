"""`gridnav simulate` and `gridnav demo`: run a mission, show it, and write its results."""

import json
import tempfile
import time
from argparse import Namespace
from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import Any

from rich.console import Console

from grid_core.errors import InputError, located
from grid_core.formats.files import write_atomically
from grid_core.formats.parameters import ParameterFile
from grid_core.formats.tum import write_tum
from grid_core.geometry import Pose
from grid_navigation.status import Status
from grid_simulation.landmark_sensors import LandmarkSensorSettings
from gridnav._commands.options import parameters_of, warn_of_parameters
from gridnav.bundled import find_map
from gridnav.mission import Mission, MissionLog
from gridnav.report import write_report
from gridnav.ros_mission import run_over_ros
from gridnav.scenario import NODE_SETTINGS, Scenario
from gridnav.scoring import summarize
from gridnav.terminal import Picture, live_maze

_DEFAULT_ROS_SPEED = 8.0


def run(options: Namespace) -> int:
    """Return 0 if the mission succeeded and 1 if it failed."""
    parameters = parameters_of(options)
    _check_parameters(parameters, options.params)
    scenario = Scenario.load(
        find_map(options.map),
        world_file=find_map(options.world) if options.world else None,
        cell_size=options.cell_size,
        resolution=options.resolution,
        localizer=options.localizer,
        start=Pose(*options.start) if options.start else None,
        known_start=options.known_start,
        seed=options.seed,
        parameters=parameters,
        landmarks=options.landmarks or "",
        sensor=options.sensor or "",
    )
    out = Path(options.out)
    _check_writable(out)
    if options.ros:
        progress = run_over_ros(scenario, options.speed or _DEFAULT_ROS_SPEED, out / "nodes")
    else:
        progress = _run_here(scenario, options.speed)
    with closing(progress), live_maze(scenario.maze, Console()) as show:
        for log in progress:
            show(_picture(log))
    summary = summarize(scenario, log)
    write_tum(out / "truth.tum", log.truth)
    write_tum(out / "estimate.tum", [(item.stamp, item.pose) for item in log.estimates])
    write_report(out / "report.png", scenario, log, summary)
    write_atomically(out / "summary.json", json.dumps(summary, indent=2) + "\n")
    print(_verdict(summary))
    print(f"Results are in {out}; start with {out / 'report.png'}")
    return 0 if summary["success"] else 1


def _check_parameters(parameters: ParameterFile, path: str) -> None:
    with located(path):
        for node, group in NODE_SETTINGS.items():
            with located(node):
                values = parameters.values_for(node)
                # That the sightings come ready-made is said to all nodes, and starts no detector.
                if values.get("landmark_sensor") != "sightings" or node != "landmark_detector":
                    group.from_values(values)
    warn_of_parameters(parameters, path, NODE_SETTINGS, also=LandmarkSensorSettings.specs())


def _check_writable(folder: Path) -> None:
    """Find out now, and not after a long run, that the results cannot be saved."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot hold the results: {error.strerror}") from None


def _run_here(scenario: Scenario, speed: float | None) -> Generator[MissionLog, None, None]:
    started = time.monotonic()
    for log in Mission(scenario).progress(0.1 * speed if speed else 5.0):
        if speed:
            time.sleep(max(started + log.time / speed - time.monotonic(), 0))
        yield log


def _picture(log: MissionLog) -> Picture:
    covered = 0 if log.covered is None else int(log.covered.sum())
    confidence = log.estimates[-1].confidence.value if log.estimates else "no pose"
    headline = f"{log.time:5.0f} s   {log.status.value}   {confidence}   covered: {covered}"
    robot = log.truth[-1][1] if log.truth else None
    reason = "" if log.status.is_final else log.reason
    return Picture(f"{headline}   {reason}".rstrip(), log.belief, log.covered, robot)


def _verdict(summary: dict[str, Any]) -> str:
    outcome = summary["status"]
    if outcome == Status.DONE.value and not summary["success"]:
        outcome = "failed, though the navigator said done"
    text = (
        f"{outcome}: entered {summary['visited_cells']} of {summary['reachable_cells']} reachable "
        f"cells in {summary['moves']} moves, with {summary['contacts']} contacts"
    )
    if summary["confidence"]:
        text += f"; {summary['confidence']}, {summary['final_position_error']:.3f} m from the truth"
    return f"{text}\n{summary['reason']}".rstrip()
