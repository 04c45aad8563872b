"""Rehearse a day of jobs in this process, and hold what each says against the truth."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from grid_core import Grid, Pose, Readings, Scan
from grid_navigation import ClearanceField, Dispatcher, Status
from grid_navigation.coverage.floor import sweep
from grid_navigation.jobs._orders import Order
from grid_navigation.jobs._queue import FINAL, Report
from grid_navigation.missions.area_coverage import AreaCoverageSettings
from grid_simulation._battery import SimulatedBattery, SimulatedBatterySettings
from gridnav.simulation._day import Event
from gridnav.simulation.floor_setup import FloorSetup
from gridnav.simulation.in_process import Run
from gridnav.simulation.scoring import SUMMARY_VERSION

_MOST_POINTS = 4000  # of each series that is kept for the picture
_AT_A_PLACE, _IN_A_ROOM, _AT_A_LANDMARK = 0.25, 0.9, 1.5  # m
_AREA_ERROR = 0.05


@dataclass
class Record:
    """One job, as it really went."""

    report: Report
    sent: float  # s
    order: Order | None = None
    spans: list[tuple[float, str]] = field(default_factory=list)  # each change of its state
    is_true: bool = True  # whether the truth bears its state out
    reached: int = 0  # stops or cabinets, in their order
    swept: Any = None  # the floor under the tool while that was on
    last: Pose | None = None  # where the tool was on at the last step


class DayRun(Run):
    """It ends when all has been sent and nothing is left that could be done."""

    navigator: Dispatcher

    def __init__(self, setup: FloorSetup, events: Sequence[Event]) -> None:
        super().__init__(setup, *setup.build(setup.progress_keeper()))
        self.navigator.work.has_detector = lambda: self._sensing
        self.records: list[Record] = []
        self.samples: list[tuple[float, Pose, float, bool]] = []  # with the battery and the tool
        self.keep_out: Grid | None = None
        self.distance = self.trespass = 0.0  # m; the second after a mask had time to be obeyed
        battery = SimulatedBatterySettings.from_values(setup.parameters["simulator"])
        self.battery = SimulatedBattery(battery) if battery.battery_life else None
        self._setup, self._events, self._open = setup, deque(events), dict[str, Record]()
        self._period, self._has_left_mask = 0.25, True
        self._tool = AreaCoverageSettings.from_values(setup.navigator_values).swath
        self._lattice = ClearanceField.of_grid(setup.world, setup.robot.robot_radius)

    def step(self) -> None:
        """Advance by one step of the simulator."""
        robot, jobs, log, before = self.simulator, self.navigator, self.log, self.simulator.pose
        while self._events and self._events[0].at <= robot.time:
            self._send(self._events.popleft())
        super().step()
        del log.truth[:-1], log.estimates[:-1], log.statuses[:-1]  # a day of them is too much
        self.distance += (moved := before.distance_to(robot.pose))
        if self.battery:
            jobs.add_battery(self.battery.update(robot.time, robot.pose), robot.time)
        if self.keep_out:
            is_inside = self.keep_out.values_at(np.array([robot.pose[:2]]))[0] == 100
            self._has_left_mask |= not is_inside
            self.trespass += moved * bool(is_inside and self._has_left_mask)
        if jobs.queue.tickets and (record := self._open.get(jobs.queue.tickets[0].id)):
            self._watch(record)
        for report in jobs.news():
            self._note(report)
        if not self.samples or robot.time >= self.samples[-1][0] + self._period:
            level = self.battery.level if self.battery else math.nan
            self.samples.append((robot.time, robot.pose, level, jobs.is_tool_on))
            if len(self.samples) > _MOST_POINTS:
                self.samples, self._period = self.samples[::2], 2 * self._period

    def summary(self) -> dict[str, Any]:
        """Return the contents of summary.json. docs/formats.md explains each key."""
        log, jobs = self.log, []
        for record in self.records:
            ticket = self.navigator.queue.find(record.report["id"])
            report = ticket.report() if ticket and record.order else record.report
            times = {"sent": round(record.sent, 2), "ended": None}
            times["ended"] = round(record.spans[-1][0], 2) if report["state"] in FINAL else None
            jobs.append(report | times | {"borne_out": record.is_true})
        is_good = all(each["state"] in ("succeeded", "cancelled") for each in jobs)
        is_good &= all(each.is_true for each in self.records) and log.status is Status.DONE
        is_flat = bool(self.battery and self.battery.lowest <= 0)
        return {
            "version": SUMMARY_VERSION,
            "mission": "jobs",
            "success": is_good and not (log.contacts or log.falls or is_flat or self.trespass),
            "status": log.status.value,
            "reason": log.reason,
            "start": list(self._setup.start),
            "contacts": log.contacts,
            "bumps": log.bumps,
            "falls": log.falls,
            "distance": round(self.distance, 2),
            "duration": round(log.time, 2),
            "lowest_battery": self.battery and round(self.battery.lowest, 3),
            "trespass": round(self.trespass, 3),
            "jobs": jobs,
        }

    def _outcome(self) -> tuple[Status, str]:
        jobs = self.navigator
        if not self._events and not jobs.queue.tickets:
            return Status.DONE, ""
        if not self._events and jobs.queue.is_paused:
            return Status.FAILED, "the queue is paused, and nothing resumes it"
        return (Status.WAIT if jobs.status.is_final else jobs.status), jobs.reason

    def _readings(self, scan: Scan | None) -> Readings:
        readings = super()._readings(scan)
        if readings.sightings:
            self.navigator.add_sightings(
                readings.sightings, self.simulator.odometry, readings.stamp
            )
        return readings

    def _send(self, event: Event) -> None:
        if not isinstance(event.contents, Grid):
            self.navigator.desk.take(event.contents)
            for report in self.navigator.news():
                self._note(report)
        elif event.topic == "speed_mask":
            self.navigator.set_speed_mask(event.contents)
        else:
            self.navigator.set_keep_out_mask(event.contents)
            self.keep_out, self._has_left_mask = event.contents, False

    def _note(self, report: Report) -> None:
        name, state, now = report["id"], report["state"], self.simulator.time
        if name not in self._open:
            if any(each.report == report for each in self.records):  # its id came again
                return
            ticket = self.navigator.queue.find(name)
            self.records.append(Record(report, now, ticket.order if ticket else None))
            self._open[name] = self.records[-1]
        record = self._open[name]
        record.report = report
        if not record.spans or record.spans[-1][1] != state:
            record.spans.append((now, state))
        if state in FINAL:
            self._watch(record)
            record.is_true = state != "succeeded" or self._is_borne_out(record)
            record.swept = None
            del self._open[name]

    def _watch(self, record: Record) -> None:
        order, pose = record.order, self.simulator.pose
        if order is None:
            return
        if order.do == "cover":
            is_on = self.navigator.is_tool_on
            if is_on:
                if record.swept is None:
                    record.swept = np.zeros(self._lattice.distances.shape, bool)
                sweep(
                    record.swept, self._lattice, [(record.last or pose)[:2], pose[:2]], self._tool
                )
            record.last = pose if is_on else None
        elif order.do == "deliver":
            cabinets = self.navigator.floor.site.cabinets
            due = (order.cabinets or range(len(cabinets)))[record.reached :]
            record.reached += bool(due and cabinets[due[0]].serves(pose))
        elif order.do in ("goto", "home", "patrol"):
            stop = order.stops[(order.first + record.reached) % len(order.stops)]
            place, room = self.navigator.floor.site.locate(stop)
            tolerance = max(
                self._setup.navigator_values.get("goal_tolerance", 0) + 0.1, _AT_A_PLACE
            )
            record.reached += pose.distance_to(place) <= max(tolerance, _IN_A_ROOM * bool(room))

    def _is_borne_out(self, record: Record) -> bool:
        order, result, setup = record.order, record.report["result"], self._setup
        if order is None or order.on_failure == "skip":
            return True
        if order.do == "cover":
            swept = 0 if record.swept is None else int(np.count_nonzero(record.swept))
            return bool(swept * self._lattice.spacing**2 >= (1 - _AREA_ERROR) * result["area"])
        if order.do == "deliver":
            return record.reached >= len(result["visited"])
        if order.do == "find":
            if not (setup.scene and order.landmark in (known := setup.scene.landmarks).index_of):
                return False
            true = known.positions[known.index_of[order.landmark]]
            return math.dist(true, self.simulator.pose[:2]) < _AT_A_LANDMARK
        if order.do == "explore":
            return math.dist(result["pose"][:2], self.simulator.pose[:2]) < _IN_A_ROOM
        if order.do == "wait":
            return record.spans[-1][0] - record.sent >= order.seconds - 0.1
        return record.reached >= order.laps * len(order.stops) - order.first
