"""ROS parameters, declared and checked from settings dataclasses."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from grid_core import InputError, ParameterFile, Settings
from grid_core.formats._substitutions import expanded
from grid_core.settings import ignored_name_warnings, looks_misspelt, unknown_name_warnings

_Group = TypeVar("_Group", bound=Settings)


class NodeParameters:
    """Holds a valid instance of each group of settings, whatever anyone tries to set."""

    def __init__(
        self, node: Node, groups: Sequence[type[Settings]], on_change: Callable[[], None]
    ) -> None:
        self.locked = False  # whether settings marked as fixed are refused
        self._on_change = on_change
        self._specs = {name: spec for group in groups for name, spec in group.specs().items()}
        # rclpy has no public way to list overrides without also declaring the misspelt ones.
        self._given = {
            name: expanded(item.value, strict=name in self._specs)
            for name, item in node._parameter_overrides.items()
        }
        self._name = node.get_fully_qualified_name().lstrip("/")
        self._groups = {group: group.from_values(self._given) for group in groups}
        values = {k: v for group in self._groups.values() for k, v in group.values().items()}
        for name, spec in self._specs.items():
            descriptor = ParameterDescriptor(
                description=spec.description + (f" [{spec.unit}]" if spec.unit else ""),
                additional_constraints=spec.allowed,
                dynamic_typing=True,  # so that 1 will do for 1.0
            )
            node.declare_parameter(name, values[name], descriptor, ignore_override=True)
        node.add_on_set_parameters_callback(self._try_change)

    def get(self, group: type[_Group]) -> _Group:
        """Return the current settings of one group."""
        settings = self._groups[group]
        assert isinstance(settings, group)
        return settings

    def warnings(self, arguments: Iterable[str], ignored: Sequence[str] = ()) -> list[str]:
        """Name the given parameters that mean nothing here, going by the command line.

        One in a wildcard section may be meant for another node, so it is named only if it looks
        like a misspelling.
        """
        files = list(_files_in(arguments))
        sections = [section for file in files for section in file.sections]
        for_anyone = {name for pattern, own in sections if pattern.endswith("*") for name in own}
        known = [*self._specs, "use_sim_time", "start_type_description_service"]
        given = [name for name in self._given if not name.startswith("qos_overrides.")]
        suspects = {name for name in given if name not in for_anyone or looks_misspelt(name, known)}
        suspects -= set(ignored)
        listed = ignored_name_warnings(self._given, ignored)
        listed += [note for file in files for note in file.missed_sections([self._name])]
        return listed + unknown_name_warnings(suspects, known)

    def _try_change(self, parameters: list[Parameter]) -> SetParametersResult:
        changes: dict[str, Any] = {p.name: p.value for p in parameters if p.name in self._specs}
        try:
            groups = {group: group.from_values(self._given | changes) for group in self._groups}
            for group, settings in groups.items():
                for name in changes.keys() & group.specs().keys():
                    differs = settings.values()[name] != self._groups[group].values()[name]
                    if differs and self.locked and self._specs[name].fixed:
                        raise InputError(f"{name} can change only while the node is unconfigured")
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._given, self._groups = self._given | changes, groups
        self._on_change()
        return SetParametersResult(successful=True)


def _files_in(arguments: Iterable[str]) -> Iterator[ParameterFile]:
    for flag, path in pairwise(arguments):
        if flag == "--params-file":
            with suppress(InputError):  # ROS has accepted it, and this only decides what to warn of
                yield ParameterFile.load(path)
