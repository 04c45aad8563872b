"""A short lidar leaves the walls, and comes back with its heading off."""

import itertools
import math

import numpy as np
import pytest

from grid_core import Confidence, Pose, Scan
from grid_mapping import MapperSettings
from grid_mapping.mapper import Mapper
from support.drives import room
from support.helpers import painted

ANGLES = np.linspace(-math.pi, math.pi, 360, endpoint=False)
CORNERS = (8, 1.5), (1.5, 1.5), (1.5, 2.5), (8, 8), (3, 2.5), (3, 1.5), (8, 1.5)


def path():
    yaw = math.pi
    for first, last in itertools.pairwise(CORNERS):
        turn = math.remainder(math.atan2(last[1] - first[1], last[0] - first[0]) - yaw, math.tau)
        yield from (Pose(*first, yaw + part) for part in np.linspace(0, turn, 15))
        yaw += turn
        yield from (
            Pose(*xy, yaw) for xy in np.linspace(first, last, int(10 * math.dist(first, last)))
        )


@pytest.mark.parametrize("silence", [0.0, math.inf])
def test_it_is_unsure_until_it_knows_the_walls_again(silence):
    world = room(16, 16)
    for x, y, width, height in (2.2, 0.2, 0.5, 0.4), (5, 0.3, 1.2, 0.6), (0.2, 3, 0.4, 0.9):
        world = painted(world, x, y, width, height)
    mapper, seen = Mapper(MapperSettings()), []
    last = odometry = next(path())
    for index, pose in enumerate(path()):
        step = last.step_to(pose)
        veer = 0.1 * step.yaw * (pose.y > 7)  # 0.3 rad, in the far turn
        odometry, last = odometry.compose(step._replace(yaw=step.yaw + veer)), pose
        ranges = world.cast_rays(pose, ANGLES, 3.5)
        ranges[~(ranges < 3.5)] = silence
        scan = Scan(0.2 * index, ranges, -math.pi, math.tau / 360, 0.1, 3.5)
        estimate = mapper.add(scan, odometry)
        sigma = math.sqrt(estimate.covariance[:2, :2].trace())
        seen.append((estimate.pose.distance_to(pose), sigma, estimate.confidence))
    assert max(error for error, *_ in seen) > 1
    assert all(error < max(3 * sigma, 0.3) for error, sigma, _ in seen)
    assert all(error < 0.3 for error, _, state in seen if state is Confidence.LOCALIZED)
    assert seen[-1][0] < 0.1
    assert seen[-1][2] is Confidence.LOCALIZED
