"""The file of a rehearsed day: jobs and masks, each with the time at which it is sent."""

from pathlib import Path
from typing import Any, NamedTuple

from grid_core import Grid, InputError, load_grid, located
from grid_core.errors import parse_each
from grid_core.formats._version import check_version
from grid_core.formats.files import parse_yaml, read_text
from grid_core.formats.keys import check_keys, lower_keys, single
from grid_core.settings import Spec

FORMAT_VERSION = 1
MASKS = "keep_out_mask", "speed_mask"
_TIME = Spec(0.0, "", "s", (0, 1e7))


class Event(NamedTuple):
    """What is sent on one of the navigator's topics."""

    at: float  # s
    topic: str  # `job`, or one of MASKS
    contents: dict[str, Any] | Grid


def load_day(path: Path) -> list[Event]:
    """Return a file's events in the order of their times. The navigator judges the jobs."""
    with located(path):
        document = parse_yaml(read_text(path), as_text=True)
        if isinstance(document, dict) and "do" not in (keyed := lower_keys(document)):
            check_version(keyed, "a list of jobs", FORMAT_VERSION)
            check_keys(keyed, ("version", "jobs"))
            document = keyed.get("jobs")
        entries = [document] if isinstance(document, dict) else document
        if not (isinstance(entries, list) and entries):
            raise InputError("expected a list of jobs, such as `- {do: goto, to: kitchen}`")
        events = parse_each("entry", entries, lambda entry: _event(entry, path.parent))
    latest, timed = 0.0, []
    for event in events:  # one with no time goes with the one before it
        latest = event.at if event.at >= 0 else latest
        timed.append(event._replace(at=latest))
    return sorted(timed, key=lambda event: event.at)


def _event(entry: Any, folder: Path) -> Event:
    if not isinstance(entry, dict):
        raise InputError("expected a job such as {do: goto, to: kitchen}")
    given = lower_keys(entry)
    at = _TIME.clean("at", single("at", given.pop("at"))) if "at" in given else -1.0
    for topic in MASKS:
        if topic in given:
            check_keys(given, (topic,))
            return Event(at, topic, load_grid(folder / str(single(topic, given[topic]))))
    return Event(at, "job", given)
