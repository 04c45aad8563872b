"""Run a mission without ROS, on the same objects that the nodes use."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from scipy.special import ndtri

from grid_core import Bools, Floats, Grid, Localizer, Maze, Pose, PoseEstimate, Readings, Scan
from grid_core.estimation.estimate import positions_at
from grid_core.estimation.localizer import weighted_points
from grid_core.mazes.cells import Cell
from grid_core.sensors.hazards import Hazards
from grid_navigation import CellCoverage, Dispatcher, Explore, Status
from grid_navigation.missions.cell_coverage import COVERED
from grid_navigation.missions.mission import Mission
from grid_navigation.missions.open_floor import OpenFloorMission
from grid_simulation import Simulator
from grid_simulation.nodes.settings import RunSettings
from grid_simulation.sensors.obstacle_sensors import ObstacleSensors, Reading
from gridnav.simulation._mapping_link import MappingLink
from gridnav.simulation.floor_setup import FloorSetup
from gridnav.simulation.maze_setup import MazeSetup
from gridnav.simulation.setup import Setup

_PEOPLE_PERIOD = 0.25  # s between two points of a person's track


@dataclass
class MissionLog:
    """What has happened so far, whichever way the mission is run."""

    truth: list[tuple[float, Pose]] = field(default_factory=list)
    estimates: list[PoseEstimate] = field(default_factory=list)
    belief: Floats | None = None  # each cell's probability, as [y, x]
    first_belief: Floats | None = None  # the same, after the first reading
    covered: Bools | None = None  # by the navigator's own account, as [y, x]
    status: Status = Status.INIT
    reason: str = ""
    blocked_cells: list[Cell] = field(default_factory=list)
    contacts: int = 0
    contact_places: list[Pose] = field(default_factory=list)
    statuses: list[tuple[float, Status]] = field(default_factory=list)  # each change
    people: list[Floats] = field(default_factory=list)  # where they were, now and then
    covered_share: float | None = None  # of an area, by the navigator's own account
    visited: list[int] = field(default_factory=list)  # cabinets, by the same account
    bumps: int = 0  # into what no sensor had shown
    bump_places: list[Pose] = field(default_factory=list)
    falls: int = 0
    made_map: Grid | None = None  # by a robot that maps, in its own frame

    @property
    def time(self) -> float:
        """Simulated seconds so far."""
        return self.truth[-1][0] if self.truth else 0.0

    def note_status(self, status: Status, reason: str) -> None:
        """Keep what the navigator says, and when its status changed."""
        self.status, self.reason = status, reason
        if not self.statuses or self.statuses[-1][1] is not status:
            self.statuses.append((self.time, status))

    def note_contacts(self, count: int) -> None:
        """Keep the simulator's count, and where the robot was when that rose."""
        if count > self.contacts and self.truth:
            self.contact_places.append(self.truth[-1][1])
        self.contacts = count

    def note_mishaps(self, bumps: int, falls: int) -> None:
        """Keep the simulator's other counts. A fall ends the mission, whatever the robot says."""
        if bumps > self.bumps and self.truth:
            self.bump_places.append(self.truth[-1][1])
        self.bumps, self.falls = bumps, falls
        if falls:
            self.note_status(Status.FAILED, "the robot drove over a cliff")

    def note_belief(self, belief: Floats) -> None:
        """Keep the newest belief, and the first one that is not flat."""
        self.belief = belief
        if self.first_belief is None and belief.max() > 1.001 * belief.min():
            self.first_belief = belief

    def blame_localizer(self, reason: str) -> None:
        """Add why there is no pose to a mission that has failed without one."""
        if self.status is Status.FAILED and not self.estimates and reason:
            self.reason += f": {reason}"

    def check_indoors(self, setup: Setup) -> None:
        """Fail an exploration that has left the world and has no zone, since it would never end."""
        is_endless = "mapper" in setup.parameters and not setup.parameters["navigator"].get("zone")
        if is_endless and self.truth and not self.status.is_final:
            world, (x, y, _) = setup.world, self.truth[-1][1]
            column, row = world.origin.inverse().transform(np.array([x, y])) / world.resolution
            if not (0 <= column < world.width and 0 <= row < world.height):
                self.status = Status.FAILED
                self.reason = f"the robot has left the building at ({x:.1f}, {y:.1f}); give a zone"

    def check_time(self, limit: float) -> None:
        """Fail the mission if it has run for too long."""
        if self.time > limit and not self.status.is_final:
            doing = f"{self.status.value} ({self.reason})" if self.reason else self.status.value
            self.status = Status.FAILED
            self.reason = f"still in {doing} at the time limit of {limit:.0f} s"


