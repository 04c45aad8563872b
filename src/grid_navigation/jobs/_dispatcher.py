"""The mission that does a queue of jobs, one after the other, and charges when it must."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from grid_core import Grid, InputError, Pose, PoseEstimate, Scan, Sightings, Velocity
from grid_core.sensors.hazards import DepthCloud, Hazards
from grid_core.sensors.range_reading import RangeReading
from grid_navigation.control.motion import step_duration
from grid_navigation.jobs._battery import Battery, BatterySettings
from grid_navigation.jobs._desk import UNFINISHED_MAP, Desk
from grid_navigation.jobs._floor import Floor
from grid_navigation.jobs._masks import SpeedMaskSettings, lethal_part
from grid_navigation.jobs._queue import JobQueue, Report, Ticket
from grid_navigation.jobs._site import Site
from grid_navigation.jobs._work import Script, Work
from grid_navigation.missions.area_coverage import AreaCoverage
from grid_navigation.missions.map_mission import MapMission
from grid_navigation.missions.mission import Mission
from grid_navigation.planning._worker import Task
from grid_navigation.status import MissionError, Status

_SAVE_PERIOD = 3.0  # s
_TRY_HOME_AGAIN = 10.0  # s


class Dispatcher(Mission):
    """Feed and step it as any mission. `submit` takes jobs, and `news` tells how they go.

    With no job, its status is the last one's, and that is not the end.
    """

    def __init__(self, values: Mapping[str, Any], queue: JobQueue | None = None) -> None:
        """`values` are the navigator's parameters."""
        super().__init__()
        path = Path(values["progress_file"]).expanduser() if values.get("progress_file") else None
        self.queue = queue if queue and not path else JobQueue(path)
        self._first_site, last = Site(values), self.queue.floor
        self.floor = Floor(values, Site.after(last) if last else self._first_site)
        self._has_had_map = False
        self.floor.mission.senses = self.senses
        self.work, self.battery = Work(self.floor), Battery()
        self.desk = Desk(self.queue, self.floor, self.work, self._drop)
        self.is_tool_on = False
        self._limits = BatterySettings.from_values(values)
        self._script: Script | None = None
        self._running: Ticket | None = None  # whose script that is; else it is the charging's
        self._saving: Task[None] | None = None
        self._saved_at, self._saved_stops = -math.inf, 0
        self._shown: object = None
        self._was_at: Pose | None = None  # odometry, at the last step
        if values.get("first_jobs") and not (self.queue.tickets or self.queue.ended):
            self._begin_with(values["first_jobs"])

    def _begin_with(self, text: str) -> None:
        for report in self.submit(text):
            if report["state"] == "rejected":
                raise InputError(f"first_jobs: {report['reason']}")

    def submit(self, text: str) -> list[Report]:
        """Take one job or a list, as JSON or YAML. Return the first status of each."""
        return self.desk.submit(text)

    def news(self) -> list[Report]:
        """Return each change of a job's status since the last call. It has been saved by then."""
        return self.queue.news()

    def set_map(self, grid: Grid) -> None:
        """Go on with the jobs on a new map."""
        self.floor.set_map(grid)

    def set_keep_out_mask(self, mask: Grid | None) -> None:
        """Forbid a mask's 100s, in place of the last mask's."""
        self.floor.set_keep_out(mask and lethal_part(mask))

    def set_speed_mask(self, mask: Grid | None) -> None:
        """Take speed limits, in place of the last."""
        self.floor.speed_mask = mask

    def add_battery(self, percentage: float, now: float) -> None:
        """Take the battery's level, from 0 to 1 or from 0 to 100."""
        self.battery.add(percentage, now, self._limits)

    def add_odometry(self, stamp: float, odometry: Pose, now: float) -> None:
        self._odometry = odometry
        self.floor.mission.add_odometry(stamp, odometry, now)

    def add_scan(self, scan: Scan, odometry: Pose, now: float) -> None:
        self.floor.mission.add_scan(scan, odometry, now)

    def add_obstacles(
        self, reading: Scan | RangeReading | DepthCloud, odometry: Pose, now: float
    ) -> None:
        self.floor.mission.add_obstacles(reading, odometry, now)

    def add_hazards(self, hazards: Hazards, odometry: Pose, now: float) -> None:
        self.floor.mission.add_hazards(hazards, odometry, now)

    def add_pose(self, estimate: PoseEstimate, odometry: Pose, now: float) -> None:
        self.floor.mission.add_pose(estimate, odometry, now)
        self._estimate = estimate, odometry

    def add_sightings(self, sightings: Sightings, odometry: Pose, now: float) -> None:
        self.floor.mission.add_sightings(sightings, odometry, now)

    def pause(self) -> bool:
        """Hold the queue, also an empty one."""
        self.desk.set_paused(is_paused=True)
        return True

    def resume(self) -> bool:
        self.desk.set_paused(is_paused=False)
        return True

    def cancel(self) -> bool:
        """Cancel every job."""
        return bool(self.desk.cancel())

    def retune_from(self, values: Mapping[str, Any]) -> None:
        self._limits = BatterySettings.from_values(values)
        self.floor.speed_settings = SpeedMaskSettings.from_values(values)
        self.floor.values = dict(values)
        self.floor.mission.retune_from(values)

    @property
    def is_battery_low(self) -> bool:
        """Whether the last level was below `battery_low`."""
        return self.battery.level < self._limits.battery_low

    @property
    def is_under_way(self) -> bool:
        return bool(self.queue.tickets) or self.queue.is_charging

    @property
    def is_in_command(self) -> bool:
        return self._script is not None and self.status is not Status.INIT and not self._is_docking

    def step(self, now: float) -> Velocity:
        work, queue, floor = self.work, self.queue, self.floor
        work.duration, work.now = step_duration(work.now, now), now
        self.is_paused = queue.is_paused
        if floor.is_changing:
            self._drop()
        elif self._script is None:
            floor.catch_up()
        not_ready = floor.not_ready()
        if not not_ready:
            self._check_floor()
        self._watch_battery(now)
        if not self.is_under_way:
            self._drop()
            self.status = self.status if self.status.is_final else Status.INIT
            idle = self.reason if self.status.is_final else "waiting for a job"
            self.reason = not_ready or idle
            return self.halt(now)
        if queue.is_paused or not_ready:
            return self.hold(now, "paused" if queue.is_paused else not_ready)
        command = self._step_script()
        mission = floor.mission
        if self._shown != (shown := (mission, mission.revision)):
            self._shown, self.revision = shown, self.revision + 1
        if command is None:
            return self.halt(now)
        self.is_tool_on = isinstance(mission, AreaCoverage) and mission.is_tool_on
        self._save_now_and_then(now)
        return command

    def hold(self, now: float, reason: str) -> Velocity:
        self.work.dock.abort()
        self.status, self.reason = Status.WAIT, reason
        if self.queue.tickets:
            head, is_paused = self.queue.tickets[0], self.queue.is_paused
            is_suspended = is_paused or self.queue.is_charging
            state = "queued" if head.state == "queued" else "paused" if is_suspended else "running"
            self.queue.set_state(head, state, "paused" if is_paused else reason)
        return self.halt(now)

    def halt(self, now: float) -> Velocity:
        self.is_tool_on = False
        return self.floor.mission.halt(now)

    def save(self) -> None:
        """Write the queue and the coverage now, since the process may end next."""
        self._note_coverage()
        self.queue.write(self.queue.snapshot())

    def plan(self) -> list[Pose]:
        return self.floor.current.plan() if self._script and self.floor.digest else []

    def figures(self) -> dict[str, Any]:
        return self.floor.mission.figures()

    def as_grid(self) -> Grid:
        """Return the costmap."""
        return self.floor.current.costmap.as_grid()

    def grid_news(self) -> tuple[object, bool]:
        costmap = self.floor.current.costmap if self.floor.digest else None
        return costmap and (costmap, costmap.revision), False

    @property
    def _is_docking(self) -> bool:
        return self.work.dock.is_busy or bool(self.work.dock.is_docked)

    def _step_script(self) -> Velocity | None:
        work, queue = self.work, self.queue
        if self._script is None:
            ticket = self._running = None if queue.is_charging else queue.tickets[0]
            self._script = work.do(ticket) if ticket else self._charge()
            work.reason, self._was_at = "", self._odometry
        ticket, command, outcome = self._running, None, "running"
        try:
            command = next(self._script)
        except StopIteration:
            outcome = "succeeded"
        except (MissionError, InputError) as error:
            outcome, work.reason = "failed", str(error)
        self.status, self.reason = work.status, work.reason
        if ticket is None:
            if queue.tickets:
                head = queue.tickets[0]
                queue.set_state(head, "queued" if head.state == "queued" else "paused", self.reason)
            return command
        ticket.notes.seconds += work.duration * (work.status is not Status.INIT)
        ticket.notes.distance += self._odometry.distance_to(self._was_at or self._odometry)
        self._was_at = self._odometry
        queue.set_state(ticket, "running", self.reason if outcome == "running" else ticket.reason)
        if outcome != "running":
            self._end(ticket, outcome)
        return command

    def _end(self, ticket: Ticket, outcome: str) -> None:
        queue, notes = self.queue, ticket.notes
        self._drop(ticket)
        ticket.result = ticket.result | {"seconds": round(notes.seconds, 1)}
        ticket.result["distance"] = round(notes.distance, 2)
        queue.set_state(ticket, outcome, self.work.reason)
        self.status = Status.DONE if outcome == "succeeded" else Status.FAILED
        self.reason = self.work.reason
        if ticket.order.do == "load_map":
            if outcome == "succeeded":
                queue.floor = ticket.order
            else:  # they were meant for the other floor
                self.desk.cancel(reason=f"the map of {ticket.id} was not loaded")
        elif ticket.order.do == "explore" and outcome == "failed":
            self.desk.cancel(reason=UNFINISHED_MAP.format(ticket.id))
        elif outcome == "failed" and self._estimate and self._estimate[0].is_fault:
            self.pause()  # or all the rest would fail at once

    def _drop(self, only: Ticket | None = None) -> None:
        """Stop the script, if it is this job's. It can be begun again."""
        if self._script and only in (None, self._running):
            script, self._script, self._running = self._script, None, None
            script.close()
            if isinstance(self.floor.mission, MapMission):
                self.floor.mission.cancel()
            self.revision += 1
            if only:
                self.status, self.reason = Status.FAILED, "cancelled"

    def _charge(self) -> Script:
        """It never ends, and is dropped when the battery is full enough."""
        work = self.work
        while True:
            try:
                for command in work.go_home():
                    work.reason = work.reason or "the battery is low, so it is going home"
                    yield command
                break
            except (MissionError, InputError) as error:
                yield from work.stand(_TRY_HOME_AGAIN, f"the battery is low, but {error}")
        while True:
            yield from work.stand(0, "charging")

    def _watch_battery(self, now: float) -> None:
        queue = self.queue
        is_due = self.battery.needs_charge(now, self._limits, is_charging=queue.is_charging)
        is_due = is_due and self.floor.site.has_home
        if is_due != queue.is_charging:
            self._drop()
            queue.is_charging, queue.revision = is_due, queue.revision + 1

    def _check_floor(self) -> None:
        """A map server that has started again is back on the first floor, and else it is not."""
        queue, digest = self.queue, self.floor.digest
        is_back, self._has_had_map = digest == queue.first_map or not self._has_had_map, True
        if queue.map_digest == digest:
            return
        if not (queue.tickets and queue.tickets[0].order.do == "load_map"):
            if queue.floor and is_back and queue.tickets:
                queue.tickets.appendleft(Ticket(queue.new_id(), replace(queue.floor, pose=None)))
            elif is_back or not queue.floor:
                queue.floor, queue.first_map = None, digest
                self.floor.set_site(self._first_site)
        queue.map_digest, queue.revision = digest, queue.revision + 1
        queue.first_map = queue.first_map or digest

    def _note_coverage(self) -> None:
        mission, ticket = self.floor.mission, self._running
        if ticket and isinstance(mission, AreaCoverage) and not mission.status.is_final:
            ticket.coverage = mission.progress()

    def _save_now_and_then(self, now: float) -> None:
        """A stop or a cabinet that is done is saved at once, so that it is not done twice."""
        ticket, queue = self._running, self.queue
        if not (ticket and queue.is_kept):
            return
        stops = ticket.notes.stops + len(ticket.notes.visited)
        queue.revision += stops != self._saved_stops
        self._saved_stops, is_free = stops, self._saving is None or self._saving.is_done
        if is_free and abs(now - self._saved_at) >= _SAVE_PERIOD:
            self._saved_at = now
            self._note_coverage()
            self._saving = self.floor.worker.start(partial(queue.write, queue.snapshot()))
