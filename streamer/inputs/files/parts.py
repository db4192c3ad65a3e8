"""A MIDI file's notes with what the file says of each: its part or hand, its value, its syllable and its marker."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from streamer.events import Label, Midi
from streamer.inputs.channel import DRUM_CHANNEL
from streamer.inputs.files.lines import TOGETHER, Key, Line, chords_of
from streamer.inputs.files.lyrics import syllables_of, underlay
from streamer.inputs.files.midi import midi_performance
from streamer.inputs.files.roles import Role, roles_of
from streamer.inputs.files.smf import MARKER, Message, MidiFile
from streamer.inputs.files.text import decode_words
from streamer.inputs.files.values import exact_values

STAVES = {"right": 1, "left": 2}


def labelled_performance(
    file: MidiFile, lines: Sequence[Line], on_grid: bool, melody: str | int | None = None
) -> list[Midi | Label]:
    """As `midi_performance`, with a `Label` before each note that has one. `lines` are the file's."""
    pitched, syllables = [line for line in lines if not line.drums], syllables_of(file)
    roles = roles_of(pitched, [syllable.tick for syllable in syllables], melody)
    said = defaultdict[int, dict[str, Any]](dict)  # by the index of the note's strike
    tune = _tops(file, [line for line in pitched if roles.get(line) == "melody"])
    accompanied = any(roles.get(line) != "melody" for line in pitched)
    # The lower notes of a lone melody's few chords do not make a second part.
    for note in tune if accompanied or len(tune) == sum(len(line.notes) for line in pitched) else ():
        said[note.strike]["part"] = "voice"
    for line in pitched:
        for note in line.notes if roles.get(line) in STAVES else ():
            said[note.strike]["staff"] = STAVES[roles[line]]
        for strike, value in exact_values(line, file.ticks_per_quarter).items() if on_grid else ():
            said[strike]["duration"] = value
    if syllables and (sung := tune or _tops(file, [n for n in pitched if roles.get(n) == "right"] or pitched)):
        for at, text in underlay(syllables, [note.tick for note in sung], file.ticks_per_quarter / 2).items():
            said[sung[at].strike]["lyric"] = text
    if markers := [text for text in file.texts if text.kind == MARKER and text.data.strip()]:
        tops = _tops(file, pitched)
        for marker, name in zip(markers, decode_words([marker.data for marker in markers]), strict=True):
            at = bisect_left(tops, marker.tick - TOGETHER * file.ticks_per_quarter, key=lambda note: note.tick)
            if at < len(tops):
                said[tops[at].strike]["section"] = name.strip()
    messages = _on_own_channels(file.messages, lines, roles)
    # Each message has a tuple of its own, which its event keeps.
    labels = {id(messages[strike].data): Label(**fields) for strike, fields in said.items()}
    events = midi_performance(replace(file, messages=messages))
    return [each for event in events for each in (labels.get(id(event.data)), event) if each]


def _tops(file: MidiFile, lines: Sequence[Line]) -> list[Key]:
    """The highest note at each onset."""
    notes = sorted((note for line in lines for note in line.notes), key=lambda note: note.strike)
    return [chord[0] for chord in chords_of(notes, TOGETHER * file.ticks_per_quarter)]


def _on_own_channels(messages: list[Message], lines: Sequence[Line], roles: dict[Line, Role]) -> list[Message]:
    """Drums go to the tenth channel, and other notes leave it. So does a melody leave a channel that it shares."""
    free = sorted(set(range(16)) - {DRUM_CHANNEL} - {line.channel for line in lines})
    accompanying, moved = {line.channel for line in lines if roles.get(line) != "melody"}, messages.copy()
    for line in lines:
        channel = DRUM_CHANNEL if line.drums else line.channel
        if not line.drums and (channel == DRUM_CHANNEL or (roles.get(line) == "melody" and channel in accompanying)):
            channel = free.pop() if free else channel * (channel != DRUM_CHANNEL)
        for note in line.notes if channel != line.channel else ():
            for index in (note.strike, note.release):
                if index is not None:
                    old = messages[index]
                    moved[index] = Message(old.tick, old.track, (old.data[0] & 0xF0 | channel, *old.data[1:]))
    return moved
