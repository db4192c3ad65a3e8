import math

import numpy as np
import pytest
from exhaustive import BEAT, bell, best_score, note_hmm

from streamer.decoder.classes import CHORD, EXTRA, GRACE, STEP
from streamer.decoder.forward import EVIDENCE, HYPOTHESIS, UNPINNED, Search
from streamer.decoder.graph import ARC, NO_COLUMN, STATE, Graph
from streamer.engines.voices.forward import CLUE
from streamer.engines.voices.tables import Balance, build_hand_model
from streamer.engines.voices.trellis import HandFollower, decode_hands
from streamer.engines.voices.values import breaks_tuplet
from streamer.metre import Metre
from streamer.model import load_model

ROOMY = 6000
TEMPO, TEMPO_VARIANCE = -0.6, 0.04


def one_beat_bar(positions, balance, arc_scores=None):
    """A search with no beam, over a bar in which each of `positions` can follow any other."""
    model, count = load_model("cc0"), len(positions)
    states, arcs = np.zeros(count, STATE), np.zeros(count**2, ARC)
    states["position"], states["bar"], states["beat"], states["columns"] = positions, BEAT, BEAT, NO_COLUMN
    states["first_arc"], states["end_arc"] = count * np.arange(count), count * np.arange(1, count + 1)
    arcs["source"], arcs["target"] = np.divmod(np.arange(count**2), count)
    arcs["ticks"] = (states["position"][arcs["target"]] - states["position"][arcs["source"]] - 1) % BEAT + 1
    arcs["log_beats"], arcs["column"] = np.log(arcs["ticks"] / BEAT), NO_COLUMN
    timing, free = (model.hands["manners"][:2], model.arrays["timing/spread"]), np.zeros(len(arcs))
    search = Search(states, arcs, free if arc_scores is None else arc_scores, *timing, 1.0, math.inf, -3.0, 2.0)
    opening = np.zeros(1, HYPOTHESIS)
    opening["mean"], opening["variance"] = TEMPO, TEMPO_VARIANCE
    return search, build_hand_model(model.hands, Graph((Metre(1, 4),), states, arcs), free, balance), opening


def heard(times, pitches, ornament):
    evidence, clues = np.zeros(len(times), EVIDENCE), np.zeros(len(times), CLUE)
    evidence["time"], evidence["pin"], clues["pitch"] = times, UNPINNED, pitches
    evidence["stay"][:, [GRACE, EXTRA]] = ornament
    return evidence, clues


def reading(search, voices, opening, evidence, clues, capacity=ROOMY):
    """Each note's hand, its tick, and whether it is an ornament."""
    parse, choices = decode_hands(search, voices, opening, evidence, clues, capacity)
    steps = (parse.path["move"] == STEP) * search.arcs["ticks"][parse.path["arc"]]
    ticks = np.cumsum(steps) - steps[0] - choices["late"]
    return list(zip(choices["hand"].tolist(), ticks.tolist(), (parse.path["move"] > CHORD).tolist(), strict=True))


def small_case(seed):
    """The first five of two hands' random notes, played very loosely."""
    rng = np.random.default_rng(seed)
    lines = [np.cumsum([rng.choice([0, step]), step, *rng.choice([0, 16, 24], 2)]) for step in (16, 24)]
    times = np.concatenate(lines) / BEAT * math.exp(TEMPO) + rng.normal(0, 0.05, 8)
    first = np.argsort(times)[:5]
    evidence, clues = heard(times[first], rng.integers(55, 70, 5), ornament=-7)
    evidence["step"][:, STEP], evidence["stay"][:, CHORD] = -rng.exponential(1, (2, 5))
    clues["odds"] = -3.0 * (first[:, None] // 4 != [0, 1])
    balance = Balance(history=int(rng.choice([1, 30, 30])), lateness=1.0)
    return *one_beat_bar([0, 16, 24, 32], balance, -rng.exponential(1.5, 16)), evidence, clues


@pytest.mark.parametrize("seed", range(4))
def test_with_and_without_a_beam_the_reading_is_that_of_exhaustive_viterbi(seed):
    search, voices, opening, evidence, clues = small_case(seed)
    found = reading(search, voices, opening, evidence, clues)
    problem = search, voices, bell(TEMPO, TEMPO_VARIANCE), evidence, clues
    assert best_score(*problem, only=found) == pytest.approx(best_score(*problem), abs=0.05)
    assert reading(search._replace(beam=10.0), voices, opening, evidence, clues, capacity=30) == found


@pytest.mark.parametrize("seed", range(4))
def test_with_one_voice_it_is_the_note_hmm(seed):
    rng, lengths = np.random.default_rng(seed), (12, 24, 36, 48)
    gaps = np.append(rng.choice([0.03, 0.07, 0.15, 0.3, 0.45], 7) * rng.uniform(0.8, 1.2, 7), 0.5)
    evidence, clues = heard(np.cumsum([0, *gaps]), 60, ornament=-math.inf)
    clues["odds"] = 0, -math.inf
    search, voices, opening = one_beat_bar([0, 12, 24, 36], Balance(value=1.0, chord=1.0, place=0.0, step_bonus=0.0))
    steps = np.diff([tick for _, tick, _ in reading(search, voices, opening, evidence, clues)])
    tables = load_model("cc0").section("voices")
    assert steps.tolist() == note_hmm(tables, search, bell(TEMPO, TEMPO_VARIANCE), evidence["time"], lengths)


def test_note_by_note_keeps_the_same_hypotheses_as_the_whole():
    search, voices, opening, evidence, clues = small_case(0)
    follower = HandFollower(search, voices, opening, 200, window=2)
    for n in range(len(evidence)):
        follower.push_note(evidence[n : n + 1], clues[n : n + 1])
    parse, _ = decode_hands(search, voices, opening, evidence, clues, 200)
    assert (follower.survivors[0], len(follower.survivors)) == (parse.path[-1], parse.kernels[-1])


@pytest.mark.parametrize(
    ("ticks", "broken"),
    [
        ([0, 16, 32, 48, 60, 72, 80, 88, 96], False),
        ([0, 32, 64, 96, 128, 144], False),
        ([0, 16, 72], False),  # the triplet's last two are tied on
        ([0, 16, 40], True),  # one triplet, then a plain eighth
        ([0, 12, 32], True),
        ([0, 16, 36], True),
        ([36, 52, 68], True),  # triplets that start off their grid
    ],
)
def test_a_hand_may_not_leave_a_triplet_unfinished(ticks, broken):
    assert breaks_tuplet(np.array(ticks[:-1]), np.array(ticks[1:])).any() == broken
