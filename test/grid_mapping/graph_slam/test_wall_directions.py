import math
from dataclasses import replace

import numpy as np
import pytest

from grid_core import Pose
from grid_localization.odometry.registration import Surface
from grid_mapping import MapperSettings, map_log
from grid_mapping.graph_slam.keyframes import Keyframe, search
from grid_mapping.graph_slam.pose_graph import ORIGIN, Link, PoseGraph
from grid_mapping.occupancy.inverse_sensor_models import Rays
from support.floors import floor_of
from support.helpers import line, scan_at
from support.mapping_drives import log_of

DOORS = [(x, y, 0.9, 0.3) for x in np.arange(2, 50, 3.7) for y in (0.3, 2.5)]


def heading_error(log, path, **settings):
    return math.degrees(abs(map_log(log, MapperSettings(**settings)).poses[-1, 2] - path[-1].yaw))


def test_a_flawed_lidar_does_not_bend_a_straight_corridor():
    world, path = floor_of((52, 3), [(0.2, 0.5, 51.5, 2), *DOORS]), line((1, 2), (50, 2), step=0.4)
    log = [
        (
            replace(
                scan, angle_min=1.004 * scan.angle_min, angle_increment=1.004 * scan.angle_increment
            ),
            at,
        )
        for scan, at in log_of(world, path)
    ]
    assert heading_error(log, path) < 0.6 * heading_error(log, path, straighten_walls=False)


def test_a_real_kink_of_three_degrees_stays():
    kink = math.radians(3)
    world = floor_of((42, 5), [(0.2, 0.5, 20, 2), (20, 0.5, 21, 2, kink), *DOORS[:10]])
    path = line(
        (1, 1.5), (20, 1.5), (20 + 19 * math.cos(kink), 1.5 + 19 * math.sin(kink)), step=0.4
    )
    assert heading_error(log_of(world, path), path) < 0.4


def test_anchors_move_the_first_pose_too():
    graph = PoseGraph()
    for x in 0, 1:
        graph.add_pose(Pose(x))
    graph.add_link(Link(0, 1, Pose(1), np.eye(3), length=1))
    graph.add_link(Link(ORIGIN, 1, Pose(1, 0.2, 0.1), np.eye(3), length=0))
    graph.optimize()
    assert graph[0] == pytest.approx(Pose(1, 0.2, 0.1).compose(Pose(-1)), abs=1e-3)
    assert graph.distances_from(ORIGIN) == pytest.approx([1, 0], abs=1e-3)


def test_the_back_of_a_wall_closes_no_loop():
    """A room is seen from outside, round its corner, and then from inside."""
    world = floor_of((12, 12), [(0.2, 0.2, 11.6, 2.8), (0.2, 0.2, 2.8, 11.6), (3.5, 3.5, 8, 8)])

    def frame(pose):
        rays = Rays.of(scan_at(world, pose, lidar_max_range=3.5), MapperSettings())
        return Keyframe([rays], Surface.of(rays), pose)

    outside = [Pose(2, y) for y in range(2, 8)] + [Pose(x, 2) for x in range(3, 8)]
    found = search([(pose, frame(pose)) for pose in outside], [frame(Pose(5, 5))], Pose(5, 5))
    assert not [each for each in found if each.pose.distance_to(Pose(4.5, 4.5)) < 0.3]
