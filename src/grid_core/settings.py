"""Settings are frozen dataclasses. ROS parameters, validation and the reference come from them."""

from __future__ import annotations

import difflib
import math
import re
from array import array
from collections.abc import Iterable, Mapping
from dataclasses import Field, dataclass, field, fields
from typing import Any, ClassVar, TypeVar

from grid_core.errors import InputError

_Value = TypeVar("_Value", bool, int, float, str)
_Settings = TypeVar("_Settings", bound="Settings")


@dataclass(frozen=True)
class Spec:
    """What one setting means and which values it takes."""

    default: Any
    description: str
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    fixed: bool = False  # whether a running node must be reconfigured to change it
    numbers: bool = False  # whether it is text that lists numbers, and so takes a list too
    listed: bool = False  # the same for text that lists ids or names, with commas between

    @property
    def allowed(self) -> str:
        """The permitted values in words, or nothing if any value of the type will do."""
        if self.limits:
            return f"{self.limits[0]:g} to {self.limits[1]:g} {self.unit}".strip()
        return ", ".join(self.choices)

    def clean(self, name: str, value: object) -> Any:
        """Return `value` in this setting's type, or raise an InputError that names the setting."""
        if isinstance(self.default, bool):
            if str(value).lower() not in ("true", "false"):
                raise InputError(f"{name} must be true or false, not {value!r}")
            return str(value).lower() == "true"
        if self.numbers:
            return " ".join(f"{number:.12g}" for number in as_numbers(name, value))
        if self.listed and isinstance(value, list | tuple | array):
            return ", ".join(map(str, value))
        if self.listed and isinstance(value, int) and not isinstance(value, bool):
            return str(value)
        if isinstance(self.default, str):
            if not isinstance(value, str):
                raise InputError(f"{name} must be text, not {value!r}")
            if self.choices and value.lower() not in self.choices:
                raise InputError(f"{name} must be one of {self.allowed}, not {value!r}")
            return value.lower() if self.choices else value
        number = as_number(name, value)
        if self.limits and not self.limits[0] <= number <= self.limits[1]:
            raise InputError(f"{name} must be from {self.allowed}, not {value!r}")
        if isinstance(self.default, int) and not number.is_integer():
            raise InputError(f"{name} must be a whole number, not {value!r}")
        return type(self.default)(number)


def as_number(name: str, value: Any) -> float:
    """Return a finite float. Text counts, because YAML 1.1 reads `5e-2` as text."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if isinstance(value, bool) or not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    return number


def as_numbers(name: str, value: object) -> list[float]:
    """Return the numbers in a list, or in text such as `1 2.5` or `[[1, 2], [3, 4]]`."""
    if isinstance(value, Iterable) and not isinstance(value, str | Mapping):
        return [number for part in value for number in as_numbers(name, part)]
    return [as_number(name, word) for word in re.findall(r"[^\s,;()\[\]]+", str(value))]


def setting(
    default: _Value,
    description: str,
    unit: str = "",
    limits: tuple[float, float] | None = None,
    *,
    choices: tuple[str, ...] = (),
    fixed: bool = False,
    name: str = "",
    numbers: bool = False,
    listed: bool = False,
    kw_only: bool = False,
) -> _Value:
    """Declare one field of a Settings dataclass. `name` is for a parameter with a dot in it.

    A field that joins a released class must be `kw_only`, or it would shift those after it.
    """
    spec = Spec(default, description, unit, limits, choices, fixed, numbers, listed)
    return field(default=default, kw_only=kw_only, metadata={"spec": spec, "name": name})


@dataclass(frozen=True)
class Settings:
    """A group of settings that is valid once it exists."""

    # A group with a `preset` field lists here the defaults that each preset replaces.
    PRESETS: ClassVar[Mapping[str, Mapping[str, Any]]] = {}

    def __post_init__(self) -> None:
        preset = self.PRESETS.get(str(getattr(self, "preset", "")).lower(), {})
        for (name, spec), item in zip(self.specs().items(), fields(self), strict=True):
            value = getattr(self, item.name)
            # By identity, so that a value given explicitly wins even if it equals the default.
            if name in preset and value is spec.default:
                value = preset[name]
            object.__setattr__(self, item.name, spec.clean(name, value))

    @classmethod
    def specs(cls) -> dict[str, Spec]:
        """Return the description of every setting, by name."""
        return {_parameter_name(item): item.metadata["spec"] for item in fields(cls)}

    @classmethod
    def from_values(cls: type[_Settings], values: Mapping[str, Any]) -> _Settings:
        """Build the group from those of `values` that are its own."""
        own = {_parameter_name(item): item.name for item in fields(cls)}
        return cls(**{own[name]: value for name, value in values.items() if name in own})

    def values(self) -> dict[str, Any]:
        """Return every value, by its parameter's name."""
        return {_parameter_name(item): getattr(self, item.name) for item in fields(self)}


def _parameter_name(item: Field[Any]) -> str:
    return str(item.metadata["name"] or item.name)


def looks_misspelt(name: str, known: Iterable[str]) -> bool:
    """Return whether a name is so like a known one that it is hardly meant for another node."""
    return bool(difflib.get_close_matches(name, list(known), cutoff=0.9))


def unknown_name_warnings(given: Iterable[str], known: Iterable[str]) -> list[str]:
    """Return a warning, with the nearest real name, for each given name that means nothing."""
    known = set(known)
    unknown = sorted(set(given) - known)
    return [f"unknown parameter {name!r} is ignored{suggest(name, known)}" for name in unknown]


def ignored_name_warnings(given: Iterable[str], ignored: Iterable[str]) -> list[str]:
    """Return one warning that lists the given names which are known but unused, if any are."""
    unused = sorted(set(given) & set(ignored))
    return [f"ignored, since they mean nothing here: {', '.join(unused)}"] if unused else []


def suggest(name: str, known: Iterable[str]) -> str:
    """Return the end of a sentence that offers the nearest known name, if one is near."""
    nearest = difflib.get_close_matches(name, list(known), n=1)
    return f"; did you mean {nearest[0]!r}?" if nearest else ""
