"""A client for a navigator whose mission is `jobs`. It needs ROS only once it is made."""

from __future__ import annotations

import json
import math
import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import TYPE_CHECKING, Any

from grid_core import GridnavError, InputError, Pose
from grid_core.formats.keys import lower_keys
from grid_navigation.jobs._orders import entries_in, id_in, kind_of, parse_order
from gridnav.bringup.nodes import import_with_ros

if TYPE_CHECKING:
    from grid_ros.clients._job_link import JobLink

Place = str | Sequence[float]  # the name of a place or a room, or x, y and perhaps a yaw

# In seconds:
_RESEND = 1.0
_CATCHING_UP = 0.2
_DAY = 86_400.0


class RobotTimeoutError(GridnavError, TimeoutError):
    """The navigator did not answer, or a job did not end, in time."""


class _SilenceError(RobotTimeoutError):
    """The navigator has gone, so nothing can be cancelled."""


@dataclass(frozen=True)
class JobStatus:
    """What the navigator last said of a job."""

    id: str
    do: str
    state: str  # queued, running, paused, succeeded, failed, cancelled or rejected
    progress: float = 0.0  # from 0 to 1
    time_left: float | None = None  # s of its own work
    reason: str = ""
    result: Mapping[str, Any] = field(default_factory=dict)

    @property
    def is_over(self) -> bool:
        """Whether the state is final."""
        return self.state not in ("queued", "running", "paused")

    @property
    def succeeded(self) -> bool:
        """Whether the job is done as it was asked for."""
        return self.state == "succeeded"


