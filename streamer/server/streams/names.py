"""Streams' and clients' names."""

import re

from streamer.errors import InputError

DEFAULT_STREAM = "default"
LONGEST_CLIENT = 200


def check_client(id: str) -> None:
    if not 0 < len(id) <= LONGEST_CLIENT:
        raise InputError(f"a client's name for itself is 1 to {LONGEST_CLIENT} characters")


def check_name(name: str) -> None:
    """A valid name is safe in a URL, a topic and a header."""
    if not re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,63}", name):
        raise InputError(
            "a stream's name is 1 to 64 ASCII letters, digits, '_', '-' or '.', and does not start with '-' or '.'"
        )
