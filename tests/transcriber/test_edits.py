"""Edits, pieces split and joined by hand, retakes, and what the exports make of them."""

import io
import json
import xml.etree.ElementTree as ET
from fractions import Fraction

import pypdf
import pytest
from msgspec import UNSET
from msgspec.structs import replace

from streamer import (
    Correct,
    Describe,
    End,
    InputError,
    Redo,
    Undo,
    export,
    read_performance,
    read_pins,
)
from streamer.score import Mark, Retake
from support.performances import finals_only, transcribe
from support.readings import after, reading
from support.tunes import BATTLE_HYMN, MY_BONNIE, TWINKLE, Tune, as_midi, delayed, play, with_pedal

WALTZ = play(MY_BONNIE)


def played(*phrases):
    transcriber = finals_only()
    for strokes in phrases:
        for event in [*as_midi(strokes), End()]:
            transcriber.feed(event)
    return transcriber


def bars_of(transcriber, **options):
    """Each bar's number and the names of the notes struck in it."""
    bars = ET.fromstring(export(transcriber.transcription(), "musicxml", **options)).iter("measure")
    struck = [(bar, [n for n in bar.iter("note") if n.find("tie[@type='stop']") is None]) for bar in bars]
    return [(bar.get("number"), sorted(filter(None, (n.findtext("pitch/step") for n in own)))) for bar, own in struck]


def broken_off(tune, seed, broken_at, again_at):
    first = [(on, min(off, on + 0.4), *rest) for on, off, *rest in play(tune, seed) if rest[1] < broken_at]
    second = [stroke for stroke in play(tune, seed + 100) if stroke[3] >= again_at]
    return first, delayed(second, first[-1][0] + 1.6 - second[0][0])


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"pitch": 61, "spelling": "Db"}, {"pitch": 61, "spelling": "Db", "played_pitch": WALTZ[9][2]}),
        ({"duration": Fraction(1, 2)}, {"duration": Fraction(1, 2)}),
        ({"delete": True}, {"omitted": "deleted"}),
    ],
)
def test_an_edit_moves_nothing_else_and_outlasts_later_corrections(fields, expected):
    transcriber = played(WALTZ)
    before, edited = after(transcriber), after(transcriber, Correct(9, **fields))
    assert edited[:9] + edited[10:] == before[:9] + before[10:] and edited[9].quarter == before[9].quarter
    for later in (Correct(0, key="Eb"), Correct(0, metre="4/4"), Correct(3, staff=2), Correct(0, alternative=0)):
        note = after(transcriber, later)[9]
        assert {name: getattr(note, name) for name in expected} == expected
        transcriber.feed(Undo())
    assert after(transcriber, Undo()) == before
    assert after(transcriber, Redo()) == edited


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (Correct(1, pitch=128), "not a MIDI note"),
        (Correct(1, duration=Fraction(1, 7)), "not a written value"),
        (Correct(1, pitch=60, spelling="D"), "not a name of pitch 60"),
        (Correct(1, spelling="<x>"), "not a letter"),
        (Correct(5, delete=True, through=2), "`through`"),
        (Correct(5, delete=True, through=9999), "no note 9999"),
        (Correct(-1, pitch=60), "no note -1"),
        (Correct(5, new_piece=True, pitch=60), "nothing else"),
        (Describe(3, "Waltz"), "no piece 3"),
        (Describe(0, "x" * 201), "at most 200"),
        (Redo(), "no undo"),
    ],
)
def test_a_bad_edit_names_its_cause_and_changes_nothing(change, cause):
    transcriber = played(WALTZ[:12])
    before = after(transcriber)
    with pytest.raises(InputError, match=cause):
        transcriber.feed(change)
    assert after(transcriber) == before


def test_a_missing_note_is_added_edited_and_deleted():
    missing = next(k for k, stroke in enumerate(WALTZ) if stroke[3:] == (7, 1))
    transcriber = played(WALTZ[:missing] + WALTZ[missing + 1 :])
    holder = next(note for note in after(transcriber) if (note.quarter, note.staff) == (6, 1))
    without = bars_of(transcriber)
    transcriber.feed(Correct(holder.id, add=WALTZ[missing][2] + 2, after=Fraction(1)))
    transcriber.feed(Correct(-1 - 16 * holder.id, pitch=WALTZ[missing][2]))
    assert bars_of(transcriber) == bars_of(played(WALTZ))
    transcriber.feed(Correct(-1 - 16 * holder.id, delete=True))
    assert bars_of(transcriber) == without


@pytest.mark.parametrize(
    ("tune", "broken_at", "again_at"), [(MY_BONNIE, 11, 0), (MY_BONNIE, 20, 12), (BATTLE_HYMN, 18, 8)]
)
def test_a_retake_is_found_and_the_bars_close_up_without_it(tune, broken_at, again_at):
    right, whole = 0, bars_of(played(play(tune)))
    for seed in range(6):
        first, second = broken_off(tune, seed, broken_at, again_at)
        transcriber, retake = played(first + second), Retake(sum(s[3] < again_at for s in first), len(first) - 1)
        if transcriber.transcription().retakes == [retake]:
            notes = after(transcriber, Correct(retake.first, delete=True, through=retake.last))
            assert {note.omitted for note in notes[retake.first : len(first)]} == {"retake"}
            right += bars_of(transcriber) == whole
    assert right >= 5


