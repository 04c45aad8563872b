import math
from dataclasses import replace

import numpy as np
import pytest

from grid_core.errors import InputError
from grid_core.geometry import Pose
from grid_core.sensors.sightings import Sighting, Sightings
from landmark_trilateration.ekf.localizer import BeaconEkf
from landmark_trilateration.settings import BeaconEkfSettings
from support.beacon_world import HALL, PLACES, Robot, landmarks_at

KINDS = ["ids", "anonymous", "ranges"]


def robot_with(kind="ids", landmarks=HALL, known=False, settings=None, **options):
    robot = Robot(BeaconEkf(landmarks, BeaconEkfSettings(**settings or {})), kind, **options)
    if known:
        robot.localizer.hint(robot.pose)
    return robot


def assert_localized(robot, within=0.1):
    assert robot.state == "localized", robot.localizer.reason
    assert robot.error < within
    assert robot.yaw_error < 0.08


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_it_starts_with_no_pose(kind, seed):
    pose = Pose(*np.random.default_rng(seed).uniform(-3, 3, 3))
    robot = robot_with(kind, pose=pose, seed=seed, mount=Pose(0.2, 0.1, 0.5)).drive(6)
    assert_localized(robot)
    assert robot.worst_error_while_localized() < 0.3


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("forward", [0, 0.5])
@pytest.mark.parametrize("known", [False, True])
def test_it_recovers_after_a_kidnap(kind, forward, known):
    robot = robot_with(kind, known=known).drive(5)
    robot.pose = Pose(-2, 2, -2.5)
    robot.drive(3, forward, 0)
    assert robot.error < 0.2
    assert_localized(robot.drive(4))


@pytest.mark.parametrize("kind", KINDS)
def test_a_wrong_initial_pose_is_overruled(kind):
    robot = robot_with(kind)
    robot.localizer.hint(robot.pose._replace(yaw=robot.pose.yaw + math.pi), np.zeros((3, 3)))
    assert_localized(robot.drive(10), 0.15)


def test_it_recovers_from_a_wrong_match():
    pair = landmarks_at([(4, 0), (4, 0.6), (7, 4), (3, -5), (-3, 3)])
    robot = robot_with("anonymous", pair, pose=Pose(), world=landmarks_at([(4, 0)]))
    robot.localizer.hint(Pose(0, 0.55, 0), np.diag([0.04, 0.04, 1e-4]))
    robot.drive(5, 0, 0)
    assert robot.error > 0.5
    robot.world = pair
    assert_localized(robot.drive(1, 0, 0))


def test_one_beacon_leaves_a_ring_however_often_it_is_seen():
    robot = robot_with(world=landmarks_at(PLACES[:1])).drive(30, 0.2, 0.3)
    assert robot.state == "ambiguous"
    assert robot.estimate.covariance[2, 2] > 0.5


def test_a_symmetric_layout_stays_ambiguous_unless_there_is_a_hint():
    square = landmarks_at([(-4, -4), (4, -4), (4, 4), (-4, 4)])
    robot = robot_with("anonymous", square, reach=20).drive(20)
    assert {estimate.confidence.value for estimate, _ in robot.estimates} == {"ambiguous"}
    assert_localized(robot_with("anonymous", square, known=True, reach=20).drive(5))


def test_ranges_give_no_heading_until_the_robot_drives():
    robot = robot_with("ranges").drive(5, 0, 0)
    assert (robot.state, robot.error < 0.1) == ("ambiguous", True)
    assert_localized(robot.drive(5))


@pytest.mark.parametrize("kind", ["ids", "ranges"])
def test_it_learns_the_range_scale_and_offset(kind):
    anchors = landmarks_at(PLACES, z=2.5)
    robot = robot_with(kind, anchors, scale=1.07, offset=0.2, height=0.5, reach=20).drive(45)
    learnt = robot.localizer.calibration
    assert (learnt.range_scale, learnt.range_offset) == pytest.approx((1.07, 0.2), abs=0.03)
    assert learnt.range_scale == pytest.approx(1.07, abs=0.005)
    assert_localized(robot)


