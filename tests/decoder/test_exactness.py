import math
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import best_reading

from streamer.decoder import forward
from streamer.decoder.classes import COLUMNS, HEADS
from streamer.decoder.forward import EVIDENCE, HYPOTHESIS, UNPINNED, Search
from streamer.decoder.graph import ARC, STATE
from streamer.decoder.trellis import DeadEndError, Follower, decode, decode_exactly
from streamer.model import load_model

ROOMY = 2000
seeds = st.integers(0, 2**32 - 1)


def small_problem(seed, notes, pins=0):
    """A bar of three uneven positions, two manners, and random chances, times and evidence."""
    rng, model = np.random.default_rng(seed), load_model("cc0")
    states = np.zeros(3, STATE)
    states["position"], states["bar"], states["beat"] = [0, 36, 48], 96, 48
    states["columns"] = rng.integers(HEADS["phase"].start, COLUMNS, states["columns"].shape)
    arcs = np.zeros(9, ARC)
    arcs["source"], arcs["target"] = np.divmod(np.arange(9), 3)
    arcs["ticks"] = (states["position"][arcs["target"]] - states["position"][arcs["source"]] - 1) % 96 + 1
    arcs["log_beats"], arcs["column"] = np.log(arcs["ticks"] / 48), HEADS["step"].start + rng.integers(0, 9, 9)
    arcs = arcs[np.lexsort((arcs["log_beats"], arcs["source"]))]
    states["first_arc"], states["end_arc"] = [0, 3, 6], [3, 6, 9]
    manners = model.arrays["timing/manners"][[0, rng.integers(1, 4)]]
    search = Search(
        states, arcs, -rng.exponential(1, 9), manners, model.arrays["timing/spread"], 1.0, math.inf, -math.inf, math.inf
    )

    openings = np.zeros(3, HYPOTHESIS)
    openings["state"], openings["height"] = range(3), rng.normal(size=3)
    openings["mean"], openings["variance"] = rng.normal(-0.5, 0.3, 3), rng.uniform(0.05, 0.5, 3)
    evidence = np.zeros(notes, EVIDENCE)
    evidence["time"] = np.cumsum(rng.choice([0.01, 0.03, 0.15, 0.45, 0.6, 1.2], notes) * rng.uniform(0.8, 1.2, notes))
    evidence["step"], evidence["stay"] = rng.normal(0, 0.5, (2, notes, COLUMNS + 1))
    evidence["stay"][:, HEADS["move"]] -= [0, 0, 4, 4]
    evidence["tempo"], evidence["tempo_precision"] = rng.normal(-0.5, 0.3, notes), rng.choice([0, 2], notes)
    evidence["pin"] = UNPINNED
    evidence["pin"][rng.permutation(notes)[:pins]] = rng.choice(states["position"], min(pins, notes))
    return search, openings, evidence


@settings(max_examples=30)
@given(seeds, st.integers(1, 4), st.integers(0, 2))
def test_without_a_beam_the_parse_and_its_tempo_curve_equal_enumeration(seed, notes, pins):
    problem = small_problem(seed, notes, pins)
    expected = best_reading(*problem)
    if expected is None:
        with pytest.raises(DeadEndError):
            decode(*problem, ROOMY)
        return
    parse = decode(*problem, ROOMY)
    assert parse.path["state"].tolist() == expected[1]
    assert parse.tempo == pytest.approx(expected[2], abs=1e-8)


@settings(max_examples=20)
@given(seeds, st.integers(1, 4))
def test_the_exact_search_equals_enumeration_whatever_the_beam(seed, notes):
    search, openings, evidence = small_problem(seed, notes)
    with mock.patch.object(forward, "EXACT_PARENTS", 2):
        parse = decode_exactly(search._replace(beam=0.1), openings, evidence)
    assert parse.path["state"].tolist() == best_reading(search, openings, evidence)[1]


def test_a_longer_phrase_equals_enumeration():
    problem = small_problem(7, 6, pins=2)
    _, states, tempo = best_reading(*problem)
    parse = decode(*problem, ROOMY)
    assert (parse.path["state"].tolist(), parse.tempo) == (states, pytest.approx(tempo, abs=1e-8))


@given(seeds)
def test_tempo_bounds_and_a_wide_beam_keep_the_parse_with_no_more_kernels(seed):
    search, openings, evidence = small_problem(seed, 12)
    exact = decode(search, openings, evidence, ROOMY)
    pruned = decode(search._replace(beam=60.0, low=-4.0, high=3.0), openings, evidence, ROOMY)
    assert exact.kernels.max() < ROOMY
    assert pruned.path["state"].tolist() == exact.path["state"].tolist()
    assert pruned.tempo == pytest.approx(exact.tempo)
    assert pruned.kernels.sum() <= exact.kernels.sum()


@given(seeds)
def test_following_note_by_note_ends_with_the_whole_parse(seed):
    search, openings, evidence = small_problem(seed, 15)
    evidence["time"][-1] = evidence["time"][-2] + 0.001  # a certain step, so the follower leads with its best
    evidence["time"][:-2] -= 0.1
    evidence["stay"][-2, HEADS["move"]] = -np.inf
    follower, line = Follower(search._replace(beam=25.0), openings, 100, window=16), []
    for n in range(len(evidence)):
        changed = follower.push(evidence[n : n + 1])["state"].tolist()
        line[n + 1 - len(changed) :] = changed
    best = decode(search._replace(beam=25.0), openings, evidence, 100).path
    assert follower.survivors[0] == best[-1]
    assert line == best["state"].tolist()


@given(seeds)
def test_later_notes_never_change_what_all_survivors_agreed_on(seed):
    search, openings, evidence = small_problem(seed, 40)
    search = search._replace(beam=8.0)
    early, whole = decode(search, openings, evidence[:30], 50), decode(search, openings, evidence, 50)
    assert early.path[: early.agreed].tolist() == whole.path[: early.agreed].tolist()


def test_a_pin_on_a_missing_position_names_its_note():
    search, openings, evidence = small_problem(0, 5)
    evidence["pin"][3] = 7
    with pytest.raises(DeadEndError) as raised:
        decode(search, openings, evidence, ROOMY)
    assert raised.value.note == 3