class Robot:
    """Use it in a `with` block, or call `close`. It has a ROS context of its own.

    `patience` is how many seconds it waits for an answer, and bears a navigator's silence.
    """

    def __init__(
        self, namespace: str = "", *, patience: float = 30.0, domain_id: int | None = None
    ) -> None:
        self._patience = patience
        link_class = import_with_ros("grid_ros.clients._job_link").JobLink
        self._link: JobLink = link_class(namespace, domain_id)

    def __enter__(self) -> Robot:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Leave the ROS graph. The jobs go on."""
        self._link.close()

    def send(self, job: Mapping[str, Any]) -> JobStatus:
        """Queue a job, and return its first status, which may be `rejected`."""
        return self.send_all([job])[0]

    def send_all(self, jobs: Sequence[Mapping[str, Any]]) -> list[JobStatus]:
        """Queue some jobs at once, so that none comes between them or begins before all are in."""
        statuses: list[JobStatus] = []
        for are_cancels, group in groupby(jobs, lambda job: kind_of(dict(job)) == "cancel"):
            if are_cancels:
                statuses += map(self._cancel_by_order, group)
            else:
                statuses += self._ask([*map(_named, group)], lambda _: True)
        return statuses

    def wait(
        self,
        job: JobStatus | str,
        timeout: float = _DAY,
        on_progress: Callable[[JobStatus], None] | None = None,
    ) -> JobStatus:
        """Return a job's final status. After `timeout` seconds it raises, and the job goes on."""
        if isinstance(job, JobStatus) and job.is_over:
            return job
        link, name = self._link, job if isinstance(job, str) else job.id
        started, shown = time.monotonic(), None
        while True:
            link.until(lambda last=shown: link.statuses.get(name) is not last, 0.1)  # type: ignore[misc]
            if link.statuses.get(name) is not shown and (shown := link.statuses.get(name)):
                status = _status_from(shown)
                if on_progress:
                    on_progress(status)
                if status.is_over:
                    return status
            now = time.monotonic()
            if now - started > timeout:
                raise RobotTimeoutError(f"job {name} is not over after {timeout:g} s")
            if now - max(link.heard_at, started) > self._patience:
                raise _SilenceError(f"the navigator has been silent for {self._patience:g} s")

    def do(self, job: Mapping[str, Any], timeout: float = _DAY) -> JobStatus:
        """Queue a job and wait for its end. If the time runs out, cancel it and raise."""
        status = self.send(job)
        try:
            return self.wait(status, timeout)
        except (RobotTimeoutError, KeyboardInterrupt):
            if self._link.is_connected:
                self.cancel(status)
            raise

    def goto(self, place: Place, timeout: float = 3600.0) -> JobStatus:
        """Drive to a place, a room or a pose."""
        return self.do({"do": "goto", "to": _target(place)}, timeout)

    def home(self, timeout: float = 3600.0) -> JobStatus:
        """Drive to the place called home, and dock if the base can."""
        return self.do({"do": "home"}, timeout)

    def cover(self, rooms: Sequence[str | int] = (), timeout: float = _DAY) -> JobStatus:
        """Cover some rooms in their order, or else the whole floor."""
        names = [rooms] if isinstance(rooms, str) else list(rooms)
        return self.do({"do": "cover", **({"rooms": names} if names else {})}, timeout)

    def explore(self, timeout: float = _DAY) -> JobStatus:
        """Map all that the robot can reach, come back, and save the map."""
        return self.do({"do": "explore"}, timeout)

    def patrol(self, through: Sequence[Place], laps: int = 1, timeout: float = _DAY) -> JobStatus:
        """Drive to each of some places in turn."""
        return self.do({"do": "patrol", "through": [*map(_target, through)], "laps": laps}, timeout)

    def save_place(self, name: str) -> JobStatus:
        """Save the present pose in the navigator's places file."""
        return self.send({"do": "save_place", "name": name})

    def pause(self) -> None:
        """Stop the robot, and hold the queue."""
        self.send({"do": "pause"})

    def resume(self) -> None:
        """Let the queue go on."""
        self.send({"do": "resume"})

    def cancel(self, job: JobStatus | str | None = None) -> None:
        """Cancel one job, or all."""
        for name in [job if isinstance(job, str) else job.id] if job else self._unfinished():
            self._cancel(name)

    def jobs(self) -> list[JobStatus]:
        """Return the last jobs that have ended, and then the queue."""
        return [_status_from(each) for each in self._listing()["jobs"]]

    @property
    def is_paused(self) -> bool:
        """Whether the queue is held."""
        return bool(self._listing()["paused"])

    def pose(self) -> Pose:
        """Return the localizer's next pose, which need not be a sure one."""
        link = self._link
        link.until(lambda: False, _CATCHING_UP)
        link.estimate = None
        link.until(lambda: link.estimate, self._patience)
        if link.estimate is None:
            raise RobotTimeoutError(f"no pose has come in {self._patience:g} s")
        return link.estimate.pose

    def _connect(self) -> None:
        link = self._link
        if not link.until(lambda: link.is_connected, self._patience):
            raise RobotTimeoutError(
                f"no navigator takes jobs on {link.topic}; is one running with mission:=jobs, in "
                "this namespace and ROS domain?"
            )
        link.until(lambda: False, _CATCHING_UP)

    def _listing(self) -> dict[str, Any]:
        self._connect()
        assert self._link.listing
        return self._link.listing

    def _unfinished(self) -> list[str]:
        """The last first, or each would begin as the one before it is cancelled."""
        return [each.id for each in reversed(self.jobs()) if not each.is_over]

    def _cancel_by_order(self, job: Mapping[str, Any]) -> JobStatus:
        parse_order(dict(job))
        if name := id_in(dict(job)):
            return self._cancel(name)
        self.cancel()
        return JobStatus("all", "cancel", "succeeded", 1.0)

    def _cancel(self, name: str) -> JobStatus:
        if name not in [each.id for each in self.jobs()] and name not in self._link.statuses:
            raise InputError(f"there is no job {name!r} to cancel")
        return self._ask([{"do": "cancel", "id": name}], lambda status: status.is_over)[0]

    def _ask(
        self, jobs: list[dict[str, Any]], is_answer: Callable[[JobStatus], bool]
    ) -> list[JobStatus]:
        """Send until all are answered. A repeated id does not run twice."""
        link, names, text = self._link, [job["id"] for job in jobs], json.dumps(jobs)
        entries_in(text)  # the navigator could not tell whose a message is that it cannot read
        self._connect()
        for job in jobs:
            old = link.statuses.get(job["id"], {"state": "rejected"})
            if old["state"] != "rejected" and kind_of(job) not in ("cancel", old["do"]):
                raise InputError(f"the id {job['id']!r} is that of an earlier {old['do']} job")
        for name in names:
            link.statuses.pop(name, None)

        def answers() -> list[JobStatus]:
            heard = [_status_from(link.statuses[name]) for name in names if name in link.statuses]
            return heard if len(heard) == len(names) and all(map(is_answer, heard)) else []

        for _ in range(math.ceil(self._patience / _RESEND)):
            link.send(text)
            if link.until(answers, _RESEND):
                return answers()
        raise RobotTimeoutError(f"the navigator has not answered in {self._patience:g} s")


def _named(job: Mapping[str, Any]) -> dict[str, Any]:
    keyed = lower_keys(dict(job))
    return keyed | {"id": id_in(keyed) or f"{kind_of(keyed) or 'job'}-{uuid.uuid4().hex[:6]}"}


def _target(place: Place) -> str | list[float]:
    if isinstance(place, str):
        return place
    return [float(part) for part in (place[:2] if math.isnan(place[-1]) else place)]


def _status_from(report: Mapping[str, Any]) -> JobStatus:
    return JobStatus(
        **{key: report[key] for key in JobStatus.__dataclass_fields__ if key in report}
    )
