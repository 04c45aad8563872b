"""Find, start and stop gridnav's nodes."""

import ctypes
import importlib
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import yaml

from grid_core import InputError, Settings
from grid_core.formats.files import write_atomically

NODES = {
    "map_server": "grid_ros.nodes.map_server",
    "wall_localizer": "grid_localization.nodes.wall_localizer",
    "scan_localizer": "grid_localization.nodes.scan_localizer",
    "landmark_detector": "landmark_trilateration.nodes.landmark_detector",
    "trilateration": "landmark_trilateration.nodes.trilateration",
    "beacon_ekf": "landmark_trilateration.nodes.beacon_ekf",
    "coverage_navigator": "grid_navigation.nodes.coverage_navigator",
    "navigator": "grid_navigation.nodes.navigator",
    "mapper": "grid_mapping.nodes.mapper",
    "fastslam": "grid_mapping.nodes.fastslam",
    "teleop": "grid_navigation.nodes.teleop",
    "simulator": "grid_simulation.nodes.simulator",
}
LOCALIZER_NODES = {  # by the name that the command and the launch files use
    "wall": "wall_localizer",
    "scan": "scan_localizer",
    "trilateration": "trilateration",
    "ekf": "beacon_ekf",
    "fastslam": "fastslam",
}
_PR_SET_PDEATHSIG = 1
_GRACE = 5.0  # s that a node gets to stop


def import_with_ros(module: str) -> ModuleType:
    """Import a module that needs ROS, and say how to get ROS if that is what is missing."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        missing = str(error.name).split(".")[0]
        if missing == "tf2_msgs":
            raise InputError("tf2_msgs is missing: run gridnav setup-ros") from None
        if missing == "rclpy" or missing.endswith(("_msgs", "_interfaces", "_srvs")):
            raise InputError(
                f"this needs ROS 2, but {missing} is missing: source ROS 2, or run make setup"
            ) from None
        raise


def node_class(name: str) -> Any:
    """Return the class of the node with this name."""
    members = vars(import_with_ros(NODES[name])).values()
    return next(member for member in members if getattr(member, "NAME", None) == name)


def setting_groups(name: str) -> tuple[type[Settings], ...]:
    """Return every group that a node's parameters come from. This needs no ROS."""
    from grid_ros.settings import LifecycleSettings

    package = NODES[name].rpartition(".")[0]
    return *importlib.import_module(f"{package}.settings").GROUPS[name], LifecycleSettings


class NodeProcess:
    """One node in a process of its own. Its parameters and its log are kept in `folder`."""

    def __init__(
        self, name: str, parameters: dict[str, Any], folder: Path, ros_args: Sequence[str] = ()
    ) -> None:
        self.name = name
        self._log = folder / f"{name}.log"
        parameter_file = folder / f"{name}.yaml"
        write_atomically(parameter_file, _parameter_yaml(name, parameters))
        command = [sys.executable, "-m", "gridnav", "node", name, "--ros-args", *ros_args]
        prctl = ctypes.CDLL(None).prctl
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [*command, "--params-file", str(parameter_file)],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=subprocess.STDOUT,
                start_new_session=True,  # Ctrl-C reaches only the parent, which stops them
                preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM),  # also if it is killed
            )

    @property
    def output(self) -> str:
        """What the node has logged so far."""
        return self._log.read_text(errors="replace")

    def stop(self, how: signal.Signals = signal.SIGTERM) -> int:
        """End the process, and return its exit status."""
        self.process.send_signal(how)
        try:
            self.process.wait(_GRACE)
        except subprocess.TimeoutExpired:
            self.process.kill()
        if self.process.stdin:
            self.process.stdin.close()
        return self.process.wait()


def _parameter_yaml(name: str, parameters: dict[str, Any]) -> str:
    """Quote all text, or ROS would read a file called 1e3 or a frame called y as something else."""

    class QuotingDumper(yaml.SafeDumper):
        pass

    QuotingDumper.add_representer(
        str, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, style='"')
    )
    document = {f"/**/{name}": {"ros__parameters": parameters}}
    return yaml.dump(document, Dumper=QuotingDumper, allow_unicode=True)
