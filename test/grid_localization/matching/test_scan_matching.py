import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import distance_transform_edt

from grid_core.errors import InputError
from grid_core.geometry import Pose
from grid_core.maps.grid import FREE, Grid
from grid_localization.matching import _field_kernels, _search_kernels
from grid_localization.matching.distance_field import DistanceField
from grid_localization.matching.pose_search import PoseSearch
from grid_localization.matching.scan_matching import Beams, Places, ScanMatcher
from support.helpers import painted, scan_at, two_rooms


def guess(*pose, sigma=0.3):
    return Places.around(np.array([pose], float), sigma, 0.1)


@given(
    st.integers(1, 30),
    st.integers(1, 30),
    st.floats(0.02, 0.98),
    st.integers(1, 9),
    st.integers(0, 999),
)
def test_the_signed_distances_equal_scipys(height, width, density, limit, seed):
    solid = np.random.default_rng(seed).random((height, width)) < density
    if solid.any() and not solid.all():
        expected = np.where(
            solid, 1 - distance_transform_edt(solid), distance_transform_edt(~solid)
        )
        found = _field_kernels.signed_distances(solid.view(np.uint8), limit) / 64
        assert found == pytest.approx(expected.clip(-limit, limit), abs=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_branch_and_bound_finds_what_scoring_every_pose_finds(seed):
    rng = np.random.default_rng(seed)
    values = (100 * (rng.random((250, 250)) < 0.002)).astype(np.int8)
    values[:80] -= values[:80] == 0  # unknown
    search = PoseSearch(DistanceField(Grid(values, 0.05)))
    points, angles = rng.uniform(-12, 12, (40, 2)), rng.uniform(0, 6, 5)
    tables = search._pooled, search._quads, search._penalties, search._strips, search._margin
    found = _search_kernels.search(*tables, points, angles, 0.0, 30)

    scores = np.zeros(2 * np.array(search._pooled.shape[1:]), int)
    costs = np.zeros_like(scores)
    for phase, (y, x) in enumerate(np.ndindex(2, 2)):
        scores[y::2, x::2] = search._quads[phase] & 255
        costs[y::2, x::2] = (search._penalties[..., phase].astype(int) * 160 + 127) // 255
    best_of_blocks = []
    for angle in angles:
        shifts = np.floor(Pose(yaw=angle).transform(points) + 0.5).astype(int)
        total = sum(np.roll(scores, (-dy, -dx), (0, 1)) for dx, dy in shifts) - costs
        best_of_blocks += total.reshape(len(total) // 2, 2, -1, 2).max(axis=(1, 3)).ravel().tolist()
    assert sorted(found[:, 0])[-30:] == sorted(best_of_blocks)[-30:]


def test_matching_pulls_points_out_of_thick_walls():
    room = painted(Grid(np.full((240, 240), 100, np.int8), 0.05), 6, 6, 4, 3, FREE)
    beams = Beams.from_scan(scan_at(room, Pose(6.3, 5.8, 0.4)))
    matched = ScanMatcher(DistanceField(room), 0.07).refine(beams, guess(6.65, 6.1, 0.5))
    assert matched.poses[0] == pytest.approx((6.3, 5.8, 0.4), abs=0.03)
    assert matched.hits[0] > 0.97


def test_a_coarse_maps_walls_lie_near_the_faces_of_their_pixels():
    hall = painted(Grid(np.full((100, 100), 100, np.int8), 0.2), 10, 10, 16, 16, FREE)
    beams = Beams.from_scan(scan_at(hall, Pose(16, 10, 0), lidar_fov=2.0))  # one wall, at x = 18
    matched = ScanMatcher(DistanceField(hall), 0.07).refine(beams, guess(16, 10, 0))
    assert matched.poses[0, 0] == pytest.approx(16, abs=0.04)


def test_a_corridor_leaves_the_covariance_long():
    corridor = painted(Grid(np.full((60, 1200), 100, np.int8), 0.05), 30, 1.5, 70, 2, FREE)
    beams = Beams.from_scan(scan_at(corridor, Pose(30, 1.5, 0)))
    matched = ScanMatcher(DistanceField(corridor), 0.07).refine(beams, guess(30, 1.6, 0))
    along, across, _ = np.sqrt(matched.covariances[0].diagonal())
    assert (along, across < 0.03) == (pytest.approx(0.3, rel=0.05), True)


def test_a_beam_through_a_mapped_wall_costs_more_than_one_cut_short():
    empty, pose = two_rooms(), Pose(3, 3, 0)
    screened = painted(empty, 4, 3, 0.1, 2)
    short = ScanMatcher(DistanceField(empty), 0.07).judge(
        Beams.from_scan(scan_at(screened, pose)), guess(*pose)
    )
    through = ScanMatcher(DistanceField(screened), 0.07).judge(
        Beams.from_scan(scan_at(empty, pose)), guess(*pose)
    )
    assert (short.throughs[0], through.throughs[0] > 0.15) == (0, True)
    assert through.scores[0] < short.scores[0] - 0.1


def test_poses_off_the_map_fit_nothing_and_read_nothing():
    matcher = ScanMatcher(DistanceField(two_rooms()), 0.07)
    beams = Beams.from_scan(scan_at(two_rooms(), Pose(3, 3, 0)))
    for far in (-1e300, -50, 1e12, math.nan, math.inf):
        assert matcher.refine(beams, guess(far, far, far), persistent=True).hits[0] == 0


def test_a_map_with_no_obstacles_is_refused():
    with pytest.raises(InputError, match="no obstacles"):
        DistanceField(Grid(np.zeros((9, 9), np.int8), 0.05))
