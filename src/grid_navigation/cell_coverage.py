"""The mission of entering every reachable cell of a maze, from an unknown pose."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import distance_transform_edt

from grid_core.cells import DIRECTIONS, Anchor, Cell, Direction
from grid_core.errors import GridnavError, InputError
from grid_core.estimate import PoseEstimate
from grid_core.geometry import Pose, Velocity, wrap_angle
from grid_core.grid import UNKNOWN, Grid
from grid_core.maze import Maze
from grid_core.scan import Scan
from grid_core.settings import setting
from grid_navigation.cell_pilot import CellPilot, Manoeuvre, PilotSettings
from grid_navigation.status import StallTimer, Status, Watchdog
from grid_navigation.strategies import StrategySettings, make_strategy
from grid_navigation.trail import Trail

COVERED = 100  # in the coverage grid; 0 is still to do, and -1 is blocked or out of reach

_SURE_SIGMA = 0.25  # cells and rad; a pose with a wider covariance may be in another cell
_MAX_FRESH_STARTS = 3
_MAX_LOOKS = 2  # turns on one spot
_MAX_MOVES_PER_CELL = 20  # without entering a new one, for each cell of the maze


@dataclass(frozen=True)
class CellCoverageSettings(StrategySettings, PilotSettings):
    """Everything that the coverage navigator can be told."""

    mode: str = setting("cells", "What to cover", choices=("cells",), fixed=True)
    input_timeout: float = setting(
        0.4, "Stop when scans, odometry or pose pause for this long", "s", (0.01, 60)
    )
    stall_timeout: float = setting(
        10.0, "Fail when commands move nothing for this long", "s", (0.5, 3600)
    )
    seed: int = setting(0, "Seed of the tour search", "", (0, 2**53), fixed=True)
    look_round: bool = setting(
        False, "First turn once on the spot, even with no pose, so that a camera sees its landmarks"
    )
    look_speed: float = setting(0.6, "How fast it turns for that", "rad/s", (0.01, 20))


class _MissionError(GridnavError):
    """Ends the mission as failed."""


class CellCoverage:
    """Feed it scans, odometry and poses, and call `step` for each velocity command."""

    def __init__(self, maze: Maze, settings: CellCoverageSettings, rng: np.random.Generator):
        self.maze = maze
        self.status = Status.INIT
        self.reason = ""  # why it waits or failed, or what it left out
        self.blocked_cells: list[Cell] = []  # reachable on the map, but not in the world
        self.revision = 0  # counts changes of the plan and the coverage
        self._settings = settings
        self._pilot = CellPilot(settings, maze.wall_share)
        if not self._pilot.fits:
            raise InputError(
                f"robot_radius {settings.robot_radius:g} m does not fit between the walls, "
                f"which are {maze.cell_size - maze.wall_thickness:.3g} m apart"
            )
        self._trail = Trail(maze)
        self._strategy = make_strategy(self._trail, settings, rng)
        # Odometry brings a late scan or pose up to date, but nothing does that for odometry.
        self._watchdog = Watchdog(odometry=1.0, scan=2.5, pose=2.5)
        self._odometry, self._odometry_stamp = Pose(), 0.0
        self._estimate: tuple[PoseEstimate, Pose] | None = None
        self._target: Cell = (0, 0)
        self._activity = Status.SCOUT
        self._paused = False
        self._is_blind = False
        # How far off the nearest wall was last seen, or at first how far off it could be.
        self._room = float(distance_transform_edt(~maze.walls.any(axis=-1)).max()) * maze.cell_size
        self._jumps = 0
        self._unaligned_since: float | None = None
        self._stalls = StallTimer(), StallTimer()
        self._mission = self._cover()

    def retune(self, settings: CellCoverageSettings) -> None:
        """Use new settings from now on, and keep the progress."""
        self._settings = self._strategy.settings = settings
        self._pilot.settings = self._pilot.tracker.settings = settings

    def add_odometry(self, stamp: float, odometry: Pose, now: float) -> None:
        """Take the newest odometry."""
        self._odometry, self._odometry_stamp = odometry, stamp
        self._watchdog.feed("odometry", stamp, now)

    def add_scan(self, scan: Scan, odometry: Pose, now: float) -> None:
        """Take a scan and the odometry at its stamp."""
        if scan.hits.any():
            self._room = float(scan.ranges[scan.hits].min())
        elif self._room < 0.7 * scan.range_max or np.isnan(scan.ends).all():
            self._is_blind = True  # near walls do not all vanish: the lidar is covered or broken
            return
        self._is_blind = False
        self._pilot.add_scan(scan, odometry)
        self._watchdog.feed("scan", scan.stamp, now)

    def add_pose(self, estimate: PoseEstimate, odometry: Pose, now: float) -> None:
        """Take a localizer's pose and the odometry at its stamp."""
        self._estimate = estimate, odometry
        self._watchdog.feed("pose", estimate.stamp, now)

    def pause(self) -> bool:
        """Stand still until `resume`. Like the next two, return False if the mission is over."""
        self._paused = True
        return not self.status.is_final

    def resume(self) -> bool:
        """Carry on after `pause`."""
        self._paused = False
        return not self.status.is_final

    def cancel(self) -> bool:
        """End the mission as failed."""
        if self.status.is_final:
            return False
        self.status, self.reason = Status.FAILED, "cancelled"
        return True

    def step(self, now: float) -> Velocity:
        """Return the velocity to command now."""
        if self.status.is_final:
            return self._pilot.halt(now)
        if doubt := self._reason_to_stand(now):
            self.status = Status.INIT if self.status is Status.INIT else Status.WAIT
            self.reason = doubt
            return self._pilot.halt(now)
        try:
            since = self._pilot.velocity.step_over(max(now - self._odometry_stamp, 0.0))
            command = self._pilot.run(self._mission, now, self._odometry.compose(since))
            self._check_progress(now)
        except _MissionError as error:
            self.status, self.reason = Status.FAILED, str(error)
            return self._pilot.halt(now)
        if command is None:
            self._finish()
            return self._pilot.halt(now)
        if self._pilot.is_obstructed:
            self.status, self.reason = Status.WAIT, "an obstacle is in the way"
        else:
            self.status, self.reason = self._activity, ""
        return command

    def plan(self) -> list[Pose]:
        """Return the centres of the cells ahead, in the map frame."""
        if self.status.is_final or self._trail.anchor is None:
            return []
        cell, turn = self._trail.on_map(self._target), self._trail.anchor.quarter_turns
        ways = [way.turned(turn) for way in self._strategy.route]
        poses = []
        for way in [*ways, ways[-1] if ways else Direction.EAST]:
            if cell in self.maze:
                poses.append(self.maze.centre(cell, way.yaw))
            cell = way.neighbour_of(cell)
        return poses

    def coverage_grid(self) -> Grid:
        """Return one pixel a cell: 100 entered, 0 still to do, -1 blocked or out of reach."""
        values = np.zeros((self.maze.height, self.maze.width), int)
        if self.status is Status.DONE:
            values[:] = UNKNOWN
        for x, y in self._trail.covered_map_cells():
            values[y, x] = COVERED
        return self.maze.cell_grid(values)

    def _cover(self) -> Manoeuvre[None]:
        """The whole mission. It starts again from the top when the robot loses the walls."""
        pilot, trail = self._pilot, self._trail
        self._activity = Status.SCOUT
        if not pilot.sees_ahead:
            raise _MissionError("the lidar does not look ahead; check its mount on TF")
        yield from self._look_round()
        if not (yield from pilot.square_up(8 + 4 * (self.maze.width + self.maze.height))):
            raise _MissionError("found no walls at right angles, a whole number of cells apart")
        if self._estimate is None:  # the middle of the cell may give a better view
            yield from self._look_round()
        if self._estimate is None:
            raise _MissionError("there is no pose, even after looking round")
        self._activity = Status.MOVE
        yield from self._visit_all()
        for _ in range(_MAX_FRESH_STARTS):
            if self._consult_localizer() or not trail.is_disputed:
                break
            trail.start_afresh()  # the walls are not those of where it thinks it is
            yield from self._visit_all()
        if trail.has_obstacles and self._missed_cells():
            trail.forget_obstacles()  # people move and doors open
            yield from self._visit_all()

    def _look_round(self) -> Manoeuvre[None]:
        """Turn once, and again while there is no pose: the camera may have been slow to start."""
        settings, turned = self._settings, 0.0
        while settings.look_round and abs(turned) < math.tau * (
            1 if self._estimate else _MAX_LOOKS
        ):
            before = self._odometry.yaw
            yield Velocity(turn=min(settings.look_speed, settings.max_angular_speed))
            turned += wrap_angle(self._odometry.yaw - before)
        if turned:
            yield from self._pilot.stop()

    def _visit_all(self) -> Manoeuvre[None]:
        """Go from cell to cell until the strategy finds nothing more to reach."""
        pilot, trail, strategy = self._pilot, self._trail, self._strategy
        cell, heading = pilot.cell, Direction.nearest(pilot.pose.yaw)
        idle_moves = 0
        while idle_moves < _MAX_MOVES_PER_CELL * self.maze.width * self.maze.height:
            idle_moves = idle_moves + 1 if trail.is_covered(cell) else 0
            known = tuple(trail.wall_seen(cell, way) for way in DIRECTIONS)
            trail.visit(cell, (yield from pilot.read_sides(cell, known)))
            self._consult_localizer()
            if strategy.must_plan(cell):
                yield from pilot.settle(cell)
                self._consult_localizer()
            way = strategy.next_move(cell, heading)
            self.revision += 1
            if way is None:
                return
            self._target, heading = way.neighbour_of(cell), way
            if (yield from pilot.enter(cell, way)):
                cell = self._target
            else:
                trail.block(cell, way)
                yield from pilot.settle(cell)
                cell = pilot.cell
        raise _MissionError("the way keeps changing, and no new cell is being reached")

    def _consult_localizer(self) -> bool:
        """Offer the trail the latest pose. Return whether that is sure and agrees with it."""
        if self._estimate is None:
            return False
        estimate, odometry = self._estimate
        tracker = self._pilot.tracker
        own = tracker.pose_at(odometry)
        cell = tracker.cell_of(own)
        centre = estimate.pose.compose(own.step_to(tracker.centre_of(cell)))
        offered = Anchor.matching(cell, self.maze.cell_at(centre), Direction.nearest(centre.yaw))
        x, y, yaw = estimate.covariance.diagonal().tolist()
        sure = max((x + y) / self.maze.cell_size**2, yaw) < _SURE_SIGMA**2
        self._trail.consider(offered, sure=sure)
        return sure and offered == self._trail.anchor

    def _reason_to_stand(self, now: float) -> str:
        if self._paused:
            return "paused"
        spared = "pose" if self._settings.look_round else ""
        if complaint := self._watchdog.complaint(now, self._settings.input_timeout, spared):
            return "the lidar sees nothing" if self._is_blind else complaint
        tracker = self._pilot.tracker
        if tracker.jumps != self._jumps:
            self._jumps, self._mission = tracker.jumps, self._cover()
            self._activity = Status.SCOUT
            self._trail.start_afresh()
            return "the robot was moved"
        if tracker.aligned or self._activity is Status.SCOUT:
            self._unaligned_since = None
            return ""
        if self._unaligned_since is None:
            self._unaligned_since = now
        elif abs(now - self._unaligned_since) > self._settings.blocked_wait:
            self._mission, self._activity = self._cover(), Status.SCOUT
        return "the scan does not fit the walls"

    def _check_progress(self, now: float) -> None:
        robot, is_commanded = self._settings, any(self._pilot.velocity)
        step = min(0.15 * self.maze.cell_size, robot.max_linear_speed * robot.stall_timeout / 4)
        by_wheels, by_walls = (
            timer.update(now, pose, step, is_commanded=is_commanded)
            for timer, pose in zip(
                self._stalls, (self._odometry, self._pilot.tracker.pose), strict=True
            )
        )
        if by_wheels > robot.stall_timeout:
            raise _MissionError(
                "the robot does not follow cmd_vel, going by its odometry; "
                "check its motors, its encoders and enable_stamped_cmd_vel"
            )
        if by_walls > 1.2 * robot.stall_timeout:  # later, so that standing wheels are named first
            raise _MissionError("the robot is stuck: its wheels turn, but the walls do not move")

    def _missed_cells(self) -> list[Cell]:
        here = self._trail.on_map(self._pilot.cell)
        if here not in self.maze:
            return []
        missed = self.maze.reachable_from(here) - self._trail.covered_map_cells()
        return sorted(missed, key=self.maze.number)

    def _finish(self) -> None:
        self.revision += 1
        is_sure = self._consult_localizer()
        if self._trail.is_disputed and not is_sure:
            self.status = Status.FAILED
            self.reason = "the walls do not match the map, so the coverage cannot be vouched for"
            return
        self.blocked_cells = self._missed_cells()
        self.status, self.reason = Status.DONE, ""
        if self.blocked_cells:
            shown = ", ".join(map(self.maze.describe, self.blocked_cells[:8]))
            more = len(self.blocked_cells) - 8
            self.reason = f"blocked: {shown}" + (f" and {more} more" if more > 0 else "")
            self.reason += "" if is_sure else ", going by a pose that is not certain"