def test_it_learns_that_the_sensor_and_the_odometry_are_worse_than_stated():
    robot = robot_with(known=True, noise=0.4, turn_scale=1.4).drive(60)
    assert robot.localizer.calibration.range_noise_factor == pytest.approx(3.5, abs=1.2)
    assert_localized(robot, 0.25)


def test_flashes_of_clutter_neither_move_it_nor_lose_it():
    robot = robot_with("anonymous", clutter=6).drive(20)
    assert_localized(robot)
    assert {estimate.confidence.value for estimate, _ in robot.estimates[20:]} == {"localized"}


def test_a_parked_neighbour_is_not_taken_for_a_beacon():
    robot = robot_with("anonymous", known=True).drive(3)
    robot.world = landmarks_at([(1.9, 0.5)])
    robot.drive(60, 0, 0)
    assert_localized(robot)


def test_a_moved_tag_alone_makes_it_lost_but_does_not_move_it():
    robot = robot_with(known=True).drive(3)
    robot.world = landmarks_at([(2, -1)])
    robot.drive(5, 0, 0)
    assert (robot.state, robot.error < 0.1) == ("lost", True)


def test_unknown_anonymous_surroundings_are_lost():
    robot = robot_with("anonymous", known=True).drive(3)
    robot.world = landmarks_at([(2, -1), (2.2, -2), (0, -1.2), (3, -3.3)])
    assert robot.drive(2, 0, 0).state == "lost"


def test_it_finds_itself_among_a_thousand_anonymous_beacons():
    crowd = landmarks_at(np.random.default_rng(0).uniform(-50, 50, (1000, 2)).tolist())
    robot = robot_with("anonymous", crowd, reach=6).drive(2)
    assert_localized(robot)
    assert robot.worst_error_while_localized() < 0.3


def test_a_gap_widens_the_covariance_and_is_survived():
    robot = robot_with(known=True).drive(2).drive(120, deliver=lambda _: None)
    assert robot.state == "ambiguous"
    assert robot.error < 3 * math.sqrt(robot.estimate.covariance[:2, :2].trace())
    assert_localized(robot.drive(2))


def test_repeated_messages_count_once():
    once, twice = robot_with(known=True).drive(3), robot_with(known=True)
    twice.drive(3, deliver=lambda s: [twice.localizer.add_sightings(replace(s)) for _ in range(3)])
    assert (twice.estimate.covariance == once.estimate.covariance).all()


@pytest.mark.parametrize("order", ["late", "shuffled", "early"])
def test_sightings_are_used_where_they_were_taken(order):
    robot, held = robot_with(known=True), []
    ekf = robot.localizer

    def deliver(sightings):
        held.append(sightings)
        if len(held) > 8:
            ekf.add_sightings(
                held.pop(int(robot.rng.integers(2)) * 6 if order == "shuffled" else 0)
            )

    if order == "early":
        add_odometry, rows = ekf.add_odometry, []
        ekf.add_odometry = lambda *row: (
            rows.append(row),
            len(rows) > 3 and add_odometry(*rows[-4]),
        )
        robot.drive(10, 1.0, 0.5).drive(0.5, 0, 0)
    else:
        robot.drive(10, 1.0, 0.5, deliver)
    assert_localized(robot, 0.12)


def test_a_sighting_that_is_too_late_is_dropped_and_counted():
    robot = robot_with(known=True)
    stale = robot.sense()
    robot.drive(5).localizer.add_sightings(stale)
    assert robot.localizer.late_count == 1
    assert_localized(robot.drive(0.1))


def test_the_clock_may_jump_back_and_the_odometry_may_restart():
    robot = robot_with(known=True).drive(5)
    robot.time = 0.0
    assert_localized(robot.drive(1))
    robot.odometry = Pose()
    assert_localized(robot.drive(3))


def test_an_old_hint_is_advanced_by_odometry():
    robot = robot_with().drive(1, deliver=lambda _: None)
    then = robot.time, robot.pose
    robot.drive(1.5, deliver=lambda _: None).localizer.hint(then[1], stamp=then[0])
    assert robot.localizer.estimate(robot.time).pose.distance_to(robot.pose) < 0.05
    with pytest.raises(InputError, match="finite"):
        robot.localizer.hint(Pose(math.nan))