def placed(estimate: PoseEstimate, map_frame: Pose) -> PoseEstimate:
    """Return an estimate in the world's frame."""
    return replace(estimate, pose=map_frame.compose(estimate.pose)) if any(map_frame) else estimate


def hand_over(reading: Reading, navigator: Mission, odometry: Pose) -> None:
    """Give a navigator what a sensor besides the lidar has just read."""
    if isinstance(reading, Hazards):
        navigator.add_hazards(reading, odometry, reading.stamp)
    else:
        navigator.add_obstacles(reading, odometry, reading.stamp)


class Run:
    """The simulator, the localizer and the navigator, wired together as the topics would."""

    def __init__(
        self, setup: Setup, simulator: Simulator, localizer: Localizer | None, navigator: Mission
    ) -> None:
        self.simulator, self.localizer, self.navigator = simulator, localizer, navigator
        self._mapping: MappingLink | None = None
        self._map_frame = Pose()
        if isinstance(setup, FloorSetup) and "mapper" in setup.parameters:
            assert isinstance(navigator, Explore | Dispatcher)
            self._mapping = MappingLink(setup.parameters["mapper"], setup.start_map, navigator)
            self.localizer, self._map_frame = self._mapping.live.mapper, setup.map_frame
        self._sensing = setup.sensing(simulator)
        values = setup.parameters[setup.navigator_node]
        named = ",".join(values.get(name, "") for name in ("obstacle_topics", "hazard_topics"))
        self._topics = [name.lstrip("/") for name in named.replace(",", " ").split()]
        seed = RunSettings.from_values(setup.parameters["simulator"]).seed
        self._sensors = ObstacleSensors(simulator, np.random.default_rng([seed, 2]))
        self.log = MissionLog(truth=[(0.0, setup.start)])
        self._time_limit = setup.time_limit
        self._check_indoors = partial(self.log.check_indoors, setup)
        by_walls = setup.parameters.get("wall_localizer", {})
        self._has_bumpers = by_walls.get("wall_sensor") == "bumpers"

    def step(self) -> None:
        """Advance by one step of the simulator. Only sensor data reaches the other two."""
        robot, navigator, log = self.simulator, self.navigator, self.log
        robot.step()
        now, odometry = robot.time, robot.odometry
        navigator.add_odometry(now, odometry, now)
        if scan := robot.due_scan():
            navigator.add_scan(scan, odometry, now)
        for reading in self._sensors.due_readings(self._topics):
            hand_over(reading, navigator, odometry)
        if self.localizer and (estimate := self.localizer.update(self._readings(scan))):
            navigator.add_pose(estimate := estimate.at_stamp(), odometry, now)
            log.estimates.append(placed(estimate, self._map_frame))
        if self._mapping:
            self._mapping.step(now)
            log.made_map = self._mapping.newest
        robot.command(navigator.step(now))
        log.truth.append((now, robot.pose))
        log.note_status(*self._outcome())
        log.note_contacts(robot.contacts)
        log.note_mishaps(robot.bumps, robot.falls)
        log.check_time(self._time_limit)
        self._check_indoors()
        log.blame_localizer(self.localizer.reason if self.localizer else "")

    def progress(self, interval: float = 5.0) -> Iterator[MissionLog]:
        """Run to the end, and yield the log after every `interval` simulated seconds."""
        log = self.log
        while True:
            until = log.time + interval
            while log.time < until and not log.status.is_final:
                self.step()
            self._take_stock()
            if log.status.is_final and self._mapping:
                self._mapping.leave_draft(log.time)
            yield log
            if log.status.is_final:
                return

    def run(self) -> MissionLog:
        """Run to the end."""
        for _ in self.progress(self._time_limit):
            pass
        return self.log

    def _outcome(self) -> tuple[Status, str]:
        return self.navigator.status, self.navigator.reason

    def _take_stock(self) -> None:
        """Bring up to date what is too dear to log at every step."""
        figures = self.navigator.figures()
        self.log.covered_share = figures.get("covered_share")
        self.log.visited = figures.get("visited", [])

    def _readings(self, scan: Scan | None) -> Readings:
        robot, sightings = self.simulator, self._sensing.read(scan) if self._sensing else None
        bumpers = robot.bumpers() if scan and self._has_bumpers else None
        return Readings(robot.time, robot.odometry, scan, sightings, bumpers)


