import math
from dataclasses import replace

import numpy as np
import pytest

from grid_core.alignment import aligned_rmse
from grid_core.errors import InputError
from grid_core.formats.maps.landmarks_yaml import load_landmarks, save_landmarks
from grid_core.geometry import Pose
from grid_core.maps.landmarks import Landmark, Landmarks
from grid_core.sensors.sightings import Sighting, Sightings
from grid_mapping.landmarks._seif import Seif
from grid_mapping.landmarks.ekf_slam import EkfSlam
from grid_mapping.landmarks.fastslam import FastSlam
from grid_mapping.landmarks.observation import Observation
from grid_mapping.landmarks.settings import LandmarkSlamSettings, SurveySettings
from grid_mapping.landmarks.slam import MappedPoint
from grid_mapping.landmarks.survey import _views, follow, survey
from gridnav.cli import main
from support.beacon_world import HALL, PLACES, Robot, landmarks_at

EACH_METHOD = ["ekf", "fastslam", pytest.param("seif", marks=pytest.mark.long)]
START = Pose(0, -3, 0.2)
QUICK = SurveySettings(particles=50, runs=2)
SHARP = replace(
    QUICK,
    range_noise=0.04,
    range_noise_share=0,
    bearing_noise=0.01,
    veer_noise=0.03,
    turn_noise=0.03,
)


class Recorder:
    def __init__(self, landmarks):
        self.landmarks, self.odometry, self.sightings = landmarks, [], []
        self.add_sightings = self.sightings.append

    def add_odometry(self, stamp, pose):
        self.odometry.append((stamp, pose))

    def estimate(self, stamp):
        return None


def drive(kind="ids", landmarks=HALL, seconds=60, **options):
    log = Recorder(landmarks)
    Robot(log, kind, START, **options).drive(seconds)
    return log.odometry, log.sightings


def positions(result):
    return np.array([each.position for each in result.points])


def test_a_new_landmarks_covariance_is_the_noise_through_the_inverse_jacobian():
    settings = LandmarkSlamSettings(range_noise=0.1, range_noise_share=0, bearing_noise=0.01)
    seen = Sighting(4, math.pi / 2, 7)
    for slam in (
        EkfSlam(settings, Pose(1, 2)),
        Seif(SurveySettings(), Pose(1, 2)),
        FastSlam(settings, np.random.default_rng(0), Pose(1, 2)),
    ):
        slam.observe([Observation(seen, Sightings(0, [seen]), settings)])
        (point,) = slam.landmarks()
        assert point.position == pytest.approx((1, 6), abs=1e-2)
        assert point.covariance == pytest.approx(np.diag([0.04**2, 0.1**2]), abs=1e-5)


@pytest.mark.parametrize("kind", ["distance", "depth"])
def test_the_jacobian_is_the_models_slope(kind):
    settings, seen = LandmarkSlamSettings(range_kind=kind, range_scale=1.1), Sighting(3, 0.2, 1)
    shape, among = (
        Landmark(1, 0, 0, z=2, radius=0.1),
        Sightings(0, [seen], Pose(0.2, 0.1, 0.3), 0.5),
    )
    poses = np.add((1, 2, 0.4), np.vstack([np.zeros(3), 1e-6 * np.eye(3)]))
    errors, jacobians = Observation(seen, among, settings, shape).compare(
        poses, np.tile((3.0, 5), (4, 1))
    )
    assert jacobians[0] == pytest.approx((errors[0] - errors[1:]).T / 1e-6, abs=1e-4)


@pytest.mark.parametrize("method", EACH_METHOD)
@pytest.mark.parametrize("kind", ["ids", "anonymous"])
def test_beacons_all_round_are_surveyed(method, kind):
    odometry, sightings = drive(kind, reach=6, mount=Pose(0.2, 0, 0.5))
    result = survey(odometry, sightings, SHARP, method, start=START)
    gaps = np.linalg.norm(positions(result)[:, None] - PLACES, axis=-1)
    assert gaps.shape == (8, 8)
    assert gaps.min(axis=0).max() < 0.25
    assert aligned_rmse(positions(result)[gaps.argmin(axis=0)], np.array(PLACES)) < 0.05


@pytest.mark.parametrize("method", EACH_METHOD)
def test_anchors_under_the_ceiling_are_surveyed_by_range_alone(method):
    anchors = landmarks_at(PLACES[:5], z=2.5)
    log = drive("ranges", anchors, reach=30, height=0.3)
    result = survey(*log, SHARP, method, described=anchors)
    assert aligned_rmse(positions(result), anchors.positions) < 0.15


