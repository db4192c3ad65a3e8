"""Gaussian kernels over named variables, and their algebra.

A precision Q is held as a root R with independent rows, Q = RᵀR. A flat direction is then a row that is not there,
where the paper's generalised inverse would have to tell a small eigenvalue from rounding error.
"""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streamer.errors import InputError

Floats = NDArray[np.float64]
ROUNDING = 1e-12  # relative to the numbers that a result was made from
_EPSILON = np.finfo(float).eps


class Kernel:
    """K(x) = exp(log_height - (x - mean)ᵀ precision (x - mean) / 2), Eq. 2. No operation changes a kernel.

    `precision` is symmetric and non-negative definite. Where it is singular the peak is a ridge, and `mean` is some
    point on it. Without variables a kernel is a constant.
    """

    __slots__ = ("_log_height", "_mean", "_root", "_variables")

    def __init__(
        self, variables: Sequence[str] = (), mean: ArrayLike = (), precision: ArrayLike = (), log_height: float = 0.0
    ) -> None:
        names, centre, matrix = tuple(variables), _numbers(mean, "a mean"), _numbers(precision, "a precision")
        size = len(names)
        if isinstance(variables, str) or len(set(names)) < size:
            raise InputError(f"the variables {variables!r} are not a sequence of different names")
        if centre.shape != (size,) or (matrix.shape != (size, size) if size else matrix.size):
            raise InputError(f"a kernel over {size} variables needs {size} means and a {size} by {size} precision")
        if not (np.isfinite(centre).all() and np.isfinite(matrix).all() and math.isfinite(log_height)):
            raise InputError("a kernel's mean, precision and log height must be finite")
        self._variables, self._mean, self._log_height = names, centre, float(log_height)
        self._root = _root_of(matrix.reshape(size, size))

    @staticmethod
    def conditional(
        variable: str, given: Mapping[str, float] | None = None, *, mean: float = 0.0, variance: float
    ) -> "Kernel":
        """The density of `variable`: a weighted sum of those `given`, plus noise of `mean` and `variance`, Eq. A.7."""
        given = given or {}
        row = np.array([[*given.values(), -1.0]])
        if variable in given:
            raise InputError(f"{variable!r} cannot be given itself")
        if not (0 < variance < math.inf and math.isfinite(mean) and np.isfinite(row).all()):
            raise InputError(f"the density of {variable!r} needs a variance above zero, and finite numbers")
        peak, log_height = np.append(np.zeros(len(given)), mean), -0.5 * math.log(2 * math.pi * variance)
        return _kernel((*given, variable), peak, row / math.sqrt(variance), log_height)

    @property
    def variables(self) -> tuple[str, ...]:
        return self._variables

    @property
    def mean(self) -> Floats:
        return self._mean.copy()

    @property
    def precision(self) -> Floats:
        return self._root.T @ self._root

    @property
    def log_height(self) -> float:
        return self._log_height

    def __repr__(self) -> str:
        return f"Kernel({self._variables}, {self._mean.tolist()}, {self.precision.tolist()}, {self._log_height})"

    def log_value(self, values: Mapping[str, float]) -> float:
        """log K at `values`, which name every variable and may name others."""
        if missing := [name for name in self._variables if name not in values]:
            raise InputError(f"there is no value for {missing[0]!r}")
        return self.fix(values).log_height

    def extend(self, variables: Iterable[str]) -> "Kernel":
        """The same function over `variables`, in that order, and then any of its own that they lack, Eq. A.6."""
        if isinstance(variables, str):
            raise InputError(f"the variables {variables!r} are not a sequence of names")
        names = tuple(dict.fromkeys((*variables, *self._variables)))
        if names == self._variables:
            return self
        own = [names.index(name) for name in self._variables]
        mean, root = np.zeros(len(names)), np.zeros((len(self._root), len(names)))
        mean[own], root[:, own] = self._mean, self._root
        return _kernel(names, mean, root, self._log_height)

    def __mul__(self, other: "Kernel") -> "Kernel":
        """The product, over the variables of both, Eq. A.1."""
        if not isinstance(other, Kernel):
            return NotImplemented
        log_height = self._log_height + other._log_height
        if not other._variables or not self._variables:
            varying = self if self._variables else other
            return _kernel(varying._variables, varying._mean, varying._root, log_height)
        left = self.extend((*self._variables, *other._variables))
        right = other.extend(left._variables)
        misses = np.append(np.zeros(len(left._root)), right._root @ (right._mean - left._mean))
        return _least_squares(left._variables, left._mean, np.vstack([left._root, right._root]), misses, log_height)

    def max_out(self, *variables: str) -> "Kernel":
        """The maximum over `variables`, as a kernel of the others, Eq. A.4. Names that it lacks change nothing."""
        names, kept = self._without(variables)
        if kept.all():
            return self
        basis, sizes, _ = np.linalg.svd(self._root[:, ~kept] / _units(self._root[:, ~kept]))
        # What the free variables cannot cancel.
        root = basis[:, (sizes > ROUNDING).sum() :].T @ self._root[:, kept]
        root[np.abs(root) < ROUNDING * _units(self._root[:, kept])] = 0
        return _kernel(names, self._mean[kept], root, self._log_height)

    def fix(self, values: Mapping[str, float]) -> "Kernel":
        """A kernel of the other variables, with those named held at `values`, Eq. A.5."""
        names, kept = self._without(name for name in self._variables if name in values)
        if kept.all():
            return self
        held = _numbers([values[name] for name in self._variables if name in values], "a continuous value")
        if not np.isfinite(held).all():
            raise InputError(f"the values of {', '.join(sorted(set(self._variables) - set(names)))} must be finite")
        misses = self._root[:, ~kept] @ (self._mean[~kept] - held)
        return _least_squares(names, self._mean[kept], self._root[:, kept], misses, self._log_height)

    def dominates(self, other: "Kernel") -> bool:
        """Whether this kernel is at least as high as `other` everywhere, up to rounding.

        In coordinates z where `other` falls by |z|² / 2, this one falls by |Mz + d|² / 2. It must be flat wherever
        `other` is, and no steeper along any axis of M. Its lead is then a convex quadratic, whose minimum decides.
        """
        top = self.extend((*self._variables, *other._variables))
        under = other.extend(top._variables)
        lead, misses = top._log_height - under._log_height, top._root @ (under._mean - top._mean)
        if len(top._root) > len(under._root) or lead < 0.5 * misses @ misses - ROUNDING:
            return False
        units = _units(under._root)
        own, theirs = top._root / units, under._root / units
        slopes = own @ np.linalg.pinv(theirs)
        if (np.abs(slopes @ theirs - own) > ROUNDING * _units(own)).any():
            return False
        axes, steepness, _ = np.linalg.svd(slopes)
        if (steepness > 1 + ROUNDING).any():
            return False
        return bool(lead >= 0.5 * np.sum((axes.T @ misses) ** 2 / np.maximum(1 - steepness**2, _EPSILON)) - ROUNDING)

    def _without(self, variables: Iterable[str]) -> tuple[tuple[str, ...], NDArray[np.bool_]]:
        gone = set(variables)
        kept = [name not in gone for name in self._variables]
        return tuple(name for name in self._variables if name not in gone), np.array(kept, bool)


