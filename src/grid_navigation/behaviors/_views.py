"""Which floor a sensor has had in view, and where to stand to see the most of the rest."""

import math

import numpy as np
from scipy.spatial import cKDTree

from grid_core import Bools, Floats, Grid, Ints, Pose
from grid_core.geometry import length_of
from grid_core.maps.grid import centres_of, is_floor
from grid_navigation.costmap.observation import Observation
from grid_navigation.coverage._survey import values_at
from grid_navigation.planning._worker import stop_if_abandoned
from grid_navigation.planning.global_planner import GlobalPlanner, NoRouteError

_BEAMS = np.linspace(-math.pi, math.pi, 361)
_LOOKS = 3  # at a spot, since a sensor misses things now and then
_TRIES = 3  # stands from which a spot should have been seen, before it is given up
_ROUTES = 30  # at most, that are planned to choose one stand
_LOOKING = 3.0  # s that a stand takes
# The spacing of the spots and of the stands: the finest in metres, and the most that there are.
_SPOTS = 0.2, 100_000
_STANDS = 0.5, 3000


class Views:
    """Spots sample the floor. A landmark on a wall is seen with the spots before it."""

    def __init__(self, grid: Grid, planner: GlobalPlanner, start: Floats, reach: float) -> None:
        self._grid, self._reach = grid, reach
        floor = is_floor(grid.values)
        area = int(np.count_nonzero(floor)) * grid.resolution**2

        def sampled(finest: float, most: int) -> Floats:
            spacing = max(min(finest, finest * reach / 1.5), math.sqrt(area / most))
            every = max(round(spacing / grid.resolution), 1)
            rows, columns = np.nonzero(floor[every // 2 :: every, every // 2 :: every])
            return centres_of(grid, rows * every + every // 2, columns * every + every // 2)

        self.spots, stands = sampled(*_SPOTS), sampled(*_STANDS)
        self._tree, reachable = cKDTree(self.spots), planner.reachable(start)
        near = (planner.nearest_place(each, planner.radius, reachable) for each in stands)
        self.stands = np.array([start, *(each for each in near if each is not None)])
        self._shown = [self._in_sight(stand) for stand in self.stands]
        self._is_open = np.ones(len(self.stands), bool)
        self._is_visible = np.zeros(len(self.spots), bool)
        self._is_visible[np.concatenate(self._shown)] = True
        self._looks, self._tries = np.zeros((2, len(self.spots)), np.uint8)

    @property
    def seen_share(self) -> float:
        """Of the floor that can be seen from anywhere, the share that has been."""
        return float(np.mean(self._looks[self._is_visible] >= _LOOKS))

    def wanted_from(self, stand: int) -> Floats:
        """Return the spots that are still to be seen, and that a stand should show."""
        shown = self._shown[stand]
        return np.asarray(self.spots[shown[self._is_wanted(shown)]])

    def look(self, robot: Pose, field_of_view: float, scan: Observation | None) -> None:
        """Note one reading of the sensor. The scan, in the map's frame, tells what is hidden."""
        spots = self._in_sight(np.array(robot[:2]))
        spots = spots[self._looks[spots] < _LOOKS]
        x, y = robot.inverse().transform(self.spots[spots]).T
        is_seen = abs(np.arctan2(y, x)) <= field_of_view / 2
        if scan:
            is_seen &= ~(scan.overshoot(self.spots[spots]) < -_SPOTS[0] / 2)
        self._looks[spots[is_seen]] += 1

    def forget(self) -> None:
        """Begin again, as after a wrong pose."""
        self._looks[:], self._tries[:], self._is_open[:] = 0, 0, True

    def close(self, stand: int, *, was_there: bool) -> None:
        """Do not go to a stand again, or to those beside it."""
        self._tries[self._shown[stand]] += was_there
        beside = 1.2 * _STANDS[0] * min(self._reach / 1.5, 1)
        self._is_open &= np.hypot(*(self.stands - self.stands[stand]).T) > beside

    def best_stand(self, planner: GlobalPlanner, robot: Pose, speed: float) -> int | None:
        """Return the stand that shows the most for the time, if any that can be reached shows some.

        The root of the gain counts, so that it finishes a room before it goes far.
        """
        start = planner.nearest_place(robot, 2 * planner.radius)
        if start is None:
            return None
        is_wanted = self._is_wanted(np.arange(len(self.spots)))
        gains = np.sqrt([np.count_nonzero(is_wanted[shown]) for shown in self._shown])
        gains *= self._is_open & values_at(planner.reachable(start), planner.field, self.stands)
        bounds = gains / (_LOOKING + np.hypot(*(self.stands - start).T) / speed)
        best, most = None, 0.0
        for _ in range(_ROUTES):
            stand = int(bounds.argmax())
            if bounds[stand] <= most:
                break
            try:
                way = length_of(planner.route(start, self.stands[stand], 0))
            except NoRouteError:
                way = math.inf
            # Its neighbours are hardly nearer by road.
            apart = np.hypot(*(self.stands - self.stands[stand]).T)
            near = apart < 1.5 * _STANDS[0]
            bounds[near] = np.minimum(bounds, gains / (_LOOKING + way / speed))[near]
            if bounds[stand] > most:
                best, most = stand, float(bounds[stand])
            bounds[stand] = 0
        return best

    def _is_wanted(self, spots: Ints) -> Bools:
        return np.asarray((self._looks[spots] < _LOOKS) & (self._tries[spots] < _TRIES))

    def _in_sight(self, place: Floats) -> Ints:
        """Return the spots within reach that no wall of the map hides."""
        stop_if_abandoned()
        spots = np.array(self._tree.query_ball_point(place, self._reach), np.int32)
        rays = (self.spots[spots] - place) @ (1, 1j)
        depths = self._grid.cast_rays(Pose(*place.tolist()), _BEAMS, self._reach)
        beams = np.searchsorted(_BEAMS, np.angle(rays)).clip(1, len(_BEAMS) - 1)
        return np.asarray(spots[abs(rays) < np.minimum(depths[beams - 1], depths[beams])])
