"""`gridnav simulate jobs`."""

import json

import numpy as np
import pytest

from grid_core import Grid, Pose, save_nav2_map
from grid_navigation.missions.goto import GoTo
from gridnav.cli import main
from support.shifts import FLAT, site_in

CAMERA = (
    "simulator:\n  ros__parameters: {sensor_reach: 1.5, sighting_fov: 1.2, false_sightings: 0.3"
)


def rehearse(folder, jobs, *options, simulator=""):
    save_nav2_map(FLAT, folder / "map.yaml")
    (folder / "day.yaml").write_text(jobs)
    (folder / "params.yaml").write_text(f"{CAMERA}, {simulator}}}\n")
    site_in(folder)
    files = {name: name for name in ("map", "places", "rooms", "params")} | {"jobs": "day"}
    arguments = [f"--{flag}={folder / name}.yaml" for flag, name in files.items()]
    status = main(
        ["simulate", "jobs", *arguments, "--start", "1", "1", "0", f"--out={folder}/out", *options]
    )
    summary = folder / "out" / "summary.json"
    return status, summary.exists() and json.loads(summary.read_text())


def test_a_day_with_a_battery_a_mask_and_a_cancel(tmp_path):
    save_nav2_map(Grid(np.full((8, 8), 100, np.int8), 0.05, Pose(2.6, 0)), tmp_path / "spill.yaml")
    jobs = """
      - {do: patrol, id: round, through: [kitchen, hall], laps: 100}
      - {do: cover, rooms: [kitchen]}
      - {at: 5, keep_out_mask: spill.yaml}
      - {at: 50, do: cancel, id: round}
    """
    battery = "battery_life: 200, charge_time: 10, battery_start: 0.3"
    status, summary = rehearse(tmp_path, jobs, simulator=battery)
    assert status == 0
    assert [job["state"] for job in summary["jobs"]] == ["cancelled", "succeeded"]
    assert 0.1 < summary["lowest_battery"] < 0.2
    assert (tmp_path / "out" / "report.png").stat().st_size > 10_000


def test_it_finds_a_landmark_among_false_sightings_and_gives_up_on_one_that_is_absent(tmp_path):
    (file := tmp_path / "tags.yaml").write_text("landmarks: [{id: 7, x: 2.3, y: 1.85}]")
    jobs = "[{do: find, landmark: 7}, {do: find, landmark: 8}]"
    status, summary = rehearse(tmp_path, jobs, f"--landmarks={file}")
    found, absent = summary["jobs"]
    assert (status, found["state"], found["borne_out"]) == (1, "succeeded", True)
    assert found["result"]["position"] == pytest.approx([2.3, 1.85], abs=0.15)
    assert absent["reason"].startswith("landmark 8 was not seen")
    assert absent["result"]["seen_share"] > 0.95


def test_a_success_that_the_true_path_does_not_bear_out_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(GoTo, "_work", lambda _: iter(()))
    assert rehearse(tmp_path, "{do: goto, id: a, to: kitchen}")[0] == 1
    assert "the true path does not bear out a" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("jobs", "cause"),
    [
        ("[]", "expected a list of jobs"),
        ("[{at: soon, do: home}]", "entry 1: at"),
        ("[3]", "entry"),
    ],
)
def test_a_bad_file_of_jobs_is_named(tmp_path, capsys, jobs, cause):
    assert rehearse(tmp_path, jobs) == (2, False)
    assert cause in capsys.readouterr().err
