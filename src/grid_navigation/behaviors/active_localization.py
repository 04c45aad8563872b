"""Finding new views with no map and no pose, so that the localizer can tell places apart."""

import math
from collections import deque

import numpy as np

from grid_core import Floats
from grid_navigation.behaviors.navigate_to_pose import NavigateToPose
from grid_navigation.control.controller import Controller
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.costmap.costmap_2d import Costmap
from grid_navigation.costmap.distances import distances_from, nearest_distances
from grid_navigation.costmap.observation import Observation

_FIRST_STRIDE, _LONGEST_STRIDE = 5, 20  # robot radii; it moves little while that may be enough
_NEW_PLACE = 4  # robot radii from anywhere it has been
_TRIES = 6  # targets on one local costmap
_FULL_VIEW = 5.5  # rad; a lidar that sees less turns to see the rest


class ActiveLocalization:
    """Drives to whichever place in sight is farthest from where it has been. Works in odometry."""

    def __init__(self, pilot: Controller) -> None:
        self.costmap: Costmap | None = None  # of the present stride
        self._controller = pilot
        self._visited: Floats = np.empty((0, 2))  # and the targets that were out of reach
        self._views: deque[Observation] = deque(maxlen=60)

    def observe(self, view: Observation) -> None:
        """Take a scan in the odometry frame."""
        self._views.append(view)
        if self.costmap:
            self.costmap.observe(view)
        spacing = self._controller.settings.robot_radius
        if distances_from(view.robot, self._visited).min(initial=math.inf) > spacing:
            self._visited = np.vstack([self._visited, view.robot[:2]])

    def explore(self) -> Manoeuvre[None]:
        """Go on until nothing new is in sight."""
        controller, radius = self._controller, self._controller.settings.robot_radius
        stride = max(_FIRST_STRIDE * radius, 0.5)
        while True:
            yield from self._look()
            size = 4 * stride + 6 * radius
            self.costmap = Costmap.blank(controller.pose, size, controller.settings)
            for view in self._views:
                self.costmap.observe(view)
            navigation = NavigateToPose(controller, self.costmap)
            for _ in range(_TRIES):
                target = self._pick_target(self.costmap, stride)
                if target is None:
                    if stride >= _LONGEST_STRIDE * radius:
                        return
                    break
                if (yield from navigation.attempt(target, radius, max_length=2.5 * stride)):
                    break
                self._visited = np.vstack([self._visited, target])
            stride = min(1.5 * stride, max(_LONGEST_STRIDE * radius, 0.5))

    def _look(self) -> Manoeuvre[None]:
        """Collect the scans from one spot."""
        self.costmap = None
        yield from self._controller.stop()
        self._views.clear()
        while not self._views:
            yield from self._controller.wait(0.0)
        if abs(self._views[0].increment) * len(self._views[0].depths) < _FULL_VIEW:
            yield from self._controller.look_round()

    def _pick_target(self, costmap: Costmap, stride: float) -> Floats | None:
        """Return a place within a stride, on the beam whose far end is the most remote."""
        costmap.refresh()
        radius, views = costmap.settings.tight_radius, list(self._views)[::5]
        near = np.vstack([view.ends(2 * radius, stride) for view in views])
        far = np.vstack([view.ends(2 * radius, 2 * stride) for view in views])
        is_open = np.isfinite(near[:, 0]) & (costmap.field.at(near) > radius)
        near, far = near[is_open], far[is_open]
        novelty = nearest_distances(near, self._visited)
        scores = np.where(novelty > _NEW_PLACE * radius / 2, novelty, -np.inf)
        scores += nearest_distances(far, self._visited) / 2
        return np.asarray(near[scores.argmax()]) if np.isfinite(scores).any() else None
