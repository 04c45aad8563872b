"""One filter against the textbook's matrices, with Jacobians by finite differences."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grid_core.geometry import Pose
from grid_core.maps.landmarks import Landmark, Landmarks
from grid_core.sensors.sightings import Sighting, Sightings
from landmark_trilateration.ekf._kernels._ekf_kernels import Filter, Model, View
from landmark_trilateration.settings import BeaconEkfSettings
from support.beacon_world import HALL, exact, landmarks_at

POSE, MOUNT = Pose(1.0, -2.0, 0.7), Pose(0.3, -0.1, 0.2)
SPREAD = np.array([[0.04, 0.01, 0.002], [0.01, 0.09, -0.004], [0.002, -0.004, 0.01]])
TALL = Landmarks(
    [Landmark(1, 4, 0, 2.0, 0.2), Landmark(2, 2, 3, 0.5), Landmark(3, 5, 4, None, 0.1)]
)
SIGMAS = "range_scale range_offset bearing_offset travel_scale turn_scale veer gyro_bias".split()  # noqa: SIM905
TEXTBOOK = {f"{name}_sigma": 0 for name in SIGMAS} | {"range_noise_share": 0, "range_noise": 0.1}


def slopes(function, state):
    steps = 1e-6 * np.eye(len(state))
    return np.column_stack(
        [(function(state + step) - function(state - step)) / 2e-6 for step in steps]
    )


def children(landmarks, items, pose=POSE, spread=SPREAD, mount=Pose(), **values):
    model = Model(BeaconEkfSettings(**values), landmarks)
    view = View(model, Sightings(0, items, height=0.3), mount)
    before = Filter(model, pose, spread)
    return before, sorted(before.explain(model, view), key=lambda each: -each.log_weight)


@pytest.mark.parametrize(
    ("model", "kind"),
    [("polar", "distance"), ("polar", "depth"), ("cartesian", "distance"), ("range", "distance")],
)
def test_the_update_is_the_stacked_one(model, kind):
    def read(state):
        rows = []
        for landmark in TALL:
            sensor, z = Pose(*state[:3]).compose(MOUNT), landmark.z if kind == "depth" else 0.3
            distance, bearing, _ = exact(landmark, sensor, z)
            bearing += state[9]
            distance *= math.cos(bearing) if kind == "depth" else 1
            rows.append((state[7] * distance + state[8], bearing))
        return np.array(rows)

    def measure(state):
        r, b = read(state).T
        forms = {"polar": [r, b], "cartesian": [r * np.cos(b), r * np.sin(b)], "range": [r]}
        return np.concatenate(forms[model])

    values = {
        "sighting_model": model,
        "range_kind": kind,
        "range_noise_share": 0,
        "range_scale": 1.1,
    }
    mean = children(TALL, [], **values)[0].mean
    truth = mean + 1e-4 * np.arange(10) % 3e-4
    items = [Sighting(r, b, each.id) for (r, b), each in zip(read(truth), TALL, strict=True)]
    before, (after, *_) = children(TALL, items, mount=MOUNT, **values)

    h, c = slopes(measure, mean), before.covariance
    noise = {"polar": [0.08] * 3 + [0.02] * 3, "cartesian": [0.08] * 6, "range": [0.08] * 3}[model]
    gain = c @ h.T @ np.linalg.inv(h @ c @ h.T + np.diag(noise) ** 2)
    assert after.matches == (0, 1, 2)
    assert after.mean - mean == pytest.approx(gain @ (measure(truth) - measure(mean)), abs=1e-7)
    assert after.covariance == pytest.approx(c - gain @ h @ c, abs=1e-5)


def test_the_cartesian_jacobian_is_the_textbooks():
    beacon, (c, s) = Landmark(1, 4, 1), (math.cos(POSE.yaw), math.sin(POSE.yaw))
    dx, dy = beacon.x - POSE.x, beacon.y - POSE.y
    h = np.array([[-c, -s, -s * dx + c * dy], [s, -c, -c * dx - s * dy]])
    expected = SPREAD - SPREAD @ h.T @ np.linalg.solve(
        h @ SPREAD @ h.T + 0.01 * np.eye(2), h @ SPREAD
    )
    _, found = children(
        Landmarks([beacon]), [exact(beacon, POSE)], sighting_model="cartesian", **TEXTBOOK
    )
    assert found[0].covariance[:3, :3] == pytest.approx(expected, abs=1e-9)


def test_the_prediction_matches_finite_differences():
    step, quiet = (
        Pose(0.4, 0.1, 0.3),
        dict.fromkeys(["travel", "sideways", "veer", "turn", "drift", "spin"], 0),
    )
    model = Model(BeaconEkfSettings(**{f"{name}_noise": 0 for name in quiet}), HALL)

    def move(state):
        turn = state[4] * step.yaw + state[5] * step.x + state[6] * 2.0
        chord = Pose(*state[:2], state[2] + (turn - step.yaw) / 2)
        x, y, _ = chord.compose(Pose(state[3] * step.x, state[3] * step.y))
        return np.array([x, y, state[2] + turn, *state[3:]])

    moved = Filter(model, POSE, SPREAD)
    mean, covariance = moved.mean, moved.covariance
    moved.predict(model, step, 2.0)
    assert moved.mean[:3] == pytest.approx(POSE.compose(step))
    f = slopes(move, mean)
    assert moved.covariance == pytest.approx(f @ covariance @ f.T, abs=1e-9)


@pytest.mark.parametrize(("bearing", "limit"), [(0.0, 5.991), (math.nan, 3.841)])
def test_the_gate_is_at_the_chi_square_level(bearing, limit):
    beacon, spread = landmarks_at([(5, 0)]), np.diag([0.03, 0.03, 1e-4])
    for share, match in ((0.999, 0), (1.001, -1)):
        seen = Sighting(5 + math.sqrt(share * limit * 0.04), bearing, 1)
        before, (after, *_) = children(beacon, [seen], Pose(), spread, **TEXTBOOK)
        assert after.matches == (match,)
    assert after.mean == pytest.approx(before.mean)
    assert after.covariance[0, 0] > before.covariance[0, 0]  # it may have been true


def test_close_beacons_are_matched_jointly_where_greedy_matching_fails():
    row = landmarks_at([(4, 0), (4, 0.3), (4, 0.6)])
    items = [exact(each, Pose(0, -0.25))._replace(id=-1) for each in row]
    values = TEXTBOOK | {"bearing_noise": 0.005}
    _, alone = children(row, items[:1], Pose(), np.diag([0.04, 0.04, 1e-4]), **values)
    _, together = children(row, items, Pose(), np.diag([0.04, 0.04, 1e-4]), **values)
    assert alone[0].matches == (1,)
    assert together[0].matches == (0, 1, 2)


def test_a_beacon_is_matched_once():
    seen = exact(HALL[7], POSE)._replace(id=-1)
    assert all(child.matches.count(7) <= 1 for child in children(HALL, [seen] * 3)[1])


def test_of_too_many_sightings_the_nearest_are_used():
    items = [Sighting(50 + index, 0.0) for index in range(300)] + [exact(HALL[7], POSE)]
    assert children(HALL, items)[1][0].matches == (-1,) * 300 + (7,)


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(st.floats(0, 1e3), st.floats(-7, 7) | st.just(math.nan), st.integers(-1, 9)),
        max_size=8,
    ),
    st.sampled_from([1e-4, 0.1]),
    st.sampled_from([1e-6, 1, 1e4]),
    st.sampled_from(["polar", "cartesian"]),
)
def test_the_covariance_stays_symmetric_and_positive(rows, noise, spread, kind):
    values = {"range_noise": noise, "range_noise_share": 0, "bearing_noise": noise / 10}
    model = Model(BeaconEkfSettings(sighting_model=kind, **values), HALL)
    one = Filter(model, POSE, spread * np.eye(3))
    for _ in range(20):
        one.predict(model, Pose(0.05, 0, 0.02), 0.1)
        true = [exact(each, Pose(*one.mean[:3])) for each in HALL]
        view = View(model, Sightings(0, [*map(Sighting._make, rows), *true]), Pose())
        one = max(one.explain(model, view), key=lambda child: child.log_weight)
        assert (one.covariance == one.covariance.T).all()
        np.linalg.cholesky(one.covariance)
