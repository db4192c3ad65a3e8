"""Small performances, and MIDI files built byte by byte."""

import random

from streamer import Midi, Transcriber, load_model
from streamer.api import transcribe_under
from streamer.inputs.files.midi import midi_performance
from streamer.inputs.files.smf import parse_midi_file
from streamer.options import Options
from streamer.transcriber.pipeline import Pipeline
from streamer.transcriber.setup import Setup

# "Frère Jacques", as (pitch, quarters).
TUNE = [(60, 1), (62, 1), (64, 1), (60, 1)] * 2 + [(64, 1), (65, 1), (67, 2)] * 2
TUNE += [(67, 0.5), (69, 0.5), (67, 0.5), (65, 0.5), (64, 1), (60, 1)] * 2 + [(60, 1), (55, 1), (60, 2)] * 2


def perform(tune=TUNE, start=0.0, seed=0):
    """The tune at 120 beats a minute with a little jitter, in whole milliseconds."""
    jitter, events, now = random.Random(seed), [], start
    for pitch, quarters in tune:
        events.append(Midi(round(now, 3), (0x90, pitch, 80)))
        events.append(Midi(round(now + quarters * 0.4, 3), (0x80, pitch, 0)))
        now += quarters * 0.5 + jitter.uniform(-0.01, 0.01)
    return events


def variable_length(number):
    groups = [number & 0x7F]
    while number := number >> 7:
        groups.append(number & 0x7F | 0x80)
    return bytes(reversed(groups))


def track(*events):
    """A track chunk from (delta, bytes) pairs."""
    body = b"".join(variable_length(delta) + bytes(data) for delta, data in events) + b"\x00\xff\x2f\x00"
    return b"MTrk" + len(body).to_bytes(4) + body


def midi_file(*tracks, file_type=1, division=500):
    """At the default division and tempo, a tick is a millisecond."""
    return b"MThd\0\0\0\6" + file_type.to_bytes(2) + len(tracks).to_bytes(2) + division.to_bytes(2) + b"".join(tracks)


def write_midi(path, events):
    ticks = [round(event.time * 1000) for event in events]
    deltas = [tick - before for before, tick in zip([0, *ticks], ticks, strict=False)]
    path.write_bytes(midi_file(track(*zip(deltas, (event.data for event in events), strict=True))))
    return path


def read_midi(content):
    return midi_performance(parse_midi_file(content))


def transcribe(events, model="default", pins=(), **options):
    """As `streamer.transcribe`, without the live reading, which takes most of the time and changes no final note."""
    return transcribe_under(Setup(load_model(model), Options(live=False, **options)), events, pins)


def finals_only():
    """A `Transcriber` without the live reading."""
    transcriber = Transcriber()
    transcriber._pipeline = Pipeline(Setup(options=Options(live=False)))
    return transcriber
