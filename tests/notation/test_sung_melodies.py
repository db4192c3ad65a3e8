from fractions import Fraction

import pytest
from msgspec.structs import replace
from written import by_rule, line, musicxml, note


def sung(notes):
    return by_rule([replace(each, sung_pitch=each.pitch + 0.1) for each in notes])


def test_breaths_and_consonants_are_not_rests():
    lengths = [1, Fraction(1, 2), Fraction(1, 2), 2, 1, 1, 2, 4]
    assert [each.duration for each in sung(line([60, 62, 64, 65, 67, 65, 64, 60], lengths, touch=0.65))] == lengths


def test_a_silent_beat_is_a_rest():
    notes = sung([note(60, 0, 0.8), note(62, 2, 0.9), note(64, 3, 1.9), note(65, 8, 1.6)])
    assert [each.duration for each in notes] == [1, 1, 2, 2]


@pytest.mark.parametrize(("middle", "clef"), [(50, "F"), (57, "F"), (63, "G"), (70, "G")])
def test_a_tune_has_one_staff_and_one_clef(middle, clef):
    pitches = [middle + step for step in (0, 2, 4, 2, 9, 11, 12, 11, 0, -1, 0, -3, -10, -8, -12, -10)]
    score = musicxml(sung([replace(each, staff=1 + (each.pitch < 60)) for each in line(pitches)]))
    assert (score.findtext(".//staves"), [each.text for each in score.iter("sign")]) == ("1", [clef])
