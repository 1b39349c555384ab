"""What a tuner's probe is expected to do at each depth."""

from collections.abc import Sequence
from typing import Self

import numpy as np

KNEE = 0.05
"""Above this susceptance a probe's effect grows about exponentially, and below it linearly."""


def susceptance_of(reflection: float) -> float:
    return float(2 * reflection / np.sqrt(1 - reflection**2))


def reflection_of(susceptance: float) -> float:
    return float(susceptance / np.hypot(2, susceptance))


class DepthLaw:
    """Shunt susceptance against depth. Make one with `exponential` or `from_table`."""

    def __init__(self, knee: float, depths_mm: Sequence[float], logs: Sequence[float]) -> None:
        self._knee, self._depths, self._logs = knee, np.array(depths_mm), np.array(logs)

    @classmethod
    def exponential(cls, scale: float, decay_mm: float, limits_mm: tuple[float, float]) -> Self:
        """Susceptance = scale·(exp(depth/decay) − 1), between the probe's limits."""
        return cls(scale, limits_mm, [depth / decay_mm for depth in limits_mm])

    @classmethod
    def from_table(cls, rows: Sequence[tuple[float, float]]) -> Self:
        """From rows of depth in mm and the magnitude of the reflection, both rising."""
        logs = np.log1p([susceptance_of(reflection) / KNEE for _, reflection in rows])
        return cls(KNEE, [depth for depth, _ in rows], logs.tolist())

    def susceptance(self, depth_mm: float) -> float:
        return float(self._knee * np.expm1(np.interp(depth_mm, self._depths, self._logs)))

    def depth_mm(self, susceptance: float) -> float:
        return float(np.interp(np.log1p(susceptance / self._knee), self._logs, self._depths))
