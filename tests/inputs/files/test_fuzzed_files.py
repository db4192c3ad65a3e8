"""Any file gives a playable performance or an InputError. Search longer with --hypothesis-profile thorough."""

from itertools import pairwise

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from streamer import InputError
from streamer.inputs.files.onsets import onset_performance
from streamer.inputs.files.text import decode_text
from streamer.transcriber.phrases.checks import check_message, check_time
from support.performances import midi_file, read_midi, track

SAMPLE = midi_file(
    track((0, b"\xff\x51\x03\x07\xa1\x20"), (0, b"\xff\x58\x04\x03\x02\x18\x08"), (9, b"\xf0\x02\x01\xf7")),
    track((0, (0x90, 60, 80)), (200, (62, 80)), (0, (0xB0, 64, 127)), (5, (0xC0, 1)), (20000, (0x80, 60, 0))),
)
CELLS = ["0", "1", "2.5", "1,5", "-3", "60", "128", "1e308", "1e400", "nan", "0:01.5", "5 ms", "C4", "²", "٣", "9" * 30]
CELLS += [
    "onset",
    "time_ms",
    "end",
    "duration",
    "pitch",
    "velocity",
    "(s)",
    "-",
    "",
    '"',
    "#N/A",
    "# x",
    "sep=;",
    "[",
    "x",
]


def assert_playable_or_refused(read, content):
    try:
        events = read(content)
    except InputError as error:
        assert "\n" not in str(error)
        return
    for event in events:
        check_message(event.data)
        check_time(event.time)
    assert all(before.time <= after.time for before, after in pairwise(events))


@given(st.lists(st.tuples(st.integers(0, len(SAMPLE)), st.integers(0, 6), st.binary(max_size=6)), max_size=5))
def test_damaged_midi_files(edits):
    content = SAMPLE
    for at, length, noise in edits:
        content = content[:at] + noise + content[at + length :]
    assert_playable_or_refused(read_midi, content)


@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=5), st.sampled_from(",;\t| "))
@example([["1e308"]], ",")
def test_odd_tables(rows, delimiter):
    assert_playable_or_refused(onset_performance, "\n".join(map(delimiter.join, rows)))


@given(st.binary() | st.text('019.,:;-e\t\r\n "#ms').map(str.encode))
def test_any_text(content):
    assert_playable_or_refused(lambda content: onset_performance(decode_text(content)), content)


def test_a_midi_file_whose_delays_add_up_to_aeons_is_refused():
    slowest, longest = (0, b"\xff\x51\x03\xff\xff\xff"), (2**28 - 1, (0x90, 60, 80))
    with pytest.raises(InputError, match="seconds from zero"):
        read_midi(midi_file(track(slowest, *[longest] * 300), division=1))
