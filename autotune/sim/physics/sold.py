"""Parts as they are sold: which of them a bench has, and the random stream of each."""

import math
import zlib
from collections.abc import Collection

import numpy as np


class Sold:
    """Each part draws from streams of its own, so it is the same alone as among the others."""

    def __init__(self, seed: int = 0, names: Collection[str] = ()) -> None:
        self._seed, self._names = seed, names

    def __contains__(self, part: str) -> bool:
        return part in self._names

    def rng(self, part: str, which: str = "") -> np.random.Generator | None:
        """None if the bench does not have the part."""
        return self.stream(part, which) if part in self else None

    def stream(self, part: str, which: str = "") -> np.random.Generator:
        return np.random.default_rng([self._seed, 3, zlib.crc32(f"{part} {which}".encode())])


NOTHING = Sold()


def either_sign(rng: np.random.Generator, low: float, high: float) -> float:
    return float(rng.choice([-1.0, 1.0]) * rng.uniform(low, high))


class Wander:
    """A smooth function of position, whose mean over the travel is 0 and whose peak is `size`."""

    _PERIODS_MM = ((5.0, 8.0), (8.0, 14.0), (14.0, 24.0), (24.0, 40.0))

    def __init__(self, rng: np.random.Generator, size: float, travel_mm: float) -> None:
        self._terms = [
            (rng.uniform(0.5, 1), 2 * math.pi / rng.uniform(*span), rng.uniform(0, 2 * math.pi))
            for span in self._PERIODS_MM
        ]
        along = np.linspace(0, travel_mm, 501)
        shape = np.sum([a * np.sin(k * along + phase) for a, k, phase in self._terms], axis=0)
        self._mean = float(shape.mean())
        self._scale = size / float(np.abs(shape - self._mean).max())

    def __call__(self, position_mm: float) -> float:
        shape = sum(a * math.sin(k * position_mm + phase) for a, k, phase in self._terms)
        return self._scale * (shape - self._mean)
