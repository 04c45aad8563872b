"""ROS 2 parameter files, for the commands that run without ROS."""

import re
from collections.abc import Collection, Iterator, Mapping
from copy import copy
from pathlib import Path
from typing import Any

import yaml

from grid_core.errors import InputError, located
from grid_core.formats._substitutions import expanded
from grid_core.formats.files import decode_text, parse_yaml_mapping, read_bytes

_MARKER = "ros__parameters"
_LONGEST_NAME = 1000  # characters
_QOS = "qos_overrides"  # the names under it hold topics, whose letter case matters


class ParameterFile:
    """Sections of parameters, each under the name or wildcard of the nodes that it is for.

    ROS applies a section named `navigator` only in the root namespace. Here it applies in the
    robot's `namespace` too, so that one file serves every robot.
    """

    def __init__(self, document: Mapping[str, Any] | None = None) -> None:
        self.sections = list(_sections("", document or {}))
        self.name = "parameters"  # for errors
        self.namespace = ""

    @staticmethod
    def load(path: str | Path) -> "ParameterFile":
        """Read a parameter YAML."""
        with located(path):
            text = decode_text(read_bytes(Path(path)))
            # ROS lets the last of a repeated key win, and real Nav2 files rely on that.
            file = ParameterFile(parse_yaml_mapping(text, allow_repeats=True))
        file.name = str(path)
        return file

    def within(self, namespace: str) -> "ParameterFile":
        """Return the file as it applies to the robot in a namespace."""
        file = copy(self)
        file.namespace = namespace.strip("/")
        return file

    def selects(self, pattern: str, node: str) -> bool:
        """Return whether a section applies to one of the robot's nodes."""
        return section_matches(pattern, node) or section_matches(pattern, self._full_name(node))

    def values_for(self, node: str, also: str = "") -> dict[str, Any]:
        """Return the parameters of a node, with launch substitutions made where they can be.

        Later sections win, as in ROS, but one that names both the namespace and the node wins
        over all. A section under a second name, `also`, yields to one under the node's own.
        """
        exact = [f"/{self._full_name(name)}" for name in (node, also) if self.namespace]
        values, named = dict[str, Any](), set[str]()
        for pattern, section in sorted(self.sections, key=lambda each: each[0] in exact):
            if self.selects(pattern, node):
                values |= section
                named.update(section if pattern.lower().endswith(node) else ())
            elif also and self.selects(pattern, also):
                values |= {name: value for name, value in section.items() if name not in named}
        return {name: expanded(value, strict=False) for name, value in values.items()}

    def missed_sections(self, nodes: Collection[str]) -> Iterator[str]:
        """Name the sections for these nodes in another namespace, unless theirs has its own too."""
        patterns = dict.fromkeys(pattern for pattern, _ in self.sections)
        ours = tuple(f"/{self._full_name(node).rpartition('/')[0]}/" for node in nodes)
        for pattern in () if any(each.startswith(ours) for each in patterns) else patterns:
            namespace, _, last = pattern.rpartition("/")
            meant = [node for node in nodes if section_matches(last, node.rpartition("/")[2])]
            if meant and not any(self.selects(pattern, node) for node in meant):
                place = namespace or "/"
                yield f"section {pattern[1:]!r} is not used: it is for the namespace {place}"

    def _full_name(self, node: str) -> str:
        return f"{self.namespace}/{node}".strip("/")


def section_matches(pattern: str, node: str) -> bool:
    """Return whether a section's name, where * is one level and ** is any, selects a node."""
    levels = {"**": "(/[^/]+)*", "*": "/[^/]+"}
    parts = [levels.get(part, "/" + re.escape(part)) for part in pattern.split("/") if part]
    return re.fullmatch("".join(parts), f"/{node}", re.IGNORECASE) is not None


def _sections(prefix: str, tree: Mapping[Any, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    for key, value in tree.items():
        is_marker = str(key).lower() == _MARKER
        if not isinstance(value, dict) or (is_marker and not prefix):
            raise InputError(f"{key} must stand under a node's name and then `{_MARKER}:`")
        if is_marker:
            yield prefix, dict(_flatten("", value))
        else:
            yield from _sections(f"{prefix}/{str(key).strip('/')}", value)


def _flatten(prefix: str, tree: Mapping[Any, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        name = f"{prefix}{key}"
        name = name if name.startswith(_QOS) else name.lower()
        if len(name) > _LONGEST_NAME:
            raise InputError(f"{name[:40]}... is over the limit of {_LONGEST_NAME} characters")
        if isinstance(value, dict):
            yield from _flatten(f"{name}.", value)
        else:
            yield name, value


def spelt_for_ros(text: str, node: str) -> str:
    """Return a parameter file with its keys in the letter case that ROS needs for this node.

    All else stays as it is, so that ROS gives the values their types and errors their lines.
    """
    parse_yaml_mapping(text, allow_repeats=True)
    try:
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.YAMLError:  # libyaml allows a little more
        return text
    characters = list(text)
    for key, spelling in _spellings(root, node, in_parameters=False):
        place = slice(key.start_mark.index, key.end_mark.index)
        if len(spelling) == len(key.value):
            characters[place] = text[place].replace(key.value, spelling)
    return "".join(characters)


def _spellings(tree: Any, node: str, *, in_parameters: bool) -> Iterator[tuple[Any, str]]:
    for key, value in tree.value if isinstance(tree, yaml.MappingNode) else ():
        if not isinstance(key, yaml.ScalarNode) or key.value.startswith(_QOS):
            continue
        is_parameter = in_parameters or key.value.lower() == _MARKER
        namespace, slash, name = key.value.rpartition("/")
        if is_parameter:
            yield key, key.value.lower()
        elif name.lower() == node.lower():
            yield key, namespace + slash + node
        yield from _spellings(value, node, in_parameters=is_parameter)
