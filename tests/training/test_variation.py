"""Whatever is done to a performance for training, its labels must still describe it."""

import numpy as np
import pytest

from streamer.training.corpus.piece import LABELLED, bar_quarters, beat_quarters
from streamer.training.simulate.arrange import as_dance
from streamer.training.simulate.remetre import CUTS, as_waltz, in_halved_values, remetre
from streamer.training.simulate.vary import SLOWEST_BEAT, disguise, draw_out, with_graces, with_trills

CHORD_LAG = 0.01


def running_chords(metre, value=0.25, seconds_a_quarter=0.5, bars=8):
    """Three-note chords in even notes of this `value`, from the second one of a bar."""
    bar = 4 * metre[0] / metre[1]
    quarters = np.arange(value, bars * bar, value).repeat(3)
    voice = np.arange(len(quarters)) % 3
    notes = np.zeros(len(quarters), LABELLED)
    notes["quarter"], notes["bar_position"], notes["duration"] = quarters, quarters % bar, value
    notes["numerator"], notes["denominator"] = metre
    notes["onset"] = seconds_a_quarter * quarters + CHORD_LAG * voice
    notes["offset"] = notes["sustain"] = notes["onset"] + 0.8 * seconds_a_quarter * value
    notes["pitch"], notes["staff"] = 48 + 7 * voice, 1 + (voice == 0)
    notes["velocity"] = np.where(notes["bar_position"] == 0, 100, 60)
    return notes


@pytest.mark.parametrize("metre", CUTS)
def test_a_performance_in_another_metre_keeps_its_pace_and_its_accents_on_the_bar_lines(metre):
    found = set()
    for seed in range(24):
        notes = remetre(running_chords(metre), np.random.default_rng(seed))
        found |= set(notes[["numerator", "denominator"]].tolist())
        assert np.diff(notes["onset"][::3]) == pytest.approx(0.125)
        assert np.diff(notes["quarter"][::3]) == pytest.approx(notes["duration"][:-3:3])
        assert notes["onset"][2::3] - notes["onset"][::3] == pytest.approx(2 * CHORD_LAG)
        assert (notes["bar_position"] == notes["quarter"] % bar_quarters(notes)).all()
        assert ((notes["bar_position"] == 0) == (notes["velocity"] == 100)).all()
    assert found == {cut.metre for cut in CUTS[metre]}


def test_a_metre_is_left_alone_if_it_changes_or_has_no_cut_or_the_pulse_is_not_played():
    changing = running_chords((4, 4))
    changing["numerator"][-3:] = 2
    for notes in (changing, running_chords((5, 4)), running_chords((6, 8), value=1.5)):
        assert remetre(notes, np.random.default_rng(0)) is notes


def test_only_slow_values_in_common_time_are_halved():
    eighths = running_chords((4, 4), value=0.5)
    halved = in_halved_values(eighths)
    assert halved[["quarter", "bar_position", "numerator"]].tolist() == [
        (quarter / 2, quarter % 4 / 2, 2) for quarter in eighths["quarter"]
    ]
    for notes in (running_chords((4, 4)), running_chords((3, 4), value=0.5)):
        assert in_halved_values(notes) is notes


@pytest.mark.parametrize("seconds_a_quarter", [0.5, 0.8 * SLOWEST_BEAT])
def test_a_performance_drawn_out_is_slower_with_chords_as_tight(seconds_a_quarter):
    for seed in range(8):
        notes = draw_out(running_chords((3, 4), 0.25, seconds_a_quarter), np.random.default_rng(seed))
        periods = np.diff(notes["onset"][::3]) / 0.25 * beat_quarters(notes)[0]
        assert periods == pytest.approx(periods[0])
        assert 1.2 * seconds_a_quarter < periods[0] < SLOWEST_BEAT + 1e-9
        assert notes["onset"][2::3] - notes["onset"][::3] == pytest.approx(2 * CHORD_LAG)
        assert notes["offset"] - notes["onset"] == pytest.approx(0.2 * periods[0])


def test_a_grace_note_comes_just_before_a_neighbour_and_has_its_place():
    line = running_chords((3, 4), value=1, bars=40)[2::3]
    notes = with_graces(line, np.random.default_rng(0))
    graces = np.flatnonzero(notes["grace"])
    assert len(graces) > 3
    assert (notes[~notes["grace"]] == line).all()
    for grace, main in zip(notes[graces], notes[graces + 1], strict=True):
        assert grace["quarter"] == main["quarter"]
        assert 0.04 < main["onset"] - grace["onset"] <= 0.1
        assert 1 <= abs(main["pitch"] - grace["pitch"]) <= 2


def test_a_trill_alternates_within_its_note_and_adds_nothing_to_the_score():
    line = running_chords((3, 4), value=3, bars=40)[2::3]
    notes = with_trills(line, np.random.default_rng(0))
    added = np.isnan(notes["quarter"])
    assert added.sum() > 20
    assert notes[~added][["onset", "pitch", "quarter"]].tolist() == line[["onset", "pitch", "quarter"]].tolist()
    assert set(np.abs(np.diff(notes["pitch"]))[added[1:]]) <= {1, 2}
    assert (notes["onset"] < line["offset"][np.cumsum(~added) - 1]).all()


@pytest.mark.parametrize(("metre", "beat"), [((6, 8), 1.5), ((4, 4), 1)])
def test_a_dance_runs_in_eighths_over_the_same_left_hand(metre, beat):
    song = np.delete(running_chords(metre, value=beat), np.s_[1::3])
    dance = as_dance(song, np.random.default_rng(0))
    tune = dance[dance["staff"] == 1]
    assert (dance[dance["staff"] == 2] == song[song["staff"] == 2]).all()
    assert np.median(tune["duration"]) == 0.5
    assert (np.diff(tune["quarter"]) == tune["duration"][:-1]).all()
    assert (tune["bar_position"] == tune["quarter"] % bar_quarters(tune)).all()


def test_a_disguise_changes_the_notes_but_not_the_rhythm():
    plain = running_chords((3, 4))
    disguised = [disguise(plain, np.random.default_rng(seed)) for seed in range(20)]
    for notes in disguised:
        assert (np.unique(notes["quarter"], return_counts=True)[1] >= 2).all()
        assert set(notes[["quarter", "bar_position"]].tolist()) == set(plain[["quarter", "bar_position"]].tolist())
        assert (np.diff(notes["onset"]) > 0).all()
    assert any(len(notes) < len(plain) for notes in disguised)
    assert len({tuple(np.unique(notes["pitch"])) for notes in disguised}) > 3


@pytest.mark.parametrize(("metre", "value", "first_bar"), [((6, 8), 0.5, [1, 2]), ((4, 4), 1, [2])])
def test_a_waltz_has_two_bars_for_each_old_one(metre, value, first_bar):
    old = running_chords(metre, value)[::3]
    waltz = as_waltz(old)
    assert waltz["quarter"][waltz["quarter"] < 3].tolist() == first_bar
    assert (waltz["bar_position"] == waltz["quarter"] % 3).all()
    assert ((waltz["quarter"] % 6 == 0) == (old["bar_position"] == 0)).all()
    assert (np.diff(waltz["quarter"]) == waltz["duration"][:-1]).all()
    assert as_waltz(running := running_chords(metre)) is running
