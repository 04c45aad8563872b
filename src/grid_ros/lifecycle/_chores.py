"""Periodic work that is done when the node is awake anyway.

A timer for each would cost a turn of rclpy's executor, which is dearer than the work.
"""

import time
from collections.abc import Callable
from functools import partial

IDLE_TURN = 0.25  # s at most between two turns; a node that gets scans turns more often anyway


class Chores:
    """Call `do_due` after each turn."""

    def __init__(self) -> None:
        self._due: dict[tuple[float, Callable[[], None]], float] = {}  # by period and work

    def add(self, period: float, work: Callable[[], None]) -> Callable[[], object]:
        """Begin a chore, and return what ends it."""
        self._due[period, work] = time.monotonic() + period
        return partial(self._due.pop, (period, work))

    def do_due(self) -> None:
        """Do each chore whose time has come. Rounds that were missed are not made up for."""
        now = time.monotonic()
        for (period, work), due in list(self._due.items()):
            if due <= now:
                self._due[period, work] = due + period if due + period > now else now + period
                work()
