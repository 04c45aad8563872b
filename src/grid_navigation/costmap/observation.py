"""A scan as navigation reads it: where something is, and how far the floor is clear."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from grid_core import Bools, Floats, Pose, Scan, wrap_angle
from grid_core.base.footprint import Footprint
from grid_core.sensors._beams import flanks, run_widths
from grid_navigation.costmap import _view_kernels
from grid_navigation.settings import OWN_BODY, NavigationSettings

BRIDGED_ANGLE = 0.06  # rad of failed beams that their neighbours vouch for
WIDEST_SHADOW = 0.35  # rad behind a post, for which its neighbours vouch too
_SMOOTHED_WIDTH = 0.015  # m to either side; more would blunt corners by more than the noise
_BLUNTING = 0.6  # of that width, with an allowance for the noise that a narrow window leaves
_FLAT = 0.33  # of that width, by which the points of a flat surface scatter on average
_SURFACE_JUMP = 0.06  # m between ranges that are on different surfaces


@dataclass(frozen=True, eq=False)
class Observation:
    """One scan, placed in some frame."""

    stamp: float  # s
    robot: Pose
    lidar: Pose  # its yaw is that of the first beam
    increment: float  # rad between beams
    depths: Floats  # m for which each beam was clear, or NaN if it tells nothing
    is_bridged: Bools  # where a failed beam has taken the depth of its neighbours
    points: Floats  # what the beams met, with the range noise averaged out
    too_close: Floats  # the ends, at the least range, of beams that met something nearer still
    # Where a post of the robot hides the view. Floor counts as seen there, but nothing as gone.
    shadows: Bools | None = field(default=None, kw_only=True)

    @staticmethod
    def of_scan(
        scan: Scan, robot: Pose, settings: NavigationSettings, own: Bools | None = None
    ) -> Observation:
        """Read a scan taken with the robot at `robot`. The `own` beams are known to end on it."""
        increment = scan.angle_increment + scan.sweep.yaw / (len(scan.ranges) - 1)
        increment = increment if increment * scan.angle_increment > 0 else scan.angle_increment
        is_own = is_on_body(scan, settings.body) if own is None else own
        is_outside = ~is_own
        is_too_close = (scan.ranges == -np.inf) & is_outside
        ranges = np.where(scan.hits & is_outside, scan.ranges, np.nan).astype(float)
        depths = np.where(scan.ranges >= scan.range_max, min(scan.range_max, 1e3), ranges)
        depths[is_too_close] = 0.0
        is_bridged = np.isnan(depths)
        _view_kernels.fill_gaps(depths, max(round(BRIDGED_ANGLE / abs(increment)), 2))
        if settings.failed_beams_are_free:
            is_free = np.isnan(depths) & ~scan.stopped & is_outside
            depths[is_free], is_bridged[is_free] = min(scan.range_max, 1e3), False
        if is_own.any():
            _bridge_shadows(depths, is_own, scan)
        points = _surface_points(scan, ranges, settings.robot_radius)
        lidar = scan.mount.compose(Pose(yaw=scan.angle_min))
        too_close = scan.ends[is_too_close]
        view = Observation(
            scan.stamp, Pose(), lidar, increment, depths, is_bridged, points, too_close
        )
        return replace(view, shadows=is_own if is_own.any() else None).placed(robot)

    def room_in_view(self, bearing: float) -> float:
        """Return the angle from a bearing of the robot to the nearer edge of the field of view."""
        span = self.increment * (len(self.depths) - 1)
        if abs(span) + 3 * abs(self.increment) >= math.tau:
            return math.inf
        return abs(span) / 2 - abs(wrap_angle(self.robot.yaw + bearing - self.lidar.yaw - span / 2))

    def placed(self, frame: Pose) -> Observation:
        """Return the view in an outer frame, in which its present one lies at `frame`."""
        robot, lidar = frame.compose(self.robot), frame.compose(self.lidar)
        close = frame.transform(self.too_close) if len(self.too_close) else self.too_close
        points = frame.transform(self.points)
        return replace(self, robot=robot, lidar=lidar, points=points, too_close=close)

    def overshoot(
        self,
        points: Floats,
        half_width: float = 0.0,
        half_angle: float = 0.0,
        *,
        bridged: bool = True,
    ) -> Floats:
        """Return how far the beams went past each point, or NaN where the scan tells nothing.

        The shortest beam counts, of those within `half_width` metres plus `half_angle` of it.
        """
        depths = self.depths if bridged else np.where(self.is_bridged, np.nan, self.depths)
        depths = depths if self.shadows is None else np.where(self.shadows, np.nan, depths)
        points, width = np.ascontiguousarray(points), (half_width, half_angle)
        return _view_kernels.overshoot(depths, self.lidar, self.increment, points, width)

    def ends(self, shortened_by: float = 0.0, longest: float = np.inf) -> Floats:
        """Return where each beam stops being clear. One that tells nothing gives NaN."""
        angles = self.lidar.yaw + self.increment * np.arange(len(self.depths))
        lengths = np.clip(self.depths - shortened_by, 0, longest)[:, None]
        return np.asarray(self.lidar[:2] + lengths * np.stack([np.cos(angles), np.sin(angles)], 1))


def is_on_body(scan: Scan, body: Footprint) -> Bools:
    """Return which beams end too far inside the robot's outline to have met anything else."""
    depths = -body.gaps(np.nan_to_num(scan.ends))
    return np.asarray(scan.stopped & (depths >= (1 - OWN_BODY) * body.half_width))


