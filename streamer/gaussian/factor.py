"""The factors that a conditional Gaussian model is a product of, Eq. 17."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from streamer.errors import InputError
from streamer.gaussian.kernel import Kernel

Configuration = tuple[Hashable, ...]


@dataclass(frozen=True)
class Factor:
    """A kernel for each configuration of the `discrete` variables. One that `table` lacks is impossible."""

    discrete: Sequence[str]
    table: Mapping[Configuration, Kernel]

    def __post_init__(self) -> None:
        if isinstance(self.discrete, str) or len(set(self.discrete)) < len(self.discrete):
            raise InputError(f"the discrete variables {self.discrete!r} are not a sequence of different names")
        for values, kernel in self.table.items():
            if not isinstance(values, tuple) or len(values) != len(self.discrete):
                raise InputError(f"{values!r} is not a tuple with a value for each of {tuple(self.discrete)}")
            if not isinstance(kernel, Kernel):
                raise InputError(f"the entry for {values!r} is not a Kernel; Factor.of_chances takes numbers")

    @staticmethod
    def of_chances(discrete: Sequence[str], chances: Mapping[Configuration, float]) -> "Factor":
        """A factor with no continuous variables."""
        if not all(0 <= chance < math.inf for chance in chances.values()):
            raise InputError(f"the chances of {discrete!r} must be finite numbers from 0 up")
        return Factor(discrete, {key: Kernel(log_height=math.log(each)) for key, each in chances.items() if each})

    @property
    def continuous(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for kernel in self.table.values() for name in kernel.variables))

    def fix(self, values: Mapping[str, Any]) -> "Factor":
        """A factor of the other variables, with those named, of either kind, held at `values`."""
        free = [k for k, name in enumerate(self.discrete) if name not in values]
        table = {
            tuple(key[k] for k in free): kernel.fix(values)
            for key, kernel in self.table.items()
            if all(values.get(name, value) == value for name, value in zip(self.discrete, key, strict=True))
        }
        return Factor([self.discrete[k] for k in free], table)
