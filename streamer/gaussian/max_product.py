"""Max-product over a junction tree, with traceback, Eqs. 18 and 19."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

from streamer.errors import InputError
from streamer.gaussian.factor import Configuration, Factor
from streamer.gaussian.junction import Clique, junction_tree
from streamer.gaussian.kernel import Kernel, thin


class Estimate(NamedTuple):
    """A value for each unobserved variable, and the log of the factors' product there."""

    values: dict[str, Any]
    log_density: float
    kernels: int  # the most that one message held after thinning


class _Choice(NamedTuple):
    """One way to set a clique's discrete variables, with a term from each child's message."""

    discrete: dict[str, Hashable]
    kernel: Kernel
    below: tuple["_Term", ...] = ()


class _Term(NamedTuple):
    """A kernel of a message, and the choice that it was maxed out from."""

    kernel: Kernel
    choice: _Choice | None = None


class _Message(NamedTuple):
    """For each configuration, the maximum of some kernels."""

    discrete: tuple[str, ...]
    terms: Mapping[Configuration, list[_Term]]


def most_likely(factors: Iterable[Factor | Kernel], observed: Mapping[str, Any] | None = None) -> Estimate:
    """The values that maximise the product of `factors`, with some variables `observed`. It is exact.

    A bare kernel is a factor without discrete variables. Raises InputError if no configuration is possible.
    """
    given, observed = [Factor((), {(): each}) if isinstance(each, Kernel) else each for each in factors], observed or {}
    discrete = {name for factor in given for name in factor.discrete}
    continuous = dict.fromkeys(name for factor in given for name in factor.continuous)
    if both := discrete & continuous.keys():
        raise InputError(f"{min(both)!r} is discrete in one factor and continuous in another")
    if unknown := observed.keys() - discrete - continuous.keys():
        raise InputError(f"{min(unknown)!r} is observed, but no factor has it")
    given = [factor.fix(observed) for factor in given]
    cliques = junction_tree([(*factor.discrete, *factor.continuous) for factor in given])
    messages: dict[Clique, _Message] = {}
    largest = 0
    for clique in cliques:
        own = [_as_message(given[k]) for k in clique.factors]
        choices = _product([*own, *(messages.pop(child) for child in clique.children)])
        if not choices:
            raise InputError("no configuration of the discrete variables is possible")
        message = messages[clique] = _max_out(choices, clique)
        largest = max(largest, sum(map(len, message.terms.values())))
    (best,) = messages[cliques[-1]].terms[()]
    free = {name: 0.0 for name in continuous if name not in observed}
    return Estimate(free | _trace_back(best), best.kernel.log_height, largest)


def _as_message(factor: Factor) -> _Message:
    return _Message(tuple(factor.discrete), {key: [_Term(kernel)] for key, kernel in factor.table.items()})


def _product(messages: list[_Message]) -> list[_Choice]:
    """Every way to take a term from each message such that their configurations agree."""
    choices, known = [_Choice({}, Kernel())], set[str]()
    for names, terms in messages:
        shared = [name for name in names if name in known]
        matching: dict[Configuration, list[tuple[dict[str, Hashable], _Term]]] = defaultdict(list)
        for key, alternatives in terms.items():
            values = dict(zip(names, key, strict=True))
            matching[tuple(values[name] for name in shared)] += [(values, term) for term in alternatives]
        choices = [
            _Choice(choice.discrete | values, choice.kernel * term.kernel, (*choice.below, term))
            for choice in choices
            for values, term in matching[tuple(choice.discrete[name] for name in shared)]
        ]
        known.update(names)
    return choices


def _max_out(choices: list[_Choice], clique: Clique) -> _Message:
    names = tuple(name for name in choices[0].discrete if name in clique.separator)
    private = clique.variables - clique.separator
    terms = defaultdict(list)
    for choice in choices:
        terms[tuple(choice.discrete[name] for name in names)].append(_Term(choice.kernel.max_out(*private), choice))
    return _Message(
        names, {key: [each[k] for k in thin([term.kernel for term in each])] for key, each in terms.items()}
    )


def _trace_back(best: _Term) -> dict[str, Any]:
    """From the root down, each kernel peaks given what is settled above it."""
    values: dict[str, Any] = {}
    pending = [best]
    while pending:
        if choice := pending.pop().choice:
            peak = choice.kernel.fix(values)
            values |= choice.discrete | dict(zip(peak.variables, peak.mean.tolist(), strict=True))
            pending += choice.below
    return values
