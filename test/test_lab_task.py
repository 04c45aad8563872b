import math

import numpy as np
import pytest

from grid_core.errors import InputError
from grid_core.formats.parameters import ParameterFile
from grid_core.geometry import Pose
from grid_navigation.status import Status
from gridnav.launching import landmark_overrides
from gridnav.mission import Mission
from gridnav.scoring import summarize
from helpers import run_until, scenario_for


@pytest.mark.parametrize(
    ("localizer", "sensor"),
    [("trilateration", ""), ("trilateration", "tags"), ("ekf", ""), ("ekf", "ranges")],
)
def test_the_arena_is_covered(localizer, sensor):
    scenario = scenario_for("arena", localizer=localizer, sensor=sensor, seed=1)
    summary = summarize(scenario, Mission(scenario).run())
    assert (summary["success"], summary["visited_cells"], summary["confidence"]) == (
        True,
        16,
        "localized",
    )
    assert summary["final_position_error"] < 0.15


def test_the_robot_turns_once_on_the_spot_before_it_drives():
    scenario = scenario_for("arena", localizer="trilateration", start=Pose(0.3, -0.8, 2))
    mission = Mission(scenario)
    run_until(mission, lambda: mission.simulator.pose.distance_to(scenario.start) > 0.01)
    yaws = np.unwrap([pose.yaw for _, pose in mission.log.truth])
    assert math.tau < yaws.max() - yaws[0] < 2 * math.tau
    assert mission.log.estimates[0].stamp > 3
    assert mission.log.estimates[-1].pose.distance_to(scenario.start) < 0.05


def test_a_robot_that_finds_no_landmarks_fails_with_the_reason():
    values = {"missed_share": 1, "false_sightings": 0}
    log = Mission(scenario_for("arena", values, localizer="trilateration", sensor="tags")).run()
    assert (log.status, log.estimates, log.contacts) == (Status.FAILED, [], 0)
    assert "no pose, even after looking round: no landmark is in view" in log.reason


@pytest.mark.parametrize(
    ("maze", "options", "cause"),
    [
        ("offices", {"localizer": "ekf"}, "needs a landmarks file"),
        ("arena", {"landmarks": "cylinders"}, "are for the localizers"),
        ("arena", {"localizer": "trilateration", "sensor": "reflectors"}, "needs ids"),
        ("arena", {"localizer": "ekf", "sensor": "camera"}, "no landmark has a color"),
    ],
)
def test_a_set_up_that_cannot_work_is_refused(maze, options, cause):
    with pytest.raises(InputError, match=cause):
        scenario_for(maze, **options)


def test_launch_hands_one_nodes_landmarks_to_all():
    values = {"landmarks_file": "cylinders", "landmark_sensor": "tags"}
    file = ParameterFile({"landmark_detector": {"ros__parameters": values}})
    arguments = {"localizer": "ekf", "map": "", "namespace": "r1", "landmarks": "", "sensor": ""}
    nodes = landmark_overrides(arguments, file)
    assert nodes["beacon_ekf"]["landmarks_file"].endswith("landmarks/cylinders.yaml")
    assert (nodes["simulator"]["landmark_sensor"], nodes["coverage_navigator"]) == (
        "tags",
        {"look_round": True},
    )
    assert "landmark_detector" not in landmark_overrides(arguments | {"sensor": "sightings"}, file)
