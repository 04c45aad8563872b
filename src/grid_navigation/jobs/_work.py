"""What the robot does for each kind of job.

Each is a generator of commands, as a manoeuvre is. It may be dropped at any step and begun again,
also in another process, so all that it must remember is on its ticket.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import Any

import numpy as np

from grid_core import InputError, Pose, Velocity
from grid_core.geometry import length_of
from grid_navigation.exploration._saver import MapSaver
from grid_navigation.exploration.settings import ExploreSettings
from grid_navigation.jobs._estimates import COVERAGE_RATE, seconds_for, seconds_through
from grid_navigation.jobs._floor import Floor
from grid_navigation.jobs._links import Dock, MapLoader
from grid_navigation.jobs._orders import Target
from grid_navigation.jobs._queue import Ticket
from grid_navigation.jobs._site import Site
from grid_navigation.missions._find import Find, FindSettings
from grid_navigation.missions.area_coverage import AreaCoverage, AreaCoverageSettings
from grid_navigation.missions.delivery import Delivery, DeliverySettings
from grid_navigation.missions.explore import Explore
from grid_navigation.missions.goto import GoTo, GoToSettings
from grid_navigation.missions.map_mission import MapMission
from grid_navigation.status import MissionError, Status

Script = Generator[Velocity | None, None, None]  # None is a stop

_IN_A_ROOM = 0.75  # m from its centre, if something stands there
# In seconds:
_LOOK_PERIOD = 0.25  # between two estimates of the progress
_DOCKING = 120.0
_LOADING = 60.0
_DISCOVERY = 10.0
_NEW_POSE = 2.0  # that a localizer gets to take up a new map and a hint
_PRIOR_WORK = 60.0  # that the usual rate of coverage counts as, beside the measured one


class Work:
    """Before each step of a script, set `now` and `duration`. After it, read what it is doing."""

    def __init__(self, floor: Floor) -> None:
        self.dock, self.maps, self.saver = Dock(), MapLoader(), MapSaver()
        self.has_detector: Callable[[], object] = lambda: True  # that could send sightings
        self.now = self.duration = 0.0  # s
        self.status, self.reason = Status.WAIT, ""
        self.way_left = 0.0  # m to the next stop
        self._floor = floor

    def do(self, ticket: Ticket) -> Script:
        """Do the rest of a job, or raise a MissionError or an InputError."""
        own = {"cover": self._cover, "deliver": self._deliver, "find": self._find}
        own |= {"wait": self._wait, "load_map": self._load_map, "home": self._home}
        own["explore"] = self._explore
        return own.get(ticket.order.do, self._tour)(ticket)

    def go_home(self, watch: Callable[[], None] = lambda: None) -> Script:
        """Drive there, and dock if the base can."""
        if not self.dock.is_docked:
            yield from self._go("home", watch)
            yield from self._use_dock(docked=True)

    def stand(self, seconds: float, reason: str, status: Status = Status.WAIT) -> Script:
        """Stand for at least one step."""
        while True:
            self.status, self.reason = status, reason
            yield None
            if (seconds := seconds - self.duration) <= 0:
                return

    def _run(self, make: Callable[[], MapMission], watch: Callable[[], None]) -> Script:
        """Step a mission to its end, and `watch` it now and then."""
        yield from self._use_dock(docked=False)
        floor, watched_at = self._floor, -math.inf
        floor.begin(mission := make())
        while True:
            floor.heed_speed_mask()
            command = mission.step(self.now)
            if mission.status is Status.FAILED:
                raise MissionError(mission.reason)
            self.status, self.reason = mission.status, mission.reason
            if mission.status is Status.DONE:
                return
            if abs(self.now - watched_at) >= _LOOK_PERIOD:
                watched_at, path = self.now, mission.controller.path_ahead()
                if len(path) and mission.status is Status.MOVE:
                    self.way_left = length_of(path)
                watch()
            yield command

    def _use_dock(self, *, docked: bool) -> Script:
        dock, waited = self.dock, 0.0
        try:
            while dock.is_busy or dock.is_docked not in (None, docked):
                if (waited := waited + self.duration) > _DOCKING:
                    raise MissionError(f"the base has not {'' if docked else 'un'}docked in time")
                dock.request(docked=docked)
                yield from self.stand(0, "docking" if docked else "undocking", Status.ACT)
        finally:
            dock.abort()

    def _go(self, target: Target, watch: Callable[[], None]) -> Script:
        floor = self._floor
        goal, room = floor.site.locate(target)
        settings = floor.settings(GoToSettings)
        if room:
            settings = replace(settings, goal_tolerance=max(settings.goal_tolerance, _IN_A_ROOM))
        self.way_left = self._here(goal).distance_to(goal)

        def make() -> GoTo:
            mission = GoTo(floor.grid, settings, floor.keep_out, on=floor.current.costmap)
            mission.goal = goal
            return mission

        return self._run(make, watch)

    def _here(self, unknown: Pose) -> Pose:
        return self._floor.current.sure_pose or unknown

    def _home(self, ticket: Ticket) -> Script:
        yield from self.go_home(lambda: self._estimate(ticket, 0.0))
        self._note_end(ticket)

    def _tour(self, ticket: Ticket) -> Script:
        order, notes, robot = ticket.order, ticket.notes, self._floor.current.settings
        places = [self._floor.site.locate(stop)[0] for stop in order.stops]
        lap, total = seconds_through([places[-1], *places], robot), order.laps * len(places)
        while (number := order.first + notes.stops) < total:
            laps_done, index = divmod(number, len(places))
            later = seconds_through(places[index:], robot) + (order.laps - laps_done - 1) * lap
            if order.do == "patrol":
                ticket.result = {"stop": index, "lap": laps_done, "missed": list(notes.missed)}
            try:
                yield from self._go(order.stops[index], lambda t=later: self._estimate(ticket, t))  # type: ignore[misc]
            except MissionError as error:
                if order.do != "patrol":
                    raise
                notes.missed = sorted({*notes.missed, index})
                ticket.result = ticket.result | {"missed": list(notes.missed)}
                if order.on_failure == "stop":
                    raise MissionError(f"stop {index}: {error}") from None
                yield from self.stand(0, f"stop {index}: {error}")
            notes.stops += 1
        if len(notes.missed) == len(places):
            raise MissionError("every stop was missed")
        self.reason = f"missed stops {notes.missed}" if notes.missed else self.reason
        self._note_end(ticket)

    def _estimate(self, ticket: Ticket, later: float) -> None:
        """Set the progress of a job that has `later` seconds of work after its next stop."""
        left = ticket.time_left = seconds_for(self.way_left, self._floor.current.settings) + later
        if self.status is not Status.INIT:
            done = ticket.notes.distance / self._floor.current.settings.max_linear_speed
            ticket.progress = max(ticket.progress, min(done / (done + left), 0.99))

    def _note_end(self, ticket: Ticket) -> None:
        if pose := self._floor.current.sure_pose:
            ticket.result = ticket.result | {"pose": [round(part, 3) for part in pose]}

    def _wait(self, ticket: Ticket) -> Script:
        while (left := ticket.order.seconds - ticket.notes.seconds) > 1e-6:
            ticket.progress, ticket.time_left = 1 - left / ticket.order.seconds, left
            yield from self.stand(0, "", Status.ACT)

    def _deliver(self, ticket: Ticket) -> Script:
        floor, cabinets = self._floor, self._floor.site.cabinets
        settings = floor.settings(DeliverySettings, cabinets=list(ticket.order.cabinets))
        mission = Delivery(floor.grid, cabinets, settings, floor.keep_out, on=floor.current.costmap)
        mission.visited = ticket.notes.visited

        def watch() -> None:
            stands = [cabinets[number].stand for number in mission.order[len(mission.visited) :]]
            ticket.result = {"visited": list(mission.visited)}
            later = seconds_through(stands, settings) + len(stands) * settings.act_time
            self._estimate(ticket, later)

        try:
            yield from self._run(lambda: mission, watch)
        finally:
            ticket.result = {"visited": list(mission.visited)}

    def _cover(self, ticket: Ticket) -> Script:
        floor, order, notes = self._floor, ticket.order, ticket.notes
        settings = floor.settings(AreaCoverageSettings, zone=list(order.zone))
        saved, ticket.result = ticket.coverage, {}
        saved = saved if saved and saved.map_digest == floor.digest else None
        rooms, costmap = floor.site.rooms_named(order.rooms), floor.current.costmap
        mission = AreaCoverage(floor.grid, settings, floor.keep_out, saved, rooms, on=costmap)
        mission.as_job(order.until, floor.site.rooms, notes.room_seconds)
        usual = COVERAGE_RATE * settings.swath * settings.max_linear_speed  # m^2/s

        def watch() -> None:
            done, wanted = mission.coverage.done_area, order.until * mission.coverage.job_area
            if wanted:
                rate = (done + usual * _PRIOR_WORK) / (notes.seconds + _PRIOR_WORK)
                ticket.progress = min(done / wanted, 0.99)
                ticket.time_left = max(wanted - done, 0) / rate

        try:
            yield from self._run(lambda: mission, watch)
        finally:
            if mission.coverage.job_area:
                ticket.coverage, ticket.result = mission.progress(), _account_of(mission)

    def _find(self, ticket: Ticket) -> Script:
        if not self.has_detector():
            yield from self.stand(_DISCOVERY, "waiting for a landmark detector")
        if not self.has_detector():
            raise MissionError("nothing publishes `sightings`; start a landmark detector")
        floor, settings = self._floor, self._floor.settings(FindSettings)
        costmap, first_guess = floor.current.costmap, ticket.time_left or 0.0
        mission = Find(floor.grid, settings, ticket.order.landmark, floor.keep_out, on=costmap)

        def watch() -> None:
            ticket.progress = max(ticket.progress, 0.9 * mission.seen_share)
            searching = 0.0 if mission.found else (1 - mission.seen_share) * first_guess
            ticket.time_left = seconds_for(self.way_left, settings) + searching

        try:
            yield from self._run(lambda: mission, watch)
        finally:
            ticket.result = {"seen_share": round(mission.seen_share, 3)}
            if mission.found:
                ticket.result["position"] = [round(part, 3) for part in mission.found]
        self._note_end(ticket)

    def _explore(self, ticket: Ticket) -> Script:
        floor, notes = self._floor, ticket.notes
        mission = Explore(
            floor.settings(ExploreSettings, zone=list(ticket.order.zone)), floor.keep_out
        )
        mission.home, mission.saver = Pose(*notes.start) if notes.start else None, self.saver
        mission.map, floor.is_live = floor.newest_map, True

        def watch() -> None:
            mission.map, notes.start = floor.newest_map, list(mission.home or ())
            ticket.progress = max(ticket.progress, mission.progress)

        try:
            yield from self._run(lambda: mission, watch)
        finally:
            left = [] if mission.left is None else np.round(mission.left, 2).tolist()
            ticket.result = {"area": round(mission.mapped_area, 2), "left": left}
            floor.catch_up(anew=True)  # the next job cannot use this costmap
        floor.site.read_rooms()
        self._note_end(ticket)

    def _load_map(self, ticket: Ticket) -> Script:
        """The new map ends this script. Begun again, it asks once more, and finds it in place."""
        floor, order, waited = self._floor, ticket.order, 0.0
        self.maps.ask(order.map)
        floor.is_live = False
        while not ((loaded := self.maps.answer()) and loaded.same_as(floor.grid)):
            if (waited := waited + self.duration) > _LOADING:
                raise MissionError(f"the map server has not sent {order.map} in {_LOADING:g} s")
            yield from self.stand(0, "loading the map")
        if order.pose:
            self.maps.hint(
                order.pose._replace(yaw=0.0) if math.isnan(order.pose.yaw) else order.pose
            )
        yield from self.stand(_NEW_POSE, "loading the map")
        try:
            floor.set_site(Site.after(order))
        except InputError as error:
            raise MissionError(f"the map is loaded, but {error}") from None
        self.reason = ""


def _account_of(mission: AreaCoverage) -> dict[str, Any]:
    coverage = mission.coverage
    rooms = [
        {"id": each.room.id, "name": each.room.name, "share": round(each.share, 3)}
        | {"area": round(each.area, 2), "seconds": round(each.seconds, 1)}
        | {"cut_off": round(each.cut_off, 2)}
        for each in mission.room_results()
    ]
    return {
        "share": round(mission.covered_share, 3),
        "area": round(coverage.done_area, 2),
        "cut_off": round(coverage.area_of(coverage.cut_off), 2),
        "missed": round(coverage.area_of(coverage.left), 2),
        "rooms": rooms,
    }