def test_the_music_s_own_repeats_are_no_retakes():
    for tune in (TWINKLE, MY_BONNIE, BATTLE_HYMN):
        assert not transcribe(as_midi(play(tune))).retakes


def test_pieces_are_split_named_exported_alone_and_joined():
    march = play(BATTLE_HYMN, start=WALTZ[-1][1] + 0.5)
    transcriber = played(WALTZ + march, play(TWINKLE, start=200), play(TWINKLE, start=300)[:9])
    before = after(transcriber)
    notes = after(transcriber, Correct(len(WALTZ), new_piece=True), Describe(1, "Марш <1>", "A & B"))
    assert notes[: len(WALTZ)] == before[: len(WALTZ)]
    assert [note.piece for note in notes] == [note.piece + (note.id >= len(WALTZ)) for note in before]
    assert bars_of(transcriber, piece=1) == bars_of(played(march))
    score = transcriber.transcription()
    alone = ET.fromstring(export(score, "musicxml", piece=1))
    assert (alone.findtext("work/work-title"), alone.findtext("identification/creator")) == ("Марш <1>", "A & B")
    assert export(score, "musicxml").count(b"light-heavy") == export(score, "abc").count(b"\nX:") == 4
    for format in ("json", "midi", "performance", "abc", "svg"):
        assert "Марш".encode() in export(score, format, piece=1)
        assert "Марш".encode() not in export(score, format, piece=0)
    assert after(transcriber, Correct(len(WALTZ) + 3, metre="2/4"))[: len(WALTZ)] == before[: len(WALTZ)]
    joined = after(transcriber, Correct(len(WALTZ) + 3, new_piece=False))
    assert [note.piece for note in joined] == [note.piece for note in before]
    assert after(transcriber, *[Undo()] * 4) == before


@pytest.mark.parametrize(("paper", "width"), [("a4", 595), ("letter", 612)])
def test_pages_are_vector_and_numbered(paper, width):
    score = transcribe(as_midi(WALTZ), pins=[Describe(0, "#Walzer *für* $Elise", "Я")])
    length = score.notes[-1].bar_line + 3
    long = [
        replace(n, id=k * 1000 + n.id, quarter=n.quarter + k * length, phrase=k) for k in range(8) for n in score.notes
    ]
    pages = pypdf.PdfReader(io.BytesIO(export(replace(score, notes=long), "pdf", paper=paper))).pages
    assert len(pages) > 1 and {round(page.mediabox.width) for page in pages} == {width}
    assert pages[0].extract_text().startswith("#Walzer *für* $Elise") and not pages[0].images
    assert pages[1].extract_text().endswith("2")


def test_the_performance_comes_back_as_played_with_its_pedal(tmp_path):
    score = transcribe(with_pedal(as_midi(WALTZ), WALTZ, 3), pins=[Correct(2, delete=True), Correct(3, pitch=99)])
    (tmp_path / "played.mid").write_bytes(export(score, "performance"))
    again, zero = transcribe(read_performance(tmp_path / "played.mid")).notes, score.notes[0].onset
    assert any(note.sustain > note.offset for note in again)
    assert [note.pitch for note in again] == [stroke[2] for stroke in WALTZ]
    for field in ("onset", "offset", "sustain"):
        assert [getattr(n, field) + zero for n in again] == pytest.approx(
            [getattr(n, field) for n in score.notes], abs=0.002
        )


def test_a_pins_file_takes_edits_and_warns_of_unknown_fields(tmp_path, caplog):
    messages = [{"type": "correct", "note": 1, "pitch": 70, "ptich": 1}, {"type": "undo"}, {"type": "redo"}]
    (tmp_path / "pins.json").write_text(json.dumps([*messages, {"type": "describe", "title": "Waltz"}]))
    notes = transcribe(as_midi(WALTZ[:12]), pins=read_pins(tmp_path / "pins.json")).notes
    assert (notes[0].title, notes[1].pitch) == ("Waltz", 70)
    assert "ignored 'ptich'; the valid fields are note, bar_position" in caplog.text


@pytest.mark.parametrize("pinned", [3, 80])
def test_a_phrase_with_a_pinned_hand_can_be_split_and_corrected_on_either_side(pinned):
    changes = [
        Correct(pinned, staff=1),
        Correct(50, new_piece=True),
        Correct(10, tempo="half"),
        Correct(60, metre="3/4"),
    ]
    notes = after(played(WALTZ), *changes)
    assert (notes[pinned].staff, notes[10].piece, notes[60].piece) == (1, 0, 1)


