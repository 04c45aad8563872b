"""`localize` and `map` on logs with no odometry, late stamps, a wrong mount or spinning wheels."""

import csv
import math
import re
from pathlib import Path

import numpy as np
import pytest

from grid_core import Pose, save_nav2_map
from grid_core.alignment import aligned_rmse
from gridnav.cli import main
from support.helpers import line
from support.mapping_drives import OFFICE, faulty_log, weaving, write_carmen

PATH = weaving()
TRUTH = np.array(PATH)[:, :2]
LOCALIZE = ["localize", "--map=office.yaml", "--log=run.clf", "--out=poses.tum"]
MAP = ["map", "--log=run.clf", "--out=."]
HINTED = [*LOCALIZE, "--initial-pose", "5", "8", "0"]
both = pytest.mark.parametrize("command", [HINTED, MAP], ids=["localize", "map"])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_nav2_map(OFFICE, "office.yaml")


def run(command, log):
    write_carmen(Path("run.clf"), log)
    return main(command), np.loadtxt("poses.tum")[:, 1:3]


@both
def test_a_sound_log_draws_no_remark(command, capsys):
    status, poses = run(command, faulty_log(PATH))
    assert (status, capsys.readouterr().err) == (0, "")
    assert poses == pytest.approx(TRUTH, abs=0.05)


@both
def test_without_odometry_the_wheels_change_nothing(command):
    log, rng = faulty_log(PATH), np.random.default_rng(0)
    status, poses = run([*command, "--no-odometry"], log)
    assert (status, aligned_rmse(poses, TRUTH) < 0.05) == (0, True)
    Path("params.yaml").write_text("/**:\n  ros__parameters:\n    use_odometry: false\n")
    wild = [(scan, Pose(*rng.uniform(-3, 3, 3))) for scan, _ in log]
    assert (run([*command, "--params=params.yaml"], wild)[1] == poses).all()


@both
def test_late_stamps_are_learned_and_reported(command, capsys):
    status, poses = run(command, faulty_log(PATH, late=2))
    lag = re.search(r"stamped about (\S+) s late", capsys.readouterr().err)
    assert (status, float(lag[1])) == (0, pytest.approx(0.2, abs=0.03))
    assert aligned_rmse(poses[50:], TRUTH[50:-2]) < 0.03


@pytest.mark.parametrize("yaw", [math.pi, -math.pi / 2])
@both
def test_a_wrong_mount_is_named_with_its_yaw(command, yaw, capsys):
    status, _ = run(command, faulty_log(line((11, 3), (12.5, 3), (12.5, 7), step=0.04), 0, yaw))
    said = capsys.readouterr()
    found = re.search(r"mount is wrong: .* yaw of about (\S+) rad", said.err)
    assert abs(math.remainder(float(found[1]) - yaw, math.tau)) < 0.2
    assert status == (command is HINTED)
    assert ("mount" in said.out.splitlines()[-1]) == (command is HINTED)


@both
def test_spinning_wheels_are_reported(command, capsys):
    path = line((3, 3), (4.5, 3), step=0.05)
    path = path[:15] + [path[15]] * 60 + path[15:]
    hint = ["--initial-pose", "3", "3", "0"] if command is HINTED else []
    status, poses = run([*command, *hint], faulty_log(path, spin=range(16, 76)))
    found = re.search(r"slipped once, from (\d+) s .* about (\S+) m", capsys.readouterr().err)
    assert (status, int(found[1]), float(found[2])) == (0, 2, pytest.approx(3, abs=0.8))
    assert math.dist(poses[-1], path[-1][:2]) < 0.3


def test_states_repeat_the_poses_and_are_guarded(capsys):
    _, poses = run([*LOCALIZE, "--states=states.csv"], faulty_log(PATH))
    rows = list(csv.DictReader(Path("states.csv").read_text().splitlines()))
    assert ",".join(rows[0]) == "t,state,x,y,yaw,xx,xy,xyaw,yy,yyaw,yawyaw"
    assert np.array([(row["x"], row["y"]) for row in rows], float) == pytest.approx(poses, abs=1e-4)
    assert (rows[-1]["state"], 0 < float(rows[-1]["yy"]) < 0.01) == ("localized", True)
    for used in ("run.clf", "office.pgm", "poses.tum"):
        assert main([*LOCALIZE, f"--states={used}"]) == 2
    assert capsys.readouterr().err.count("would be overwritten") == 3
    Path("mine.csv").write_text("mine")
    assert main([*LOCALIZE, "--states=mine.csv"]) == 0
    assert Path("mine.old-1.csv").read_text() == "mine"


def test_a_map_that_never_fits_is_said_not_to(capsys):
    status, _ = run([*LOCALIZE, "--map=lab"], faulty_log(PATH[:60]))
    assert status == 1
    assert "this does not look like the map" in capsys.readouterr().out.splitlines()[-1]
