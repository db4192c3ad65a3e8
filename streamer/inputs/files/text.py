"""Text, however it was saved."""

import codecs
import contextlib
import re
from collections.abc import Sequence

from streamer.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode_text(content: bytes) -> str:
    """Decode by the byte-order mark, else as UTF-8. Only digits matter, so a legacy code page does no harm."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content[:4].count(0) == 2:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    text = content.decode(encoding, errors="replace").replace("\ufeff", "").rstrip("\x1a")
    if re.search(r"[\x00-\x08]", text):
        raise InputError("the file is not text")
    return text


def decode_words(texts: Sequence[bytes]) -> list[str]:
    """A MIDI file's texts, in the one encoding that suits them all: UTF-8, Japanese, Cyrillic or Western."""
    with contextlib.suppress(UnicodeDecodeError):
        return [text.decode().replace("\ufeff", "") for text in texts]
    with contextlib.suppress(UnicodeDecodeError):
        if re.search("[\u3041-\u30ff]{2}", "".join(japanese := [text.decode("cp932") for text in texts])):
            return japanese
    letters = re.sub(rb"[^A-Za-z\xc0-\xff]", b"", b"".join(texts))
    cyrillic = len(letters) > 3 and sum(letter >= 0xC0 for letter in letters) > 0.6 * len(letters)
    return [text.decode("cp1251" if cyrillic else "cp1252", errors="replace") for text in texts]
