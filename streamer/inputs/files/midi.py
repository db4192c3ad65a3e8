"""A MIDI file as a performance."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from operator import attrgetter

from streamer.errors import InputError
from streamer.events import Midi
from streamer.inputs.channel import CONTROL_CHANGE, SILENCING_CONTROLS, SUSTAIN, is_relevant, is_strike, release_of
from streamer.inputs.files.smf import Message, MidiFile

CHORD_SECONDS = 0.05
LATEST_SECONDS = 1e10  # leaves room for Unix time
TAP_SECONDS = 0.5  # the longest that a note without a release is taken to last


def midi_performance(file: MidiFile) -> list[Midi]:
    """The notes and pedal of every track and channel, in seconds."""
    messages = _without_pedal_travel(message for message in file.messages if is_relevant(message.data))
    return with_missing_releases(within_reach([Midi(file.seconds(message.tick), message.data) for message in messages]))


def within_reach(events: list[Midi]) -> list[Midi]:
    """The same sorted events, unless a time is beyond any clock."""
    for event in events[:1] + events[-1:]:
        if abs(event.time) > LATEST_SECONDS:
            raise InputError(f"the time {event.time:g} is more than {LATEST_SECONDS:g} seconds from zero")
    return events


def _without_pedal_travel(messages: Iterable[Message]) -> Iterator[Message]:
    """A continuous pedal sends many messages for each note, and only its going down or up matters."""
    down: dict[int, bool] = {}
    for message in messages:
        status, number, value = message.data
        if status & 0xF0 == CONTROL_CHANGE:
            was_down = down.pop(status, None)
            if number == SUSTAIN:
                down[status] = value >= 64
                if down[status] == was_down:
                    continue
        yield message


def with_missing_releases(events: list[Midi]) -> list[Midi]:
    """End each note that is never released at the next onset, so that it does not sound through the piece."""
    unreleased = _unreleased_strikes(events)
    if not unreleased:
        return events
    onsets = [event.time for event in events if is_strike(event.data)]
    struck_again: dict[tuple[int, ...], float] = {}
    backwards = []
    for index in reversed(range(len(events))):
        event = events[index]
        if is_strike(event.data):
            release = release_of(event.data)
            if index in unreleased:
                following = bisect_right(onsets, event.time + CHORD_SECONDS)
                latest = event.time + TAP_SECONDS
                time = min(latest, struck_again.get(release, latest), *onsets[following : following + 1])
                backwards.append(Midi(time, release))
            struck_again[release] = event.time
        backwards.append(event)
    backwards.reverse()  # the sort is stable, so a release stays ahead of a strike at the same time
    return sorted(backwards, key=attrgetter("time"))


def _unreleased_strikes(events: list[Midi]) -> set[int]:
    held: list[defaultdict[int, list[int]]] = [defaultdict(list) for _ in range(16)]  # by channel and pitch
    for index, event in enumerate(events):
        status, number, _ = event.data
        keys = held[status & 0x0F]
        if is_strike(event.data):
            keys[number].append(index)
        elif status & 0xF0 != CONTROL_CHANGE:
            del keys[number][-1:]
        elif number in SILENCING_CONTROLS:
            keys.clear()
    return {index for keys in held for strikes in keys.values() for index in strikes}
