"""How a node's messages reach it under Fast DDS.

A node that replaces a killed one takes over its shared-memory port. The other nodes, which still
write to the dead one, can then delete that port, and nodes that start later never reach the new
one. UDP has no such fault. It takes a profile to choose it, because discovery that is limited to
this computer ignores FASTDDS_BUILTIN_TRANSPORTS.
"""

from collections.abc import Mapping
from pathlib import Path

_PROFILE = Path(__file__).with_name("receive_over_udp.xml")
_LOADED = Path("/proc/self/maps")
_NAMES = "FASTDDS", "FASTRTPS"  # from version 3 on, and before
_OWN_SET_UP = (
    *(f"{name}_DEFAULT_PROFILES_FILE" for name in _NAMES),
    "FASTDDS_BUILTIN_TRANSPORTS",
    "FASTDDS_ENVIRONMENT_FILE",
    "ROS_DISCOVERY_SERVER",
    "ROS2_EASY_MODE",
)


def udp_variables(environment: Mapping[str, str]) -> dict[str, str]:
    """Return the variables that make a node receive over UDP, unless the user has set DDS up."""
    has_local_profile = any(Path(f"DEFAULT_{name}_PROFILES.xml").exists() for name in _NAMES)
    has_local_profile &= environment.get("SKIP_DEFAULT_XML_FILE") != "1"
    if has_local_profile or any(environment.get(name) for name in _OWN_SET_UP):
        return {}
    # Version 3 warns of the old variable, so the library that rclpy has loaded decides.
    loaded = _LOADED.read_bytes() if _LOADED.exists() else b""
    names = (name for name in _NAMES if f"/lib{name.lower()}.so".encode() in loaded)
    return {f"{name}_DEFAULT_PROFILES_FILE": str(_PROFILE) for name in names}
