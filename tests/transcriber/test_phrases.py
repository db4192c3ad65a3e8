from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamer import InputError, Transcriber, export, transcribe
from streamer.events import Correct, End, Final, Midi, Provisional, Release, Revise, Tick
from streamer.metre import parse_metre
from streamer.model import load_model
from streamer.transcriber import pipeline as engine
from support.tunes import BATTLE_HYMN, MY_BONNIE, Tune, as_midi, play


def feed(transcriber, events):
    return [output for event in events for output in transcriber.feed(event)]


def of_kind(outputs, kind):
    return [output for output in outputs if isinstance(output, kind)]


def assert_bars_add_up(notes):
    for before, note in pairwise(sorted(notes, key=lambda note: note.quarter)):
        bars = (note.quarter - note.bar_position - before.quarter + before.bar_position) / parse_metre(before.metre).bar
        assert bars.denominator == 1
        assert bars > 0 or note.metre == before.metre
        assert 0 <= note.bar_position < parse_metre(note.metre).bar


def test_each_note_is_announced_at_once_and_kept_with_its_times():
    transcriber, strokes = Transcriber(), play(MY_BONNIE)
    outputs = feed(transcriber, [*as_midi(strokes), End()])
    (final,), announced = of_kind(outputs, Final), of_kind(outputs, Provisional)
    assert [(note.onset, note.offset, note.pitch) for note in final.notes] == [stroke[:3] for stroke in strokes]
    assert [(note.id, note.first.step) for note in final.notes] == [(note.id, note.step) for note in announced]
    assert all(0 <= note.confidence <= 1 for note in [*announced, *final.notes])
    assert len(of_kind(outputs, Release)) == len(strokes)


def test_revisions_bring_a_listener_up_to_date():
    transcriber, seen = Transcriber(), {}
    outputs = feed(transcriber, as_midi(play(BATTLE_HYMN.melody())))
    for output in of_kind(outputs, Provisional | Revise):
        seen |= {note.id: (note.step, note.bar_position, note.metre) for note in getattr(output, "notes", [output])}
    assert of_kind(outputs, Revise)
    assert seen == {note.id: (note.step, note.bar_position, note.metre) for note in transcriber.provisional()}


@pytest.mark.parametrize(("bpm", "silence"), [(60, 4), (90, 8 / 3), (200, 2)])
def test_the_silence_that_ends_a_phrase_follows_the_tempo(bpm, silence):
    transcriber = Transcriber(tempo=bpm)
    feed(transcriber, as_midi([(k * 60 / bpm, k * 60 / bpm + 0.2, 60 + k) for k in range(12)]))
    assert transcriber.deadline - transcriber.clock == pytest.approx(silence, rel=0.05)
    assert transcriber.feed(Tick(transcriber.deadline - 0.01)) == []
    assert len(transcriber.feed(Tick(transcriber.deadline))[0].notes) == 12
    assert transcriber.deadline is None


@pytest.mark.parametrize(("hold", "lift"), [([], (0x80, 60, 0)), ([(0xB0, 64, 64), (0x90, 60, 0)], (0xB0, 64, 63))])
def test_a_held_key_or_the_pedal_keeps_the_phrase_open(hold, lift):
    transcriber = Transcriber()
    feed(transcriber, [Midi(0, (0x90, 60, 80)), *(Midi(0.5, data) for data in hold)])
    assert transcriber.feed(Tick(7)) == []
    transcriber.feed(Midi(7, lift))
    (note,) = transcriber.feed(Tick(13))[0].notes
    assert (note.offset, note.sustain) == (0.5 if hold else 7, 7)


def test_pedal_up_does_not_end_a_key_that_was_struck_again():
    messages = [(0xB0, 64, 127), (0x90, 60, 80), (0x80, 60, 0), (0x90, 60, 80), (0xB0, 64, 0), (0x80, 60, 0)]
    notes = transcribe([Midi(k / 4, data) for k, data in enumerate(messages)]).notes
    assert [(note.offset, note.sustain) for note in notes] == [(0.5, 1.0), (1.25, 1.25)]


def test_a_stuck_key_does_not_hold_the_phrase_for_ever_and_its_late_release_counts():
    transcriber = Transcriber()
    transcriber.feed(Midi(0, (0x90, 60, 80)))
    assert of_kind(transcriber.feed(Tick(20)), Final)
    assert transcriber.feed(Midi(21, (0xB0, 123, 0))) == [Release(0, 21)]
    assert transcriber.transcription().notes[0].offset == 21


@pytest.mark.parametrize("model", ["default", "cc0"])
def test_a_counted_rest_keeps_the_bar_line_and_its_beats(model):
    tune = Tune("3/4", 140, f"{MY_BONNIE.right} r:11 {MY_BONNIE.right}", f"{MY_BONNIE.left} r:11 {MY_BONNIE.left}", "2")
    strokes = play(tune, unsteadiness=0.3)
    score = transcribe(as_midi(strokes), model=model, **({"metre": "3/4", "tempo": 140} if model == "cc0" else {}))
    assert score.notes[-1].phrase == 1
    assert [note.quarter for note in score.notes] == [stroke[3] for stroke in strokes]
    assert [beat.quarter for beat in score.beats] == list(range(2, int(strokes[-1][3]) + 1))


