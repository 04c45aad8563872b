"""What a depth cloud, a sonar or a second lidar marks on the obstacle layer, and what it clears."""

import math
from collections.abc import Callable

import numpy as np
from scipy.ndimage import minimum_filter1d

from grid_core import Bools, Floats, Ints, Pose, Scan
from grid_core.sensors.hazards import DepthCloud
from grid_core.sensors.range_reading import RangeReading
from grid_navigation.costmap._obstacle_layer import SONARS, SPACING, Kind, ObstacleLayer
from grid_navigation.costmap.distances import distances_from, nearest_distances
from grid_navigation.costmap.observation import Observation
from grid_navigation.settings import NavigationSettings

_COLUMNS = 240  # round a depth sensor
_TILT = 0.01  # rad by which the floor may seem to rise
_CONE_CORE = 0.9  # the share of a sonar's cone in which it surely gets an echo
# In metres:
_DEPTH_REACH = 2.0  # farther points are too vague to be worth a detour
_SONAR_REACH = 1.0  # farther arcs are wide enough to shut doors
_PASSED = 0.05  # by which a ray must outrun a mark to clear it
_ROUGH = 0.05  # between the marks behind an edge
_DROP = 0.08  # under the floor
_PERSON = 0.45  # a point this near to one that moves is left to the lidar

Reading = Scan | RangeReading | DepthCloud


