"""What holds after any sequence of corrections."""

from fractions import Fraction as F
from itertools import pairwise

from hypothesis import given, settings
from hypothesis import strategies as st

from streamer import Correct, Describe, End, InputError, Redo, Undo, export
from streamer.journal.recovery import read_take
from streamer.journal.store import Store
from streamer.metre import parse_metre
from support.takes import feed, open_take
from support.tunes import MY_BONNIE, as_midi, delayed, play

WALTZ = play(MY_BONNIE)
DOUBLE = (WALTZ[4][0] + 0.02, *WALTZ[4][1:])
PHRASES = [sorted([*WALTZ[:14], DOUBLE]), delayed(WALTZ[14:24], 1.5), delayed(WALTZ[:8], 60)]
PLAY_ON = End()  # stands for another phrase
REREADINGS = {"bar_position", "metre", "tempo", "staff", "alternative", "new_piece", "downbeats"}
NOTE_EDITS = {"pitch", "semitones", "duration", "stretch", "delete", "add", "after", "lyric", "chord", "finger", "mark"}


def changes(count):
    played = st.integers(0, count - 1)
    ids = played | st.sampled_from([-1, -17, -18, -81])
    ranges = st.tuples(played, st.none() | st.integers(0, 6))
    steps = st.sampled_from([F(k, 12) for k in (-36, -12, -6, -4, -3, 3, 4, 6, 12, 48)])

    def ranged(**fields):
        def build(span, **given):
            return Correct(span[0], through=None if span[1] is None else min(sum(span), count - 1), **given)

        return st.builds(build, ranges, **fields)

    return st.one_of(
        st.builds(Correct, ids, pitch=st.integers(40, 90)),
        st.builds(Correct, ids, lyric=st.text(max_size=4), chord=st.sampled_from([None, "", "Am"])),
        st.builds(Correct, ids, finger=st.integers(1, 5), mark=st.sampled_from([None, "", "staccato"])),
        st.builds(Correct, st.sampled_from([0, 1, 5]) | ids, add=st.integers(40, 90), after=steps),
        ranged(semitones=st.integers(-12, 12)),
        ranged(duration=st.sampled_from([F(1, 3), F(3, 4), F(5)])),
        ranged(delete=st.booleans()),
        ranged(delete=st.just(True), close=st.just(True)),
        st.builds(Correct, ids, delete=st.just(True), close=st.booleans()),
        st.builds(Correct, ids, shift=steps),
        ranged(move=steps),
        ranged(shortest=st.sampled_from([F(1, 4), F(1, 3), F(1), F(2)])),
        ranged(swing=st.booleans(), tuplets=st.none() | st.booleans()),
        st.builds(Correct, played, new_piece=st.booleans()),
        st.builds(Correct, played, bar_position=st.sampled_from([F(0), F(1), F(3, 2)])),
        st.builds(Correct, played, downbeats=st.lists(st.floats(0, 9), min_size=2, max_size=6)),
        st.builds(Correct, played, alternative=st.just(0)),
        ranged(metre=st.sampled_from(["2/4", "6/8"])),
        ranged(tempo=st.sampled_from(["half", "double"])),
        ranged(staff=st.sampled_from([1, 2])),
        st.builds(Describe, st.integers(0, 2), st.text(max_size=5)),
        st.sampled_from([Undo(), Redo()]),
        st.sampled_from([Undo(), PLAY_ON]),
    )


def check_score(score):
    notes = score.notes
    assert sorted({note.piece for note in notes}) == list(range(notes[-1].piece + 1))
    assert all(0 <= note.bar_position < parse_metre(note.metre).bar and note.bar_line >= 0 for note in notes)
    plain = [note for note in notes if not (note.ornament or note.omitted)]
    assert all(a.quarter < b.bar_line for a, b in pairwise(plain) if a.piece != b.piece)
    assert all(a.quarter < b.quarter for a, b in pairwise(score.beats))


def check_change(change, old, new):
    """It has moved no more than it says."""
    if not isinstance(change, Correct):
        return
    if not change.named & REREADINGS:
        assert all(now.duration > 0 for then, now in zip(old, new, strict=True) if then.duration)
    if change.named - {"through"} <= NOTE_EDITS:
        assert [(n.quarter, n.bar_position, n.metre) for n in new] == [
            (n.quarter, n.bar_position, n.metre) for n in old
        ] or change.delete is False
    elif change.note >= 0 and (by := change.shift or change.move):
        at, last = old[change.note], old[change.through or change.note]
        pairs = [(a, b) for a, b in zip(old, new, strict=True) if a.piece == at.piece and not a.omitted]
        moves = [(then, now.quarter - then.quarter - new[at.id].quarter + at.quarter + by) for then, now in pairs]
        assert all(move == 0 for note, move in moves if note.quarter < at.quarter)
        assert all(move == (change.shift or 0) for note, move in moves if note.quarter > last.quarter)


def try_changes(take, sequence):
    score = take.pipeline.transcription()
    for change in sequence:
        if change is PLAY_ON:
            feed(take, [*as_midi(delayed(WALTZ[:6], score.notes[-1].offset + 0.5)), End()])
            check_score(score := take.pipeline.transcription())
            continue
        try:
            feed(take, [change])
        except InputError:
            assert take.pipeline.transcription() == score
            continue
        old, score = score, take.pipeline.transcription()
        check_score(score)
        check_change(change, old.notes, score.notes)
        back, forth = (Redo(), Undo()) if isinstance(change, Undo) else (Undo(), Redo())
        for step, expected in ((back, old), (forth, score)):
            feed(take, [step])
            assert take.pipeline.transcription() == expected
    assert all(export(score, format) for format in ("musicxml", "midi", "abc", "performance"))
    assert read_take(take.writer.path) == score
    return score


@settings(max_examples=20)
@given(st.lists(changes(sum(map(len, PHRASES))), min_size=4, max_size=12))
def test_corrections_move_only_what_they_name_can_be_undone_and_are_kept(tmp_path_factory, sequence):
    take = open_take(Store(tmp_path_factory.mktemp("state")), live=False)
    feed(take, [event for strokes in PHRASES for event in (*as_midi(strokes), End())])
    score = try_changes(take, sequence)
    take.writer.close()
    strokes = [stroke for each in PHRASES for stroke in each] + WALTZ[:6] * sequence.count(PLAY_ON)
    assert [note.pitch_as_played for note in score.notes] == [stroke[2] for stroke in strokes]
