"""The one error that users' input can raise."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class InputError(ValueError):
    """A file, message or option cannot be used. The text names the cause, on one line."""


@contextmanager
def naming(place: str | Path) -> Iterator[None]:
    """Turn a failure to read or write into an InputError that starts with where it happened."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except OSError as error:
        raise InputError(f"{place}: {error.strerror or error}") from None
