"""Starts real node processes, and talks to them over DDS as any other program would."""

import signal
import time
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter

from grid_ros import qos
from grid_ros.clients.observer import Observer
from gridnav.bringup.nodes import NodeProcess

PATIENCE = 90  # s; only a failing test waits this long


def heed_ctrl_c():
    """For a child's `preexec_fn`: a test run in the background would pass on its deafness."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def resident_megabytes(node):
    pages = int(Path(f"/proc/{node.process.pid}/statm").read_text().split()[1])
    return round(pages * 4096 / 2**20, 1)


class RosHarness(Observer):
    def __init__(self, domain, folder):
        super().__init__("probe", domain)
        self.folder = folder
        self.processes, self._clients = [], {}
        self._diagnostics = self.listen(DiagnosticArray, "/diagnostics")

    def start(self, name, ros_args=(), **parameters):
        folder = self.folder / str(len(self.processes))
        self.processes.append(NodeProcess(name, parameters, folder, ros_args))
        return self.processes[-1]

    def listen(self, kind, topic, profile=qos.TF):
        received = []
        self.node.create_subscription(kind, topic, received.append, profile)
        return received

    def said(self, name):
        """Return the (state, reason) pairs that a node has put on /diagnostics."""
        statuses = [status for array in self._diagnostics for status in array.status]
        return [(item.message, item.values[0].value) for item in statuses if item.name == name]

    def last_said(self, name):
        statuses = (s for array in reversed(self._diagnostics) for s in array.status)
        return next(((s.message, s.values[0].value) for s in statuses if s.name == name), ("", ""))

    def details(self, name):
        """Return the values that a node last put on /diagnostics."""
        statuses = [s for array in self._diagnostics for s in array.status if s.name == name]
        return {item.key: item.value for item in statuses[-1].values} if statuses else {}

    def until(self, condition, meanwhile=lambda: None, patience=PATIENCE):
        deadline, next_action = time.monotonic() + patience, 0
        while not condition():
            assert time.monotonic() < deadline, "\n".join(p.output for p in self.processes)
            if time.monotonic() > next_action:
                meanwhile()
                next_action = time.monotonic() + 0.05
            self.spin(0.02)

    def call(self, kind, name, **fields):
        # Kept, since on a busy computer DDS may drop the answer to a client that is brand new.
        if name not in self._clients:
            self._clients[name] = self.node.create_client(kind, name)
        client = self._clients[name]
        self.until(client.service_is_ready)
        future = client.call_async(kind.Request(**fields))
        self.until(future.done)
        return future.result()

    def set_parameter(self, node, name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return self.call(SetParameters, f"{node}/set_parameters", parameters=parameters).results[0]

    def close(self):
        for process in self.processes:
            process.stop()
        super().close()
        for process in self.processes:
            assert "Traceback" not in process.output, process.output
