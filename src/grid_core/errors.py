"""The errors that gridnav raises on purpose. Any other exception is a bug."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

_Item = TypeVar("_Item")


class GridnavError(Exception):
    """An expected failure whose message is fit to show to the user."""


class InputError(GridnavError, ValueError):
    """A file, parameter or message that cannot be used."""


class InputWarning(UserWarning):
    """Input that can be used, but perhaps not as its author meant."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place`, such as a file name, in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def parse_each(
    noun: str, entries: Iterable[Any], parse: Callable[[Any], _Item], first: int = 1
) -> tuple[_Item, ...]:
    """Parse a list. An InputError says which entry is at fault, counting from `first`."""
    items = []
    for number, entry in enumerate(entries, first):
        with located(f"{noun} {number}"):
            items.append(parse(entry))
    return tuple(items)