def test_unknown_ids_are_counted_and_left_out():
    robot = robot_with(known=True).drive(1)
    robot.localizer.add_sightings(Sightings(robot.time, [Sighting(1.0, 0.0, 99)]))
    assert robot.localizer.unknown_ids == {99: 1}
    assert [match.is_used for match in robot.localizer.matches] == [False]


def test_the_covariance_is_honest():
    stated = {"range_noise": 0.04, "range_noise_share": 0, "bearing_noise": 0.01}
    stated |= {"veer_noise": 0.02, "turn_noise": 0.02, "travel_noise": 0, "sideways_noise": 0}
    stated |= {"drift_noise": 0, "spin_noise": 0, "bearing_offset_sigma": 0}
    nees = []
    for seed in range(40):
        robot = robot_with(settings=stated, seed=seed, reach=6).drive(8)
        for estimate, truth in robot.estimates[30::10]:
            x, y, yaw = np.subtract(estimate.pose, truth)
            error = np.array([x, y, math.remainder(yaw, math.tau)])
            nees.append(error @ np.linalg.solve(estimate.covariance, error))
    assert 2.3 < np.mean(nees) < 3.8


@pytest.mark.parametrize("slip", [0.15, 0.3, 0.5, 0.8])
def test_a_slip_among_anonymous_beacons_that_have_long_been_in_view(slip):
    robot = robot_with("anonymous", known=True, reach=20).drive(40)
    robot.pose = robot.pose.compose(Pose(-slip))
    assert_localized(robot.drive(2))


def test_anonymous_tracking_stays_localized_with_every_beacon_in_view():
    robot = robot_with("anonymous", reach=30, noise=0.09).drive(60)
    assert np.mean([e.confidence.value == "localized" for e, _ in robot.estimates[10:]]) > 0.98


def test_bad_first_sightings_are_outlived():
    robot = robot_with(
        landmarks=landmarks_at([(-2, 2), (2, 2), (2, -2), (-2, -2)]),
        fov=1.0,
        pose=Pose(-0.5, 0, 0.6),
    )
    robot.offset = 1.7
    robot.drive(0.3, 0, 0.6).offset = 0
    assert_localized(robot.drive(11, 0, 0.6))


def test_clockwise_bearings_are_not_called_localized():
    robot = robot_with()

    def mirrored(sightings):
        items = [seen._replace(bearing=-seen.bearing) for seen in sightings.items]
        robot.localizer.add_sightings(replace(sightings, items=items))

    robot.drive(15, deliver=mirrored)
    assert (
        np.mean([bool(e) and e.confidence.value == "localized" for e, _ in robot.estimates]) < 0.1
    )


def test_a_stuck_stamp_and_an_odometry_gap_do_not_corrupt_it():
    robot = robot_with(known=True).drive(3)
    ekf, stuck = robot.localizer, robot.time
    assert_localized(
        robot.drive(4, 0.3, 0.4, lambda s: ekf.add_sightings(replace(s, stamp=stuck))), 0.2
    )
    ekf.add_odometry = lambda *_: None
    robot.drive(20, 0.5, 0.4)
    del ekf.add_odometry
    assert_localized(robot.drive(1))
    assert ekf.calibration.range_scale == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("kind", "reason"), [("anonymous", "too many poses"), ("ranges", "need an initial pose")]
)
def test_what_cannot_give_a_pose_says_why(kind, reason):
    lattice = landmarks_at([(x, y) for x in range(-20, 20, 3) for y in range(-20, 20, 3)])
    robot = robot_with(
        kind, lattice, settings={"use_ids": False}, reach=5, pose=Pose(0.3, 0.4)
    ).drive(0.5)
    assert robot.estimate is None
    assert reason in robot.localizer.reason


@pytest.mark.parametrize("kind", KINDS)
def test_two_readings_under_one_stamp(kind):
    robot = robot_with(kind)

    def deliver(sightings):
        robot.localizer.add_sightings(
            replace(sightings, items=sightings.items + robot.sense().items)
        )

    assert_localized(robot.drive(8, deliver=deliver))
