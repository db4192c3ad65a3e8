"""Opening users' files."""

import logging
import math
import re
from collections.abc import Sequence
from pathlib import Path

from msgspec import Raw

from streamer.errors import InputError, naming
from streamer.events import Change, Grid, Label, Midi
from streamer.inputs.channel import is_strike
from streamer.inputs.files.foreign import OPENED, refuse_foreign
from streamer.inputs.files.grid import file_grid
from streamer.inputs.files.lines import lines_of
from streamer.inputs.files.onsets import onset_performance
from streamer.inputs.files.parts import labelled_performance
from streamer.inputs.files.smf import is_midi_file, parse_midi_file
from streamer.inputs.files.text import decode_text
from streamer.wire import Decoder, unknown_fields

MIDI_SUFFIXES = (".mid", ".midi", ".kar", ".rmi", ".smf")
MAX_FILE_BYTES = 64 * 2**20
log = logging.getLogger(__name__)


def read_performance(path: str | Path) -> list[Midi]:
    """Read a MIDI file or a list of onset times, sorted by time. InputError names the file and the cause."""
    return [event for event in read_with_grid(path, "infer")[0] if isinstance(event, Midi)]


def read_with_grid(
    path: str | Path, grid: str, most_notes: float = math.inf, melody: str | int | None = None
) -> tuple[Sequence[Midi | Label], Grid | None]:
    """As `read_performance`, with a MIDI file's labels, and its own grid if the mode `grid` takes it.

    `most_notes` counts messages, and `melody` names a track or channel.
    """
    events: Sequence[Midi | Label]
    with naming(path):
        content, found = read_bytes(Path(path)), None
        if not content.startswith(b"MThd"):
            refuse_foreign(content)
        if is_midi_file(content) or Path(path).suffix.lower() in MIDI_SUFFIXES:
            file = parse_midi_file(content, most_notes)
            found = file_grid(file, lines := lines_of(file), grid)
            events = labelled_performance(file, lines, found is not None, melody)
        else:
            try:
                text = decode_text(content)
            except InputError:
                raise InputError(f"this is not a MIDI file, sound or text. {OPENED}") from None
            if any(count > most_notes for count, _ in enumerate(re.finditer(r"[0-9][0-9.:]*", text), 1)):
                raise InputError(f"the file has more than {most_notes} numbers")
            events = onset_performance(text)
        if not any(isinstance(event, Midi) and is_strike(event.data) for event in events):
            raise InputError("the file has no notes")
        return events, found


def read_pins(path: str | Path) -> list[Change]:
    """Read `correct`, `describe`, `undo` and `redo` messages from a JSON list, or from one JSON object a line."""
    with naming(path):
        text, decoder = decode_text(read_bytes(Path(path))), Decoder[Change](Change)
        messages: list[tuple[str, str | bytes]]
        if text.lstrip().startswith("["):
            listed = Decoder[list[Raw]](list[Raw]).decode(text)
            messages = [(f"pin {number}", bytes(raw)) for number, raw in enumerate(listed, 1)]
        else:
            messages = [(f"line {number}", line) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
        pins = []
        for place, message in messages:
            with naming(place):
                pins.append(pin := decoder.decode(message))
            if warning := unknown_fields(message, type(pin)):
                log.warning("%s: %s: %s", path, place, warning)
        return pins


def read_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        content = file.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"the file is larger than {MAX_FILE_BYTES >> 20} MiB")
    return content
