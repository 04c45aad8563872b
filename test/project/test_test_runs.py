"""A run that tests nothing must not pass."""

import os
import subprocess
import sys

import pytest


@pytest.mark.parametrize("workers", [0, 1])
@pytest.mark.parametrize(
    ("chosen", "status"),
    [("no_such_test", pytest.ExitCode.USAGE_ERROR), ("declares_every_import", pytest.ExitCode.OK)],
)
def test_only_a_run_of_no_tests_ends_with_a_status_that_colcon_heeds(
    pytestconfig, workers, chosen, status
):
    command = [sys.executable, "-m", "pytest", "test/project/test_package.py", "-k", chosen]
    if workers:
        pytest.importorskip("xdist", reason="pytest-xdist is not installed")
        command.append(f"--numprocesses={workers}")
    # colcon's options for this run, such as its results file, are not for that one.
    environment = {key: value for key, value in os.environ.items() if not key.startswith("PYTEST_")}
    run = subprocess.run(
        command, cwd=pytestconfig.rootpath, env=environment, capture_output=True, text=True
    )
    assert run.returncode == status
    assert ("No test ran" in run.stderr) == (status != pytest.ExitCode.OK)
