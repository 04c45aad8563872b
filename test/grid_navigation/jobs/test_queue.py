"""Taking jobs, doing them in order, and telling how they go."""

import json
import math

import numpy as np
import pytest

from grid_core import InputError, Pose
from grid_core.formats.maps.places_yaml import load_places
from grid_navigation import Dispatcher
from grid_navigation.jobs._queue import MOST_JOBS
from grid_simulation.world.scenario import Door
from support.shifts import FLAT, Shift, site_in

SINK = Pose(3.4, 1.4, 1.5)


def test_jobs_run_in_order_on_one_search_for_the_pose(tmp_path):
    shift = Shift(tmp_path, localize_on=FLAT)
    shift.finish(
        {"do": "goto", "id": "a", "to": "kitchen sink"},
        {"do": "wait", "id": "b", "seconds": 2},
        {"do": "patrol", "id": "c", "through": ["hall", [3, 0.5]], "laps": 2},
        {"do": "home", "id": "d"},
    )
    assert shift.ends() == [(name, "succeeded") for name in "abcd"]
    assert shift.status("a")["result"]["pose"] == pytest.approx(SINK, abs=0.1)
    assert shift.status("b")["result"] == pytest.approx({"seconds": 2, "distance": 0}, abs=0.11)
    assert np.count_nonzero(np.diff(shift.points[:, 0] > 2)) == 6
    assert shift.robot.pose == pytest.approx((0.5, 0.5, 0), abs=0.1)
    assert "scout" not in shift.states[shift.states.index("move") :]
    assert not any(shift.tool)


@pytest.mark.parametrize(
    "job",
    [{"do": "patrol", "through": ["kitchen", "home"], "laps": 2}, {"do": "cover"}],
    ids=lambda job: job["do"],
)
def test_progress_rises_and_the_time_left_is_near_the_truth(tmp_path, job):
    shift, said = Shift(tmp_path), []
    shift.send(job | {"id": "a"})
    while (status := shift.run(1).status("a"))["state"] == "running":
        said.append((shift.robot.time, status["progress"], status["time_left"]))
    times, progress, left = np.array(said).T
    assert (status["state"], status["progress"], status["time_left"]) == ("succeeded", 1, 0)
    assert (np.diff(progress) >= 0).all()
    assert progress[len(said) // 2] == pytest.approx(0.5, abs=0.25)
    assert abs(times + left - times[-1]).max() < 0.4 * times[-1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{do: goto, to: kitchn}", "did you mean 'kitchen'"),
        ("{do: goto, to: [2, 1.6]}", "inside a wall"),
        ("{do: goto, to: [1, .nan]}", "y"),
        ("{do: goto, to: [1, 1, 90]}", "looks like degrees"),
        ("{do: goto}", "needs the key `to`"),
        ("{do: goto, to: home, too: 1}", "too"),
        ("{do: gotto}", "did you mean 'goto'"),
        ("{do: cover, rooms: [attic]}", "attic"),
        ("{do: cover, zone: [0, 0, 1, 1]}", "three or more corners"),
        ("{do: cover, zone: [9, 9, 10, 9, 10, 10]}", "no free floor"),
        ("{do: cover, until: 95}", "until"),
        ("{do: deliver}", "no cabinets"),
        ("{do: wait, seconds: -1}", "seconds"),
        ("{do: load_map, map: upstairs.yaml}", "no map server"),
        ('{"do": "cancel", "id": null}', "null"),
        ("{do: cancel, id: nobody}", "no job 'nobody'"),
        ('{"do": "home", "do": "wait"}', "twice"),
        ("clean the kitchen", "a job is a mapping"),
        ("{do: [", "YAML"),
        ("", "a job is a mapping"),
        pytest.param("x" * 300_000, "262144 characters", id="long"),
        pytest.param(json.dumps({"do": "patrol", "through": ["home"] * 1001}), "1000", id="many"),
    ],
)
def test_a_bad_job_is_rejected_at_once_and_the_queue_goes_on(tmp_path, text, cause):
    shift = Shift(tmp_path)
    shift.send({"do": "wait", "id": "a", "seconds": 0.5})
    (report,) = shift.mission.submit(text)
    assert report["state"] == "rejected"
    assert cause in report["reason"]
    assert shift.finish()["id"] == "a"


def test_the_queue_has_a_limit_and_an_id_runs_once(tmp_path):
    shift, job = Shift(tmp_path), {"do": "wait", "id": "a", "seconds": 1}
    shift.send(job, job)
    assert len(shift.mission.queue.tickets) == 1
    shift.finish()
    shift.restart()
    assert shift.send(job)["state"] == "succeeded"
    assert shift.send({"do": "nonsense", "id": "a"})["id"] != "a"
    assert "full" in shift.send(*[{"do": "wait", "seconds": 1}] * (MOST_JOBS + 1))["reason"]
    assert shift.send({"do": "cancel"})["result"] == {"cancelled": MOST_JOBS}


