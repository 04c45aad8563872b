"""The jobs in their order, with their states, and the file in which they outlast the process."""

import json
import threading
from collections import deque
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from grid_core import InputError, Pose, located
from grid_core.formats._version import check_version
from grid_core.formats.files import check_folder, read_text, write_atomically
from grid_navigation.jobs._orders import AT_ONCE, Order, parse_order
from grid_navigation.missions.area_progress import (
    Progress,
    _as_document,
    _from_document,
    _saved_document,
)

FORMAT_VERSION = 1
MOST_JOBS = 1000  # that wait, and as many that are remembered after their end
FINAL = "succeeded", "failed", "cancelled", "rejected"
_KIND = "gridnav jobs"
_RECENT = 20  # jobs that are listed after their end

Report = dict[str, Any]  # as `job_status` carries it


@dataclass
class Notes:
    """How far a job has got, which is enough to take it up again."""

    stops: int = 0  # that are behind it, missed ones included
    missed: list[int] = field(default_factory=list)
    visited: list[int] = field(default_factory=list)  # cabinets
    seconds: float = 0.0  # for which it has run
    distance: float = 0.0  # m
    room_seconds: dict[str, float] = field(default_factory=dict)  # by id
    start: list[float] = field(default_factory=list)  # the pose that an exploration goes back to


@dataclass(eq=False)
class Ticket:
    """A job that is not over."""

    id: str
    order: Order
    state: str = "queued"
    progress: float = 0.0
    time_left: float | None = None  # s of its own work
    reason: str = ""
    result: dict[str, Any] = field(default_factory=dict)
    notes: Notes = field(default_factory=Notes)
    coverage: Progress | None = None

    def report(self) -> Report:
        """Return its status."""
        figures = {"progress": round(self.progress, 3)}
        time_left = {"time_left": self.time_left and round(self.time_left, 1)}
        words = {"reason": self.reason, "result": self.result}
        return (
            {"id": self.id, "do": self.order.do, "state": self.state} | figures | time_left | words
        )


