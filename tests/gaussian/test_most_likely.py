import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_models import by_definition, by_enumeration, kernels_at, random_model

from streamer import InputError
from streamer.gaussian import Factor, Kernel, most_likely
from streamer.gaussian.junction import junction_tree

generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)


@given(generators)
def test_the_estimate_is_the_maximum_that_enumeration_finds(rng):
    factors = random_model(rng)
    present = {name for factor in factors for name in (*factor.discrete, *factor.continuous)}
    observed = {name: value for name, value in (("a", 1), ("x", 0.7)) if name in present and rng.random() < 0.4}
    expected = by_enumeration(factors, observed)
    if expected is None:
        with pytest.raises(InputError, match="no configuration"):
            most_likely(factors, observed)
        return
    estimate = most_likely(factors, observed)
    assert set(estimate.values) == present - set(observed)
    values = estimate.values | observed
    assert estimate.log_density == pytest.approx(expected, abs=1e-6)
    assert sum(by_definition(kernel, values) for kernel in kernels_at(factors, values)) == pytest.approx(
        expected, abs=1e-6
    )


@settings(max_examples=30)
@given(st.lists(st.lists(st.sampled_from("abcdefgh"), max_size=3, unique=True), max_size=10))
def test_the_cliques_with_a_variable_are_connected_and_each_factor_has_one_home(scopes):
    cliques = junction_tree(scopes)
    assert sorted(k for clique in cliques for k in clique.factors) == list(range(len(scopes)))
    for rank, clique in enumerate(cliques):
        assert all(set(scopes[k]) <= clique.variables for k in clique.factors)
        assert all(child in cliques[:rank] for child in clique.children)
        assert all(child.separator == child.variables & clique.variables for child in clique.children)
    tops = [name for clique in cliques for name in clique.variables - clique.separator]
    assert sorted(tops) == sorted({name for scope in scopes for name in scope})


def test_a_long_chain_is_smoothed_as_by_least_squares():
    seen = np.random.default_rng(0).normal(size=300).cumsum()
    factors = [Kernel.conditional(f"x{n}", mean=value, variance=1) for n, value in enumerate(seen)]
    factors += [Kernel.conditional(f"x{n}", {f"x{n - 1}": 1}, variance=1) for n in range(1, len(seen))]
    estimate = most_likely(factors)
    found = np.array([estimate.values[f"x{n}"] for n in range(len(seen))])
    assert found - seen == pytest.approx(np.diff(np.diff(found), prepend=0, append=0), abs=1e-8)
    assert estimate.kernels == 1


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Factor(["a"], {0: Kernel()}), "not a tuple"),
        (lambda: Factor(["a"], {(0,): 0.5}), "of_chances"),
        (lambda: Factor.of_chances(["a"], {(0,): -1}), "from 0 up"),
        (
            lambda: most_likely([Factor.of_chances(["a"], {(0,): 1}), Kernel.conditional("a", variance=1)]),
            "'a' is discrete",
        ),
        (lambda: most_likely([Kernel.conditional("x", variance=1)], {"y": 0}), "no factor has it"),
        (lambda: most_likely([Factor.of_chances(["a"], {(0,): 1, (1,): 0})], {"a": 1}), "no configuration"),
    ],
)
def test_bad_models_are_refused_with_the_cause(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_the_manuals_example_prints_what_it_says(capsys):
    page = (Path(__file__).parents[2] / "docs" / "gaussian.md").read_text(encoding="utf-8")
    code, printed = re.search(r"```python\n(.*?)```\s+```text\n(.*?)```", page, re.DOTALL).groups()
    exec(code, {})
    assert capsys.readouterr().out == printed
