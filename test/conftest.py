import importlib.util
import os
import runpy
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from support.helpers import BENCHMARKS

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_sessionfinish(session, exitstatus):
    # colcon takes pytest's status for "no tests" as success, and by default that for failed tests
    # too. Under xdist only the controller knows whether any test ran.
    is_worker = hasattr(session.config, "workerinput")
    if exitstatus == pytest.ExitCode.NO_TESTS_COLLECTED and not is_worker:
        print("\nNo test ran, which counts as a failure", file=sys.stderr)
        session.exitstatus = pytest.ExitCode.USAGE_ERROR


@pytest.fixture(scope="session")
def data():
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("GRIDNAV_DATA", default))
    if not folder.is_dir():
        pytest.skip("the third-party data is absent; set GRIDNAV_DATA to its folder")
    return folder


@pytest.fixture
def public_logs(data, monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    return runpy.run_path(str(BENCHMARKS / "beacon_logs.py"))


@pytest.fixture
def ros(tmp_path, tmp_path_factory, monkeypatch):
    # Imported here, so that without rclpy the node tests fail and the others still run.
    from gridnav.bringup.isolation import private_ros_domain
    from support.ros_harness import RosHarness

    monkeypatch.chdir(tmp_path_factory.mktemp("cwd"))  # where a mapper saves unless it is told
    with private_ros_domain() as domain:
        harness = RosHarness(domain, tmp_path)
        yield harness
        harness.close()


@pytest.fixture
def ros2_launch():
    # Not `launch`: from the repository's root, the folder of that name imports as a package.
    if not (importlib.util.find_spec("launch_ros") and shutil.which("ros2")):
        pytest.skip("launch_ros and the ros2 command have no wheels; source a ROS 2 install")
    return "ros2", "launch", "gridnav"


@pytest.fixture
def launch(ros2_launch, ros, tmp_path):
    from support.ros_harness import heed_ctrl_c

    started, log_file = [], tmp_path / "launch.log"

    def start(*arguments):
        with log_file.open("a") as log:
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            command = [*ros2_launch, *arguments]
            started.append(subprocess.Popen(command, preexec_fn=heed_ctrl_c, **streams))

    yield start
    for process in started:
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    assert "Traceback" not in log_file.read_text()
    assert "unknown parameter" not in log_file.read_text()
