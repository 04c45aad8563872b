"""Track the robot's metric pose among the cells, without knowing which cell is which.

Every wall of a maze lies on a square lattice, so a scan fixes the heading up to a quarter turn
and the position up to whole cells, with no map. Odometry counts the cells. The result is a
drift-free frame of the robot's own, whose origin is the centre of the cell it woke up in.
"""

import math
from dataclasses import dataclass

import numpy as np

from grid_core.base.motion_model import OdometryNoise
from grid_core.geometry import QUARTER_TURN, Bools, Floats, Pose, wrap_angle
from grid_core.mazes import _lattice_kernels
from grid_core.mazes.cells import Cell, Sides
from grid_core.mazes.maze import DEFAULT_WALL_SHARE, CellSettings
from grid_core.sensors.scan import Scan
from grid_core.settings import setting

_X, _Y, _YAW, _HALF_WALL, _SCALE = range(5)  # the state
_ERROR, _TILT, _RANGE, _SURFACE = range(4, 8)  # more columns of measure_faces

_FACE_SPACING = 0.12  # cells
_MAX_FACE_GAP = 0.6  # cells
_FIT_TOLERANCE = 0.07  # cells
_TILT_TOLERANCE = 0.25  # rad
_LONGEST_STEP = 1.5  # cells between two updates
_MIN_FACES = 3
_SCANS_TO_CONFIRM_JUMP = 3
_UNIFORM_VARIANCE = 1 / 12  # of a uniform distribution one unit wide
_SCALE_SIGMA = 0.05  # how far wheel diameters are expected to be off


@dataclass(frozen=True)
class LatticeSettings(OdometryNoise, CellSettings):
    """How scans are held against the cell lattice."""

    range_noise: float = setting(0.02, "Error of a range to a wall", "m", (0.0005, 1))
    wall_threshold: float = setting(
        0.8, "A side is a wall if its beams end this near the cell's centre", "cells", (0.6, 1)
    )


