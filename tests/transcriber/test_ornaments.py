import pytest

from streamer import transcribe
from support.tunes import MY_BONNIE, as_midi, play

STROKES = play(MY_BONNIE, unsteadiness=0.5)
PLAIN = None  # the quarter of an added note


def stroke_at(quarter, staff=1):
    return next(stroke for stroke in STROKES if stroke[3:] == (quarter, staff))


def read(strokes, **options):
    """The written note for each stroke, having checked that the tune's own notes kept their places."""
    strokes = sorted(strokes, key=lambda stroke: stroke[0])
    notes = dict(zip(strokes, transcribe(as_midi(strokes), **options).notes, strict=True))
    assert {stroke: note.quarter for stroke, note in notes.items() if stroke[3] is not PLAIN} == {
        stroke: stroke[3] for stroke in strokes if stroke[3] is not PLAIN
    }
    return notes


@pytest.mark.parametrize("options", [{}, {"model": "cc0", "metre": "3/4", "tempo": 140}])
def test_a_grace_note_leads_to_its_main_note(options):
    onset, _, pitch, quarter, _ = stroke_at(6)
    grace = (onset - 0.07, onset - 0.01, pitch + 2, PLAIN, 1)
    note = read([*STROKES, grace], **options)[grace]
    assert (note.ornament, note.quarter) == ("grace", quarter)


def test_a_trill_over_a_moving_left_hand_takes_one_position():
    long = stroke_at(21)
    onset, _, pitch, quarter, _ = long
    trill = [(onset + k * 0.083, onset + k * 0.083 + 0.07, pitch + 2 * (k % 2), PLAIN, 1) for k in range(15)]
    notes = read([stroke for stroke in STROKES if stroke != long] + trill)
    assert {(notes[stroke].ornament, notes[stroke].quarter) for stroke in trill[:-1]} == {("trill", quarter)}


def test_a_spread_chord_is_one_chord():
    onset, offset, _, quarter, _ = stroke_at(45)
    rolled = [(onset + 0.045 * k, offset, pitch, quarter, 1) for k, pitch in enumerate([48, 55, 60, 64, 67, 72])]
    notes = read([stroke for stroke in STROKES if stroke[3] != quarter] + rolled)
    assert {notes[stroke].ornament for stroke in rolled} == {"arpeggio"}


def test_plain_playing_has_no_ornaments():
    assert {note.ornament for note in read(STROKES).values()} == {None}