class JobQueue:
    """A change is written to the file before it is told to anyone."""

    def __init__(self, path: Path | None = None) -> None:
        self.tickets: deque[Ticket] = deque()
        self.ended: dict[str, Report] = {}  # by id, the oldest first
        self.is_paused = self.is_charging = False
        self.floor: Order | None = None  # the last `load_map` that was done
        self.map_digest = self.first_map = ""  # digests of the map in use, and that before `floor`
        self.revision = 0  # counts changes of the list
        self.problem = ""  # why the file could not be written
        self._news: deque[Report] = deque(maxlen=4 * MOST_JOBS)
        self._path, self._numbered, self._saved_revision = path, 0, 0
        self._lock, self._serial, self._written = threading.Lock(), 0, 0
        if path:
            check_folder(path.parent, f"{path}: cannot be written")
            if path.exists():
                with located(path):
                    self._restore(read_text(path))

    @property
    def is_kept(self) -> bool:
        """Whether there is a file."""
        return self._path is not None

    def find(self, name: str) -> Ticket | None:
        """Return a job that is not over, by its id."""
        return next((each for each in self.tickets if each.id == name), None)

    def report_on(self, name: str) -> Report | None:
        """Return the status of any job that is remembered."""
        return ticket.report() if (ticket := self.find(name)) else self.ended.get(name)

    def new_id(self) -> str:
        """Return an id for a job that came with none."""
        while self.report_on(name := f"job-{self._numbered + 1}"):
            self._numbered += 1
        self._numbered += 1
        return name

    def add(self, ticket: Ticket) -> None:
        """Put a job last."""
        if len(self.tickets) >= MOST_JOBS:
            raise InputError(f"the queue is full, with its limit of {MOST_JOBS} jobs")
        self.tickets.append(ticket)
        self.tell(ticket.report())

    def set_state(self, ticket: Ticket, state: str, reason: str = "") -> None:
        """Note what a job is doing. A final state takes it off the queue."""
        is_new_state = ticket.state != state
        if not is_new_state and ticket.reason == reason:
            return
        ticket.state, ticket.reason = state, reason
        if state in FINAL:
            ticket.progress = 1.0 if state == "succeeded" else ticket.progress
            ticket.time_left = 0.0
            if ticket in self.tickets:
                self.tickets.remove(ticket)
            self.ended[ticket.id] = ticket.report()
            while len(self.ended) > MOST_JOBS:
                del self.ended[next(iter(self.ended))]
        self._news.append(ticket.report())
        self.revision += is_new_state

    def tell(self, report: Report) -> None:
        """Give out a status, with the next news."""
        self._news.append(report)
        self.revision += 1

    def news(self) -> list[Report]:
        """Save what has changed, and return each status since the last call."""
        if self._saved_revision != self.revision:
            self._saved_revision = self.revision
            self.write(self.snapshot())
        news = list(self._news)
        self._news.clear()
        return news

    def listing(self) -> list[Report]:
        """Return the jobs that have just ended, and all that have not."""
        ended = [each for each in self.ended.values() if each["do"] not in AT_ONCE]
        return ended[-_RECENT:] + [each.report() for each in self.tickets]

    def snapshot(self) -> tuple[int, dict[str, Any]]:
        """Return the state as it is now, for `write`."""
        self._serial += 1
        if self._path is None:
            return self._serial, {}
        jobs = [
            {"id": each.id, "job": each.order.given, "state": each.state, "progress": each.progress}
            | {"notes": asdict(each.notes), "coverage": each.coverage}
            for each in self.tickets
        ]
        return self._serial, {
            "kind": _KIND,
            "version": FORMAT_VERSION,
            "paused": self.is_paused,
            "charging": self.is_charging,
            "numbered": self._numbered,
            "map": self.map_digest,
            "first_map": self.first_map,
            "floor": self.floor and self.floor.given,
            "jobs": jobs,
            "ended": list(self.ended.values()),
        }

    def write(self, snapshot: tuple[int, dict[str, Any]]) -> None:
        """Save a snapshot, unless a later one is there already. Any thread may call this."""
        serial, document = snapshot
        if self._path is None:
            return
        text = json.dumps(document, default=_as_document) + "\n"
        with self._lock:
            if serial > self._written:
                try:
                    write_atomically(self._path, text)
                    self._written, self.problem = serial, ""
                except InputError as error:  # a full disk is no reason to leave the work undone
                    self.problem = str(error)

    def _restore(self, text: str) -> None:
        if (document := _saved_document(text, _KIND)) is None:
            raise InputError("is not a file of saved jobs; name another progress_file")
        check_version(document, "saved jobs", FORMAT_VERSION)
        try:
            self.tickets.extend(map(_ticket_from, document["jobs"]))
            self.ended = {str(each["id"]): dict(each) for each in document["ended"]}
            self._numbered, self.map_digest = int(document["numbered"]), str(document["map"])
            self.floor = document["floor"] and parse_order(document["floor"])
            self.first_map = str(document["first_map"])
            self.is_charging = bool(document["charging"])
            self.is_paused = bool(document["paused"] or self.tickets or self.is_charging)
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
            raise InputError("is damaged; delete it to begin with no jobs") from None
        self._news.extend(self.listing())  # the last of them may never have been heard


def _ticket_from(saved: dict[str, Any]) -> Ticket:
    state = "queued" if saved["state"] == "queued" else "paused"
    notes = saved["notes"]
    return Ticket(
        str(saved["id"]),
        parse_order(saved["job"]),
        state,
        float(saved["progress"]),
        notes=Notes(
            int(notes["stops"]),
            list(map(int, notes["missed"])),
            list(map(int, notes["visited"])),
            float(notes["seconds"]),
            float(notes["distance"]),
            {room: float(seconds) for room, seconds in notes["room_seconds"].items()},
            list(Pose(*map(float, notes["start"]))) if notes.get("start") else [],
        ),
        coverage=saved["coverage"] and _from_document(saved["coverage"]),
    )
