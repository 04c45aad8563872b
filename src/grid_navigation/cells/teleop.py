"""Driving by keys, one cell a key."""

from collections import deque

from grid_core import Pose, Scan, Velocity
from grid_core.mazes.cells import Direction
from grid_core.mazes.maze import DEFAULT_WALL_SHARE
from grid_navigation.cells.controller import CellController, CellControllerSettings
from grid_navigation.control.motion import Manoeuvre

_QUARTER_TURNS = {"w": 0, "a": 1, "s": 2, "d": 3}
_MAX_QUEUED = 4  # so that a key held down does not commit the robot to a long drive
_ODOMETRY_TIMEOUT = 0.4  # s


class Teleop:
    """W, A, S and D move one cell to the robot's front, left, back and right. Other keys stop.

    With scans it keeps to the middle of the cells and refuses to drive into a wall. With no
    odometry at all it reckons by its own commands.
    """

    def __init__(self, settings: CellControllerSettings) -> None:
        self._controller = CellController(settings, DEFAULT_WALL_SHARE)
        self._controller.tracker.predict(Pose())
        self._keys: deque[int] = deque()
        self._manoeuvre: Manoeuvre[None] | None = None
        self._odometry = Pose()
        self._odometry_time: float | None = None
        self._time = 0.0
        self._in_escape = False
        self.refusals = 0  # moves given up because something was in the way

    @property
    def is_busy(self) -> bool:
        """Whether a move is under way or queued."""
        return bool(self._keys or self._manoeuvre)

    def retune(self, settings: CellControllerSettings) -> None:
        """Use new settings from now on."""
        self._controller.settings = self._controller.tracker.settings = settings

    def press(self, key: str) -> None:
        """Queue a move, or stop."""
        if key == "\x1b":
            self._in_escape = True
        elif self._in_escape:  # an arrow key arrives as escape, [ and a letter such as A or D
            self._in_escape = key in "[O;" or key.isdigit()
            return
        if key.lower() in _QUARTER_TURNS:
            if len(self._keys) < _MAX_QUEUED:
                self._keys.append(_QUARTER_TURNS[key.lower()])
        elif key not in "\r\n" and self.is_busy:
            self._keys.clear()
            self._manoeuvre = self._controller.stop()

    def add_odometry(self, odometry: Pose, now: float) -> None:
        """Take the newest odometry."""
        if self._odometry_time is None:
            self._controller = CellController(self._controller.settings, DEFAULT_WALL_SHARE)
            self._controller.tracker.predict(odometry)
            self._manoeuvre = None
        self._odometry, self._odometry_time = odometry, now

    def add_scan(self, scan: Scan, odometry: Pose) -> None:
        """Take a scan and the odometry at its stamp."""
        self._controller.add_scan(scan, odometry)

    def step(self, now: float) -> Velocity | None:
        """Return the velocity to command, or None while there is nothing to do."""
        duration, self._time = now - self._time, now
        if not self.is_busy:
            self._controller.halt(now)
            return None
        if self._odometry_time is None:
            self._odometry = self._odometry.compose(self._controller.velocity.step_over(duration))
        elif abs(now - self._odometry_time) > _ODOMETRY_TIMEOUT:
            self._keys.clear()
            self._manoeuvre = None
            return self._controller.halt(now)
        self._manoeuvre = self._manoeuvre or self._move(self._keys.popleft())
        command = self._controller.run(self._manoeuvre, now, self._odometry)
        if command is None:
            self._manoeuvre = None
            return self._controller.halt(now)
        return command

    def _move(self, quarter_turns: int) -> Manoeuvre[None]:
        controller = self._controller
        cell, way = controller.cell, Direction.nearest(controller.pose.yaw).turned(quarter_turns)
        entered = yield from controller.enter(cell, way)
        self.refusals += not entered
        yield from controller.settle(way.neighbour_of(cell) if entered else cell)
