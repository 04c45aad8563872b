"""What every node must do: check its parameters, and leave nothing behind."""

import math
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState

from gridnav.bringup.nodes import NODES, node_class
from gridnav.bundled import find_landmarks, find_map
from support.ros_harness import heed_ctrl_c, resident_megabytes

FILES = {"yaml_filename": str(find_map("lab")), "landmarks_file": str(find_landmarks("cylinders"))}


def specs_of(name):
    return {
        key: spec
        for group in node_class(name).setting_groups()
        for key, spec in group.specs().items()
    }


def a_number_of(name):
    return next(key for key, spec in specs_of(name).items() if isinstance(spec.default, float))


@pytest.mark.parametrize("name", NODES)
def test_five_rounds_through_the_lifecycle_leak_nothing_and_bad_parameters_are_named(ros, name):
    number = a_number_of(name)
    files = {key: value for key, value in FILES.items() if key in specs_of(name)}
    node = ros.start(name, ["-p", f"{number}x:=1"], autostart=False, **files)
    folder, usage = Path(f"/proc/{node.process.pid}"), []

    def change(*steps):
        for step in steps:
            transition = Transition(id=getattr(Transition, f"TRANSITION_{step}"))
            assert ros.call(ChangeState, f"{name}/change_state", transition=transition).success

    def topics():
        ask = (
            ros.node.get_publisher_names_and_types_by_node,
            ros.node.get_subscriber_names_and_types_by_node,
        )
        return {topic for each in ask for topic, _ in each(name, "/")}

    for value in (math.nan, -1e12):
        result = ros.set_parameter(name, number, value)
        assert (result.successful, result.reason.split()[0]) == (False, number)
    plumbing = {"/rosout", "/parameter_events", f"/{name}/transition_event"}
    for _ in range(5):
        change("CONFIGURE", "ACTIVATE")
        ros.until(lambda: topics() - plumbing)
        change("DEACTIVATE", "CLEANUP")
        ros.until(lambda: topics() <= plumbing)
        counts = (len(list((folder / kind).iterdir())) for kind in ("task", "fd"))
        usage.append((*counts, resident_megabytes(node)))
    # A thread may be caught just before it ends, but a leak grows in every round.
    threads, files, megabytes = (min(each[3:]) - max(each[:2]) for each in zip(*usage, strict=True))
    assert (threads <= 0, files <= 0, megabytes < 4) == (True,) * 3, usage
    assert f"did you mean '{number}'" in node.output
    assert node.stop(signal.SIGINT) == 0


@pytest.mark.parametrize(("name", "value"), [("mapper", math.nan), ("navigator", -1.0)])
def test_a_bad_number_at_the_start_is_named(ros, name, value):
    node = ros.start(name, robot_radius=value)
    assert node.process.wait(60) == 2
    assert node.output.startswith(f"{name}: robot_radius must be")


def test_ctrl_c_ends_the_demo_with_no_traceback_and_no_process_left(ros, tmp_path):
    command = [sys.executable, "-m", "gridnav", "demo", "--speed=1", f"--out={tmp_path}"]
    demo = subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        preexec_fn=heed_ctrl_c,
    )
    log = tmp_path / "nodes" / "coverage_navigator.log"
    ros.until(lambda: log.exists() and "scout" in log.read_text())
    nodes = Path(f"/proc/{demo.pid}/task/{demo.pid}/children").read_text().split()
    os.killpg(demo.pid, signal.SIGINT)
    output = demo.communicate(timeout=60)[0]
    assert (demo.returncode, output.splitlines()[-1]) == (130, "gridnav: interrupted")
    assert [Path(f"/proc/{pid}").exists() for pid in nodes] == [False] * 4
    assert "Traceback" not in output + "".join(
        each.read_text() for each in log.parent.glob("*.log")
    )


INTERRUPTED_WHILE_IMPORTING = """
import signal, sys
from gridnav._node_entry import main
signal.signal(signal.SIGINT, signal.default_int_handler)
def interrupt(event, arguments):
    if event == "import" and arguments[0] == "numpy":
        signal.raise_signal(signal.SIGINT)
sys.addaudithook(interrupt)
sys.argv = ["lib/gridnav/navigator"]
sys.exit(main())
"""


def test_ctrl_c_while_a_node_is_loading_is_silent(ros):
    command = [sys.executable, "-c", INTERRUPTED_WHILE_IMPORTING]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    assert (done.returncode, done.stderr) == (0, "")


def test_an_invalid_transition_is_refused_and_changes_nothing(ros):
    ros.start("map_server", yaml_filename=FILES["yaml_filename"], autostart=False)

    def change(**transition):
        answer = ros.call(
            ChangeState, "map_server/change_state", transition=Transition(**transition)
        )
        return answer.success, ros.call(GetState, "map_server/get_state").current_state.label

    assert change(id=Transition.TRANSITION_ACTIVATE) == (False, "unconfigured")
    assert change(label="configure") == (True, "inactive")
    assert change(label="activate") == (True, "active")
    for number in 0, 1, 2, 3, 255:
        assert change(id=number) == (False, "active")
    assert change(label="cleanup") == (False, "active")
    assert change(id=Transition.TRANSITION_DEACTIVATE) == (True, "inactive")
