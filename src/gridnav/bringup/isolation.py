"""A private corner of ROS for a simulation, from which no real robot can be reached."""

import errno
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from grid_core import InputError
from grid_core.formats._substitutions import prefix_of

# Higher domains use ports in Linux's ephemeral range. Low ones are what people choose.
_DOMAINS = range(101, 43, -1)
# Whole families, by the start of their names, since each release of a middleware adds to them.
_WAYS_OUT = (
    *("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_SUPER_CLIENT", "ROS_LOCALHOST_ONLY"),
    *("ROS2_EASY_MODE", "FASTDDS_", "FASTRTPS_", "CYCLONEDDS_", "ZENOH_", "GZ_RELAY"),
)
# These keep to the discovery range. Zenoh ignores it, and of the others we cannot tell.
_MIDDLEWARES = "rmw_fastrtps_cpp", "rmw_cyclonedds_cpp", "rmw_fastrtps_dynamic_cpp"


def loopback_variables() -> dict[str, str]:
    """Return the environment variables that keep DDS on this computer. Unset those left empty.

    Raises an InputError where no installed middleware can be kept there.
    """
    variables = {name: "" for name in os.environ if name.startswith(_WAYS_OUT)}
    if os.environ.get("ROS_DISTRO") == "humble":  # which has no discovery range
        variables["ROS_LOCALHOST_ONLY"] = "1"
    return variables | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "SKIP_DEFAULT_XML_FILE": "1",  # else Fast DDS reads a profile in the working folder
        "RMW_IMPLEMENTATION": _middleware(),
    }


def _middleware() -> str:
    if (chosen := os.environ.get("RMW_IMPLEMENTATION", "")) in _MIDDLEWARES:
        return chosen
    installed = [name for name in _MIDDLEWARES if prefix_of(name)]
    if not installed and prefix_of("rmw_implementation"):
        raise InputError(
            "a simulation could reach a real robot with this middleware, so none is started: "
            "sudo apt install ros-$ROS_DISTRO-rmw-fastrtps-cpp"
        )
    return (installed or _MIDDLEWARES)[0]


@contextmanager
def private_ros_domain() -> Iterator[int]:
    """Set this process's environment to loopback and a domain of its own, and yield that domain."""
    saved = dict(os.environ)
    with socket.socket(socket.AF_UNIX) as claim:
        domain = _claim_domain(claim)
        variables = loopback_variables()
        os.environ.update(variables, ROS_DOMAIN_ID=str(domain))
        for name in (name for name, value in variables.items() if not value):
            del os.environ[name]
        try:
            yield domain
        finally:
            os.environ.clear()
            os.environ.update(saved)


def _claim_domain(claim: socket.socket) -> int:
    """Bind a name that the kernel frees when this process ends, so two runs never share one."""
    for domain in _DOMAINS:
        if str(domain) != os.environ.get("ROS_DOMAIN_ID"):
            try:
                claim.bind(f"\0gridnav-domain-{domain}")
            except OSError as error:
                if error.errno != errno.EADDRINUSE:
                    raise
            else:
                return domain
    raise InputError("too many simulations are running at once")
