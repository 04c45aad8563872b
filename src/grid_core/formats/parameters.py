"""ROS 2 parameter files, for the commands that run without ROS."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from grid_core.errors import InputError, located
from grid_core.formats.files import decode_text, parse_yaml_mapping, read_bytes

_MARKER = "ros__parameters"


class ParameterFile:
    """Sections of parameters, each under the name or wildcard of the nodes that it is for."""

    def __init__(self, document: Mapping[str, Any] | None = None) -> None:
        self.sections = list(_sections("", document or {}))

    @staticmethod
    def load(path: str | Path) -> "ParameterFile":
        """Read a parameter YAML."""
        with located(path):
            text = decode_text(read_bytes(Path(path)))
            # ROS lets the last of a repeated key win, and real Nav2 files rely on that.
            return ParameterFile(parse_yaml_mapping(text, allow_repeats=True))

    def values_for(self, node: str) -> dict[str, Any]:
        """Return the parameters of a node in the root namespace. Later sections win, as in ROS."""
        values: dict[str, Any] = {}
        for pattern, section in self.sections:
            if section_matches(pattern, node):
                values.update(section)
        return values


def section_matches(pattern: str, node: str) -> bool:
    """Return whether a section's name, where * is one level and ** is any, selects a node."""
    levels = {"**": "(/[^/]+)*", "*": "/[^/]+"}
    parts = [levels.get(part, "/" + re.escape(part)) for part in pattern.split("/") if part]
    return re.fullmatch("".join(parts), f"/{node}") is not None


def _sections(prefix: str, tree: Mapping[Any, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    for key, value in tree.items():
        if not isinstance(value, dict) or (key == _MARKER and not prefix):
            raise InputError(f"{key} must stand under a node's name and then `{_MARKER}:`")
        if key == _MARKER:
            yield prefix, dict(_flatten("", value))
        else:
            yield from _sections(f"{prefix}/{str(key).strip('/')}", value)


def _flatten(prefix: str, tree: Mapping[Any, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from _flatten(f"{prefix}{key}.", value)
        else:
            yield f"{prefix}{key}", value