def thin(kernels: Sequence[Kernel]) -> list[int]:
    """The indices of the kernels that no other dominates, highest first. Their maximum is that of all, Eq. 8.

    Of equal kernels one stays. So does a kernel that only several others together cover.
    """
    kept: list[int] = []
    for k in sorted(range(len(kernels)), key=lambda k: -kernels[k].log_height):
        if not any(kernels[top].dominates(kernels[k]) for top in kept):
            kept = [top for top in kept if not kernels[k].dominates(kernels[top])] + [k]
    return kept


def _numbers(given: ArrayLike, what: str) -> Floats:
    try:
        return np.array(given, float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be made of numbers, in rows of one length, not {given!r}") from None


def _kernel(variables: tuple[str, ...], mean: Floats, root: Floats, log_height: float) -> Kernel:
    kernel = object.__new__(Kernel)
    kernel._variables, kernel._mean, kernel._root, kernel._log_height = variables, mean, root, log_height
    return kernel


def _units(rows: Floats) -> Floats:
    """Each column's length, or one. Rank is judged in these units, so that no variable's scale hides another."""
    lengths = np.sqrt((rows * rows).sum(axis=0))
    return np.where(lengths > 0, lengths, 1.0)


def _root_of(precision: Floats) -> Floats:
    diagonal = precision.diagonal()
    units = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    scaled = precision / np.outer(units, units)
    sizes, axes = np.linalg.eigh(scaled)
    if not np.allclose(scaled, scaled.T, rtol=0, atol=1e-9) or (sizes < -1e-9).any() or (diagonal < 0).any():
        raise InputError("a kernel's precision must be symmetric and non-negative definite")
    return np.asarray((axes[:, sizes > ROUNDING] * np.sqrt(sizes[sizes > ROUNDING])).T * units * (diagonal > 0))


def _least_squares(
    variables: tuple[str, ...], origin: Floats, rows: Floats, misses: Floats, log_height: float
) -> Kernel:
    """The kernel whose log is log_height - |rows (x - origin) - misses|² / 2."""
    units = _units(rows)
    left, sizes, right = np.linalg.svd(rows / units, full_matrices=False)
    rank = (sizes > ROUNDING).sum()
    left, sizes, right = left[:, :rank], sizes[:rank], right[:rank] * rows.any(axis=0)
    met = left.T @ misses
    unmet = misses - left @ met
    mean = origin + (met / sizes) @ right / units
    return _kernel(variables, mean, sizes[:, None] * right * units, log_height - 0.5 * float(unmet @ unmet))
