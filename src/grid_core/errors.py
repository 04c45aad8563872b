"""The errors that gridnav raises on purpose. Any other exception is a bug."""

from collections.abc import Iterator
from contextlib import contextmanager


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
