"""The launch substitutions that Nav2's parameter files hold, such as `$(env NAME)`."""

import os
import re
from pathlib import Path
from typing import Any

from grid_core.errors import InputError

_KINDS = "env|find-pkg-share|find-pkg-prefix|var|eval|command|dirname|find-exec|exec-in-pkg|anon"
_SUBSTITUTION = re.compile(rf"\$\(({_KINDS})(\s[^()]*)?\)")


def expanded(value: Any, *, strict: bool = True) -> Any:
    """Return a value with its substitutions made. One that cannot be is an error if `strict`."""

    def replacement(found: re.Match[str]) -> str:
        try:
            return _value_of(found[1], *(found[2] or "").strip().partition(" ")[::2])
        except InputError as error:
            if strict:
                raise InputError(
                    f"the launch substitution {found[0]} was not expanded: {error}"
                ) from None
            return found[0]

    return _SUBSTITUTION.sub(replacement, value) if isinstance(value, str) else value


def prefix_of(package: str) -> Path | None:
    """Return where a ROS package is installed, by the ament index. This needs no ROS."""
    prefixes = map(Path, filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)))
    marker = f"share/ament_index/resource_index/packages/{package}"
    return next((prefix for prefix in prefixes if (prefix / marker).is_file()), None)


def _value_of(kind: str, name: str, default: str) -> str:
    name = name.strip("'\"")
    if kind == "env":
        if name not in os.environ and not default:
            raise InputError(f"{name} is not set")
        return os.environ.get(name, default.strip().strip("'\""))
    if not kind.startswith("find-pkg"):
        raise InputError("only env, find-pkg-share and find-pkg-prefix are")
    if (prefix := prefix_of(name)) is None:
        raise InputError(f"no package {name} is installed and sourced")
    return str(prefix / "share" / name if kind == "find-pkg-share" else prefix)
