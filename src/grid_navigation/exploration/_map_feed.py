"""Bringing each new map of SLAM into the costmap, beside the control loop."""

from collections.abc import Callable
from functools import partial

from grid_core import Grid, InputError, Velocity
from grid_navigation.control.controller import Controller
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.costmap._growing import GrowingCostmap
from grid_navigation.planning._worker import Task
from grid_navigation.status import MissionError

_WAIT = 2.0, 12.0  # s; the least and the most that the robot stands for the next map


class MapFeed:
    """Maps that come while one is being prepared are skipped, all but the newest."""

    def __init__(self, controller: Controller, costmap: GrowingCostmap) -> None:
        self.costmap, self.count = costmap, 0  # of the maps that have been in force
        self._controller = controller
        self._taken: Grid | None = None
        self._preparing: Task[Callable[[], None]] | None = None
        self._last_at = self._period = 0.0  # s

    def step(self, newest: Grid | None) -> None:
        """Get on with it."""
        controller = self._controller
        if newest and newest is not self._taken and not self._preparing:
            self._taken = newest
            self._preparing = controller.worker.start(partial(self.costmap.prepare, newest))
        if self._preparing and self._preparing.is_done:
            prepared, self._preparing = self._preparing, None
            try:
                prepared.result()()
            except InputError as error:
                raise MissionError(f"the map cannot be used: {error}") from None
            self._period = controller.time - self._last_at if controller.speed else self._period
            self.count, self._last_at = self.count + 1, controller.time

    def repeat(self) -> None:
        """Take the newest map once more."""
        self._taken = None

    def wait(self) -> Manoeuvre[None]:
        """Stand until the next map, or for about a period: SLAM sends none that is no news."""
        count, patience = self.count, min(max(1.3 * self._period, _WAIT[0]), _WAIT[1])
        until = self._controller.time + patience
        while self.count == count and self._controller.time < until:
            yield Velocity()