def test_a_cancel_acts_at_once_and_a_failure_does_not_end_the_queue(tmp_path):
    shift = Shift(tmp_path, {"blocked_timeout": 3}, doors=(Door(((2, 0.2), (2, 1))),))
    shift.send(
        {"do": "cover", "id": "a", "rooms": ["hall"]},
        {"do": "goto", "id": "b", "to": "kitchen"},
        {"do": "home", "id": "c"},
    )
    shift.run(until=lambda: shift.status("a")["progress"] > 0.3)
    assert shift.send({"do": "cancel", "id": "a"})["result"]["share"] > 0.25
    assert not shift.run(0.01).tool[-1]
    shift.finish()
    assert shift.ends() == [("a", "cancelled"), ("b", "failed"), ("c", "succeeded")]
    assert "gave up" in shift.status("b")["reason"]


def test_coverage_reports_each_room_and_the_tool_is_off_on_the_way(tmp_path):
    shift = Shift(tmp_path, start=Pose(0.5, 0.5))
    (room,) = shift.finish({"do": "cover", "rooms": ["kitchen"]})["result"]["rooms"]
    assert (room["name"], room["cut_off"]) == ("kitchen", 0)
    assert (room["share"], room["area"]) == pytest.approx((1, 1.9 * 2), rel=0.06)
    assert room["seconds"] == pytest.approx(shift.robot.time, abs=2)
    assert shift.points[1:][shift.tool, 0].min() > 1.6
    assert not shift.tool[-1]
    result = shift.finish({"do": "cover", "until": 0.5})["result"]
    assert result["share"] == pytest.approx(0.5, abs=0.05)
    assert [each["name"] for each in result["rooms"]] == ["hall", "kitchen"]


def test_the_tool_is_off_when_paused_lost_or_stale(tmp_path):
    shift = Shift(tmp_path, {"scout_when_lost": False})
    jobs = shift.mission
    shift.send({"do": "cover", "id": "a"})
    shift.run(until=lambda: jobs.is_tool_on).send({"do": "pause"})
    assert shift.stands()
    assert shift.status("a")["state"] == "paused"
    shift.send({"do": "resume"})
    shift.run(3, until=lambda: jobs.is_tool_on).sigma = 2
    assert jobs.is_tool_on
    assert not shift.run(0.3).tool[-1]
    assert shift.run(2).stands(90)  # longer than it would scout
    assert shift.status("a")["reason"].startswith("the pose is not sure")
    shift.sigma = 0.02
    assert shift.run(10, until=lambda: jobs.is_tool_on).tool[-1]
    shift.robot.due_scan = lambda: None
    assert shift.run(1).stands()
    assert "stale" in shift.status("a")["reason"]


def test_after_a_kill_it_stays_paused_and_then_goes_on_where_it_was(tmp_path):
    shift = Shift(tmp_path)
    shift.send(
        {"do": "patrol", "id": "a", "through": ["kitchen", "home"]}, {"do": "cover", "id": "b"}
    )
    shift.run(until=lambda: shift.status("a")["result"].get("stop") == 1).restart()
    assert shift.stands()
    assert [shift.status(name)["state"] for name in "ab"] == ["paused", "queued"]
    shift.mission.resume()
    shift.run(until=lambda: shift.status("a")["state"] == "succeeded")
    assert np.count_nonzero(np.diff(shift.points[:, 0] > 2)) == 2
    shift.run(until=lambda: shift.status("b")["progress"] > 0.6).restart()
    shift.mission.resume()
    assert shift.run(2).status("b")["progress"] > 0.5
    assert shift.finish()["result"]["share"] > 0.93


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text.replace('"version": 1', '"version": 2'), "version"),
        (lambda text: text.replace('"jobs":', '"job":'), "damaged"),
        (lambda text: text[:50], "not a file of saved jobs"),
    ],
)
def test_a_file_of_jobs_that_cannot_be_read_is_named_and_left(tmp_path, change, cause):
    Shift(tmp_path).send({"do": "home"})
    file = tmp_path / "jobs.json"
    file.write_text(text := change(file.read_text()))
    with pytest.raises(InputError, match=f"jobs.json.*{cause}"):
        Dispatcher(site_in(tmp_path))
    assert file.read_text() == text


def test_a_saved_place_can_be_gone_to_and_an_unsure_one_is_refused(tmp_path):
    shift = Shift(tmp_path)
    assert shift.send({"do": "save_place", "name": 'a: "b"'})["state"] == "succeeded"
    assert load_places(tmp_path / "places.yaml")['a: "b"'] == pytest.approx((1, 1, 0), abs=0.01)
    shift.finish({"do": "home"}, {"do": "goto", "to": 'A: "B"'})
    assert math.dist(shift.robot.pose[:2], (1, 1)) < 0.1
    shift.sigma = 2
    assert "not sure" in shift.run(1).send({"do": "save_place", "name": "c"})["reason"]


def test_find_does_not_search_with_no_detector(tmp_path):
    shift = Shift(tmp_path)
    shift.mission.work.has_detector = lambda: False
    assert "nothing publishes `sightings`" in shift.finish({"do": "find", "landmark": 7})["reason"]
    assert shift.robot.pose == Pose(1, 1)
