"""Localization in a maze: the wall filter says which cell, and the lattice says where in it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from grid_core import Grid, Localizer, Maze, Readings, Scan, located, setting
from grid_core.estimation.estimate import BRIGHTEST_BELIEF, CREDIBLE_MASS, Confidence, PoseEstimate
from grid_core.geometry import Floats, Pose, wrap_angle
from grid_core.mazes.cells import DIRECTIONS, UNREAD, Cell, Direction, Sides, sides_seen_from
from grid_core.mazes.lattice import LatticeSettings, LatticeTracker
from grid_localization.odometry.lidar_odometry import LidarOdometry
from grid_localization.walls.wall_filter import WallFilter, WallModel

# In cells from a cell's centre:
_LEAVE_AT = 0.55  # past the border, so that noise on it does not count as moves
_LIDAR_READS_WITHIN = 0.4
_BUMPERS_READ_WITHIN = 0.2

_BUMPERS_SQUARE_WITHIN = 0.3  # rad
_READINGS_TO_CONFIRM_CHANGE = 4
_FULL_SCALE = 0.7  # cells that stand for a metre of a building, in lidar odometry
_LOST_SURPRISE = math.log(50)
_MAP_SIGMA = (0.01, 0.01)  # cells and rad that real walls are off the drawn ones


@dataclass(frozen=True)
class WallLocalizerSettings(LatticeSettings, WallModel):
    """Everything that the wall localizer can be told."""

    start_cell: int = setting(
        0, "The cell to start in, from 1 in the north-west; 0 if unknown", "", (0, 1e6), fixed=True
    )
    use_start_yaw: bool = setting(False, "Whether the heading at the start is known", fixed=True)
    start_yaw: float = setting(0.0, "That heading in the map frame", "rad", (-7, 7), fixed=True)
    inject_errors: bool = setting(
        False, "Corrupt readings at the model's own error rates, to watch the filter cope"
    )
    seed: int = setting(0, "Seed of the injected errors", "", (0, 2**53), fixed=True)


class WallLocalizer(Localizer):
    """Turns scans or bumpers, with odometry, into a metric pose in the map frame.

    Each side of a cell counts once a visit. Further scans of the same walls would repeat any
    error in the first, so they are no new evidence.
    """

    def __init__(self, maze: Maze, settings: WallLocalizerSettings, rng: np.random.Generator):
        self.maze = maze
        self.filter = WallFilter(maze, settings)
        self.revision = 0  # counts changes of the belief
        self._settings = settings
        self._rng = rng
        self._tracker = LatticeTracker(settings, maze.wall_share)
        # A maze looks the same turned or mirrored, so only the scans' motion shows a wrong mount.
        self._motion = LidarOdometry(min(_FULL_SCALE * maze.cell_size, 1.0))
        with located("start_cell"):
            self._start = maze.cell_numbered(settings.start_cell) if settings.start_cell else None
        self._has_lidar = settings.wall_sensor == "lidar"
        self._started = False
        self._has_moved = False
        self._cell: Cell = (0, 0)  # this, the heading and the sides are in the lattice frame
        self._heading = Direction.EAST
        self._sides: Sides = UNREAD
        self._contradictions = 0
        self._jumps = 0
        self._surprise = 0.0
        self._summary: tuple[int, _BeliefSummary] | None = None

    def retune(self, settings: WallLocalizerSettings) -> None:
        """Use new settings from now on, and keep the belief."""
        self._settings = self.filter.model = self._tracker.settings = settings

    def update(self, readings: Readings) -> PoseEstimate | None:
        """Take the scan, and the bumpers if they are the `wall_sensor`."""
        estimate = self.add_scan(readings.scan, readings.odometry) if readings.scan else None
        if readings.bumpers and self._settings.wall_sensor == "bumpers":
            return self.add_bumpers(readings.stamp, readings.bumpers, readings.odometry)
        return estimate

    def add_scan(self, scan: Scan, odometry: Pose) -> PoseEstimate:
        """Take a scan and the odometry at its stamp, and return the pose at that time."""
        self._has_lidar = True
        if not self._motion.is_mount_proven:
            self._motion.add(scan, odometry)
        self._tracker.update(scan, odometry)
        if self._tracker.aligned:
            self._follow_tracker()
            if self._settings.wall_sensor == "lidar" and self._can_read(_LIDAR_READS_WITHIN):
                self._sense(self._tracker.read_sides(scan, self._cell))
        return self._estimate(scan.stamp)

    def add_bumpers(self, stamp: float, reading: Sides, odometry: Pose) -> PoseEstimate:
        """Take a reading of the front, left, back and right, and return the pose at that time.

        With no scans at all, the robot must start square in the middle of a cell.
        """
        if not (self._started or self._has_lidar):
            self._tracker.assume_centred()
        self._tracker.predict(odometry)
        if self._tracker.aligned or not self._has_lidar:
            self._follow_tracker()
            tilt = wrap_angle(self._tracker.pose.yaw - self._heading.yaw)
            if abs(tilt) < _BUMPERS_SQUARE_WITHIN and self._can_read(_BUMPERS_READ_WITHIN):
                self._sense(sides_seen_from(DIRECTIONS[-self._heading], reading))
        return self._estimate(stamp)

    def belief_grid(self) -> Grid:
        """Return one pixel a cell, scaled so that the most likely cell is RViz's brightest red."""
        probabilities = self.filter.cell_probabilities
        values = np.rint(probabilities / probabilities.max() * BRIGHTEST_BELIEF)
        return self.maze.cell_grid(values)

    def belief_points(self) -> tuple[Floats, Floats]:
        """Return the cells' centres and probabilities."""
        return self.maze.centres.reshape(-1, 2), self.filter.cell_probabilities.ravel()

    def _offset(self) -> Pose:
        return self._tracker.centre_of(self._cell).step_to(self._tracker.pose)

    def _is_within(self, cells: float) -> bool:
        x, y, _ = self._offset()
        return max(abs(x), abs(y)) < cells * self.maze.cell_size

    def _can_read(self, cells: float) -> bool:
        """Read near the centre, or wherever the robot was put down if that cell is still new."""
        put_down = self._settings.wall_sensor == "lidar" and not self._has_moved
        return put_down or self._is_within(cells)

    def _follow_tracker(self) -> None:
        """Tell the filter of each quarter turn made and each cell entered."""
        pose = self._tracker.pose
        heading = Direction.nearest(pose.yaw)
        if not self._started or self._jumps != self._tracker.jumps:
            self._begin(pose)
        if heading != self._heading:
            self.filter.turn(heading - self._heading)
            self._heading = heading
            self.revision += 1
        while not self._is_within(_LEAVE_AT):
            x, y, _ = self._offset()
            way = Direction.nearest(math.atan2(y, x))
            self.filter.move((way - self._heading) % 4)
            self._cell, self._sides = way.neighbour_of(self._cell), UNREAD
            self._has_moved = True
            self.revision += 1

    def _begin(self, pose: Pose) -> None:
        """Start counting cells from here: at the start, and after a jump of the walls."""
        self._cell, self._heading = self._tracker.cell_of(pose), Direction.nearest(pose.yaw)
        if self._started:
            self.filter.restart()
            self._surprise = 0.0
        else:
            tilt = wrap_angle(pose.yaw - self._heading.yaw)
            known = Direction.nearest(self._settings.start_yaw - tilt)
            self.filter.restart(self._start, known if self._settings.use_start_yaw else None)
        self._started, self._has_moved = True, False
        self._sides, self._jumps = UNREAD, self._tracker.jumps
        self.revision += 1

    def _sense(self, sides: Sides) -> None:
        """Apply the sides that are new to this visit. If the walls keep differing, start anew."""
        pairs = list(zip(self._sides, sides, strict=True))
        changed = any(None not in (old, new) and old != new for old, new in pairs)
        self._contradictions = self._contradictions + 1 if changed else 0
        if self._contradictions >= _READINGS_TO_CONFIRM_CHANGE:
            self.filter.scatter(self._settings.p_carried)
            pairs, self._contradictions = [(None, new) for new in sides], 0
        fresh = tuple(new if old is None else None for old, new in pairs)
        if fresh == UNREAD:
            return
        self._sides = tuple(new if old is None else old for old, new in pairs)
        if self._settings.inject_errors:
            fresh = tuple(self._misread(wall) for wall in fresh)
        surprise = self.filter.sense(sides_seen_from(self._heading, fresh))
        # A running sum that cannot go below zero (CUSUM) tells a run of misfits from one slip.
        self._surprise = min(max(self._surprise + surprise, 0.0), 1.5 * _LOST_SURPRISE)
        self.revision += 1

    def _misread(self, wall: bool | None) -> bool | None:
        if wall is None or self._rng.random() < self._settings.p_correct(wall=wall):
            return wall
        return not wall

    def _estimate(self, stamp: float) -> PoseEstimate:
        fault, misfits = self._motion.mount_problem, self._has_lidar and not self._tracker.aligned
        lost = bool(fault) or misfits or self._surprise > _LOST_SURPRISE
        if self._summary is None or self._summary[0] != self.revision:
            self._summary = self.revision, _summarize(self.filter.belief, self.filter)
        summary = self._summary[1]
        if lost:
            anywhere = np.full_like(self.filter.belief, 1 / self.filter.belief.size)
            summary = _summarize(anywhere, self.filter)

        centre = self._tracker.centre_of(self._cell, self._heading.yaw)
        offset = centre.step_to(self._tracker.pose)
        rotation = Pose(yaw=summary.best.yaw - self._heading.yaw).rotation
        covariance = rotation @ self._tracker.covariance @ rotation.T + summary.spread
        # Under another heading, the offset within the cell points elsewhere too.
        position = 2 * summary.other_headings * (offset.x**2 + offset.y**2)
        position += (_MAP_SIGMA[0] * self.maze.cell_size) ** 2
        covariance.flat[::4] += (position, position, _MAP_SIGMA[1] ** 2)

        adrift = self._has_lidar and self._tracker.position_sigma > 0.25
        confidence = Confidence.AMBIGUOUS if summary.rivals or adrift else Confidence.LOCALIZED
        pose, confidence = summary.best.compose(offset), Confidence.LOST if lost else confidence
        estimate = self._explained(PoseEstimate(stamp, pose, covariance, confidence))
        self.reason = fault or self.reason
        return replace(estimate, reason=fault, is_fault=True) if fault else estimate


