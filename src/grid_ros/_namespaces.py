"""The namespace that a launch file's nodes end up in. This needs no ROS."""

from collections.abc import Mapping


def full_namespace(arguments: Mapping[str, str]) -> str:
    """A file that includes ours may push a namespace, and pass its own argument on as well."""
    pushed, own = (arguments.get(name, "").strip("/") for name in ("ros_namespace", "namespace"))
    if not pushed or arguments.get("namespace", "").startswith("/"):
        return arguments.get("namespace", "")
    return f"/{pushed}" if f"/{pushed}".endswith(f"/{own}".rstrip("/")) else f"/{pushed}/{own}"
