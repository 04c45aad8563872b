"""`gridnav job`, `gridnav.Robot` and its examples, on a running robot."""

import json
import runpy
from pathlib import Path

import pytest

from grid_core.formats.maps.places_yaml import load_places
from gridnav import Robot, RobotTimeoutError
from gridnav.cli import main
from support.job_robot import JobRobot

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def test_the_command(ros, tmp_path, capsys):
    def job(*words):
        return main(["job", *words]), "".join(capsys.readouterr())

    JobRobot(ros, tmp_path)
    status, text = job("goto", "kitchen", "sink", "--id=a")
    assert (status, "a: succeeded" in text) == (0, True)
    assert job("save-place", "bin")[0] == 0
    assert load_places(tmp_path / "places.yaml")["bin"] == pytest.approx((3.4, 1.4, 1.5), abs=0.15)
    status, text = job("goto", "kitchn")
    assert (status, "did you mean 'kitchen'" in text) == (2, True)
    assert job("pause")[0] == 0
    status, text = job("cover", "--rooms", "kitchen", "hall", "--no-wait", "--id=b")
    assert (status, "the robot is paused" in text) == (0, True)
    assert job("wait", "1", "--timeout=0.3", "--id=c")[0] == 1
    assert (job("cancel", "b")[0], job("cancel", "nobody")[0], job("resume")[0]) == (0, 2, 0)
    listed = json.loads(job("list", "--json")[1])
    states = {each["id"]: each["state"] for each in listed["jobs"]}
    assert (listed["paused"], *map(states.get, "abc")) == (False, "succeeded", *["cancelled"] * 2)
    assert "earlier job" in job("goto", "door", "--id=a")[1]
    assert job("wait", "1", "--id=a")[0] == job("send", "{at: 9, do: cancel, id: a}")[0] == 2
    assert job("send", "{do: cancel}")[0] == 0
    status, text = job("send", "[{do: load_map, map: /absent.yaml}, {do: wait, id: d, seconds: 0}]")
    assert (status > 0, "d: succeeded" in text) == (True, False)
    assert job("send", "[{do: goto, to: [0.03, 1]}, {do: wait, seconds: 0}]")[0] == 1


@pytest.mark.long
def test_the_examples(ros, tmp_path, capsys):
    def output_of(name):
        runpy.run_path(str(EXAMPLES / f"job_{name}.py"))
        return [row.split() for row in capsys.readouterr().out.splitlines()]

    JobRobot(ros, tmp_path, tool_width=1.0)
    assert output_of("errand") == [["goto", "succeeded"], ["home", "succeeded"]]
    assert output_of("patrol") == [["cancelled"], ["succeeded"]]
    *_, full, first, second, end = output_of("cleaning")
    assert (full, first[0], second[0], end[0]) == (["100%"], "kitchen", "hall", "succeeded")
    assert min(float(first[1]), float(second[1])) >= 0.9


@pytest.mark.usefixtures("ros")
def test_with_no_navigator_every_wait_ends(capsys):
    with Robot(patience=0.2) as robot:
        for call in robot.home, robot.jobs, robot.pose, robot.cancel, lambda: robot.wait("a"):
            with pytest.raises(RobotTimeoutError):
                call()
    assert main(["job", "list", "--patience=0.2"]) == 2
    assert "mission:=jobs" in capsys.readouterr().err