def _bridge_shadows(depths: Floats, is_own: Bools, scan: Scan) -> None:
    """Give the beams behind each post the lesser of the depths on its two sides."""
    is_unknown, count = np.isnan(depths), len(depths)
    before, after = (beams % count for beams in flanks(is_unknown, scan))
    is_filled = np.isin(after, after[is_own & is_unknown]) & is_unknown
    is_filled &= run_widths(is_unknown, scan) <= WIDEST_SHADOW + BRIDGED_ANGLE
    depths[is_filled] = np.fmin(depths[before], depths[after])[is_filled]


def least_margin(scan: Scan, settings: NavigationSettings) -> float:
    """Return the gap in metres that a robot with this lidar needs to pass things out of sight."""
    return settings.blind_margin * math.sqrt(_blind_run(scan, settings.tight_radius, settings.body))


def _blind_run(scan: Scan, radius: float, body: Footprint) -> float:
    """Return how far a robot drives from losing sight of a thing to brushing past it, up to 1 m."""
    ahead, span = np.linspace(0, 1, 101), scan.angle_increment * len(scan.ranges)
    if not body.is_round:  # a straight flank is not past a thing until its rear end is
        ahead += body.corners[abs(body.corners[:, 1]) > 0.9 * body.half_width, 0].min()
    sides = np.stack([np.column_stack([ahead, np.full(101, y)]) for y in (radius, -radius)])
    seen = scan.mount.inverse().transform(sides) @ (1, 1j)
    turn = (math.copysign(1, span) * (np.angle(seen) - scan.angle_min)) % math.tau
    is_in_view = (abs(seen) >= scan.range_min) & (turn <= abs(span) + BRIDGED_ANGLE)
    return float(ahead[~is_in_view.all(axis=0)].max(initial=ahead[0]) - ahead[0])


def _surface_points(scan: Scan, ranges: Floats, radius: float) -> Floats:
    """Average out the range noise, and give near corners back what that takes off them."""
    width = min(_SMOOTHED_WIDTH, radius / 10)
    step = abs(scan.angle_increment)
    points, wider = _view_kernels.smooth(scan.ends, ranges, step, width, _SURFACE_JUMP)
    # The wider average is the less noisy, but would hide the bumps of a rough wall.
    bumps = np.hypot(*(points - wider).T)
    filled = np.nan_to_num(bumps, nan=_FLAT * width)
    roughness = uniform_filter1d(filled, 7) if len(bumps) else bumps
    is_flat = (roughness <= _FLAT * width) & (bumps < 0.8 * width)
    points[is_flat] = wider[is_flat]
    distances = np.hypot(*points.T)
    is_corner = ~is_flat & (distances < 2 * radius)
    points[is_corner] *= 1 - _BLUNTING * width / distances[is_corner, None]
    return points
