"""Changes of time that do just what they say, and last."""

from fractions import Fraction as F

import pytest
from msgspec.structs import replace

from streamer import Correct, End, InputError, Set, Transcriber, Undo, export
from streamer.notation.layout.pieces import written_pieces
from streamer.transcriber.editing.summary import summary_of
from streamer.transcriber.phrases.tasks import Guide
from support.performances import transcribe
from support.readings import after, reading
from support.tunes import BATTLE_HYMN, FRANKIE_AND_JOHNNY, Tune, as_midi, play

RIGHT = "C4:1 C4 G4 G4 | A4 A4 G4:2 | F4:1 F4 E4 E4 | D4 D4 C4:2"


def line(text, left="", metre="4/4", pickup_at="0"):
    return Tune(metre, 120, text, left, pickup_at)


def rhythm(notes):
    """Of the written notes."""
    return [(n.pitch, n.quarter, n.bar_position, n.duration) for piece in written_pieces(notes) for n in piece.notes]


def as_in(*tune, **options):
    return rhythm(after(reading(line(*tune, **options))))


@pytest.mark.parametrize("ends_before", [(), (4, 12), (6, 7)])
@pytest.mark.parametrize(
    ("read_as", "shift"), [("G4:3", -1), ("G4:1", 1), ("G4:2 r:1", -1), ("G4:2 r:4", -4), ("G4:5/2", F(-1, 2))]
)
def test_time_is_taken_out_or_put_in_and_the_rest_follows(read_as, shift, ends_before):
    transcriber = reading(line(RIGHT.replace("G4:2", read_as)), ends_before=ends_before)
    before = transcriber.transcription()
    assert rhythm(after(transcriber, Correct(7, shift=shift))) == as_in(RIGHT)
    beats = transcriber.transcription().beats
    assert [(beat.quarter, beat.downbeat) for beat in beats if beat.quarter >= 8] == [
        (q, q % 4 == 0) for q in range(8, 15)
    ]
    transcriber.feed(Undo())
    assert transcriber.transcription() == before


def test_a_bar_that_is_put_in_is_empty():
    assert rhythm(after(reading(line(RIGHT)), Correct(7, shift=4))) == as_in(RIGHT.replace("G4:2", "G4:2 r:4"))


def test_a_shift_at_the_first_note_changes_the_upbeat():
    assert rhythm(after(reading(line(RIGHT)), Correct(0, shift=-1))) == as_in(RIGHT, pickup_at="3")


def test_a_shift_leaves_a_later_metre_its_bar_lines():
    notes = after(reading(line("C4:1 D4:2 E4:1 | F4 G4 A4 | B4:3"), metres=[(4, "3/4")]), Correct(2, shift=-1))
    assert [(n.quarter, n.bar_position) for n in notes] == [(0, 0), (1, 1), (2, 2), (3, 0), (4, 1), (5, 2), (6, 0)]


def test_a_shift_ends_with_its_piece():
    transcriber = reading(line(RIGHT))
    before = after(transcriber, Correct(7, new_piece=True))
    notes = after(transcriber, Correct(2, shift=3))
    assert [note.bar_position for note in notes[7:]] == [note.bar_position for note in before[7:]]
    assert notes[7].bar_line == notes[6].bar_line + 4


@pytest.mark.parametrize("ends_before", [(), (F(3, 4),), (1,)])
def test_a_move_evens_a_dotted_pair_and_moves_nothing_else(ends_before):
    transcriber = reading(line("C4:3/4 D4+F4:1/4 E4:1 F4 G4", "C3:4"), ends_before=ends_before)
    assert rhythm(after(transcriber, Correct(3, move="-1/4"))) == as_in("C4:1/2 D4+F4 E4:1 F4 G4", "C3:4")


def test_a_range_moves_together():
    notes = after(reading(line("C4:1 D4:1/2 E4 F4:2")), Correct(1, through=2, move="1/4"))
    assert rhythm(notes) == as_in("C4:5/4 D4:1/2 E4:1/4 F4:2")


def test_a_chord_that_has_met_another_can_part_from_it():
    notes = after(reading(line("C4:1/2 D4 E4:1")), Correct(1, move="1/2"), Correct(1, move="-1/4"))
    assert [note.quarter for note in notes] == [0, F(3, 4), 1]