class LatticeTracker:
    """An extended Kalman filter over x, y, yaw, half the wall thickness and odometry's scale.

    The scale is what keeps the count of cells right in a corridor longer than the lidar's reach.
    """

    def __init__(self, settings: LatticeSettings, wall_share: float = DEFAULT_WALL_SHARE) -> None:
        self.settings = settings
        self.aligned = False  # whether walls have been found and still fit
        self.jumps = 0  # how often the robot has been carried off
        size = settings.cell_size
        self._state = np.array([0.0, 0.0, 0.0, wall_share * size / 2, 1.0])
        self._unknown = _UNIFORM_VARIANCE * np.array([size, size, QUARTER_TURN]) ** 2
        self._covariance = np.diag([*self._unknown, (0.02 * size) ** 2, _SCALE_SIGMA**2])
        self._odometry: Pose | None = None
        self._has_seen_walls = False
        self._misfit_scans = 0

    @property
    def pose(self) -> Pose:
        """The pose in the lattice frame at the last update."""
        return Pose(*self._state[:3].tolist())

    @property
    def covariance(self) -> Floats:
        """The covariance of `pose`."""
        return self._covariance[:3, :3].copy()

    @property
    def position_sigma(self) -> float:
        """The standard deviation of the less certain position axis, in cells."""
        variance = max(self._covariance[_X, _X], self._covariance[_Y, _Y])
        return math.sqrt(variance) / self.settings.cell_size

    def assume_centred(self) -> None:
        """Take it on trust that the robot was put down square in a cell, for want of a lidar."""
        size = self.settings.cell_size
        self._covariance[:3, :3] = np.diag([0.1 * size, 0.1 * size, 0.05]) ** 2

    def cell_of(self, pose: Pose) -> Cell:
        """Return the cell that holds a lattice pose."""
        return round(pose.x / self.settings.cell_size), round(pose.y / self.settings.cell_size)

    def centre_of(self, cell: Cell, yaw: float = 0.0) -> Pose:
        """Return the lattice pose at a cell's centre."""
        return Pose(cell[0] * self.settings.cell_size, cell[1] * self.settings.cell_size, yaw)

    def pose_at(self, odometry: Pose) -> Pose:
        """Return the lattice pose for a newer odometry reading, without updating."""
        x, y, yaw, _, scale = self._state.tolist()
        step = (self._odometry or odometry).step_to(odometry)
        return Pose(x, y, yaw).compose(Pose(scale * step.x, scale * step.y, step.yaw))

    def predict(self, odometry: Pose) -> None:
        """Move by odometry."""
        before, after = self.pose, self.pose_at(odometry)
        dx, dy = after.x - before.x, after.y - before.y
        if math.hypot(dx, dy) > _LONGEST_STEP * self.settings.cell_size:
            self._forget_pose()  # the odometry was reset, or too much of the drive was missed
            self.jumps += 1
            self.aligned = self._has_seen_walls = False
            self._odometry = odometry
            return
        scale = self._state[_SCALE]
        jacobian = np.eye(5)
        jacobian[_X, _YAW], jacobian[_Y, _YAW] = -dy, dx
        jacobian[_X, _SCALE], jacobian[_Y, _SCALE] = dx / scale, dy / scale
        position, yaw = self.settings.variances(before.step_to(after))
        # The floors keep a parked filter open to a nudge, and let the scale follow a new floor.
        position += (0.001 * self.settings.cell_size) ** 2
        noise = [position, position, yaw + 0.001**2, 0.0, 1e-6 * math.hypot(dx, dy)]
        self._covariance = jacobian @ self._covariance @ jacobian.T
        self._covariance.flat[::6] += noise
        self._state[:3] = after
        self._odometry = odometry

    def update(self, scan: Scan, odometry: Pose) -> None:
        """Move to the odometry reading at the scan's stamp, then correct by the walls in view."""
        self.predict(odometry)
        size = self.settings.cell_size
        faces = _lattice_kernels.find_faces(scan.points, _FACE_SPACING * size, _MAX_FACE_GAP * size)
        if len(faces) < _MIN_FACES:
            return
        rows = self._measure(faces, self._state)
        fitting = self._fitting(rows)
        if not self._has_seen_walls or _some_axis_misfits(rows, fitting):
            self._realign(faces, fitting)
            rows = self._measure(faces, self._state)
            fitting = self._fitting(rows)
        else:
            self._misfit_scans = 0
        self.aligned = self._has_seen_walls and 3 * int(np.count_nonzero(fitting)) >= len(faces)
        if self.aligned:
            self._correct(rows[fitting])

    def read_sides(self, scan: Scan, cell: Cell) -> Sides:
        """Read a cell's east, north, west and south from the scan of the last update."""
        size = self.settings.cell_size
        robot = self.centre_of(cell).step_to(self.pose)
        lidar = robot.compose(scan.mount)
        ends, stopped = robot.transform(scan.ends) / size, scan.stopped.view(np.uint8)
        x, y, half_wall = lidar.x / size, lidar.y / size, self._state[_HALF_WALL] / size
        threshold = self.settings.wall_threshold
        votes = _lattice_kernels.vote_on_sides(ends, stopped, x, y, half_wall, threshold)
        return tuple(None if wall + gap < 2 else wall >= gap for wall, gap in votes)

    def _measure(self, faces: Floats, state: Floats) -> Floats:
        x, y, yaw, half_wall, _ = state.tolist()
        return _lattice_kernels.measure_faces(faces, x, y, yaw, half_wall, self.settings.cell_size)

    def _fitting(self, rows: Floats) -> Bools:
        """Tell walls from clutter. Far faces get more room, since a yaw error swings them."""
        tolerance = _FIT_TOLERANCE * self.settings.cell_size + 0.02 * rows[:, _RANGE]
        return (abs(rows[:, _ERROR]) < tolerance) & (abs(rows[:, _TILT]) < _TILT_TOLERANCE)

    def _correct(self, rows: Floats) -> None:
        variances = self.settings.range_noise**2 + (0.01 * rows[:, _RANGE]) ** 2
        self._state += _lattice_kernels.correct(self._covariance, rows, variances)
        self._state[_YAW] = wrap_angle(self._state[_YAW])
        self._state[_SCALE] = min(max(self._state[_SCALE], 0.7), 1.3)

    def _realign(self, faces: Floats, fitting: Bools) -> None:
        """Look for the alignment afresh, and adopt it if clutter cannot explain the misfit."""
        shift = self._search(faces)
        rows = self._measure(faces, self._state + shift)
        now_fitting = self._fitting(rows)
        gained = rows[now_fitting & ~fitting]
        size = self.settings.cell_size
        slack = np.array([_FIT_TOLERANCE * size, _FIT_TOLERANCE * size, 0.05])
        expected = abs(shift[:3]) <= 3 * np.sqrt(self._covariance.diagonal()[:3]) + slack
        if not self._has_seen_walls:
            self._has_seen_walls = 2 * int(np.count_nonzero(now_fitting)) >= len(faces)
            self._state += shift * self._has_seen_walls
        elif np.count_nonzero(now_fitting) <= np.count_nonzero(fitting):
            self._misfit_scans = 0
        elif expected.all():
            self._state += shift
        elif len(np.unique((gained[:, _SURFACE] + 1e3 * gained[:, _X]).round(4))) >= 2:
            # One surface off the lattice is a box in the way. Two that agree are a new place.
            self._misfit_scans += 1
            if self._misfit_scans >= _SCANS_TO_CONFIRM_JUMP:
                self._jump(shift)

    def _jump(self, shift: Floats) -> None:
        self._state += shift
        self._forget_pose()
        # A smaller shift is wheel slip. If it was more, the walls that follow will tell.
        self.jumps += math.hypot(*shift[:2]) > 0.25 * self.settings.cell_size or abs(shift[2]) > 0.4

    def _forget_pose(self) -> None:
        self._covariance[:3, :] = self._covariance[:, :3] = 0
        self._covariance[:3, :3] = np.diag(self._unknown)
        self._misfit_scans = 0

    def _search(self, faces: Floats) -> Floats:
        """Return the smallest change of state that lines the faces up: first yaw, then x and y."""
        size = self.settings.cell_size
        shift = np.zeros(5)
        rows = self._measure(faces, self._state)
        nearness = 1 / (1 + (rows[:, _RANGE] / (2 * size)) ** 2)
        shift[_YAW] = -_circular_mode(rows[:, _TILT], nearness, QUARTER_TURN, _TILT_TOLERANCE / 2)
        rows = self._measure(faces, self._state + shift)
        for axis in (_X, _Y):
            square = (rows[:, axis] > 0) & (abs(rows[:, _TILT]) < _TILT_TOLERANCE)
            if np.count_nonzero(square) >= 2:
                errors = rows[square, _ERROR]
                shift[axis] = -_circular_mode(errors, nearness[square], size, _FIT_TOLERANCE * size)
        return shift


def _some_axis_misfits(rows: Floats, fitting: Bools) -> bool:
    """Return whether most faces across x, or most across y, are off the lattice."""
    across_x = rows[:, _X] != 0
    counts = (np.bincount(fitting[own], minlength=2) for own in (across_x, ~across_x))
    return any(bad >= 2 and bad > good for bad, good in counts)


def _circular_mode(values: Floats, weights: Floats, period: float, width: float) -> float:
    """Return the middle of the heaviest cluster of values that repeat every `period`."""
    gaps = (values - values[:, None] + period / 2) % period - period / 2
    support = weights * (abs(gaps) < width)
    best = int(support.sum(axis=1).argmax())
    middle = values[best] + support[best] @ gaps[best] / support[best].sum()
    return math.remainder(middle, period)