@dataclass(frozen=True, eq=False)
class _BeliefSummary:
    best: Pose  # the centre of the most likely cell, with its heading
    spread: Floats  # the second moment of the credible states about `best`
    rivals: int  # how many credible states there are besides the best
    other_headings: float  # the probability of those that face another way


def _summarize(belief: Floats, wall_filter: WallFilter) -> _BeliefSummary:
    """Describe the fewest states that hold 99% of a belief, about the filter's best state.

    The last 1% is left out. It is mostly the allowance for being carried, which spans the whole
    maze and would swamp the covariance of a robot that knows where it is.
    """
    maze = wall_filter.maze
    cell, heading = wall_filter.most_likely()
    best = maze.centre(cell, heading.yaw)
    order = np.argsort(belief, axis=None)[::-1]
    count = int(np.searchsorted(np.cumsum(belief.flat[order]), CREDIBLE_MASS)) + 1
    headings, ys, xs = np.unravel_index(order[:count], belief.shape)
    weights = belief[headings, ys, xs]
    turns = np.array([wrap_angle(way.yaw - best.yaw) for way in DIRECTIONS])[headings]
    errors = np.column_stack([maze.centres[ys, xs] - best[:2], turns])
    spread = (errors.T * weights) @ errors / weights.sum()
    return _BeliefSummary(best, spread, count - 1, float(weights[headings != heading].sum()))
