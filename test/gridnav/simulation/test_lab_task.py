import math

import numpy as np
import pytest

from grid_core.errors import InputError
from grid_core.geometry import Pose
from grid_navigation.status import Status
from gridnav.bringup.launching import LaunchBasics
from gridnav.simulation.in_process import MazeRun
from gridnav.simulation.scoring import summarize
from support.helpers import run_until, scenario_for


@pytest.mark.parametrize(
    ("localizer", "sensor"),
    [("trilateration", ""), ("trilateration", "tags"), ("ekf", ""), ("ekf", "ranges")],
)
def test_the_arena_is_covered(localizer, sensor):
    scenario = scenario_for("arena", localizer=localizer, sensor=sensor, seed=1)
    summary = summarize(scenario, MazeRun(scenario).run())
    assert (summary["success"], summary["visited_cells"], summary["confidence"]) == (
        True,
        16,
        "localized",
    )
    assert summary["final_position_error"] < 0.15


def test_the_robot_turns_once_on_the_spot_before_it_drives():
    scenario = scenario_for("arena", localizer="trilateration", start=Pose(0.3, -0.8, 2))
    mission = MazeRun(scenario)
    run_until(mission, lambda: mission.simulator.pose.distance_to(scenario.start) > 0.01)
    yaws = np.unwrap([pose.yaw for _, pose in mission.log.truth])
    assert math.tau < yaws.max() - yaws[0] < 2 * math.tau
    assert mission.log.estimates[0].stamp > 3
    assert mission.log.estimates[-1].pose.distance_to(scenario.start) < 0.05


def test_a_robot_that_finds_no_landmarks_fails_with_the_reason():
    values = {"missed_share": 1, "false_sightings": 0}
    log = MazeRun(scenario_for("arena", values, localizer="trilateration", sensor="tags")).run()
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


def test_launch_hands_one_nodes_landmarks_to_all(tmp_path):
    values = "{landmarks_file: cylinders, landmark_sensor: tags}"
    (tmp_path / "p.yaml").write_text(f"landmark_detector: {{ros__parameters: {values}}}")
    arguments = {"localizer": "ekf", "namespace": "r1", "landmarks": "", "sensor": ""}
    arguments |= {"params_file": f"{tmp_path}/p.yaml", "use_sim_time": "false"}
    nodes = LaunchBasics(arguments).beacon_nodes()
    assert nodes["beacon_ekf"]["landmarks_file"].endswith("landmarks/cylinders.yaml")
    assert nodes["landmark_detector"]["landmark_sensor"] == "tags"
    assert list(LaunchBasics(arguments | {"sensor": "sightings"}).beacon_nodes()) == ["beacon_ekf"]
