import contextlib
import json
import pickle
import re
import zlib
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamer import Correct, End, Final, InputError, Midi, Provisional, Transcriber, Undo, export, load_model
from streamer.events import Sung, SungNote, SungPhrase, Withdraw
from streamer.journal import phrases
from streamer.journal.records import count_notes
from streamer.journal.recovery import read_take
from streamer.journal.store import Store
from streamer.transcriber import pipeline as engine
from streamer.transcriber.setup import Setup
from support.performances import TUNE, perform
from support.takes import feed, open_take, recorded

FIXTURES = Path(__file__).parents[1] / "fixtures"
SAMPLE = (FIXTURES / "take-v1.journal").read_bytes()
SAMPLE_ID = "20260101-120000-abcdef"


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path)


def of_kind(kind, outputs):
    return [output for output in outputs if isinstance(output, kind)]


def latest(outputs):
    """Each phrase's last `Final`."""
    return list({final.phrase: final for final in of_kind(Final, outputs)}.values())


def after_a_crash(store, take, **options):
    take.writer.abandon()
    return open_take(store, take.writer.take, **options)


def planted(store, content):
    path = store.journal(SAMPLE_ID)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def line(text):
    return b"%08x %b\n" % (zlib.crc32(text), text)


def with_part(note):
    return {**note, "part": "voice" if "sung_pitch" in note else "keys"}


def short_phrases(count):
    return [event for n in range(count) for event in perform(TUNE[:7], start=12 * n, seed=n)]


def ended_phrases(count):
    """A take reads a note without waiting for the phrase that it ends, so only these match a plain transcriber's."""
    return [event for n in range(count) for event in (*perform(TUNE[:7], start=12 * n, seed=n), End())]


def test_finished_phrases_come_back_as_announced_under_another_model(store):
    take = open_take(store, metre="3/4", key="Eb")
    finals = latest(feed(take, [*short_phrases(3), End()]))
    assert after_a_crash(store, take, model=load_model("cc0"), metre="6/8").pipeline.phrases() == finals


def test_open_notes_come_back_once_with_their_pedal_and_first_reading(store):
    take = open_take(store)
    events = [Midi(0, (0xB0, 64, 127)), *perform(TUNE[:5]), End(), *perform(start=9)[:15]]
    announced = of_kind(Provisional, feed(take, events))
    expected = feed(open_take(store), [*events, End()])[-1]
    take = after_a_crash(store, take)
    assert take.pipeline.phrases()[-1] == expected
    notes = after_a_crash(store, take, model=load_model("cc0")).pipeline.transcription().notes
    assert [(n.id, n.onset, n.pitch, n.first.step) for n in notes] == [
        (n.id, n.onset, n.pitch, n.step) for n in announced
    ]


def test_corrections_pins_and_undo_outlast_a_restart(store):
    before = [*ended_phrases(4), Correct(1, bar_position=Fraction(0)), Correct(8, tempo="double")]
    after = [Correct(3, staff=2), Undo(), Undo(), *perform(TUNE[:5], start=60), End(), Correct(2, key="F")]
    take, unbroken = open_take(store), Transcriber()
    feed(take, before)
    for event in before:
        unbroken.feed(event)
    take = after_a_crash(store, take)
    assert feed(take, after) == [output for event in after for output in unbroken.feed(event)]
    assert after_a_crash(store, take).pipeline.phrases() == unbroken.phrases()


def test_old_phrases_leave_memory_and_are_still_exported_and_corrected(store, monkeypatch):
    monkeypatch.setattr(phrases, "NOTES_IN_MEMORY", 10)
    monkeypatch.setattr(phrases.JournalledPhrases, "announced_notes", 10)
    take, in_memory = open_take(store), Transcriber()
    events = [*ended_phrases(8), Correct(0, metre="5/4")]
    feed(take, events[:-1])
    assert [final.phrase for final in feed(take, events[-1:])] == [0, 1, 6, 7]
    for event in events:
        in_memory.feed(event)
    assert [bool(entry.source.copy) for entry in take.pipeline._store.entries] == [True] * 2 + [False] * 4 + [True] * 2
    assert pickle.loads(pickle.dumps(take.pipeline.drafter()))() == in_memory.transcription()


