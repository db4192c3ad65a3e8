"""A Standard MIDI File of what was played: every note at its own time and pitch, and the sustain pedal."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence

import mido

from streamer.inputs.channel import DRUM_CHANNEL, SUSTAIN
from streamer.notation.basics.sheet import Heading
from streamer.notation.writers.midi import Timed, heading_events, midi_file
from streamer.score import Note

_TICKS_A_SECOND = 2000  # at MIDI's default tempo, of two quarters a second
_DOUBLE_CHANNEL, _VOICE_CHANNEL = 1, 2


def write_performance(notes: Sequence[Note], heading: Heading) -> bytes:
    """Time starts with the first note."""

    def tick(seconds: float) -> int:
        return round(_TICKS_A_SECOND * (seconds - notes[0].onset))

    events, has_keys = list(heading_events(heading)), any(note.part == "keys" for note in notes)
    for note in notes:
        own = _VOICE_CHANNEL if note.part == "voice" and has_keys else 0
        channel = {"drum": DRUM_CHANNEL, "double": _DOUBLE_CHANNEL}.get(note.omitted or "", own)
        key, start = {"note": note.pitch_as_played, "channel": channel}, tick(note.onset)
        events.append((start, mido.Message("note_on", velocity=max(1, note.velocity), **key)))
        events.append((max(start + 1, tick(note.offset)), mido.Message("note_off", **key)))
    spans = [(tick(note.onset), tick(note.offset), tick(note.sustain)) for note in notes]
    return midi_file([[*events, *_pedal(spans)]], _TICKS_A_SECOND // 2)


def _pedal(spans: Sequence[tuple[int, int, int]]) -> Iterator[Timed]:
    """A note knows only when the pedal let it go. The pedal goes down early enough to catch it, and no other."""
    unpedalled, lifted = sorted(off for _, off, end in spans if end <= off), -1
    first_caught = {end: (on, off) for on, off, end in sorted(spans, key=lambda span: -span[1]) if end > off}
    for end, (on, off) in sorted(first_caught.items()):
        before = bisect_left(unpedalled, off)
        down = max(lifted + 1, min(off - 1, max(on, unpedalled[before - 1] + 1 if before else 0)))
        if down < end:
            yield down, mido.Message("control_change", control=SUSTAIN, value=127)
            yield (lifted := end), mido.Message("control_change", control=SUSTAIN, value=0)