class ObstacleReadings:
    """Marks only what the lidar does not show, since the lidar also sees when that has gone."""

    def __init__(self, layer: ObstacleLayer) -> None:
        self.layer = layer
        self._owners: dict[str, int] = {}

    def add(
        self,
        reading: Reading,
        odometry: Pose,
        settings: NavigationSettings,
        scanned: Floats,
        movers: Floats,
    ) -> None:
        """Take a reading, and the lidar's points and those that move, in the odometry frame."""
        sensor = odometry.compose(reading.mount)

        def is_news(points: Floats) -> Bools:
            slack = 0.03 + 0.03 * distances_from(sensor, points)
            is_still = nearest_distances(points, movers) > _PERSON
            is_outside = settings.body.gaps(odometry.inverse().transform(points)) > 0
            return (nearest_distances(points, scanned) > slack) & is_still & is_outside

        self._leave_to_lidar(scanned, movers)
        if isinstance(reading, RangeReading):
            self._add_cone(reading, sensor, is_news)
            return
        owner = self._owners.setdefault(reading.source, len(self._owners) + 1)
        if isinstance(reading, DepthCloud):
            self._add_cloud(reading, odometry, settings, owner, is_news)
        else:
            view = Observation.of_scan(reading, odometry, settings)
            self._add_view(view, min(settings.obstacle_range, _DEPTH_REACH), owner, is_news)

    def _leave_to_lidar(self, scanned: Floats, movers: Floats) -> None:
        """Drop the marks on a surface that the lidar has since got a view of, such as a jamb."""
        indices = np.flatnonzero(self.layer.marks["kind"] == Kind.SEEN)
        places = self.layer.marks["place"][indices]
        is_shown = nearest_distances(places, scanned) < SPACING / 2
        self.layer.drop(indices[is_shown & (nearest_distances(places, movers) > _PERSON)])

    def _marks_round(self, sensor: Pose, owner: int) -> tuple[Ints, np.ndarray]:
        """Return the indices of a sensor's marks, and their places from it as complex numbers."""
        indices = np.flatnonzero(self.layer.of(Kind.SEEN, owner))
        return indices, sensor.inverse().transform(self.layer.marks["place"][indices]) @ (1, 1j)

    def _add_cone(
        self, cone: RangeReading, sensor: Pose, is_news: Callable[[Floats], Bools]
    ) -> None:
        """The echo may be from anywhere on an arc. All sonars clear each other's guesses."""
        is_touching = cone.range == -math.inf
        if not (cone.is_hit or cone.is_clear or is_touching):
            return
        depth, half = min(max(cone.range, cone.range_min), cone.range_max), cone.field_of_view / 2
        indices, rays = self._marks_round(sensor, SONARS)
        is_inside = abs(np.angle(rays)) <= _CONE_CORE * half
        is_passed = (cone.range_min <= abs(rays)) & (abs(rays) < depth - _PASSED)
        self.layer.drop(indices[is_inside & is_passed])
        if not cone.is_clear and depth <= _SONAR_REACH:
            half *= _CONE_CORE**2  # so that this very cone can clear it; the padding does the rest
            angles = np.linspace(-half, half, 2 * math.ceil(half * depth / SPACING) + 1)
            arc = sensor.transform(depth * np.column_stack([np.cos(angles), np.sin(angles)]))
            if is_news(arc).all():
                self.layer.mark(arc, Kind.SEEN, SONARS)

    def _add_view(
        self, view: Observation, reach: float, owner: int, is_news: Callable[[Floats], Bools]
    ) -> None:
        indices, rays = self._marks_round(view.lidar, owner)
        passed = view.overshoot(self.layer.marks["place"][indices], SPACING / 2, bridged=False)
        self.layer.drop(indices[(passed > _PASSED) & (abs(rays) < 1.5 * reach)])
        points = np.vstack([view.points, view.too_close])
        points = points[distances_from(view.lidar, points) < reach]
        self.layer.mark(points[is_news(points)], Kind.SEEN, owner)

    def _add_cloud(
        self,
        cloud: DepthCloud,
        odometry: Pose,
        settings: NavigationSettings,
        owner: int,
        is_news: Callable[[Floats], Bools],
    ) -> None:
        """Mark the near edges finely and the rest roughly, and clear what is in view before."""
        sensor = odometry.compose(cloud.mount)
        points = cloud.points[np.isfinite(cloud.points).all(axis=1)]
        rays, heights = cloud.mount.inverse().transform(points[:, :2]) @ (1, 1j), points[:, 2]
        distances, columns = np.maximum(abs(rays), 1e-6), _columns(rays)
        is_obstacle = heights > settings.min_obstacle_height + _TILT * distances
        is_obstacle &= heights <= settings.max_obstacle_height
        if cloud.height > 0:  # a ray that ends under the floor has found a hole in it
            is_drop = heights < -_DROP - _TILT * distances
            shares = cloud.height / (cloud.height - np.where(is_drop, heights, 0))
            rays, distances, heights = shares * rays, shares * distances, heights * ~is_drop
            is_obstacle |= is_drop
        points = cloud.mount.transform(np.column_stack([rays.real, rays.imag]))
        is_obstacle &= settings.body.gaps(points) > 0
        found = np.flatnonzero(is_obstacle)
        # Of an upright face, the foot stays in view the longest.
        found = found[np.argsort(distances[found] + 0.1 * heights[found])]
        edges = found[np.unique(columns[found], return_index=True)[1]]
        rest = found[np.unique(np.floor(points[found] / _ROUGH) @ (1, 1j), return_index=True)[1]]

        slopes = (heights - cloud.height) / distances
        farthest, (lowest, highest) = np.zeros(_COLUMNS), np.full((2, _COLUMNS), np.nan)
        np.maximum.at(farthest, columns, distances)
        np.fmin.at(lowest, columns, slopes)
        np.fmax.at(highest, columns, slopes)
        nearest = np.full(_COLUMNS, np.inf)
        nearest[columns[edges]] = distances[edges]
        clear = np.minimum(farthest, minimum_filter1d(nearest, 3, mode="wrap"))
        indices, marks = self._marks_round(sensor, owner)
        column, rise = _columns(marks), self.layer.marks["height"][indices] - cloud.height
        # A low thing sinks under the view as the robot nears it, and a table top rises above it.
        is_in_view = rise - _TILT * abs(marks) > lowest[column] * abs(marks)
        is_in_view &= (rise < 0) | (rise < highest[column] * abs(marks))
        is_passed = abs(marks) < np.minimum(clear[column] - _PASSED, 1.5 * _DEPTH_REACH)
        self.layer.drop(indices[is_in_view & is_passed])

        for chosen, spacing in (edges, SPACING), (rest, 1.5 * _ROUGH):
            near = chosen[distances[chosen] < min(settings.obstacle_range, _DEPTH_REACH)]
            places = odometry.transform(points[near])
            is_new = is_news(places)
            self.layer.mark(places[is_new], Kind.SEEN, owner, heights[near[is_new]], spacing)


def _columns(rays: np.ndarray) -> Ints:
    return np.asarray(np.rint(np.angle(rays) * _COLUMNS / math.tau).astype(int) % _COLUMNS)
