"""A private corner of ROS for a simulation, from which no real robot can be reached."""

import errno
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from grid_core.errors import InputError

# Higher domains use ports in Linux's ephemeral range. Low ones are what people choose.
_DOMAINS = range(101, 43, -1)
_WAYS_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
    "ROS_LOCALHOST_ONLY",
)


def loopback_variables() -> dict[str, str]:
    """Return the environment variables that keep DDS discovery on this computer."""
    old_style = {"ROS_LOCALHOST_ONLY": "1"} if os.environ.get("ROS_DISTRO") == "humble" else {}
    return {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", **old_style}


@contextmanager
def private_ros_domain() -> Iterator[int]:
    """Set this process's environment to loopback and a domain of its own, and yield that domain."""
    saved = dict(os.environ)
    with socket.socket(socket.AF_UNIX) as claim:
        domain = _claim_domain(claim)
        for name in _WAYS_OUT:
            os.environ.pop(name, None)
        os.environ.update(loopback_variables(), ROS_DOMAIN_ID=str(domain))
        if os.environ.get("RMW_IMPLEMENTATION") == "rmw_zenoh_cpp":  # it ignores the range
            os.environ["RMW_IMPLEMENTATION"] = "rmw_fastrtps_cpp"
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
