"""Corrections in the journal: small records, which come back with their history."""

import json
from fractions import Fraction
from pathlib import Path

import pytest
from msgspec import to_builtins

from streamer import Correct, Describe, End, InputError, Midi, Redo, Set, Undo
from streamer.events import Grid, Label
from streamer.journal.records import Receipt
from streamer.journal.recovery import read_take
from streamer.journal.store import Store
from streamer.journal.take import Take
from streamer.transcriber.setup import Setup
from support.readings import as_written
from support.takes import feed, open_take, recorded
from support.tunes import TWINKLE, Tune

FIXTURES = Path(__file__).parents[1] / "fixtures"
SAMPLE_ID = "20260101-120000-abcdef"


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path)


def sample(store, name):
    store.journal(SAMPLE_ID).parent.mkdir(parents=True)
    store.journal(SAMPLE_ID).write_bytes((FIXTURES / f"{name}.journal").read_bytes())
    return open_take(store, SAMPLE_ID), json.loads((FIXTURES / f"{name}.json").read_text())


@pytest.mark.parametrize("name", ["take-v2-edits", "take-v3"])
def test_a_sample_opens_with_its_edits_and_their_history(store, name):
    """It ends with an undo. The expected notes are from before that, and then from before each correction."""
    take, states = sample(store, name)
    assert store.describe(SAMPLE_ID).titles == ["Twinkle"]
    for change, expected in zip([Redo(), *[Undo()] * len(states)], states, strict=False):
        feed(take, [change])
        notes = json.loads(json.dumps(to_builtins(read_take(take.writer.path).notes, enc_hook=str)))
        assert [{field: note[field] for field in own} for note, own in zip(notes, expected, strict=True)] == expected
    with pytest.raises(InputError, match="no correction to undo"):
        take.feed(Undo())


def test_an_edit_is_one_small_record_however_long_the_take(store):
    take = open_take(store, live=False)
    feed(take, as_written(Tune("4/4", 120, f"{TWINKLE.right} " * 6), ends_before=[96, 192]))
    for change in [
        Correct(9, lyric="x" * 40, chord="F#m7", finger=2, pitch=61, duration=Fraction(1, 2)),
        Correct(9, add=70, after=Fraction(1, 2)),
        Correct(3, through=240, semitones=2),
        Correct(3, through=240, delete=True),
        Correct(3, through=240, delete=False),
        Correct(7, shift=-1),
        Correct(20, move="1/2"),
        Correct(30, through=32, delete=True, close=True),
        Correct(0, swing=True),
        Describe(0, "Title", "Composer"),
        Undo(),
        Redo(),
    ]:
        before = take.writer.path.read_bytes()
        feed(take, [change])
        added = take.writer.path.read_bytes()[len(before) :]
        assert added.count(b"\n") == 1 and len(added) < 1000, change
    assert read_take(take.writer.path) == take.pipeline.transcription()


def test_the_list_has_a_take_s_titles_as_they_now_are(store):
    take = open_take(store, live=False)
    feed(take, [*as_written(TWINKLE), Correct(14, new_piece=True), Correct(0, lyric='"titles":["no"]')])
    for change, titles in [
        (Describe(0, composer="Anon."), []),
        (Describe(1, "Two"), ["Two"]),
        (Describe(0, "Один"), ["Один", "Two"]),
        (Correct(20, new_piece=False), ["Один"]),
        (Undo(), ["Один", "Two"]),
        (Correct(3, pitch=70), ["Один", "Two"]),
    ]:
        feed(take, [change])
        assert store.takes()[0].titles == titles


def test_a_file_s_labels_outlast_a_crash_and_a_new_reading_and_give_way_to_the_user(store):
    take = open_take(store)
    for time, lyric in enumerate(["Twin-", "kle", "star"]):
        feed(take, [Label("voice", lyric=lyric), Midi(time / 2, (0x90, 60, 80)), Midi(time / 2, (0x91, 60, 80))])
    take.writer.abandon()
    take = open_take(store, take.writer.take)
    feed(take, [Correct(0, metre="3/4"), Correct(2, lyric="kly")])
    notes = read_take(take.writer.path).notes
    assert [(n.part, n.staff, n.lyric) for n in notes[::2]] == [("voice", 1, s) for s in ("Twin-", "kly", "star")]
    assert [(note.part, note.omitted) for note in notes[1::2]] == [("keys", None)] * 3


@pytest.mark.parametrize("seconds", [1.0, 2.5e6])
def test_a_rest_of_millions_of_quarters_costs_no_more_than_a_long_one(store, seconds):
    grid = Grid([0, 1, 1 + seconds, 2 + seconds], [0, 2, 5_000_001, 5_000_003], [(0, "4/4")])
    strokes = [Midi(time + k / 4, (status, 60, 80)) for time in (0, 1 + seconds) for k, status in enumerate((144, 128))]
    take = recorded(store, [grid, *strokes, End()])
    assert store.journal(take).stat().st_size < 100_000
    assert [note.bar_position for note in read_take(store.journal(take)).notes] == [0, 1]


def test_a_numbered_sender_s_phrase_goes_on_after_a_crash(store):
    take = open_take(store)
    for seq, event in enumerate([Midi(0, (0x90, 60, 80)), End(), Correct(0, pitch=62), Midi(1, (0x90, 64, 80))], 1):
        take.feed(event, Receipt("page", seq, 0.5))
        take.collect()
    take.writer.abandon()
    take = Take(store, "piano", Setup(), take.writer.take, resume=Set(metre="3/4"))
    assert (take.receipts, take.resumed) == ({"page": Receipt("page", 4, 0.5)}, "page")
    feed(take, [Midi(3, (0x80, 64, 0)), End()])
    first, held = read_take(take.writer.path).notes
    assert (first.pitch, held.offset, held.metre) == (62, 3, "3/4")