def test_far_radios_are_placed_while_the_heading_is_still_in_doubt(public_logs):
    log = public_logs["read_plaza"]()
    settings = SurveySettings(range_noise=0.6, range_scale=1.07, runs=1)
    result = survey(log.odometry, log.sightings[:1200], settings, "fastslam")
    truth = log.landmarks.positions[np.argsort(log.landmarks.ids)]
    assert aligned_rmse(positions(result), truth) < 1


def test_ranges_from_a_straight_line_place_nothing():
    Robot(log := Recorder(HALL), "ranges", reach=30).drive(15, turn=0)
    odometry = [(stamp, Pose(0.5 * (stamp - 100))) for stamp, _ in log.odometry]
    result = survey(odometry, log.sightings, QUICK)
    assert (result.points, len(result.unplaced)) == ([], 8)


def test_the_two_point_zero_proposal_beats_one_point_zero_with_few_particles():
    def error(proposal, seed):
        settings = replace(SHARP, particles=3, runs=1, proposal=proposal, seed=seed)
        result = survey(*drive(seed=seed, reach=6, seconds=45), settings, "fastslam")
        return aligned_rmse(positions(result), np.array(PLACES))

    new, old = (np.array([error(p, seed) for seed in range(3)]) for p in ("sightings", "odometry"))
    assert new.max() < 0.06
    assert 2 * new.mean() < old.mean()


def test_the_ekfs_ellipses_are_honest():
    misfits = []
    for seed in range(6):
        result = survey(*drive(seed=seed, reach=6, seconds=40), SHARP, start=START)
        errors = [(each.position - PLACES[each.id - 1], each.covariance) for each in result.points]
        misfits += [error @ np.linalg.solve(covariance, error) for error, covariance in errors]
    assert 0.5 < np.mean(misfits) < 4  # 2 is ideal


def test_another_robot_and_wild_sightings_are_left_out():
    odometry, sightings = drive(reach=6)
    for index, each in enumerate(sightings):
        each.items.append(Sighting(2 + math.sin(index / 20), index / 50, 99))
        if index % 40 == 20:
            each.items[0] = each.items[0]._replace(range=30)
    result = survey(odometry, sightings, QUICK)
    assert result.moving == [99]
    assert aligned_rmse(positions(result), np.array(PLACES)) < 0.08


@pytest.mark.parametrize("method", EACH_METHOD)
def test_two_known_landmarks_fix_the_frame(method):
    log = drive(reach=6)
    result = survey(*log, SHARP, method, described=HALL, known=[1, 5])
    assert positions(result) == pytest.approx(np.array(PLACES), abs=0.15)
    with pytest.raises(InputError, match="it takes two"):
        survey(*log, SHARP, method, described=HALL, known=[1])
    with pytest.raises(InputError, match=r"5 is \d+.\d m off"):
        survey(
            *log, SHARP, method, described=landmarks_at([*PLACES[:4], (0, 0)]), known=[1, 2, 3, 5]
        )


@pytest.mark.parametrize("kind", ["ids", "anonymous", "ranges"])
def test_seif_is_the_ekf_while_all_landmarks_are_active(kind):
    odometry, sightings = drive(kind, seconds=20, reach=7, mount=Pose(0.2, 0, 0.5))
    sightings[-9].items[0] = sightings[-9].items[0]._replace(range=30)
    views = list(_views(odometry, sightings, SHARP, {}))[:-1]
    prior = [MappedPoint(2, np.add(PLACES[1], 0.1), 0.04 * np.eye(2))]
    given = SHARP, START, np.diag([0.1, 0.2, 0.01]), prior
    ekf, seif = EkfSlam(*given), Seif(*given)
    assert follow(seif, views) == pytest.approx(follow(ekf, views), abs=1e-6)
    assert seif.estimate()[1] == pytest.approx(ekf.estimate()[1], abs=1e-6)
    assert len(ekf.landmarks()) >= 4
    for ours, theirs in zip(seif.landmarks(), ekf.landmarks(), strict=True):
        assert np.hstack([*ours[:2], *ours[2], *ours[3:]]) == pytest.approx(
            np.hstack([*theirs[:2], *theirs[2], *theirs[3:]]), abs=1e-6
        )


