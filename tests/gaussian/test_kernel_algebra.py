import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from random_models import NAMES, by_definition, maximum, random_kernel, random_point

from streamer import InputError
from streamer.gaussian import Kernel, thin

generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)


def near(value):
    return pytest.approx(value, abs=1e-7)


def on_x(mean, precision, log_height=0.0):
    return Kernel(["x"], [mean], [[precision]], log_height)


@given(generators)
def test_a_product_is_the_product_everywhere(rng):
    a, b, point = random_kernel(rng), random_kernel(rng), random_point(rng)
    assert by_definition(a * b, point) == near(by_definition(a, point) + by_definition(b, point))
    assert (a * b).log_height == near(maximum([a, b], {}))


@given(generators, st.integers(0, 4))
def test_maxing_out_leaves_the_maximum_over_those_variables(rng, count):
    kernel, point = random_kernel(rng), random_point(rng)
    left = kernel.max_out(*NAMES[:count])
    assert set(left.variables) == set(kernel.variables) - set(NAMES[:count])
    assert by_definition(left, point) == near(maximum([kernel], {name: point[name] for name in NAMES[count:]}))


@given(generators, st.integers(0, 4))
def test_fixing_and_extending_keep_the_values(rng, count):
    kernel, point = random_kernel(rng), random_point(rng)
    fixed, extended = kernel.fix({name: point[name] for name in NAMES[:count]}), kernel.extend(NAMES)
    assert extended.variables == NAMES
    assert not set(fixed.variables) & set(NAMES[:count])
    for value in (by_definition(fixed, point), by_definition(extended, point), kernel.log_value(point)):
        assert value == near(by_definition(kernel, point))


def test_a_conditional_density_is_normal_about_its_line_and_says_nothing_of_its_parents():
    density = Kernel.conditional("y", {"x": 2.0, "w": -1.0}, mean=1.0, variance=4.0)
    assert density.log_value({"x": 3, "w": 1, "y": 8}) == near(-0.5 - 0.5 * math.log(8 * math.pi))
    assert np.linalg.matrix_rank(density.precision) == 1
    assert not density.max_out("y").precision.any()


def test_variables_on_very_different_scales_are_both_kept():
    kernel = Kernel(["x", "y"], [1e-9, 1e9], [[1e18, 0.5], [0.5, 1e-18]])
    assert (kernel * kernel).max_out("x").precision[0, 0] * 1e18 == pytest.approx(1.5)


@given(generators)
def test_a_dominated_kernel_is_nowhere_higher(rng):
    top, narrowing = random_kernel(rng), random_kernel(rng)
    under = top * narrowing * Kernel(log_height=-narrowing.log_height - 1e-8)
    assert top.dominates(under)
    # The two all but touch where `narrowing` peaks, so the least lift must be noticed.
    assert not top.dominates(under * Kernel(log_height=1e-6))
    kernels = [top, under, *(random_kernel(rng, NAMES[:2]) for _ in range(8))]
    kept = thin(kernels)
    assert len(kept) < len(kernels)
    for scale in (0.3, 1, 3, 100) * 5:
        point = random_point(rng, scale)
        values = [by_definition(kernel, point) for kernel in kernels]
        assert max(values[k] for k in kept) == pytest.approx(max(values), abs=1e-7, rel=1e-9)


def test_thinning_keeps_one_of_equals_and_misses_what_no_single_kernel_covers():
    assert thin([on_x(1, 2), on_x(1, 2, -1), on_x(1, 2)]) == [0]
    assert thin([on_x(0, 2), on_x(0, 1)]) == [1]
    left, right, between = on_x(-1, 1), on_x(1, 1), on_x(0, 1, -1)
    assert all(
        between.log_value({"x": x}) < max(left.log_value({"x": x}), right.log_value({"x": x})) for x in range(-9, 9)
    )
    assert thin([left, right, between]) == [0, 1, 2]
    assert thin([on_x(0, 1), on_x(0, 0.99, -1000)]) == [0, 1]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Kernel(["x", "x"], [0, 0], np.eye(2)), "different names"),
        (lambda: Kernel(["x"], [0, 1], [[1]]), "1 means"),
        (lambda: Kernel(["x"], [math.nan], [[1]]), "finite"),
        (lambda: Kernel(["x", "y"], [0, 0], [[1, 2], [2, 1]]), "non-negative definite"),
        (lambda: Kernel(["x", "y"], [0, 0], [[1, 0.5], [0, 1]]), "symmetric"),
        (lambda: Kernel.conditional("x", variance=0), "above zero"),
        (lambda: Kernel.conditional("x", {"x": 1}, variance=1), "itself"),
        (lambda: on_x(0, 1).log_value({"y": 0}), "no value for 'x'"),
        (lambda: on_x(0, 1).fix({"x": math.inf}), "finite"),
        (lambda: on_x(0, 1).fix({"x": "high"}), "made of numbers"),
        (lambda: Kernel(["x", "y"], [0, 0], [[1], [0, 1]]), "rows of one length"),
        (lambda: on_x(0, 1).extend("tempo"), "not a sequence"),
    ],
)
def test_bad_kernels_are_refused_with_the_cause(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
