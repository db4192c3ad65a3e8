import io

import mido
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamer import InputError, Midi, read_performance
from streamer.inputs.files.smf import Tempo, TimeSignature, parse_midi_file
from support.performances import midi_file, read_midi, track

ON, OFF = 0x90, 0x80
NOTE = ((0, [ON, 60, 90]), (500, [OFF, 60, 0]))
NOTE_EVENTS = [Midi(0.0, (ON, 60, 90)), Midi(0.5, (OFF, 60, 0))]
PLAIN = midi_file(track(*NOTE))


def tempo(microseconds):
    return b"\xff\x51\x03" + microseconds.to_bytes(3)


@pytest.mark.parametrize(
    "content",
    [
        pytest.param(PLAIN, id="plain"),
        pytest.param(b"RIFF\0\0\0\0RMIDdata" + len(PLAIN).to_bytes(4, "little") + PLAIN + b"LIST\0\0\0\0", id="rmid"),
        pytest.param(midi_file(b"Junk\0\0\0\3abc" + track(*NOTE)), id="foreign chunk"),
        pytest.param(midi_file(track((0, b"\xff\x03\x04\x83\x73\xe9\xff"), *NOTE)), id="name not in UTF-8"),
        pytest.param(midi_file(track((0, b"\xff\x59\x02\x13\xff"), *NOTE)), id="odd key signature"),
        pytest.param(midi_file(track((0, tempo(0)), *NOTE)), id="tempo of zero"),
        pytest.param(midi_file(track((0, [0xC0, 5]), (0, [0xB0, 7, 99]), (0, [0xF8]), *NOTE)), id="other messages"),
        pytest.param(PLAIN + b"\x1a" * 40, id="padding"),
        pytest.param(PLAIN[:-1], id="last byte lost"),
        pytest.param(PLAIN[:18] + b"\0\0\0\0" + PLAIN[22:], id="track length unwritten"),
        pytest.param(PLAIN[:18] + b"\0\0\xff\xff" + PLAIN[22:], id="track length too long"),
    ],
)
def test_odd_forms_give_the_same_notes(content):
    assert read_midi(content) == NOTE_EVENTS


@pytest.mark.parametrize("interruption", [b"\xff\x01\x02hi", b"\xf0\x02\x7e\xf7"])
def test_running_status_survives_meta_events_and_sysex(interruption):
    content = midi_file(track((0, [ON, 60, 90]), (0, interruption), (500, [60, 0])))
    assert read_midi(content) == [Midi(0.0, (ON, 60, 90)), Midi(0.5, (ON, 60, 0))]


def test_the_tempo_map_of_one_track_times_the_others():
    conductor = track((0, b"\xff\x58\x04\x06\x03\x18\x08"), (250, tempo(1_000_000)))
    file = parse_midi_file(midi_file(conductor, track(*NOTE)))
    assert file.tempos == [Tempo(0, 500_000), Tempo(250, 1_000_000)]
    assert file.time_signatures == [TimeSignature(0, 6, 8)]
    assert [(message.tick, file.seconds(message.tick)) for message in file.messages] == [(0, 0), (500, 0.75)]


@pytest.mark.parametrize(("division", "seconds"), [(0xE728, 0.5), (0xE364, 500 / 100 / 29.97)])
def test_smpte_time_ignores_tempo(division, seconds):
    content = midi_file(track((0, tempo(250_000)), *NOTE), division=division)
    assert read_midi(content)[-1].time == pytest.approx(seconds, rel=1e-5)


def test_tracks_of_type_2_play_in_turn():
    content = midi_file(track(*NOTE), track(*NOTE), file_type=2)
    assert [event.time for event in read_midi(content)] == [0, 0.5, 0.5, 1]


def test_a_chord_and_the_pedal_keep_the_order_of_the_file():
    upper = track((0, [ON, 67, 90]), (0, [0xB0, 64, 127]), (0, [ON, 60, 90]), (9, [0xB0, 123, 0]))
    lower = track((0, [ON, 48, 90]))
    assert [event.data[1] for event in read_midi(midi_file(upper, lower))] == [67, 64, 60, 48, 123]


def test_drum_hits_without_note_offs_end_at_the_next_hit():
    content = midi_file(track((0, [0x99, 36, 90]), (10, [0x99, 42, 90]), (240, [0x99, 36, 90])))
    assert [(event.time, *event.data[:2]) for event in read_midi(content)] == [
        (0.0, 0x99, 36),
        (0.01, 0x99, 42),
        (0.25, 0x89, 36),
        (0.25, 0x89, 42),
        (0.25, 0x99, 36),
        (0.75, 0x89, 36),
    ]


@given(st.lists(st.tuples(st.integers(0, 2**20), st.integers(1, 2**24 - 1), st.integers(0, 127)), max_size=20))
def test_times_agree_with_mido(steps):
    events = [event for delta, speed, pitch in steps for event in [(delta, tempo(speed)), (delta, [OFF, pitch, 0])]]
    content = midi_file(track(*events), division=96)
    expected, now = [], 0.0
    for message in mido.MidiFile(file=io.BytesIO(content)):
        now += message.time
        if message.type == "note_off":
            expected.append(now)
    assert [event.time for event in read_midi(content)] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not a MIDI file"),
        (b"0.5\n1.0\n", "not a MIDI file"),
        (PLAIN[:10], "cut short in its header"),
        (PLAIN[:14], "cut short before its first track"),
        (PLAIN[:28], "cut short in track 1"),
        (midi_file(track((0, [60, 90]))), "data without a status"),
        (midi_file(track(*NOTE), division=0), "zero ticks"),
        (midi_file(track((0, [0xB0, 123, 0]))), "has no notes"),
    ],
)
def test_errors_name_the_file_and_the_cause(tmp_path, content, cause):
    (tmp_path / "take.mid").write_bytes(content)
    with pytest.raises(InputError, match=f"take.mid: .*{cause}"):
        read_performance(tmp_path / "take.mid")


def test_the_content_counts_and_not_the_suffix(tmp_path):
    (tmp_path / "take.txt").write_bytes(PLAIN)
    assert read_performance(tmp_path / "take.txt") == NOTE_EVENTS


def test_a_continuous_pedal_counts_only_as_it_goes_down_and_up():
    content = midi_file(track(*[(10, [0xB0, 64, value]) for value in (70, 100, 127, 63, 20, 64)]))
    assert [event.data[2] for event in read_midi(content)] == [70, 63, 64]