def test_a_crash_after_an_instalment_keeps_the_rest(store, monkeypatch):
    monkeypatch.setattr(engine, "INSTALMENT_NOTES", 260)
    take = open_take(store)
    outputs = feed(take, perform(TUNE * 9))
    finals = after_a_crash(store, take).pipeline.phrases()
    assert finals[0] == of_kind(Final, outputs)[0]
    recovered = [(note.onset, note.first.step) for final in finals for note in final.notes]
    assert recovered == [(note.onset, note.step) for note in of_kind(Provisional, outputs)]


def test_withdrawn_notes_stay_withdrawn_and_sung_ones_are_kept(store):
    place = {"metre": "4/4", "tick": 0, "position": 0, "tempo": -0.5, "confidence": 1.0}
    kept = SungNote(onset=0.0, offset=1.0, pitch=60, sung_pitch=60.2, velocity=70, **place)
    take = open_take(store)
    outputs = feed(
        take, [*(Sung(at, 60, 60.2, 70) for at in (0.0, 0.3, 0.6)), SungPhrase([kept]), Sung(5.0, 67, 66.8, 70)]
    )
    assert of_kind(Withdraw, outputs) == [Withdraw([1, 2])]
    notes = after_a_crash(store, take).pipeline.transcription().notes
    assert [(note.onset, note.sung_pitch) for note in notes] == [(0, 60.2), (5, 66.8)]


def test_a_phrase_that_the_engine_fails_on_keeps_its_provisional_reading(store, monkeypatch, caplog):
    take = open_take(store)
    feed(take, perform())
    readings = take.pipeline.provisional()
    monkeypatch.setattr(type(Setup().engine), "place", lambda *_: 1 / 0)
    (final,) = feed(take, [End()])
    assert [note.bar_position for note in final.notes] == [reading.bar_position for reading in readings]
    assert "ZeroDivisionError" in caplog.text


def test_the_first_format_is_still_read(store):
    planted(store, SAMPLE)
    expected = json.loads((FIXTURES / "take-v1.json").read_text())
    take = open_take(store, SAMPLE_ID)
    notes = json.loads(export(take.pipeline.transcription(), "json"))["notes"]
    assert notes[:-2] == [{**with_part(note), "piece": 0, "omitted": None} for note in expected["notes"]]
    assert [note["pitch"] for note in notes[-2:]] == [72, 74]  # of a phrase that was left open
    assert feed(take, [Undo()])[0].notes[1].staff == 1
    assert store.journal(SAMPLE_ID).read_bytes().startswith(SAMPLE)


def test_the_second_format_is_still_read(store):
    planted(store, (FIXTURES / "take-v2.journal").read_bytes())
    take = open_take(store, SAMPLE_ID)
    expected = json.loads((FIXTURES / "take-v2.json").read_text())
    expected["notes"] = [with_part(note) for note in expected["notes"]]
    assert json.loads(export(take.pipeline.transcription(), "json", without="chords")) == expected
    assert [final.phrase for final in feed(take, [Undo()])][:2] == [0, 1]  # an alternative, taken for two phrases


def test_phrases_that_a_later_one_improved_come_back_improved(store):
    take = open_take(store)
    outputs = feed(take, [*perform(TUNE[:3]), End(), *perform(TUNE[3:], start=1.5), End()])
    assert after_a_crash(store, take).pipeline.phrases() == latest(outputs)


def test_a_later_format_is_refused_and_left_alone(store):
    content = line(b'{"format":"streamer-journal","version":99}') + b"anything"
    path = planted(store, content)
    with pytest.raises(InputError, match="version 99"):
        open_take(store, SAMPLE_ID)
    assert (path.read_bytes(), store.in_use(SAMPLE_ID)) == (content, False)
    assert "version 99" in store.takes()[0].problem


def test_a_journal_torn_anywhere_keeps_its_whole_records_and_can_be_added_to(store):
    take = recorded(store, [*perform(TUNE[:3]), End(), *perform(TUNE[:2], start=9)])
    content = store.journal(take).read_bytes()
    ends = [at for at, byte in enumerate(content) if byte == 10]
    for cut in [end + step for end in ends[1:] for step in (-20, 0)]:
        store.journal(take).write_bytes(content[:cut])
        strikes = content[: max(end for end in ends if end <= cut)].count(b'"data":[144')
        assert count_notes(store.journal(take)) == strikes
        reopened = open_take(store, take)
        feed(reopened, [Midi(99, (0x90, 90, 80))])
        reopened.writer.abandon()
        pitches = [note.pitch for note in read_take(store.journal(take)).notes]
        assert pitches == [*[60, 62, 64, 60, 62][:strikes], 90]