def test_metre_and_tempo_carry_over_a_pause_to_an_ambiguous_phrase():
    first = play(MY_BONNIE)
    even = [(first[-1][1] + 6 + k * 0.43, first[-1][1] + 6.3 + k * 0.43, 67) for k in range(5)]
    outputs = feed(Transcriber(), [*as_midi(first + even), End()])
    assert {note.metre for note in of_kind(outputs, Final)[1].notes} == {"3/4"}
    assert of_kind(outputs, Provisional)[len(first) + 1].step == 1


def test_a_gap_longer_than_a_bar_inside_a_phrase():
    strokes = play(Tune("2/4", 120, "C4:1 D4 E4 F4 G4:1/2 F4 E4 D4 C4:6 E4:1 F4 G4 E4 C4:2"), unsteadiness=0.3)
    notes = transcribe(as_midi(strokes), metre="2/4", tempo=120).notes
    assert [(note.phrase, note.quarter) for note in notes] == [(0, stroke[3]) for stroke in strokes]


def test_a_fermata_costs_neither_the_bar_line_nor_the_tempo():
    strokes = [
        (on + 0.9 * (q > 21), off + 0.9 * (q >= 21), p, q) for on, off, p, q, _ in play(MY_BONNIE, unsteadiness=0.5)
    ]
    notes = transcribe(as_midi(strokes)).notes
    assert [note.bar_position for note in notes] == [stroke[3] % 3 for stroke in strokes]
    assert notes[-15].bpm == pytest.approx(notes[15].bpm, rel=0.12)


def test_a_long_phrase_is_finalised_in_instalments_with_or_without_an_executor(monkeypatch):
    monkeypatch.setattr(engine, "INSTALMENT_NOTES", 500)
    strokes = play(Tune("4/4", 104, f"{BATTLE_HYMN.right} " * 16, f"{BATTLE_HYMN.left} " * 16), unsteadiness=0.3)
    events, plain = [*as_midi(strokes), End()], Transcriber(metre="4/4", tempo=104)
    outputs = []
    for event in events:
        outputs += plain.feed(event)
        assert len(plain.provisional()) < 500 + engine.INSTALMENT_DELAY_NOTES
    with ThreadPoolExecutor(1) as executor:
        assert feed(Transcriber(metre="4/4", tempo=104, executor=executor), events) == outputs
    assert len(of_kind(outputs, Final)) > 2
    assert [(note.offset, note.quarter) for note in plain.transcription().notes] == [(s[1], s[3]) for s in strokes]


def test_a_draft_shows_the_open_phrase_without_ending_it():
    transcriber, first = Transcriber(), play(MY_BONNIE)
    second = play(MY_BONNIE, start=40)[:30]
    feed(transcriber, as_midi(first + second))
    assert [note.id for note in transcriber.draft().notes] == list(range(len(first) + 30))
    assert transcriber.draft(40).notes == transcriber.draft().notes[-40:]
    assert_bars_add_up(transcriber.draft().notes)
    assert len(transcriber.provisional()) == 30


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (Midi(float("nan"), (0x90, 60, 80)), "time nan"),
        (Tick(float("inf")), "time inf"),
        (Midi(99, ()), "status byte"),
        (Midi(99, (60, 80)), "status byte"),
        (Midi(99, (0x90, 60)), "2 data bytes"),
        (Midi(99, (0x90, 200, 80)), "0 to 127"),
        (Correct(5, staff=1), "no note 5"),
    ],
)
def test_bad_input_names_its_cause_and_changes_nothing(event, cause):
    transcriber = Transcriber()
    transcriber.feed(Midi(1, (0x90, 60, 80)))
    with pytest.raises(InputError, match=cause):
        transcriber.feed(event)
    assert (transcriber.clock, len(transcriber.provisional())) == (1, 1)


@pytest.mark.parametrize("options", [{"metre": "4/5"}, {"tempo": 0}, {"tempo": float("nan")}, {"key": "H#"}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        Transcriber(**options)


gaps = st.sampled_from([-1, 0, 0.001, 0.02, 0.06, 0.13, 0.25, 0.5, 1.7, 7, 3600])
messages = st.tuples(
    st.sampled_from([0x90, 0x90, 0x91, 0x80, 0xB0]), st.sampled_from([0, 60, 62, 64, 123, 127]), st.integers(0, 127)
)


@settings(max_examples=60)
@given(st.sampled_from(["default", "cc0"]), st.lists(st.tuples(gaps, messages | st.none()), max_size=50))
def test_any_playing_gives_a_whole_score(model, playing):
    transcriber, now = Transcriber(load_model(model)), 0.0
    for gap, data in playing:
        now += gap
        transcriber.feed(Midi(now, data) if data else End())
    assert_bars_add_up(transcriber.draft().notes)
    transcriber.feed(End())
    score = transcriber.transcription()
    assert [note.pitch for note in score.notes] == [d[1] for _, d in playing if d and d[0] & 0xF0 == 0x90 and d[2]]
    assert_bars_add_up(score.notes)
    assert all(a.quarter < b.quarter and a.time <= b.time for a, b in pairwise(score.beats))
    assert export(score, "musicxml").count(b"<score-partwise") == 1


def test_the_exact_search_reads_a_short_phrase_and_needs_the_default_engine():
    strokes = play(BATTLE_HYMN.melody())[:8]
    assert [note.quarter for note in transcribe(as_midi(strokes), metre="4/4", exact=True).notes] == [
        s[3] for s in strokes
    ]
    with pytest.raises(InputError, match="only the engine 'metrical'"):
        Transcriber(engine="words", exact=True)
