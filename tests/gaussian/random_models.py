"""Random kernels and models, and their maxima found the slow way."""

import itertools

import numpy as np

from streamer.gaussian import Factor, Kernel

NAMES = ("w", "x", "y", "z")


def random_kernel(rng, names=NAMES):
    """Over some of `names` in any order, and often singular. Whole numbers make exact ties and parallel ridges."""
    own = rng.permutation(names)[: rng.integers(len(names) + 1)].tolist()
    root = rng.integers(-2, 3, (rng.integers(len(own) + 2), len(own)))
    return Kernel(own, rng.normal(size=len(own)), root.T @ root, rng.normal())


def random_point(rng, scale=1.0):
    return dict(zip(NAMES, scale * rng.normal(size=len(NAMES)), strict=True))


def by_definition(kernel, point):
    miss = np.array([point[name] for name in kernel.variables]) - kernel.mean
    return kernel.log_height - 0.5 * miss @ kernel.precision @ miss


def maximum(kernels, fixed):
    """Of the kernels' log product, over all but the `fixed` variables, from the normal equations."""
    precision, pull = np.zeros((len(NAMES), len(NAMES))), np.zeros(len(NAMES))
    for kernel in kernels:
        own = np.array([NAMES.index(name) for name in kernel.variables], int)
        precision[np.ix_(own, own)] += kernel.precision
        pull[own] += kernel.precision @ kernel.mean
    point, free = np.array([fixed.get(name, 0.0) for name in NAMES]), np.array([name not in fixed for name in NAMES])
    if free.any():
        sizes, axes = np.linalg.eigh(precision[np.ix_(free, free)])
        axes, sizes = axes[:, sizes > 1e-9], sizes[sizes > 1e-9]
        point[free] = axes @ (axes.T @ (pull - precision @ point)[free] / sizes)
    return sum(by_definition(kernel, dict(zip(NAMES, point, strict=True))) for kernel in kernels)


def random_model(rng):
    """Factors of any shape, with loops, unconnected parts and impossible configurations."""
    sizes, factors = {name: rng.integers(2, 4) for name in "abcd"}, []
    for _ in range(rng.integers(1, 7)):
        discrete, continuous = (rng.permutation(list(names))[: rng.integers(3)].tolist() for names in (sizes, NAMES))
        keys = [key for key in itertools.product(*(range(sizes[name]) for name in discrete)) if rng.random() < 0.93]
        factors.append(Factor(discrete, {key: random_kernel(rng, continuous) for key in keys}))
    return factors


def kernels_at(factors, values):
    return [factor.table.get(tuple(values[name] for name in factor.discrete)) for factor in factors]


def by_enumeration(factors, observed):
    names = sorted({name for factor in factors for name in factor.discrete} - set(observed))
    heights = []
    for values in itertools.product(range(3), repeat=len(names)):
        kernels = kernels_at(factors, observed | dict(zip(names, values, strict=True)))
        if None not in kernels:
            heights.append(maximum(kernels, observed))
    return max(heights, default=None)
