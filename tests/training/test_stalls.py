"""Added time changes when notes are played, and never where they are written."""

import numpy as np
import pytest
from test_variation import CHORD_LAG, running_chords

from streamer.judge.onsets import describe_onsets
from streamer.judge.pulses import SteadyTempo
from streamer.model import load_model
from streamer.training.corpus.piece import in_score, played
from streamer.training.networks.judge_examples import make_example
from streamer.training.simulate.excerpts import Excerpt
from streamer.training.simulate.stalls import (
    with_fumbles,
    with_held_line_ends,
    with_ritardando,
    with_rolls,
    with_stalls,
)

NOTES = running_chords((4, 4), value=1.0, bars=16)
LINES = NOTES[NOTES["quarter"] % 8 != 7]
CHANGES = {
    "stalls": lambda notes, rng: with_stalls(notes, 0.1, rng),
    "fumbles": lambda notes, rng: with_fumbles(notes, 0.1, rng),
    "line ends": with_held_line_ends,
    "ritardando": with_ritardando,
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("seed", range(5))
def test_time_is_only_added_and_chords_stay_tight(change, seed):
    notes = CHANGES[change](LINES, np.random.default_rng(seed))
    placed = notes[in_score(notes)]
    assert placed[["quarter", "pitch"]].tolist() == LINES[["quarter", "pitch"]].tolist()
    assert placed["onset"][2::3] - placed["onset"][::3] == pytest.approx(2 * CHORD_LAG)
    added = np.diff(placed["onset"][::3]) - np.diff(LINES["onset"][::3])
    assert added.min() > -1e-9 and added.sum() > 0.05
    assert (notes["sustain"] >= notes["offset"]).all() and (notes["offset"] > notes["onset"]).all()


def test_stalls_come_at_their_rate_and_most_often_at_a_bar_line():
    takes = [with_stalls(NOTES, 0.05, np.random.default_rng(seed))[::3] for seed in range(100)]
    stalled = np.array([np.diff(notes["onset"]) > 0.7 for notes in takes])
    at_bar_line = takes[0]["bar_position"][1:] == 0
    assert stalled.mean() == pytest.approx(0.05, abs=0.015)
    assert stalled[:, at_bar_line].mean() > 2 * stalled[:, ~at_bar_line].mean()


def test_a_rolled_chord_rises_and_ends_before_the_next():
    takes = [with_rolls(NOTES, np.random.default_rng(seed)) for seed in range(10)]
    assert all(notes[["quarter", "pitch"]].tolist() == NOTES[["quarter", "pitch"]].tolist() for notes in takes)
    assert all(np.max(notes["onset"][2::3] - notes["onset"][::3]) > 0.035 for notes in takes)


def test_the_judge_learns_that_a_fumble_costs_no_bar_line():
    for seed in range(5):
        rng = np.random.default_rng(seed)
        notes = with_fumbles(NOTES, 0.05, rng)
        example = make_example(Excerpt(notes, "amateur"), SteadyTempo(load_model().arrays), rng)
        onset = describe_onsets(played(notes), False).of_note
        known = in_score(notes) & (onset < len(example.path))
        assert (example.path[onset[known]] == 12 * notes["bar_position"][known]).all()
        assert (np.diff(example.path) % 48).sum() == 12 * np.ptp(notes["quarter"][known])
