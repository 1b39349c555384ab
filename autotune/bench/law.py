"""What the bench file says a tuner's probe does at each depth."""

import numpy as np

from autotune.bench.schema import TunerEntry

KNEE = 0.05
"""Above this susceptance a probe's effect grows about exponentially, and below it linearly."""


def susceptance_of(reflection: float) -> float:
    return float(2 * reflection / np.sqrt(1 - reflection**2))


def reflection_of(susceptance: float) -> float:
    return float(susceptance / np.hypot(2, susceptance))


class DepthLaw:
    """Shunt susceptance against depth, from a nominal law or a table."""

    def __init__(self, tuner: TunerEntry) -> None:
        if tuner.law:
            self._knee = tuner.law.scale
            self._depths = np.array(tuner.probe.limits)
            self._logs = self._depths / tuner.law.decay_mm
        else:
            self._knee = KNEE
            self._depths, reflections = np.array(tuner.table).T
            self._logs = np.log1p([susceptance_of(r) / KNEE for r in reflections])

    def susceptance(self, depth_mm: float) -> float:
        return float(self._knee * np.expm1(np.interp(depth_mm, self._depths, self._logs)))

    def depth_mm(self, susceptance: float) -> float:
        return float(np.interp(np.log1p(susceptance / self._knee), self._logs, self._depths))
