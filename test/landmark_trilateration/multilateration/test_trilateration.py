import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from grid_core.errors import InputError
from grid_core.estimation.estimate import Confidence
from grid_core.geometry import Pose
from grid_core.sensors.sightings import Sighting, Sightings
from landmark_trilateration.multilateration.least_squares import closed_form, trilaterate
from landmark_trilateration.multilateration.localizer import Trilaterator
from landmark_trilateration.settings import TrilaterationSettings
from support.beacon_world import HALL, Robot, exact, landmarks_at

FIVE = np.array([(0, 0), (8, 0), (8, 6), (0, 6), (4, 9)], float)
HERE = np.array([3.0, 2.0])
CORNERS = [(-2, 2), (2, 2), (2, -2), (-2, -2)]


def distances(centres, place=HERE):
    return np.hypot(*(np.asarray(centres) - place).T)


def trilaterator(landmarks=HALL, **settings):
    return Trilaterator(landmarks, TrilaterationSettings(**settings))


def test_the_closed_form_has_the_known_answer():
    assert closed_form([(0, 0), (6, 0), (0, 8)], [5, 5, 5]) == pytest.approx([3, 4])
    assert closed_form([(0, 0), (1, 1), (3, 3)], [1, 1, 1]) is None


@pytest.mark.parametrize(
    ("centres", "reason"),
    [
        (FIVE[:0], "too few"),
        (FIVE[:2], "too few landmarks: 2"),
        ([(0, 0), (2, 1), (4, 2), (8, 4)], "collinear"),
        ([(1, 1)] * 3, "collinear"),
    ],
)
def test_no_point_is_made_up(centres, reason):
    fix = trilaterate(centres, distances(centres), 0.05)
    assert (fix.confidence, fix.position) == (Confidence.AMBIGUOUS, None)
    assert reason in fix.reason


def test_nearly_collinear_landmarks_give_a_covariance_that_spans_both_sides():
    centres = [(0, 0), (4, 0.03), (8, 0)]
    fix = trilaterate(centres, distances(centres), 0.05, near=(3, -1))
    assert fix.confidence is Confidence.AMBIGUOUS
    assert fix.position == pytest.approx([3, -2], abs=0.1)
    assert fix.covariance[1, 1] > 4


@pytest.mark.parametrize("culprit", range(5))
@pytest.mark.parametrize("error", [-1.5, 0.8, 25])
def test_one_gross_range_among_five_is_rejected_and_named(culprit, error):
    ranges = distances(FIVE) + np.random.default_rng(culprit).normal(0, 0.03, 5)
    ranges[culprit] += error
    fix = trilaterate(FIVE, ranges, 0.05)
    assert (fix.confidence, fix.rejected) == (Confidence.LOCALIZED, (culprit,))
    assert fix.position == pytest.approx(HERE, abs=0.1)


def test_three_gross_ranges_among_twelve_do_not_mask_each_other():
    centres = np.random.default_rng(1).uniform(-10, 10, (12, 2))
    ranges = distances(centres) + np.isin(range(12), (2, 3, 9)) * 3
    assert trilaterate(centres, ranges, 0.05).rejected == (2, 3, 9)


def test_a_gross_range_among_three_is_not_called_localized():
    assert (
        trilaterate(FIVE[:3], np.add(distances(FIVE[:3]), (0, 2, 0)), 0.05).confidence
        is Confidence.LOST
    )


def test_heights_radii_and_far_origins_count():
    heights, radii, origin = np.array([2.5, 0, 1, 3, -1]), np.array([0, 0.3, 0.1, 0, 0.2]), 5e6
    ranges = np.hypot(distances(FIVE) - radii, heights)
    fix = trilaterate(FIVE + origin, ranges, 0.05, heights=heights, radii=radii)
    assert fix.position - origin == pytest.approx(HERE, abs=1e-4)


@pytest.mark.parametrize("place", [(3, 2), (4, 40)])
def test_the_covariance_is_the_scatter_that_the_geometry_gives(place):
    rng, sigmas = np.random.default_rng(0), np.array([0.02, 0.05, 0.05, 0.1, 0.05])
    fixes = [
        trilaterate(FIVE, rng.normal(distances(FIVE, place), sigmas), sigmas) for _ in range(300)
    ]
    scatter = np.cov(np.array([fix.position for fix in fixes]).T)
    assert scatter.diagonal() == pytest.approx(fixes[0].covariance.diagonal(), rel=0.25)


def test_bad_arrays_are_refused():
    with pytest.raises(InputError, match="finite"):
        trilaterate(FIVE, [1, 2, math.nan, 4, 5], 0.1)
    with pytest.raises(InputError, match="one range for each"):
        trilaterate(FIVE, [1, 2], 0.1)


