"""`gridnav simulate` and `gridnav demo`: run a mission, show it, and write its results."""

import json
import time
from argparse import Namespace
from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import Any

from rich.console import Console

from grid_core import InputError
from grid_core.formats.files import check_folder, write_atomically
from grid_core.formats.logs.tum import write_tum
from grid_core.maps.grid import is_floor
from grid_navigation import Status
from grid_navigation.jobs._orders import kind_of
from grid_navigation.jobs._queue import FINAL
from gridnav._options.mission_options import setup_of
from gridnav._options.outputs import keeping_results
from gridnav.reports._day_report import day_in_words, write_day_report
from gridnav.reports.floor_report import write_floor_report
from gridnav.reports.maze_report import write_report
from gridnav.reports.terminal import Picture, live_maze
from gridnav.simulation._day import Event, load_day
from gridnav.simulation._day_run import DayRun
from gridnav.simulation._simulate import run_of
from gridnav.simulation.floor_scoring import achievement, contacts_in, last_word, summarize_floor
from gridnav.simulation.floor_setup import FloorSetup
from gridnav.simulation.in_process import MissionLog
from gridnav.simulation.maze_setup import MazeSetup
from gridnav.simulation.over_ros import run_over_ros
from gridnav.simulation.scoring import summarize

_DEFAULT_ROS_SPEED = 8.0


def run(options: Namespace) -> int:
    """Return 0 if the mission succeeded and 1 if it failed."""
    if (options.mission == "jobs") != bool(options.jobs):
        raise InputError("`simulate jobs` and --jobs FILE go together")
    if options.jobs and (options.ros or options.progress):
        raise InputError("a rehearsal takes no --ros or --progress; see simulation.launch.py")
    events = load_day(Path(options.jobs)) if options.jobs else []
    explores = any(kind_of(event.contents) == "explore" for event in events)
    scenario, out = setup_of(options, explores_first=explores), Path(options.out)
    check_folder(out, f"{out}: cannot hold the results")
    with keeping_results(out):
        if events and isinstance(scenario, FloorSetup):
            return _rehearse(scenario, events, out)
        return _simulate(scenario, options, out)


def _rehearse(setup: FloorSetup, events: list[Event], out: Path) -> int:
    day, told = DayRun(setup, events), set[int]()
    for _ in day.progress():
        for number, record in enumerate(day.records):
            (time, state), report = record.spans[-1], record.report
            if state in FINAL and number not in told:
                told.add(number)
                words = filter(None, (report["id"], report["do"], state, report["reason"]))
                print(f"{time:8.1f} s  {': '.join(words)}", flush=True)
    summary = day.summary()
    write_tum(out / "truth.tum", [sample[:2] for sample in day.samples])
    write_day_report(out / "report.png", setup, day, summary)
    return _conclude(summary, day_in_words(summary), out)


def _simulate(scenario: MazeSetup | FloorSetup, options: Namespace, out: Path) -> int:
    if options.ros:
        progress = run_over_ros(scenario, options.speed or _DEFAULT_ROS_SPEED, out / "nodes")
    else:
        progress = _run_here(scenario, options.speed)
    maze = scenario.maze if isinstance(scenario, MazeSetup) else None
    with closing(progress), live_maze(maze, Console()) as show:
        for log in progress:
            show(_picture(log))
    write_tum(out / "truth.tum", log.truth)
    write_tum(out / "estimate.tum", [(item.stamp, item.pose) for item in log.estimates])
    if isinstance(scenario, MazeSetup):
        summary = summarize(scenario, log)
        write_report(out / "report.png", scenario, log, summary)
    else:
        summary = summarize_floor(scenario, log)
        write_floor_report(out / "report.png", scenario, log, summary)
    return _conclude(summary, _verdict(summary), out)


def _conclude(summary: dict[str, Any], verdict: str, out: Path) -> int:
    write_atomically(out / "summary.json", json.dumps(summary, indent=2) + "\n")
    print(verdict)
    print(f"Results are in {out}; start with {out / 'report.png'}")
    return 0 if summary["success"] else 1


def _run_here(
    scenario: MazeSetup | FloorSetup, speed: float | None
) -> Generator[MissionLog, None, None]:
    started = time.monotonic()
    for log in run_of(scenario).progress(0.1 * speed if speed else 5.0):
        if speed:
            time.sleep(max(started + log.time / speed - time.monotonic(), 0))
        yield log


def _picture(log: MissionLog) -> Picture:
    confidence = log.estimates[-1].confidence.value if log.estimates else "no pose"
    headline = f"{log.time:5.0f} s   {log.status.value}   {confidence}"
    if log.covered is not None:
        headline += f"   covered: {log.covered.sum()}"
    elif log.covered_share is not None:
        headline += f"   covered: {log.covered_share:.1%}"
    elif log.made_map:
        headline += (
            f"   mapped: {is_floor(log.made_map.values).sum() * log.made_map.resolution**2:.0f} m^2"
        )
    elif log.visited:
        headline += f"   visited: {' '.join(map(str, log.visited))}"
    robot = log.truth[-1][1] if log.truth else None
    reason = "" if log.status.is_final else log.reason
    return Picture(f"{headline}   {reason}".rstrip(), log.belief, log.covered, robot)


def _verdict(summary: dict[str, Any]) -> str:
    outcome = summary["status"]
    if outcome == Status.DONE.value and not summary["success"]:
        outcome = "failed, though the navigator said done"
    text = f"{outcome}: {achievement(summary)}, with {contacts_in(summary)}"
    if summary["confidence"]:
        text += f"; {summary['confidence']}, {summary['final_position_error']:.3f} m from the truth"
    return f"{text}\n{last_word(summary)}".rstrip()