@pytest.mark.parametrize("ends_before", [(), (3, 7)])
def test_wrong_notes_are_deleted_and_closed_up_and_come_back_with_their_time(ends_before):
    transcriber = reading(line(RIGHT.replace("G4 G4 |", "G4 B4:1/2 B4 B4:1 r:2 G4:1 |")), ends_before=ends_before)
    before = after(transcriber)
    assert rhythm(after(transcriber, Correct(3, through=5, delete=True, close=True))) == as_in(RIGHT)
    assert after(transcriber, Correct(3, through=5, delete=False)) == before


def test_closing_takes_out_no_time_that_other_notes_start_in():
    transcriber = reading(line("C4:1 D4 E4 F4 G4", "C3:1 G3 r:1 G3:2"))
    notes = after(transcriber, Correct(3, delete=True, close=True))
    assert [note.quarter for note in notes if note.staff == 1] == [0, 1, 2, 3, 4]
    notes = after(transcriber, Correct(4, delete=True, close=True))
    assert [note.quarter for note in notes if note.staff == 1 and not note.omitted] == [0, 2, 3]


def test_an_added_note_keeps_its_place_among_the_others():
    transcriber = reading(line("C4:1 D4:3 F4:1"))
    notes = after(transcriber, Correct(1, add=64, after=1, duration=2), Correct(1, move="-1/2"), Correct(2, shift=-1))
    assert [(pitch, quarter) for pitch, quarter, *_ in rhythm(notes)] == [(60, 0), (62, F(1, 2)), (64, 2), (65, 3)]


@pytest.mark.parametrize(
    ("read_as", "change", "written"),
    [
        ("C4:3/4 D4:1/4 E4:1/4 F4:3/4 G4:2", {"shortest": "1/2"}, "C4:1/2 D4 E4 F4 G4:2"),
        ("C4:3/4 D4:1/4 E4:1/4 F4:3/4 G4:2", {"shortest": "1/2", "through": 1}, "C4:1/2 D4 E4:1/4 F4:3/4 G4:2"),
        ("C4:2/3 D4:1/3 E4:1/4 F4:3/4 G4:2", {"tuplets": False}, "C4:1/2 D4 E4:1/4 F4:3/4 G4:2"),
        ("C4:1/3 r:2/3 D4:3", {"tuplets": False}, "C4:1/4 r:3/4 D4:3"),
        ("C4:3/2 D4:1/2 E4:2", {"shortest": "1"}, "C4:1 D4 E4:2"),
    ],
)
def test_a_rhythm_is_made_plain(read_as, change, written):
    assert rhythm(after(reading(line(read_as)), Correct(0, **change))) == as_in(written)


def test_a_triplet_keeps_its_three_notes_apart_without_tuplets():
    transcriber = reading(line("C4:1/3 D4 E4 F4:1 G4:2/3 A4 B4"), ends_before=[2])
    notes = after(transcriber, Correct(3, tuplets=False))
    assert len({note.quarter for note in notes}) == 7 and notes[3].quarter == 1
    assert b"time-modification" not in export(transcriber.transcription(), "musicxml")


def test_swing_goes_on_and_off_and_moves_no_note():
    transcriber = reading(line("C4:1/2 D4 E4 F4 G4:2"), ends_before=[1])
    before = after(transcriber)
    assert [(n.swing, n.quarter) for n in after(transcriber, Correct(0, swing=True))] == [
        (True, n.quarter) for n in before
    ]
    assert after(transcriber, Correct(4, swing=False)) == before


LATER = [
    Correct(0, key="F"),
    Correct(1, staff=2),
    Correct(0, metre="4/4", through=13),
    Correct(0, metre="2/4", through=13),
    Correct(0, bar_position=F(1)),
    Correct(12, bar_position=F(0)),
    Correct(0, tempo="double", through=13),
]


@pytest.mark.parametrize("ends_before", [(), (8,)])
@pytest.mark.parametrize(
    ("change", "steps"),
    [
        (Correct(7, shift=-1), {(6, 7): 1}),
        (Correct(2, move="-1/4"), {(1, 2): F(3, 4), (2, 3): F(5, 4)}),
        (Correct(3, through=4, delete=True, close=True), {(2, 5): 1}),
    ],
)
def test_a_direct_change_lasts_through_later_corrections(change, steps, ends_before):
    transcriber = reading(line(RIGHT), ends_before=ends_before)
    transcriber.feed(change)
    for later in LATER:
        notes = after(transcriber, later)
        scale = notes[1].quarter - notes[0].quarter
        assert {(a, b): (notes[b].quarter - notes[a].quarter) / scale for a, b in steps} == steps, later
        assert later.bar_position in (None, notes[later.note].bar_position)
        transcriber.feed(Undo())


