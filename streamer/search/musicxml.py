"""MusicXML, plain or compressed. Verovio plays it to MIDI, which works out ties, repeats and transposing parts."""

import base64
import codecs
import functools
import io
import zipfile
import zlib
from typing import Any
from xml.etree import ElementTree

from streamer.errors import InputError
from streamer.inputs.files.opening import MAX_FILE_BYTES
from streamer.search.parts import ReadTune, midi_parts


def read_musicxml(content: bytes) -> list[ReadTune]:
    score = _parse(_unzip(content) if content.startswith(b"PK") else content)
    if score.tag != "score-partwise":
        raise InputError(f"not a partwise MusicXML score: its root element is <{score.tag}>")
    for measure in score.iter("measure"):
        for note in measure.findall("note[grace]"):  # they would take time from the notes that are sung
            measure.remove(note)
    toolkit = _toolkit()
    if not toolkit.loadData(ElementTree.tostring(score, encoding="unicode")):
        raise InputError("Verovio cannot read this MusicXML")
    title = score.findtext("work/work-title") or score.findtext("movement-title") or ""
    return [ReadTune(midi_parts(base64.b64decode(toolkit.renderToMIDI())), title)]


@functools.cache
def _toolkit() -> Any:
    """Call on a worker's main thread: Verovio finds its fonts from no other, and a bad file can crash it."""
    import verovio

    verovio.enableLog(verovio.LOG_OFF)
    toolkit = verovio.toolkit()
    toolkit.setOptions({"inputFrom": "musicxml", "breaks": "none"})
    return toolkit


def _parse(content: bytes) -> ElementTree.Element:
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # whatever the declaration says
    try:
        return ElementTree.fromstring((content.decode("utf-16") if is_utf16 else content).lstrip())
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"not well-formed XML: {error}") from None


def _unzip(content: bytes) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if any(member.file_size > MAX_FILE_BYTES for member in archive.infolist()):
                raise InputError(f"unpacked, the file is larger than {MAX_FILE_BYTES >> 20} MiB")
            root = _parse(archive.read("META-INF/container.xml")).find(".//{*}rootfile")
            return archive.read("" if root is None else root.get("full-path", ""))
    except (zipfile.BadZipFile, zlib.error, KeyError, RuntimeError, EOFError) as error:
        raise InputError(f"not a compressed MusicXML file: {error}") from None
