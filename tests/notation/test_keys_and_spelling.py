import pytest
from written import by_rule, line, musicxml, note, numbered

from streamer.errors import InputError
from streamer.model import load_model
from streamer.notation import Key, notate, parse_key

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