class MazeRun(Run):
    """Covers the cells of a maze."""

    localizer: Localizer
    navigator: CellCoverage

    def __init__(self, scenario: MazeSetup) -> None:
        super().__init__(scenario, *scenario.build())
        self._maze = scenario.maze

    def step(self) -> None:
        """Advance by one step of the simulator."""
        known = len(self.log.estimates)
        super().step()
        if self.log.first_belief is None and len(self.log.estimates) > known:
            self.log.note_belief(self._cell_probabilities())

    def _take_stock(self) -> None:
        log = self.log
        log.note_belief(self._cell_probabilities())
        log.covered = self.navigator.coverage_grid().values == COVERED
        log.blocked_cells = self.navigator.blocked_cells

    def _cell_probabilities(self) -> Floats:
        if points := self.localizer.belief_points():
            return _share_by_cell(*points, self._maze)
        return belief_of_estimates(self.log.estimates, self._maze)


def belief_by_cell(belief: Grid, maze: Maze) -> Floats:
    """Add up a belief grid of any resolution into each cell's probability, as [y, x]."""
    return _share_by_cell(*weighted_points(belief), maze)


def belief_of_estimates(estimates: list[PoseEstimate], maze: Maze) -> Floats:
    """Return each cell's probability under the last estimate's Gaussian, or an even spread."""
    if not estimates:
        return np.full((maze.height, maze.width), 1 / (maze.height * maze.width))
    quantiles = ndtri((np.arange(60) + 0.5) / 60)
    offsets = np.stack(np.meshgrid(quantiles, quantiles), axis=-1).reshape(-1, 2)
    points = positions_at(estimates[-1], offsets)
    return _share_by_cell(points, np.ones(len(points)), maze)


def _share_by_cell(points: Floats, weights: Floats, maze: Maze) -> Floats:
    x, y = (points / maze.cell_size - maze.corner).T
    edges = np.arange(maze.height + 1), np.arange(maze.width + 1)
    return np.asarray(np.histogram2d(y, x, edges, weights=weights / max(weights.sum(), 1))[0])


class FloorRun(Run):
    """Covers an area, goes to a goal, delivers, explores or escapes. An escape has no localizer."""

    navigator: OpenFloorMission

    def __init__(self, scenario: FloorSetup) -> None:
        self._keeper = scenario.progress_keeper()
        super().__init__(scenario, *scenario.build(self._keeper))

    def step(self) -> None:
        """Advance by one step of the simulator."""
        super().step()
        log, stage = self.log, self.simulator.stage
        if stage and log.time >= _PEOPLE_PERIOD * len(log.people):
            log.people.append(stage.people)
        if log.status.is_final:
            self._keeper.save()
            self._take_stock()
        else:
            self._keeper.keep(log.time)
