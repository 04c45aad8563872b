"""The trial of the lidar's mount, for a robot that drives from cell to cell."""

from collections.abc import Callable

from grid_core import Pose, Scan, Velocity
from grid_navigation.behaviors._mount_trial import MountTrial
from grid_navigation.cells.controller import CellController
from grid_navigation.control.controller import Controller
from grid_navigation.control.motion import Manoeuvre, accelerate, step_duration
from grid_navigation.costmap.observation import Observation
from grid_navigation.settings import NavigationSettings


class CellEscort:
    """Runs a cell controller, but lets a MountTrial drive when the first motion nears a wall.

    The trial has an open-floor controller of its own, since the lattice goes by the scans'
    directions. `on_takeover` is called when it has taken the robot off the manoeuvre's line.
    """

    def __init__(self, cells: CellController, on_takeover: Callable[[], None]) -> None:
        self._cells, self._on_takeover = cells, on_takeover
        self._floor = Controller(self._floor_settings())
        self._trial = MountTrial(self._floor)
        self._step: tuple[Manoeuvre[None], float, Pose]
        self._time = 0.0  # s, at the last step
        self._by_cells: Velocity | None = None  # the cell controller's last command
        self._is_driving = False  # whether the trial is
        self._escorted = self._watch()

    def retune(self) -> None:
        """Take up the cell controller's new settings."""
        self._floor.settings = self._floor.collision_monitor.settings = self._floor_settings()

    def add_scan(self, scan: Scan, odometry: Pose) -> None:
        """Take a scan and the odometry at its stamp."""
        if not self._is_over:
            floor = self._floor
            floor.collision_monitor.add(Observation.of_scan(scan, odometry, floor.settings))
            self._trial.add_scan(scan, odometry)

    def run(self, manoeuvre: Manoeuvre[None], now: float, odometry: Pose) -> Velocity | None:
        """The same as `CellController.run`."""
        cells = self._cells
        if self._is_over:
            return cells.run(manoeuvre, now, odometry)
        before, duration, self._time = cells.velocity, step_duration(self._time, now), now
        self._step, self._floor.velocity = (manoeuvre, now, odometry), before
        command = self._floor.run(self._escorted, now, odometry)
        if command is None or not self._is_driving:
            return self._by_cells
        cells.halt(now)
        cells.is_obstructed = False
        cells.velocity = accelerate(before, command, duration, cells.settings)
        return cells.velocity

    @property
    def _is_over(self) -> bool:
        return self._trial.is_over and not self._is_driving

    def _watch(self) -> Manoeuvre[None]:
        for wanted in self._trial.escort(self._work(), lambda _: True):
            was_driving, self._is_driving = self._is_driving, wanted is not self._by_cells
            if self._is_driving and not was_driving:
                self._on_takeover()
            yield wanted

    def _work(self) -> Manoeuvre[None]:
        while True:
            if self._is_driving:
                yield from self._floor.stop()
            self._by_cells = self._cells.run(*self._step)
            if self._by_cells is None:
                return
            yield self._by_cells

    def _floor_settings(self) -> NavigationSettings:
        shared = NavigationSettings.specs().keys() & self._cells.settings.specs().keys()
        return NavigationSettings(**{name: getattr(self._cells.settings, name) for name in shared})
