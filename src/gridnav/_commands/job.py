"""`gridnav job`: give a running navigator a job, and follow it."""

import json
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from rich.table import Column, Table
from rich.text import Text

from grid_core import InputError, located
from grid_core.formats._version import check_version
from grid_core.formats.files import read_text
from grid_core.formats.keys import lower_keys
from grid_navigation.jobs._orders import AT_ONCE, SITE_FILES, entries_in, kind_of
from gridnav._options.outputs import warn
from gridnav.client import JobStatus, Robot, RobotTimeoutError, _SilenceError
from gridnav.simulation._day import FORMAT_VERSION

_EXIT_STATUSES = {"failed": 1, "cancelled": 1, "rejected": 2}
_AS_GIVEN = (
    "id",
    "rooms",
    "zone",
    "until",
    "laps",
    "seconds",
    "cabinets",
    "landmark",
    "name",
    "pose",
)


def run(options: Namespace) -> int:
    """Return 0 if all went well, 1 if a job failed or was cancelled, and 2 if one was rejected."""
    jobs = _jobs_of(options)
    with Robot(options.namespace, patience=options.patience) as robot:
        if options.job == "list":
            return _list(robot, as_json=options.json)
        if options.job == "cancel":
            robot.cancel(options.which)
            return 0
        sent = robot.send_all(jobs)
        for job, first in zip(jobs, sent, strict=True):
            if first.is_over and first.state != "rejected" and kind_of(job) not in AT_ONCE:
                warn(f"{first.id} is the id of an earlier job, so it does not run again")
        if robot.is_paused and not all(each.is_over for each in sent):
            warn("the robot is paused; `gridnav job resume` lets it go on")
        try:
            ended = [_follow(robot, each, options) for each in sent]
        except (KeyboardInterrupt, RobotTimeoutError) as error:
            if not isinstance(error, _SilenceError):
                for each in reversed(sent):
                    if not each.is_over:
                        robot.cancel(each)
                warn("what was left of the jobs is cancelled")
            if isinstance(error, KeyboardInterrupt):
                raise
            warn(str(error))
            return 1
    return max((_EXIT_STATUSES.get(each.state, 0) for each in ended), default=0)


def _jobs_of(options: Namespace) -> list[dict[str, Any]]:
    if options.job == "send":
        return _written_jobs(options.jobs)
    given = vars(options)
    job = {key: given[key] for key in _AS_GIVEN if given.get(key) not in (None, [])}
    job["do"] = options.job.replace("-", "_")
    if "to" in given:
        job["to"] = _place(" ".join(options.to))
    if "through" in given:
        job["through"] = [*map(_place, options.through)]
    # The navigator has another working folder.
    job |= {key: str(Path(given[key]).absolute()) for key in ("map", *SITE_FILES) if given.get(key)}
    return [job]


def _written_jobs(text: str) -> list[dict[str, Any]]:
    is_file = not text.lstrip().startswith(("{", "["))
    with located(text if is_file else "the job"):
        entries = entries_in(read_text(text) if is_file else text)
        if isinstance(entries[0], dict) and "jobs" in (listed := lower_keys(entries[0])):
            check_version(listed, "a list of jobs", FORMAT_VERSION)
            entries = listed["jobs"] if isinstance(listed["jobs"], list) else [None]
        if not all(isinstance(each, dict) for each in entries):
            raise InputError("expected a job such as {do: goto, to: kitchen}, or a list of them")
        if any("at" in lower_keys(each) for each in entries):
            raise InputError("`at` is only for a rehearsal; these jobs would all be sent now")
    return entries


def _place(text: str) -> str | list[float]:
    try:
        numbers = [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        return text
    return numbers if len(numbers) > 1 else text


def _follow(robot: Robot, status: JobStatus, options: Namespace) -> JobStatus:
    if not options.no_wait:
        with _showing(status) as show:
            status = robot.wait(status, options.timeout, show)
    if options.json:
        print(json.dumps(vars(status)))
        return status
    line = f"{status.id}: {status.state}" + (f": {status.reason}" if status.reason else "")
    (warn if status.state == "rejected" else print)(line)
    for room in status.result.get("rooms", ()):
        figures = f"{room['share']:.0%}, {room['area']:.1f} m^2 in {room['seconds']:.0f} s"
        print(f"  {room['name'] or room['id']}: {figures}; {room['cut_off']:.1f} m^2 cut off")
    return status


@contextmanager
def _showing(first: JobStatus) -> Iterator[Callable[[JobStatus], None]]:
    """Yield what shows a status: on a bar, or off a terminal as a line for each tenth."""
    console, last = Console(stderr=True), None

    def log(status: JobStatus) -> None:
        nonlocal last
        if last != (last := (status.state, int(10 * status.progress))) and not status.is_over:
            console.out(f"{status.id}: {status.progress:.0%} {_doing(status)}", highlight=False)

    if not console.is_terminal:
        yield log
        return
    name, words = (
        TextColumn(f"{{task.{key}}}", markup=False) for key in ("description", "fields[doing]")
    )
    with Progress(
        name, BarColumn(), TaskProgressColumn(), words, console=console, transient=True
    ) as bar:
        task = bar.add_task(first.id, total=1.0, doing=_doing(first))
        yield lambda status: bar.update(task, completed=status.progress, doing=_doing(status))


def _doing(status: JobStatus) -> str:
    left = f"{_clock(status.time_left)} left" if status.time_left else ""
    return ", ".join(filter(None, (status.state, left, status.reason)))


def _clock(seconds: float | None) -> str:
    return f"{round(seconds) // 60}:{round(seconds) % 60:02d}" if seconds else ""


def _list(robot: Robot, *, as_json: bool) -> int:
    jobs = robot.jobs()
    if as_json:
        print(json.dumps({"paused": robot.is_paused, "jobs": [*map(vars, jobs)]}))
        return 0
    first, last = Column("Id", no_wrap=True), Column("Reason", overflow="fold")
    table = Table(first, "Job", "State", "Progress", "Time left", last, box=None)
    for job in jobs:
        cells = job.id, job.do, job.state, f"{job.progress:.0%}", _clock(job.time_left), job.reason
        table.add_row(*map(Text, cells))
    Console().print(table if jobs else "There are no jobs.")
    if robot.is_paused:
        print("The robot is paused.")
    return 0
