import numpy as np
import pytest
from written import by_rule, line, musicxml, note, numbered

from streamer.errors import InputError
from streamer.model import load_model
from streamer.notation import Key, notate, parse_key
from streamer.notation.basics.keys import place_of
from streamer.notation.basics.phrase import as_rows
from streamer.notation.infer.hands import choose_staves

MAJOR = [0, 4, 7, 12, 11, 9, 7, 5, 4, 5, 2, -1, 0, 7, 4, 0]
MINOR = [0, 3, 7, 12, 11, 12, 8, 7, 5, 3, 2, -1, 0, 7, 3, 0]


def tune(degrees, tonic, start=0):
    return line([tonic + degree for degree in degrees], start=start)


@pytest.mark.parametrize(
    ("text", "canonical", "fifths"),
    [
        ("Bb", "Bb", -2),
        ("bb", "Bb", -2),
        ("b", "B", 5),
        ("bm", "Bm", 2),
        ("F#m", "F#m", 3),
        (" f#  minor ", "F#m", 3),
        ("E-flat major", "Eb", -3),
        ("c sharp MIN", "C#m", 4),
        ("A♭", "Ab", -4),
        ("DM", "D", 2),
    ],
)
def test_keys_are_read_as_people_type_them(text, canonical, fifths):
    assert (str(parse_key(text)), parse_key(text).fifths) == (canonical, fifths)


def test_every_key_reads_back_from_its_name():
    keys = [Key(fifths, minor) for fifths in range(-7, 8) for minor in (False, True)]
    assert [parse_key(str(key)) for key in keys] == keys


@pytest.mark.parametrize(("text", "cause"), [("", "note name"), ("H", "note name"), ("C dorian", "mode"), ("G#", "Ab")])
def test_a_bad_key_names_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_key(text)


@pytest.mark.parametrize("fifths", range(-5, 6))
@pytest.mark.parametrize("minor", [False, True])
def test_a_plain_tune_gets_its_key(fifths, minor):
    notes = by_rule(tune(MINOR if minor else MAJOR, 60 + (7 * fifths + 9 * minor) % 12))
    assert {note.key for note in notes} == {str(Key(fifths, minor))}


def test_the_signature_changes_at_the_bar_line_of_a_lasting_modulation():
    notes = by_rule(tune(MAJOR * 4, 60) + tune(MAJOR * 4, 64, start=64))
    assert [note.key for note in notes] == ["C"] * 64 + ["E"] * 64


def test_a_visit_to_the_dominant_keeps_the_signature():
    notes = by_rule(tune(MAJOR * 2, 60) + tune(MAJOR, 67, start=32) + tune(MAJOR * 2, 60, start=48))
    assert {note.key for note in notes} == {"C"}


def test_the_key_carries_over_until_the_music_leaves_it():
    before, vague = by_rule(tune(MAJOR * 2, 65)), line([60, 64, 67, 60], start=32)
    assert by_rule(vague)[0].key == "C"
    assert by_rule(vague, before=before)[0].key == "F"
    assert by_rule(tune(MAJOR * 2, 69, start=32), before=before)[0].key == "A"


@pytest.mark.parametrize("learned", [False, True])
@pytest.mark.parametrize(
    ("key", "pitches", "names"),
    [
        ("F#", [66, 68, 70, 71, 73, 75, 77, 78], "F# G# A# B C# D# E# F#"),
        ("Gb", [66, 68, 70, 71, 73, 75, 77, 78], "Gb Ab Bb Cb Db Eb F Gb"),
        ("Dm", [62, 65, 69, 70, 69, 67, 64, 61, 62], "D F A Bb A G E C# D"),
        ("C", [60, 64, 67, 66, 67, 72, 70, 69, 68, 69], "C E G F# G C Bb A G# A"),
    ],
)
def test_spelling_follows_the_named_key_and_the_line(key, pitches, names, learned):
    notes = notate(line(pitches), key=key, tables=load_model().notation if learned else {})
    assert [note.spelling for note in notes] == names.split()
    assert {note.key for note in notes} == {key}


def test_a_tapped_pad_has_no_signature():
    assert {note.key for note in by_rule(line([38] * 16))} == {"C"}


