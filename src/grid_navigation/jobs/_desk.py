"""Taking jobs in: check each, queue it or act on it at once, and answer."""

from collections.abc import Callable
from typing import Any

from grid_core import InputError, Pose
from grid_navigation.jobs._estimates import assess
from grid_navigation.jobs._floor import Floor
from grid_navigation.jobs._orders import AT_ONCE, Order, entries_in, id_in, kind_of, parse_order
from grid_navigation.jobs._queue import JobQueue, Report, Ticket
from grid_navigation.jobs._site import Site
from grid_navigation.jobs._work import Work
from grid_navigation.missions.map_mission import MapMission
from grid_navigation.missions.mission import CANCELLED

UNFINISHED_MAP = "the map of {} was not finished"
_LONGEST_REASON = 500  # characters; one may quote what was sent


class Desk:
    """`drop` is called with a job that is about to be cancelled, in case it is running."""

    def __init__(
        self, queue: JobQueue, floor: Floor, work: Work, drop: Callable[[Ticket], None]
    ) -> None:
        self._queue, self._floor, self._work, self._drop = queue, floor, work, drop
        self._last_end: Pose | None = None  # of the last job in the queue

    def submit(self, text: str) -> list[Report]:
        """Take a message of jobs, and return the first status of each."""
        try:
            entries = entries_in(text)
        except InputError as error:
            return [self._reject("", "", error)]
        reports, cause = [], ""
        for entry in entries:
            reports.append(report := self.take(entry, refusal=cause))
            if report["do"] == "load_map" and report["state"] in ("rejected", "failed"):
                cause = cause or f"it comes after {report['id']}, whose map is not loaded"
        return reports

    def take(self, entry: Any, refusal: str = "") -> Report:
        """Take one job. An id that is known only has its status given again."""
        queue, name, do = self._queue, "", ""
        try:
            do = kind_of(entry)
            name = id_in(entry)
            order = parse_order(entry)
            if do == "cancel":
                return self._cancel_by_order(name, order)
            if known := queue.report_on(name):
                queue.tell(known)
                return known
            if refusal:
                raise InputError(refusal)
            ticket = Ticket(name := name or queue.new_id(), order)
            if do in AT_ONCE:
                self._act(ticket)
                queue.set_state(ticket, "succeeded")
            else:
                self._check(ticket)
                queue.add(ticket)
        except InputError as error:
            return self._reject(name, do, error)
        return ticket.report()

    def cancel(self, name: str = "", reason: str = CANCELLED) -> list[Ticket]:
        """End one job or all, and return them. The jobs behind an exploration need its map."""
        chosen, is_behind = [], False
        for ticket in list(self._queue.tickets):
            if is_behind or name in ("", ticket.id):
                chosen.append(ticket)
                self._drop(ticket)
                self._queue.set_state(ticket, "cancelled", reason)
                if name and ticket.order.do == "explore":
                    is_behind, reason = True, UNFINISHED_MAP.format(name)
        return chosen

    def set_paused(self, *, is_paused: bool) -> None:
        """Hold the queue, or let it go on."""
        self._queue.revision += self._queue.is_paused != is_paused
        self._queue.is_paused = is_paused

    def _cancel_by_order(self, name: str, order: Order) -> Report:
        """Its `id` is that of the job to cancel, so the answer is that job's status."""
        queue = self._queue
        was_there = self.cancel(name)
        if not name:
            own = Ticket(queue.new_id(), order, result={"cancelled": len(was_there)})
            queue.set_state(own, "succeeded")
            return own.report()
        if (report := queue.report_on(name)) is None:
            raise InputError(f"there is no job {name!r} to cancel")
        if not was_there:
            queue.tell(report)
        return report

    def _act(self, ticket: Ticket) -> None:
        if ticket.order.do != "save_place":
            self.set_paused(is_paused=ticket.order.do == "pause")
        elif pose := self._pose():
            self._floor.site.save(ticket.order.name, pose)
            ticket.result = {"pose": [round(part, 3) for part in pose]}
        else:
            raise InputError("the robot is not sure of its pose, so there is no place to save")

    def _pose(self) -> Pose | None:
        mission = self._floor.mission
        is_fresh = isinstance(mission, MapMission) and mission.has_fresh_pose(self._work.now)
        return self._floor.current.sure_pose if is_fresh else None

    def _check(self, ticket: Ticket) -> None:
        """Judge a job on the floor that the robot will be on by then."""
        floor, order, waiting = self._floor, ticket.order, self._queue.tickets
        if order.do == "load_map":
            self._work.maps.check()
            Site.after(order)
            self._last_end = order.pose
            return
        if order.do == "explore" and not floor.values.get("live_map"):
            raise InputError(
                "the robot runs on a fixed map; to explore, start it with map:=none or start_map, "
                "or beside a SLAM node set live_map"
            )
        is_unexplored = any(each.order.do == "explore" for each in waiting)
        if is_unexplored and (order.rooms or any(isinstance(s, str) for s in order.stops)):
            self._last_end = None  # the rooms that it may name are yet to be found
            return
        changes = [each.order for each in waiting if each.order.do == "load_map"]
        site = Site.after(changes[-1]) if changes else floor.site
        site.reread()
        is_unsettled = changes or floor.is_changing or is_unexplored
        grid = floor.grid if floor.digest and not is_unsettled else None
        start = self._last_end if waiting else self._pose()
        ticket.time_left, self._last_end = assess(order, floor, site, grid, start)

    def _reject(self, name: str, do: str, error: InputError) -> Report:
        """A rejected id may be used again. One that is in use must not seem to be rejected."""
        queue, reason = self._queue, str(error)[:_LONGEST_REASON]
        if name and queue.report_on(name):
            name, reason = "", f"{reason} (its id, {name!r}, is another job's)"
        report = {"id": name or queue.new_id(), "do": do, "state": "rejected", "progress": 0.0}
        report |= {"time_left": 0.0, "reason": reason, "result": {}}
        queue.tell(report)
        return report
