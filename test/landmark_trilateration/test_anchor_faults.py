"""One radio anchor is biased, frozen or silent, and both localizers must say so."""

import math
from dataclasses import replace

import numpy as np
import pytest

from grid_core.geometry import Pose
from landmark_trilateration import BeaconEkf, BeaconEkfSettings, TrilaterationSettings, Trilaterator
from support.beacon_world import HALL, PLACES, Robot, landmarks_at

CORNERS = landmarks_at([(-6, -4), (6, -4), (6, 3), (-6, 3)])
both = pytest.mark.parametrize("kind", [BeaconEkf, Trilaterator])


def radio(kind=BeaconEkf, anchors=CORNERS, settings=None, **options):
    group = BeaconEkfSettings if kind is BeaconEkf else TrilaterationSettings
    localizer = kind(anchors, group(**settings or {}))
    return Robot(localizer, **{"kind": options.pop("sensor", "ranges"), "reach": 30} | options)


def drive(robot, seconds, change=lambda distance: distance, anchors=(3,), forward=0.8):
    """Circle while some anchors' ranges are changed, or left out. Return all that was named."""
    ever = set()

    def deliver(sightings):
        items = [
            s._replace(range=change(s.range)) if s.id in anchors else s for s in sightings.items
        ]
        robot.localizer.add_sightings(replace(sightings, items=[s for s in items if s.range]))
        ever.update(named(robot))

    robot.drive(seconds, forward, forward / 2.5, deliver)
    return ever


def named(robot):
    return [(fault.id, fault.kind) for fault in robot.localizer.anchor_faults]


def nees(estimate, truth):
    error = np.subtract(estimate.pose, truth)[:2]
    return error @ np.linalg.solve(estimate.covariance[:2, :2], error)


@pytest.mark.parametrize(
    ("count", "anchor", "offset"),
    [(3, 2, 0.6), (4, 1, 0.6), (4, 2, -0.6), (4, 3, 0.35), (4, 4, 3.0), (5, 5, 0.6), (8, 6, -1.0)],
)
def test_the_ekf_learns_an_offset_and_is_honest_meanwhile(count, anchor, offset):
    anchors = (
        CORNERS if count == 4 else landmarks_at(PLACES[::2][:3] if count == 3 else PLACES[:count])
    )
    robot = radio(anchors=anchors, seed=anchor)
    assert drive(robot, 30, lambda distance: distance + offset, [anchor]) == {(anchor, "biased")}
    assert robot.localizer.anchor_faults[0].offset == pytest.approx(offset, abs=0.08)
    assert robot.localizer.calibration.range_scale == pytest.approx(1, abs=0.015)
    assert (robot.state, robot.error < 0.1) == ("localized", True)
    assert max(nees(e, at) for e, at in robot.estimates if e.confidence.value == "localized") < 13.8


@pytest.mark.parametrize("anchor", range(1, 5))
def test_an_offset_that_creeps_in_is_laid_on_the_right_anchor(anchor):
    robot = radio(seed=anchor)
    drive(robot, 5)
    start = robot.time
    ever = drive(robot, 50, lambda r: r + min(0.03 * (robot.time - start), 0.6), [anchor])
    assert (ever, robot.error < 0.1) == ({(anchor, "biased")}, True)


def test_two_of_eight_are_biased():
    robot = radio(anchors=HALL)
    assert drive(robot, 12, lambda distance: distance + 0.7, [2, 5]) == {
        (2, "biased"),
        (5, "biased"),
    }
    assert robot.error < 0.1


@both
def test_an_anchor_that_goes_wrong_and_recovers(kind):
    robot = radio(kind)
    assert not drive(robot, 6)
    assert drive(robot, 8, lambda distance: distance + 0.6) == {(3, "biased")}
    assert (robot.state, robot.error < 0.2) == ("localized", True)
    assert drive(robot, 3) <= {(3, "biased")}
    assert (named(robot), robot.state, robot.error < 0.2) == ([], "localized", True)


@both
def test_a_parked_robot_cannot_tell_which_of_four_and_says_so(kind):
    robot = radio(kind, pose=Pose(0, -1, 0))
    assert not drive(robot, 6, lambda distance: distance + 0.6, forward=0)
    assert robot.state == "ambiguous"
    assert "seems biased" in robot.localizer.reason
    assert "3" in robot.localizer.reason
    assert nees(*robot.estimates[-1]) < 9


def test_a_parked_robot_can_tell_which_of_eight():
    robot = radio(anchors=HALL)
    assert drive(robot, 8, lambda distance: distance + 0.6, forward=0) == {(3, "biased")}
    assert robot.error < 0.1


def test_offsets_can_be_turned_off():
    robot = radio(settings={"anchor_offset_sigma": 0})
    assert not drive(robot, 20, lambda distance: distance + 0.6)


@both
@pytest.mark.parametrize("forward", [0, 0.8])
@pytest.mark.parametrize("fault", ["frozen", "silent"])
def test_a_frozen_or_silent_anchor_is_named_until_it_recovers(kind, forward, fault):
    robot = radio(kind)
    drive(robot, 3, forward=forward)
    held = robot.sense().items[2].range if fault == "frozen" else None
    assert drive(robot, 10, lambda _: held, forward=forward) == {(3, fault)}
    assert robot.error < 0.25
    drive(robot, 0.5, forward=forward)
    assert named(robot) == []


def test_an_anchor_that_never_answered_is_silent():
    assert drive(radio(), 25, lambda _: None) == {(3, "silent")}


@pytest.mark.parametrize(
    "options",
    [
        {"reach": 7},
        {"sensor": "ids", "fov": 1.0},
        {"sensor": "anonymous", "reach": 6},
        {"scale": 1.06, "offset": 0.3},
    ],
)
def test_what_is_sound_or_out_of_view_is_not_named(options):
    robot = radio(anchors=HALL, **options)
    assert not drive(robot, 40) | drive(robot, 15, forward=0)
    assert robot.state == "localized"


def test_a_coarse_radio_is_not_frozen_and_a_lossy_one_is_not_silent():
    robot = radio()
    for forward in (0.8, 0):
        assert not drive(robot, 20, lambda distance: round(distance, 1), range(1, 5), forward)
    assert not drive(robot, 30, lambda distance: distance * (robot.rng.random() < 0.3))


def test_a_kidnap_is_not_blamed_on_an_anchor():
    robot = radio()
    drive(robot, 8)
    robot.pose = robot.pose.compose(Pose(0.5, 0.8, math.pi / 2))
    assert not drive(robot, 12)
    assert (robot.state, robot.error < 0.25) == ("localized", True)