def test_a_damaged_phrase_is_transcribed_again_from_its_input(store):
    take = recorded(store, [*short_phrases(3), End()])
    path = store.journal(take)
    expected = read_take(path)
    path.write_bytes(path.read_bytes().replace(b'"number":1,', b'"number":7,'))
    for _ in range(2):
        reopened = open_take(store, take)
        assert reopened.pipeline.transcription() == expected
        reopened.writer.close()


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return Store(tmp_path_factory.mktemp("fuzz"))


@given(st.integers(SAMPLE.index(b"\n") + 1, len(SAMPLE)), st.integers(0, 40), st.binary(max_size=8))
def test_damage_costs_at_most_the_notes_that_it_touches(scratch, at, length, noise):
    notes = read_take(planted(scratch, SAMPLE[:at] + noise + SAMPLE[at + length :])).notes
    assert count_notes(planted(scratch, SAMPLE)) - 2 <= len(notes)
    assert [note.id for note in notes] == list(range(len(notes)))


def test_a_stored_phrase_with_the_wrong_notes_is_refused(store):
    lines = [each[9:].replace(b'{"id":4,', b'{"id":0,') for each in SAMPLE.splitlines()[:-1]]
    with pytest.raises(InputError, match="damaged at byte"):
        read_take(planted(store, b"".join(map(line, lines))))


ODD_VALUES = [b"0", b"-1", b"3", b"99999999999999999999", b"1e300", b"null", b"[]", b'""', b"{}"]


@given(st.data())
def test_records_that_make_no_sense_give_a_score_or_a_clear_error(scratch, data):
    lines = [each[9:] for each in SAMPLE.splitlines()[:-1]]
    index = data.draw(st.integers(1, len(lines) - 1))
    value = data.draw(
        st.sampled_from(list(re.finditer(rb'(?<=[:,\[])(-?[0-9.]+|"[^"]*"(?!:)|\[[0-9,]*\])', lines[index])))
    )
    lines[index] = lines[index][: value.start()] + data.draw(st.sampled_from(ODD_VALUES)) + lines[index][value.end() :]
    with contextlib.suppress(InputError):
        notes = read_take(planted(scratch, b"".join(map(line, lines)))).notes
        assert [note.id for note in notes] == list(range(len(notes)))


@pytest.fixture(scope="module")
def once_crashed(tmp_path_factory):
    """The journal of a take that has been through a crash, an edit and more playing, and its notes."""
    store = Store(tmp_path_factory.mktemp("crashed"))
    take = open_take(store)
    feed(take, [*perform(TUNE[:6]), End(), *perform(TUNE[:5], start=50)])
    take = after_a_crash(store, take)
    feed(take, [*perform(TUNE[:7], start=100), End(), Correct(12, pitch=90), *perform(TUNE[:4], start=150), End()])
    return store.journal(take.writer.take).read_bytes(), take.pipeline.transcription().notes


@given(st.data())
def test_one_flipped_bit_costs_only_its_own_record(once_crashed, tmp_path_factory, data):
    content, notes = once_crashed
    lines = content.splitlines(keepends=True)
    weighty = [k for k, line in enumerate(lines) if b'"type":"input"' not in line[:30]]
    index = data.draw(st.sampled_from(weighty) | st.integers(0, len(lines) - 1))
    line = bytearray(lines[index])
    line[data.draw(st.just(-1) | st.integers(0, len(line) - 1))] ^= 1 << data.draw(st.integers(0, 7))
    store = Store(tmp_path_factory.mktemp("flipped"))
    found = read_take(planted(store, b"".join([*lines[:index], line, *lines[index + 1 :]]))).notes
    assert [(n.onset, n.pitch_as_played, n.phrase) for n in found] == [
        (n.onset, n.pitch_as_played, n.phrase) for n in notes
    ]
    assert found[12].pitch == 90 or b'"cause":"corrected"' in lines[index]