@pytest.mark.parametrize("key", ["C", "E", "C#m", "Ab", "F#", "Ebm"])
def test_neighbouring_keys_in_a_chord_get_lines_of_their_own(key):
    for low in range(60, 72):
        for tables in ({}, load_model().notation):
            notes = notate(numbered([note(low, 0), note(low + 1, 0), note(low - 12, 1)]), key=key, tables=tables)
            assert notes[0].spelling[0] != notes[1].spelling[0]


def test_two_alterations_on_one_line_both_have_their_sign():
    notes = numbered([note(71, 0, spelling="B", duration=1), note(72, 0, spelling="B#", duration=1)])
    assert [each.text for each in musicxml(notes).iter("accidental")] == ["natural", "sharp"]


TWELVE_BARS = [0, 0, 0, 0, 5, 5, 0, 0, 7, 5, 0, 0]


def comped(roots, tonic, chords):
    """A bass note and a chord for each bar. `chords` has the semitones over each root."""
    bass = [note(36 + (tonic + root) % 12, 4 * k, 3.5, staff=2) for k, root in enumerate(roots)]
    keys = ((k, 55 + (tonic + root + step - 55) % 12) for k, root in enumerate(roots) for step in chords[root])
    return bass + [note(pitch, 4 * k + at, 1.5) for k, pitch in keys for at in (0, 2)]


@pytest.mark.parametrize("tonic, name", [(0, "C"), (4, "E"), (5, "F"), (9, "A"), (10, "Bb")])
@pytest.mark.parametrize("roots", [TWELVE_BARS, [0, 5, *TWELVE_BARS[2:11], 7], [0, 7, 5, 5, 0, 7, 0, 0]])
def test_a_blues_is_in_its_tonic_s_key(tonic, name, roots):
    assert {each.key for each in by_rule(comped(roots, tonic, dict.fromkeys((0, 5, 7), (4, 7, 10))))} == {name}


def test_a_minor_blues_is_too_but_a_tune_that_dwells_on_its_dominant_is_not():
    assert by_rule(comped(TWELVE_BARS, 9, {0: (3, 7, 10), 5: (3, 7, 10), 7: (4, 7, 10)}))[0].key == "Am"
    assert by_rule(comped([5, 0, 0, 0, 0, 5, 0, 0, 0, 5], 7, {0: (4, 7, 10), 5: (0, 4, 7)}))[0].key == "C"


@pytest.mark.parametrize(
    "steps, stack", [((0, 4, 7, 12), {0, 1, 4}), ((0, 3, 7, 12), {0, 3, 4}), ((0, 4, 7, 10), {0, 2, 3, 6})]
)
@pytest.mark.parametrize("together", [False, True])
def test_chords_that_rise_by_semitones_are_each_spelt_as_a_stack_of_thirds(steps, stack, together):
    notes = [note(60 + bar + step, 4 * bar + k * (not together)) for bar in range(12) for k, step in enumerate(steps)]
    spelt = [place_of(each.spelling) for each in by_rule(notes, key="C")]
    assert all({place - min(spelt[k : k + 4]) for place in spelt[k : k + 4]} == stack for k in range(0, 48, 4))


def test_an_augmented_sixth_that_resolves_keeps_its_sharp():
    chords = (56, 60, 63, 66), (55, 59, 62, 67)
    notes = by_rule([note(pitch, 4 * k, 3) for k, chord in enumerate(chords) for pitch in chord], key="Cm")
    assert [each.spelling for each in notes[:4]] == ["Ab", "C", "Eb", "F#"]


def staves_of(notes, lower_under):
    """As chosen from odds that split the keyboard at a key."""
    rows = as_rows(sorted(notes, key=lambda each: (each.quarter, each.pitch)))
    return choose_staves(rows, 3.0 * np.sign(lower_under - rows["pitch"]), np.zeros(len(rows), bool)).tolist()


def test_one_hand_s_chords_stay_on_one_staff_but_two_hands_share_theirs():
    oom_pah = [
        note(p, 3 * k + at, 0.8, metre="3/4") for k in range(4) for at, p in ((0, 48), (1, 55), (1, 60), (1, 64))
    ]
    assert set(staves_of(oom_pah, 59)) == {2}
    hymn = [note(pitch, at, 0.9) for at in range(16) for pitch in (48, 55, 64, 72)]
    assert staves_of(hymn, 59) == [2, 2, 1, 1] * 16
