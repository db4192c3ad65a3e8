"""The fast decoder against `streamer.gaussian`, which shares none of its kernel code."""

import math
from itertools import product

import pytest
from hypothesis import given, settings
from test_exactness import ROOMY, seeds, small_problem

from streamer.decoder.classes import CHORD, EXTRA, GRACE, STEP
from streamer.decoder.forward import UNPINNED
from streamer.decoder.timing import SHORTEST_STEP, log_peak, log_spread, variances
from streamer.decoder.trellis import decode
from streamer.gaussian import Factor, Kernel, most_likely

STILL = 1e-12  # the variance of a tempo that does not move


def bump(variable, centre, precision, log_height=0.0):
    return Kernel([variable], [centre], [[precision]], log_height)


def drifted(n, variance, log_height):
    return Kernel(
        [f"u{n - 1}", f"u{n}"], [0, 0], [[1 / variance, -1 / variance], [-1 / variance, 1 / variance]], log_height
    )


def as_factors(search, openings, evidence):
    """Note n has a tempo, a way of moving, and a place: its state and the note at which that was reached."""

    def score(state, note, row):
        allowed = note["pin"] in (UNPINNED, search.states["position"][state])
        return note[row][search.states["columns"][state]].sum() if allowed else None

    first = evidence[0]
    pull = bump("u0", first["tempo"], first["tempo_precision"])
    table = {
        ((state, 0),): pull * bump("u0", mean, 1 / variance, height + gain)
        for state, height, mean, variance in openings[["state", "height", "mean", "variance"]].tolist()
        if (gain := score(state, first, "step")) is not None
    }
    yield Factor(["place0"], table)
    for n, note in enumerate(evidence[1:], 1):
        places, table = {key[0] for key in table}, {}
        pull = bump(f"u{n}", note["tempo"], note["tempo_precision"])
        for state, anchor in places:
            seconds = note["time"] - evidence["time"][anchor]
            stays = [note["stay"][CHORD] + search.spread_weight * log_spread(search.spread, seconds)]
            stays += [note["stay"][GRACE], note["stay"][EXTRA]] if note["pin"] == UNPINNED else []
            if (gain := score(state, note, "stay")) is not None:
                table[(state, anchor), (state, anchor), "stay"] = drifted(n, STILL, gain + max(stays))
            for (a, arc), (k, manner) in product(enumerate(search.arcs), enumerate(search.manners)):
                gain = score(arc["target"], note, "step")
                if arc["source"] == state and gain is not None and seconds >= SHORTEST_STEP:
                    drift, noise = variances(search.manners, k, seconds)
                    gain += search.arc_scores[a] + note["step"][[STEP, arc["column"]]].sum()
                    heard = bump(f"u{n}", math.log(seconds) - arc["log_beats"] - manner["bias"], 1 / noise)
                    moved = drifted(n, drift, gain + log_peak(manner["share"], drift + noise))
                    table[(int(arc["target"]), n), (state, anchor), k] = moved * heard * pull
        yield Factor([f"place{n}", f"place{n - 1}", f"move{n}"], table)


@settings(max_examples=4)
@given(seeds)
def test_the_parse_and_its_tempo_curve_are_the_general_models_maximum(seed):
    problem = small_problem(seed, 5, pins=seed % 2)
    parse, best = decode(*problem, ROOMY), most_likely(as_factors(*problem)).values
    assert parse.path["state"].tolist() == [best[f"place{n}"][0] for n in range(5)]
    assert parse.tempo == pytest.approx([best[f"u{n}"] for n in range(5)], abs=1e-6)
