"""A scan localizer that is carried through given poses."""

from grid_core.geometry import Pose
from grid_localization.scan.localizer import ScanLocalizer
from grid_localization.scan.settings import ScanLocalizerSettings
from support.helpers import scan_at, two_rooms

WORLD = two_rooms()


class Robot:
    """Carries a localizer through true poses, with odometry that is a little wrong."""

    def __init__(self, grid=WORLD, world=WORLD, **settings):
        self.localizer = ScanLocalizer(grid, ScanLocalizerSettings(**settings))
        self.world, self.odometry, self.pose, self.time = world, Pose(5, -7, 1), None, 0.0

    def visit(self, poses, spoil=lambda scan: scan, **lidar):
        estimates, self.pose = [], None
        for pose in poses:
            x, y, yaw = (self.pose or pose).step_to(pose)
            self.odometry = self.odometry.compose(Pose(1.03 * x, y, 0.95 * yaw + 0.01 * x))
            self.pose, self.time = pose, self.time + 0.2
            scan = spoil(scan_at(self.world, pose, self.time, **lidar))
            estimates.append(self.localizer.localize(scan, self.odometry))
        return estimates
