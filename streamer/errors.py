"""The one error that users' input can raise."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

LONGEST_CAUSE = 600  # characters


class InputError(ValueError):
    """A file, message or option cannot be used. The text names the cause, on one line."""

    def __init__(self, cause: str) -> None:
        super().__init__(clipped(cause, LONGEST_CAUSE))  # whatever value it quotes


def clipped(text: str, most: int = 40) -> str:
    """Without its middle, if it has more than `most` characters."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-most // 2 + 1 :]}"


def quoted(value: object) -> str:
    """A user's value as an error may show it, however long it is."""
    if isinstance(value, int) and value.bit_length() > 128:  # Python refuses to print the longest
        return "(a huge number)"
    return repr(clipped(value)) if isinstance(value, str) else clipped(str(value))


@contextmanager
def naming(place: str | Path) -> Iterator[None]:
    """Turn a failure to read or write into an InputError that starts with where it happened."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except OSError as error:
        raise InputError(f"{place}: {error.strerror or error}") from None
