"""JSON for events and scores. Fractions travel as strings such as "7/2"."""

import re
from fractions import Fraction
from functools import lru_cache
from typing import Any, Generic, TypeVar

import msgspec

from streamer.errors import InputError, quoted

T = TypeVar("T")

encode = msgspec.json.Encoder(enc_hook=str).encode


class Decoder(Generic[T]):
    """Reads JSON as a type, and raises InputError where it does not fit."""

    def __init__(self, shape: Any) -> None:
        self._decoder: msgspec.json.Decoder[T] = msgspec.json.Decoder(shape, dec_hook=_fraction)

    def decode(self, text: str | bytes) -> T:
        try:
            return self._decoder.decode(text)
        except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
            raise InputError(str(error)) from None


def as_quarters(value: object, name: str) -> Fraction:
    """A number or a text such as "3/2" as a fraction. Raises InputError, which calls it `name`."""
    try:
        return _fraction(Fraction, value)
    except ValueError:
        raise InputError(f"{name} {quoted(value)} is not a fraction of a quarter note such as 3/2") from None


def _fraction(_: type, value: object) -> Fraction:
    return _parse_fraction(str(value))


@lru_cache(maxsize=4096)
def _parse_fraction(text: str) -> Fraction:
    # Fraction() alone would accept "1e999999999", and work on it for minutes.
    if not re.fullmatch(r"-?[0-9]{1,9}(/0{0,9}[1-9][0-9]{0,8}|\.[0-9]{1,9})?", text):
        raise ValueError('Expected a fraction of a quarter note such as "3/2"')
    return Fraction(text)


def unknown_fields(message: str | bytes, shape: type[msgspec.Struct]) -> str | None:
    """A warning, if this JSON object has fields that decoding it as `shape` passes over."""
    valid, given = shape.__struct_fields__, msgspec.json.decode(message, type=dict[str, msgspec.Raw])
    if not (unknown := [name for name in given if name not in ("type", "seq", *valid)]):
        return None
    return f"ignored {', '.join(map(quoted, unknown[:5]))}; the valid fields are {', '.join(valid)}"
