from fractions import Fraction

import numpy as np
import pytest
from msgspec.structs import replace
from written import by_rule, line, note, numbered

from streamer.errors import InputError
from streamer.model import load_model
from streamer.notation import notate
from streamer.training.notation import fit_notation

SCALE = [60, 62, 64, 65, 67, 69, 71, 72]


@pytest.fixture(params=["rules", "default", "cc0"])
def tables(request):
    return {} if request.param == "rules" else load_model(request.param).notation


def test_only_the_notation_fields_change(tables):
    played = line(SCALE, ["1/2", "3/2"])
    notes = notate(played, tables=tables)
    assert [replace(each, duration=Fraction(0), voice=1, spelling="", key="C") for each in notes] == played
    assert notate(played, tables=tables) == notes
    assert notate([], tables=tables) == []


@pytest.mark.parametrize("touch", [0.2, 0.5, 0.95, 1.3])
def test_one_finger_is_written_without_rests_or_overlaps_whatever_the_touch(tables, touch):
    notes = notate(line(SCALE * 2, [1, 1, "1/2", "1/2", 1], touch=touch), tables=tables)
    assert [each.quarter + each.duration for each in notes[:-1]] == [each.quarter for each in notes[1:]]
    assert {each.voice for each in notes} == {1}


@pytest.mark.parametrize("touch", [0.3, 0.6, 0.95])
def test_ragged_chords_share_one_value(tables, touch):
    ragged = np.random.default_rng(0).uniform(0.8, 1.2, (12, 3))
    played = [note(pitch, k, touch * ragged[k, j]) for k in range(12) for j, pitch in enumerate((60, 64, 67))]
    notes = notate(numbered(played), tables=tables)
    assert {(each.duration, each.voice) for each in notes[:-3]} == {(1, 1)}


def test_a_long_silence_is_a_rest(tables):
    notes = notate(numbered(line(SCALE[:5]) + line(SCALE[:4], start=8)), tables=tables)
    assert notes[4].duration == 1


@pytest.mark.parametrize(("held", "value"), [(0.9, 1), (1.9, 2), (3.8, 4)])
def test_the_last_note_lasts_as_long_as_it_was_held(tables, held, value):
    assert notate(numbered([*line(SCALE), note(72, 8, held)]), tables=tables)[-1].duration == value


def test_a_note_held_over_a_moving_line_is_the_upper_voice(tables):
    held = [note(76 + bar, 4 * bar, 3.95) for bar in range(4)]
    notes = notate(numbered(held + line([60, 62, 64, 65] * 4)), tables=tables)
    assert {(each.pitch > 70, each.duration, each.voice) for each in notes} == {(True, 4, 1), (False, 1, 2)}


def test_a_grace_note_has_no_length_unless_it_is_held_with_its_chord():
    quick, held = (note(74, 1, ornament="grace", onset=0.42, offset=offset) for offset in (0.5, 0.95))
    for grace, value in ((quick, 0), (held, 1)):
        assert by_rule([note(67, 0), grace, note(72, 1), note(67, 2)])[1].duration == value


def test_a_trill_lasts_until_its_last_note_ends():
    trill = [note(74 - 2 * (k % 2), 0, ornament="trill", onset=k / 12, offset=(k + 1) / 12) for k in range(12)]
    assert {each.duration for each in by_rule([*trill, note(71, 8), note(72, 9)])[:12]} == {2}


def detached_chords(start):
    """Chords held for half a beat and written so, with a G-flat that the rules would call F-sharp."""
    return [
        note(pitch, start + k, 0.45, duration=Fraction(1, 2), spelling=name)
        for k in range(32)
        for pitch, name in ((60, "C"), (66, "Gb") if k % 2 else (64, "E"))
    ]


def test_fitting_learns_values_and_spellings_that_the_rules_would_not_choose():
    pieces = [numbered(detached_chords(start)) for start in range(6)]
    tables = fit_notation(pieces, seed=1)
    assert notate(pieces[0], key="C", tables={}) != pieces[0]
    assert notate(pieces[0], key="C", tables=tables) == pieces[0]
    assert all(np.array_equal(table, tables[name]) for name, table in fit_notation(pieces, seed=1).items())
    assert sum(table.nbytes for table in tables.values()) < 500_000


def test_tables_of_another_shape_are_refused():
    stale = {f"duration_{part}": np.ones((3, 3)) for part in ("note", "option", "hidden", "out")}
    with pytest.raises(InputError, match="train it again"):
        notate(line(SCALE), tables=stale)


def test_fitting_needs_labels():
    with pytest.raises(InputError, match="duration"):
        fit_notation([line(SCALE)])


def test_a_mordent_is_two_grace_notes_and_not_a_cluster():
    shake = [note(pitch, 0, onset=0.06 * k, offset=0.06 * k + 0.07) for k, pitch in enumerate((69, 67))]
    notes = by_rule([*shake, note(69, 0, onset=0.12), note(67, 1)])
    assert [each.duration for each in notes[:3]] == [0, 0, 1]