def test_deleted_notes_take_no_room_in_tapped_bars():
    transcriber = reading(line(RIGHT.replace("C4:1 C4 G4", "C4:1 C4:1/3 D4 E4 G4:1")))
    taps = Correct(0, metre="4/4", downbeats=[0, 2, 4, 6])
    notes = after(transcriber, Correct(2, through=3, delete=True), taps)
    assert [note.omitted for note in notes[1:5]] == [None, "deleted", "deleted", None]
    assert {note.quarter for note in notes} == {quarter for _, quarter, *_ in as_in(RIGHT)}
    assert not any(note.omitted for note in after(transcriber, Correct(2, through=3, delete=False)))


def test_limits_last_through_a_new_reading():
    pins = [Correct(0, swing=False, tuplets=False, shortest="1/2"), Correct(0, metre="4/4"), Correct(0, staff=1)]
    notes = transcribe(as_midi(play(FRANKIE_AND_JOHNNY)), pins=pins).notes
    assert not any(note.swing or note.quarter % F(1, 2) or note.duration % F(1, 2) for note in notes)


def test_limits_can_be_named_before_playing():
    triplets = as_midi(play(line("C4:1/3 D4 E4 F4:1 G4:1/3 A4 B4 C5:1 " * 2)))
    named, told = Transcriber(tuplets=False), Transcriber()
    told.feed(Set(shortest=F(1, 2)))
    for event in [*triplets, End()]:
        named.feed(event), told.feed(event)
    assert all(value.denominator % 3 for note in after(named) for value in (note.quarter, note.duration))
    assert not any(note.quarter % F(1, 2) for note in after(told))


def test_a_shortest_value_that_is_named_beforehand_folds_no_tune_into_chords():
    for seed in range(3):
        notes = transcribe(as_midi(play(BATTLE_HYMN.melody(), seed)), shortest="1/2").notes
        assert not any(note.quarter % F(1, 2) for note in notes)
        assert len({note.quarter for note in notes}) >= 0.9 * len(notes)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (Correct(2, shift=-2), "at most 1 can be taken out"),
        (Correct(2, shift=F(1, 7)), "not a written value"),
        (Correct(2, shift=10**6), "up to 64"),
        (Correct(2, move="3/2"), "would pass note 3"),
        (Correct(2, move=1, shift=1), "nothing else"),
        (Correct(2, close=True), "goes with `delete`"),
        (Correct(2, shortest="1/5"), "must be one of"),
        (Correct(2, downbeats=[1.0]), "2 to 5000 bar lines"),
        (Correct(2, downbeats=[1.0, float("nan")]), "in seconds"),
        (Correct(2, through=5, pitch=60), "`through` goes with"),
    ],
)
def test_a_change_that_cannot_hold_names_its_cause(change, cause):
    transcriber = reading(line(RIGHT))
    before = transcriber.transcription()
    with pytest.raises(InputError, match=cause):
        transcriber.feed(change)
    assert transcriber.transcription() == before


def test_the_user_is_told_which_notes_changed():
    transcriber = reading(line(RIGHT), ends_before=[8])
    for change, notes in [
        (Correct(4, shift=4), [(4, 4)]),
        (Correct(11, shift=1), [(10, 13)]),
        (Correct(1, lyrics=[(1, "la"), (2, "la"), (9, "la")]), [(1, 2), (9, 9)]),
        (Undo(), [(1, 2), (9, 9)]),
        (Correct(0, pitch=60), []),
    ]:
        transcriber.feed(change)
        assert transcriber._pipeline.changed.notes == notes


def test_the_user_is_told_what_changed_unasked():
    transcriber = reading(line("C4:1/4 D4 E4 F4 G4:3"))
    old = after(transcriber)
    transcriber.feed(Correct(0, shortest="1/2"))
    assert "2 of the onsets joined" in transcriber._pipeline.changed.remark
    new = [replace(note, quarter=2 * note.quarter, metre="2/4", swing=True) for note in old]
    assert summary_of(old, new, [Guide(1, bar_position=F(0))]).remark == (
        "The metre is now 2/4. The note values are now twice as long. The eighths are now swung."
    )
    assert summary_of(old, new, [Guide(1, metre="2/4", scale=F(2))]).remark == "The eighths are now swung."
