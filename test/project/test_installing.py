"""Each way of installing gives a gridnav that works far from the checkout."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.long
ROOT = Path(__file__).resolve().parents[2]
INHERITED = ("PYTHONPATH", "AMENT_PREFIX_PATH", "LD_LIBRARY_PATH", "_ROS_WHEELS_BOOTSTRAP_COMPLETE")


def run(folder, *command):
    environment = {name: value for name, value in os.environ.items() if name not in INHERITED}
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """They are made from the last commit, and the wheel from the source archive."""
    folder = tmp_path_factory.mktemp("sources")
    run(folder, "git", "clone", ROOT, "clone")
    run(folder, sys.executable, "-m", "build", "--outdir", ".", "clone")
    (wheel,), (archive,) = folder.glob("*.whl"), folder.glob("*.tar.gz")
    return {"wheel": f"{wheel}[ros]", "archive": archive, "git": f"git+{ROOT.as_uri()}"}


@pytest.mark.parametrize("source", ["wheel", "archive", "git"])
def test_it_runs_the_main_job_on_its_bundled_maps(sources, source, tmp_path):
    run(tmp_path, sys.executable, "-m", "venv", "env")
    run(tmp_path, "env/bin/pip", "install", sources[source])
    gridnav = tmp_path / "env/bin/gridnav"
    if source == "wheel":
        run(tmp_path, gridnav, "setup-ros")
        run(tmp_path, gridnav, "demo", "--out=out")
    else:
        run(tmp_path, gridnav, "simulate", "cover", "--map=lab", "--params=turtlebot4", "--out=out")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["visited_cells"], summary["contacts"]) == (16, 0)
    run(tmp_path, gridnav, "gazebo", "--map=hospital", "--robot", "--out=world.sdf")
