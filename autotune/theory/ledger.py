"""A set of named inputs, each with its value, its uncertainty and who shares its error."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import Literal

import numpy as np

from autotune.theory.model import Number, Values

Shape = Literal["normal", "rectangular", "arcsine"]
_DIVISOR = {"normal": 1.0, "rectangular": math.sqrt(3), "arcsine": math.sqrt(2)}


@dataclass(frozen=True)
class Influence:
    source: str
    value: float
    width: float
    """A standard deviation if the shape is normal, and otherwise a limit."""
    shape: Shape
    shared_by: str
    """Influences of one name that agree in this have one and the same error."""
    dof: float = math.inf

    @property
    def u(self) -> float:
        return self.width / _DIVISOR[self.shape]


class Ledger:
    def __init__(self, point: str, repeat: int) -> None:
        """`point` is a name that a measurement shares with its repeats and no others."""
        self.point, self.repeat = point, f"{point}#{repeat}"
        self.all: dict[str, Influence] = {}

    def values(self) -> dict[str, float]:
        return {name: entry.value for name, entry in self.all.items()}

    def limit(self, name: str, source: str, value: float, limit: float, shared_by: str) -> None:
        self.all[name] = Influence(source, value, limit, "rectangular", shared_by)

    def any_phase(self, name: str, source: str, value: float, size: float, shared_by: str) -> None:
        """For an error of known size and unknown phase."""
        self.all[name] = Influence(source, value, size, "arcsine", shared_by)

    def normal(
        self, name: str, source: str, value: float, u: float, shared_by: str, dof: float = math.inf
    ) -> None:
        self.all[name] = Influence(source, value, u, "normal", shared_by, dof)

    def mean(self, name: str, source: str, values: Sequence[float], noise: float = 0.0) -> None:
        """A few readings can by chance scatter far less than their detector's known `noise`."""
        count = len(values)
        scatter = stdev(values) if count > 1 else 0.0
        dof = max(count - 1, 1) if scatter > 2 * noise else math.inf
        u = max(scatter, noise) / math.sqrt(count)
        self.normal(name, source, fmean(values), u, self.repeat, dof)

    def spread(self, function: Callable[[Values], Number], without: Collection[str] = ()) -> float:
        """The standard uncertainty of a function of the inputs, some of them held exact."""
        nudges = np.eye(len(self.all) + 1)
        x = {
            name: entry.value + (name not in without) * entry.u * nudges[n]
            for n, (name, entry) in enumerate(self.all.items(), 1)
        }
        with np.errstate(invalid="ignore"):
            results = function(x)
        return float(np.linalg.norm(results - results[0]))