def test_a_sparse_seif_closes_a_loop_as_the_ekf_does_and_is_too_sure_of_the_pose():
    angles, radii = np.arange(60) * math.tau / 60, 20 + 1.5 * (-1) ** np.arange(60)
    ring = np.column_stack([radii * np.sin(angles), 20 - radii * np.cos(angles)])
    Robot(log := Recorder(landmarks_at(ring)), "ids", Pose(), reach=4.5).drive(70, 2, 0.1)
    views = list(_views(log.odometry, log.sightings[::5], SHARP, {}))
    ekf, seif = EkfSlam(SHARP), Seif(replace(SHARP, active_landmarks=6))
    for slam in ekf, seif:
        follow(slam, views)
        found = sorted(slam.landmarks(), key=lambda each: each.id)
        # It is 0.6 m before the loop closes, and SEIF's is 0.3 m without the final solve.
        assert aligned_rmse(np.array([each.position for each in found]), ring) < 0.12
    ours, theirs = ([np.trace(p.covariance) for p in slam.landmarks()] for slam in (seif, ekf))
    assert ours == pytest.approx(theirs, rel=0.3)
    assert np.trace(seif.estimate()[1]) < np.trace(ekf.estimate()[1]) / 2
    assert max(len(seif._links.neighbours([index])) for index in range(60)) < 20


def test_seif_finds_passive_landmarks_again_without_ids():
    settings = replace(SHARP, active_landmarks=2)
    result = survey(*drive("anonymous", reach=5.5, seconds=50), settings, "seif", start=START)
    gaps = np.linalg.norm(positions(result)[:, None] - PLACES, axis=-1)
    assert gaps.shape == (8, 8)
    assert gaps.min(axis=0).max() < 0.25


@pytest.mark.long
def test_seif_takes_more_known_landmarks_than_are_active_and_exact_odometry_scales():
    exact = {"travel_scale_sigma": 0, "turn_scale_sigma": 0, "veer_sigma": 0}
    settings = replace(SHARP, active_landmarks=2, **exact)
    log = drive("ranges", seconds=20, reach=30)
    result = survey(*log, settings, "seif", described=HALL, known=[1, 3, 5, 7], start=START)
    assert positions(result) == pytest.approx(np.array(PLACES), abs=0.15)


def write_log(folder, odometry, sightings):
    rows = [f"{t},{x},{y},{yaw}" for t, (x, y, yaw) in odometry]
    (folder / "odometry.csv").write_text("\n".join(["t,x,y,yaw", *rows]))
    rows = [f"{each.stamp},{i},{r},{b}" for each in sightings for r, b, i in each.items]
    (folder / "sightings.csv").write_text("\n".join(["t,id,range,bearing", *rows]))
    return [f"--{name}={folder / name}.csv" for name in ("odometry", "sightings")]


def test_the_command_writes_a_file_that_the_localizer_takes(tmp_path, capsys):
    log, out = write_log(tmp_path, *drive(reach=6)), tmp_path / "landmarks.yaml"
    given = [
        Landmark(1, -5, -4, color=(255, 0, 1), frame="1e3: #"),
        Landmark(4, 5, 2),
        Landmark(2, 0, 0, z=0.0),
    ]
    save_landmarks(Landmarks(given), tmp_path / "given.yaml")
    more = f"--landmarks {tmp_path}/given.yaml --known 1 4 --report {tmp_path}/s.png"
    more += f" --poses {tmp_path}/p.tum"
    assert main(["survey", *log, f"--out={out}", *more.split()]) == 0
    assert "Placed 8 landmarks" in capsys.readouterr().out
    found = load_landmarks(out)
    assert (found[0], found[1].z) == (given[0], 0)
    assert found.positions == pytest.approx(np.array(PLACES), abs=0.15)
    assert main(["beacons", *log, f"--landmarks={out}", f"--out={tmp_path}/b.tum"]) == 0
    ends = [np.loadtxt(tmp_path / name)[-1, 1:3] for name in ("p.tum", "b.tum")]
    assert ends[0] == pytest.approx(ends[1], abs=0.2)


def test_a_survey_that_places_nothing_keeps_the_old_file(tmp_path, capsys):
    log, out = write_log(tmp_path, *drive(seconds=0.3)), tmp_path / "landmarks.yaml"
    out.write_text("old")
    assert main(["survey", *log, f"--out={out}"]) == 1
    assert main(["survey", log[1], f"--out={out}"]) == 2
    assert "needs --odometry" in capsys.readouterr().err
    assert out.read_text() == "old"