def test_relative_edits_add_up_and_reach_a_whole_range():
    transcriber = reading(TWINKLE, ends_before=[4])
    before = after(transcriber, Correct(3, add=72, duration=Fraction(1)))
    notes = after(transcriber, *[Correct(2, through=5, semitones=1)] * 7, Correct(2, through=3, stretch="1/2"))
    assert [now.pitch - then.pitch for then, now in zip(before, notes[:7], strict=False)] == [0, 0, 7, 7, 7, 7, 0]
    assert [note.duration for note in notes[1:5]] == [1, 0.5, 0.5, 1]
    assert [(each.pitch, each.duration) for each in notes[3].added] == [(79, 0.5)]


def test_a_range_comes_back_with_the_notes_added_in_it():
    transcriber = reading(TWINKLE, ends_before=[8])
    before = after(transcriber, Correct(5, add=65, after=Fraction(1, 2)), Correct(-81, lyric="la"))
    assert not after(transcriber, Correct(4, through=11, delete=True))[5].added
    assert after(transcriber, Correct(4, through=11, delete=False)) == before


def test_a_range_comes_back_without_its_doubles():
    transcriber = played(sorted([*WALTZ[:12], (WALTZ[4][0] + 0.02, *WALTZ[4][1:])]))
    before = after(transcriber)
    assert [note.omitted for note in before].count("double") == 1
    assert after(transcriber, Correct(2, through=9, delete=True), Correct(2, through=9, delete=False)) == before


def test_a_verse_is_one_undo_and_all_or_nothing():
    transcriber = reading(TWINKLE, ends_before=[2])
    before = after(transcriber, Correct(0, lyric="Twin-"))
    notes = after(transcriber, Correct(0, lyrics=[(0, "When"), (1, "the"), (2, "blaz-")], verse=2))
    assert [note.marks for note in notes[:3]] == [(Mark("lyric", text, verse=2),) for text in ("When", "the", "blaz-")]
    assert notes[0].lyric == "Twin-" and after(transcriber, Undo()) == before
    with pytest.raises(InputError, match="no note 99"):
        transcriber.feed(Correct(0, lyrics=[(0, "When"), (99, "the")]))
    assert after(transcriber) == before


def test_marks_are_kept_on_played_and_added_notes_through_a_new_reading():
    marks = Correct(1, finger=3, section="Chorus"), Correct(-17, mark="slur", through=3), Correct(1, section="")
    note = after(reading(TWINKLE), Correct(1, add=72), *marks, Correct(0, metre="2/4"))[1]
    assert note.marks == (Mark("finger", "3"),)
    assert [(mark.value, mark.through) for mark in note.added[0].marks] == [("slur", 3)]


@pytest.mark.parametrize(
    ("first", "joined"), [(Describe(0, "One"), ("One", UNSET)), (Describe(0, ""), ("Two", "Other"))]
)
def test_joined_pieces_have_the_names_of_one_and_hide_none(first, joined):
    def names(notes):
        return [(note.id, note.title, note.composer) for note in notes if note.title or note.composer]

    transcriber = reading(TWINKLE)
    apart = after(transcriber, Correct(14, new_piece=True), first, Describe(1, "Two", "Other"))
    assert names(after(transcriber, Correct(20, new_piece=False))) == [(0, *joined)]
    assert names(after(transcriber, Describe(0, "", ""))) == []
    assert after(transcriber, Undo(), Undo()) == apart


def test_one_piece_s_pins_stay_off_the_other_in_their_phrase():
    transcriber = reading(TWINKLE)
    pinned = after(transcriber, Correct(19, new_piece=True), Correct(23, bar_position=Fraction(0)))
    notes = after(transcriber, Correct(11, tempo="double"))
    assert [note.bar_position for note in notes[19:]] == [note.bar_position for note in pinned[19:]]
    assert [note.quarter for note in notes[:19]] == [2 * note.quarter for note in pinned[:19]]
    assert after(transcriber, Correct(30, metre="4/4"))[23].bar_position == 0


@pytest.mark.parametrize(
    "change",
    [Correct(10**4000), *(Correct(1, **{name: 10**4000}) for name in ("pitch", "staff", "alternative", "through"))]
    + [Correct(1, **{name: "x" * 200_000}) for name in ("spelling", "tempo", "metre", "key", "chord", "shift", "mark")]
    + [Correct(1, lyric="la", verse=10**4000), Describe(10**4000, "Title")],
)
def test_an_error_does_not_echo_a_huge_value(change):
    with pytest.raises(InputError) as error:
        reading(TWINKLE).feed(change)
    assert len(str(error.value)) <= 600


def test_a_join_from_a_later_phrase_joins_the_whole_piece():
    transcriber = reading(TWINKLE, ends_before=[8, 16, 24, 32])
    before = after(transcriber)
    notes = after(transcriber, Correct(7, new_piece=True), Correct(28, new_piece=False))
    assert [note.piece for note in notes] == [note.piece for note in before]


def test_a_split_after_a_long_note_leaves_none_of_its_beats_in_the_next_piece():
    transcriber = reading(Tune("2/4", 120, f"G4:1 G4:7 {TWINKLE.right}"))
    transcriber.feed(Correct(2, new_piece=True))
    quarters = [beat.quarter for beat in transcriber.transcription().beats]
    assert quarters == sorted(set(quarters))
