"""Opening users' files."""

from pathlib import Path

from streamer.errors import InputError, naming
from streamer.events import Correct, Midi, Undo
from streamer.inputs.channel import is_strike
from streamer.inputs.files.midi import midi_performance
from streamer.inputs.files.onsets import onset_performance
from streamer.inputs.files.smf import is_midi_file
from streamer.inputs.files.text import decode_text
from streamer.wire import Decoder

MIDI_SUFFIXES = (".mid", ".midi", ".kar", ".rmi", ".smf")
MAX_FILE_BYTES = 64 * 2**20


def read_performance(path: str | Path) -> list[Midi]:
    """Read a MIDI file or a list of onset times, sorted by time. InputError names the file and the cause."""
    with naming(path):
        content = read_bytes(Path(path))
        if is_midi_file(content) or Path(path).suffix.lower() in MIDI_SUFFIXES:
            events = midi_performance(content)
        else:
            events = onset_performance(decode_text(content))
        if not any(is_strike(event.data) for event in events):
            raise InputError("the file has no notes")
        return events


def read_pins(path: str | Path) -> list[Correct | Undo]:
    """Read `correct` and `undo` messages from a JSON list, or from one JSON object a line."""
    with naming(path):
        text = decode_text(read_bytes(Path(path)))
        if text.lstrip().startswith("["):
            return Decoder[list[Correct | Undo]](list[Correct | Undo]).decode(text)
        decoder, pins = Decoder[Correct | Undo](Correct | Undo), []
        for number, line in enumerate(text.splitlines(), 1):
            if line.strip():
                with naming(f"line {number}"):
                    pins.append(decoder.decode(line))
        return pins


def read_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        content = file.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"the file is larger than {MAX_FILE_BYTES >> 20} MiB")
    return content
