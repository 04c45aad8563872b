"""A mission's costmap or coverage as a topic."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from nav_msgs.msg import OccupancyGrid

from grid_core import Grid
from grid_navigation.behaviors.coverage_grid import COVERED, CUT_OFF
from grid_navigation.missions.mission import Mission
from grid_navigation.planning._worker import Task
from grid_ros import qos
from grid_ros.conversions import messages
from grid_ros.lifecycle.node import ManagedNode

# RViz's `costmap` scheme has these outside 1 to 100, where the belief's blue and red are.
_TRANSPARENT, _GREEN, _YELLOW, _RED = 0, 101, -2, -128


def _coloured_coverage(coverage: Grid) -> Grid:
    kinds = [coverage.values == value for value in (COVERED, 0, CUT_OFF)]
    colours = np.select(kinds, [_GREEN, _YELLOW, _RED], _TRANSPARENT)
    return replace(coverage, values=colours.astype(np.int8))


def _dotted_cells(coverage: Grid) -> Grid:
    """A maze's belief fills whole cells, so each that has been entered gets only a dot."""
    dots = np.full((3 * coverage.height, 3 * coverage.width), _TRANSPARENT, np.int8)
    dots[1::3, 1::3][coverage.values == COVERED] = _GREEN
    return replace(coverage, values=dots, resolution=coverage.resolution / 3)


class GridTopic:
    """A grid is dear to draw, so unless it is urgent this waits for the period and a reader."""

    def __init__(
        self, node: ManagedNode, topic: str, frame: str, period: float, *, in_maze: bool = False
    ) -> None:
        self._frame, self._period = frame, period
        self._views: dict[str, Callable[[Grid], Grid]] = {topic: lambda grid: grid}
        if topic == "coverage":
            self._views["coverage_view"] = _dotted_cells if in_maze else _coloured_coverage
        self._publishers = [node.publisher(OccupancyGrid, n, qos.LATCHED) for n in self._views]
        self._drawing: Task[Grid] | None = None
        self._version: object = None
        self._drawn_at = -math.inf

    def draw_if_due(self, mission: Mission, now: float, draw: Callable[[], Task[Grid]]) -> None:
        """Begin a drawing, if the mission has news."""
        version, is_urgent = mission.grid_news()
        is_due = abs(now - self._drawn_at) >= self._period
        readers = (publisher.get_subscription_count() for publisher in self._publishers)
        is_wanted = is_urgent or (is_due and any(readers))
        if is_wanted and version != self._version and not self._drawing:
            self._version, self._drawn_at, self._drawing = version, now, draw()

    def publish_if_drawn(self, now: float) -> None:
        """Send the drawing, once it is finished."""
        if self._drawing and self._drawing.is_done:
            drawn, self._drawing = self._drawing, None
            for publisher, view in zip(self._publishers, self._views.values(), strict=True):
                publisher.publish(messages.grid_message(now, self._frame, view(drawn.result())))
