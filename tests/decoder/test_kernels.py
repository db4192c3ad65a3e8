import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamer.decoder.kernels import covers, log_value, multiply, thin

# Round numbers make equal variances, repeated kernels and triple crossings common.
round_kernels = st.tuples(
    st.integers(-4, 0).map(float), st.integers(-2, 2).map(float), st.sampled_from([0.25, 0.5, 1.0])
)
any_kernels = st.tuples(st.floats(-10, 0), st.floats(-2, 2), st.floats(0.001, 2))
kernel_sets = st.lists(round_kernels | any_kernels, min_size=1, max_size=14).map(np.array)


def envelope(kernels, at):
    return (kernels[:, :1] - 0.5 * (at - kernels[:, 1:2]) ** 2 / kernels[:, 2:]).max(axis=0)


@settings(max_examples=300)
@given(kernel_sets)
def test_thinning_leaves_the_envelope_unchanged(kernels):
    at = np.concatenate([np.linspace(-6, 6, 601), kernels[:, 1], [-1e4, -100, 100, 1e4]])
    assert envelope(kernels[thin(kernels, -math.inf, math.inf)], at) == pytest.approx(envelope(kernels, at), abs=1e-6)


@settings(max_examples=300)
@given(kernel_sets, st.floats(-3, 0), st.floats(0.1, 3))
def test_bounded_thinning_leaves_it_unchanged_inside_the_bounds(kernels, low, high):
    at = np.linspace(low, high, 401)
    assert envelope(kernels[thin(kernels, low, high)], at) == pytest.approx(envelope(kernels, at), abs=1e-6)


@given(st.integers(0, 1000))
def test_thinning_keeps_only_kernels_that_are_on_top_somewhere(seed):
    kernels = np.random.default_rng(seed).uniform([-3, -2, 0.05], [0, 2, 1], (12, 3))
    values = kernels[:, :1] - 0.5 * (np.linspace(-2, 2, 40001) - kernels[:, 1:2]) ** 2 / kernels[:, 2:]
    assert np.flatnonzero(thin(kernels, -2.0, 2.0)).tolist() == np.unique(values.argmax(axis=0)).tolist()


@given(any_kernels, st.floats(-2, 2), st.floats(0, 50), st.floats(-3, 3))
def test_a_product_has_the_sum_of_the_log_values(kernel, centre, precision, at):
    expected = log_value(kernel, at) - 0.5 * precision * (at - centre) ** 2
    assert log_value(multiply(kernel, centre, precision), at) == pytest.approx(expected, abs=1e-6)


@settings(max_examples=300)
@given(any_kernels, any_kernels)
def test_covers_agrees_with_the_values(top, kernel):
    at = np.linspace(-1, 1, 20001)
    margin = (envelope(np.array([top]), at) - envelope(np.array([kernel]), at)).min()
    assert abs(margin) < 1e-4 or covers(top, kernel, -1.0, 1.0) == (margin > 0)
