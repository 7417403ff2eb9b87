"""The error that a user can mend."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A request or a file cannot be used. The message names the field, row or cause."""


@contextmanager
def naming(place: str) -> Iterator[None]:
    """Puts the place in front of any `InputError` raised within."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
