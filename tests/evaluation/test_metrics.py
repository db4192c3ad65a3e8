import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamer.evaluation.metrics import beat_f, calibration_error, correction_cost
from support.parts import need_module

TRUE = np.array([1, 0.5, 0.5, 0, 1, 1, 2, 1])


@pytest.mark.parametrize(
    ("found", "cost"),
    [
        (TRUE, 0),
        (TRUE * 2, 1),
        (TRUE * [1, 1, 1, 1, 1.5, 1.5, 1.5, 1.5], 1),
        (TRUE + np.eye(8)[3], 1),
        (TRUE * [2, 2, 2, 2, 2, 5, 2, 2], 2),
        (np.full(8, np.nan), 8),
    ],
)
def test_correction_cost(found, cost):
    assert correction_cost(TRUE, found) == cost


times = st.lists(st.integers(0, 100).map(lambda k: k * 0.03), min_size=1, max_size=30).map(sorted).map(np.array)


@given(times, times)
def test_beat_f_agrees_with_mir_eval(true, found):
    assert beat_f(true, found) == pytest.approx(need_module("mir_eval").beat.f_measure(true, found))


def test_calibration_error():
    assert calibration_error(np.array([0.75] * 4 + [1.0] * 4), np.array([1, 1, 1, 0, 1, 1, 0, 0])) == 0.25
