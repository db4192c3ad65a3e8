"""The recursions over slots, against enumeration."""

from itertools import product

import numpy as np
import pytest

from streamer.judge import chain
from streamer.judge.families import SLOTS


@pytest.mark.parametrize("seed", range(5))
def test_sums_posteriors_and_the_best_path_match_enumeration(seed):
    rng, size, count = np.random.default_rng(seed), 5, 4
    slots, steps = rng.normal(0, 2, (2, count, SLOTS)).astype(np.float32)
    moves = rng.normal(0, 1, (SLOTS, SLOTS)).astype(np.float32)
    paths = np.array(list(product(range(size), repeat=count)))
    taken, index = np.diff(paths) % size, np.arange(count)
    scores = slots[index, paths].sum(axis=1) + (steps[index[1:], taken] + moves[paths[:, :-1], taken]).sum(axis=1)
    chances = np.exp(scores) / np.exp(scores).sum()

    shares, gains = np.zeros_like(slots), np.empty(count, np.float32)
    terms = np.exp(slots), np.exp(steps), np.exp(moves), size, shares, gains
    chain.forward(*terms)
    step_shares, _ = chain.backward(*terms)
    assert np.log(gains).sum() == pytest.approx(np.logaddexp.reduce(scores), abs=1e-3)
    for n in index:
        assert shares[n, :size] == pytest.approx(np.bincount(paths[:, n], chances), abs=1e-4)
    for n in index[1:]:
        assert step_shares[n, :size] == pytest.approx(np.bincount(taken[:, n - 1], chances), abs=1e-4)
    assert chain.best_path(slots, steps, moves, size).tolist() == paths[scores.argmax()].tolist()