def test_a_turn_on_the_spot_collects_the_cylinders():
    localizer = trilaterator(landmarks_at(CORNERS, radius=0.15))
    robot = Robot(localizer, pose=Pose(0.6, -0.4, 0.9), fov=0.6, mount=Pose(0.3, 0.1, 0.2))
    robot.drive(3, forward=0, turn=0.6)
    assert robot.estimate is None
    assert "too few" in localizer.reason
    robot.drive(8, forward=0, turn=0.6)
    assert (robot.state, robot.error < 0.07, robot.yaw_error < 0.06) == ("localized", True, True)


def test_a_narrow_camera_keeps_an_honest_pose_while_driving():
    robot = Robot(trilaterator(), fov=1.2).drive(11, forward=0, turn=0.6).drive(40)
    errors = [(np.subtract(e.pose, truth)[:2], e) for e, truth in robot.estimates if e]
    assert (
        np.mean([error @ np.linalg.solve(e.covariance[:2, :2], error) for error, e in errors]) < 3
    )
    assert robot.worst_error_while_localized() < 0.4


def test_ranges_alone_give_the_heading_once_the_robot_has_driven():
    localizer = trilaterator(landmarks_at(FIVE - 4, z=2.5))
    robot = Robot(localizer, "ranges", height=0.4, reach=20).drive(1, 0, 0)
    assert (robot.error < 0.1, robot.estimate.covariance[2, 2] > 3) == (True, True)
    assert "heading" in localizer.reason
    robot.drive(6)
    assert (robot.error < 0.1, robot.yaw_error < 0.15, localizer.reason) == (True, True, "")


@pytest.mark.parametrize("kind", ["ids", "ranges"])
@pytest.mark.parametrize("one_by_one", [False, True])
def test_an_anchor_that_stays_wrong_is_named(kind, one_by_one):
    localizer = trilaterator(landmarks_at(FIVE - 4))

    def deliver(sightings):
        items = [s._replace(range=s.range + 2 * (s.id == 4)) for s in sightings.items]
        for index, part in enumerate([[each] for each in items] if one_by_one else [items]):
            localizer.add_sightings(
                replace(sightings, stamp=sightings.stamp - 0.01 * (5 - index), items=part)
            )

    robot = Robot(localizer, kind, reach=20).drive(4, deliver=deliver)
    assert (robot.state, localizer.rejected_ids, robot.error < 0.15) == ("localized", [4], True)


@pytest.mark.parametrize(("kind", "fov"), [("ids", 1.0), ("ids", 7), ("ranges", 7)])
def test_it_follows_a_kidnap(kind, fov):
    robot = Robot(trilaterator(), kind, fov=fov).drive(11, 0, 0.6)
    robot.pose = Pose(2.5, 3, -2)
    robot.drive(14, 0, 0.6)
    assert (robot.state, robot.error < 0.2) == ("localized", True)


def test_a_false_sighting_does_not_push_out_the_true_one():
    localizer = trilaterator(landmarks_at(CORNERS[:3]))
    robot = Robot(localizer, pose=Pose(), fov=0.6).drive(11, 0, 0.6)
    localizer.add_sightings(Sightings(robot.time + 0.05, [Sighting(1.0, 0.1, 3)]))
    robot.drive(2, 0, 0)
    assert (robot.state, robot.error < 0.1) == ("localized", True)


def test_sightings_expire_and_the_pose_is_then_only_carried():
    localizer = trilaterator(sighting_memory=2)
    robot = Robot(localizer).drive(1).drive(4, deliver=lambda _: None)
    assert (robot.state, robot.error < 0.3) == ("ambiguous", True)
    assert "too few" in localizer.reason


def test_collinear_landmarks_stay_ambiguous_on_a_moving_robot():
    localizer = trilaterator(landmarks_at([(-3, 1), (0, 1), (4, 1)]))
    assert Robot(localizer, "ranges").drive(5).estimate is None
    assert "collinear" in localizer.reason


def test_a_range_that_is_depth_and_is_scaled():
    localizer = trilaterator(range_kind="depth", range_scale=1.05, range_offset=0.1)
    seen = [exact(each, Pose(-9, 0.5)) for each in HALL]
    items = [s._replace(range=1.05 * s.range * math.cos(s.bearing) + 0.1) for s in seen]
    localizer.add_sightings(Sightings(1.0, items), Pose())
    assert localizer.estimate(1.0).pose == pytest.approx((-9, 0.5, 0), abs=1e-3)


def test_anonymous_sightings_get_a_reason():
    localizer = trilaterator()
    assert Robot(localizer, "anonymous").drive(1).estimate is None
    assert "no id" in localizer.reason


def test_a_kidnap_is_noticed_at_once_though_ranges_come_one_by_one():
    localizer, turns = trilaterator(), itertools.count()
    robot = Robot(localizer, "ranges", reach=30)

    def deliver(sightings):
        localizer.add_sightings(replace(sightings, items=[sightings.items[next(turns) % 8]]))

    robot.drive(5, deliver=deliver).pose = Pose(-3, 3, 1)
    assert robot.drive(0.5, deliver=deliver).state != "localized" or robot.error < 0.5
    assert (robot.drive(1.5, deliver=deliver).state, robot.error < 0.3) == ("localized", True)
