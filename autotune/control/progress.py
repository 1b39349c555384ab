"""Whether a search is still gaining."""

import math

from autotune.control.positioner import Setting

_GAINING = 0.7
"""A reading that is not so much under the best is idle."""
_NEAR = 10.0
"""A null that stops gaining within 20 dB of its aim has met the motors' repeatability."""
_NEAR_PATIENCE = 3
PATIENCE = 5


def has_stalled(best: float, latest: float, aim: float) -> bool:
    """Whether the best reading was near the aim, and the latest has gained nothing on it."""
    return best <= _NEAR * aim and latest >= _GAINING * best


class Progress:
    def __init__(self, start: Setting, *, phased: bool, aim: float, enough: float) -> None:
        self._phased, self._near, self._enough = phased, _NEAR * aim, enough
        self.best = self.last = (math.inf, start)
        self.idle = self.fresh_starts = 0

    def tell(self, setting: Setting, signal: complex) -> None:
        self.idle = 0 if abs(signal) < _GAINING * self.best[0] else self.idle + 1
        self.last = (abs(signal), setting)
        self.best = min(self.best, self.last)

    def start_afresh(self, *, forgetting: bool) -> None:
        self.idle, self.fresh_starts = 0, self.fresh_starts + 1
        if forgetting:
            self.best = self.last

    @property
    def spent(self) -> bool:
        """Sweeps are slow. A poor null is worth one fresh start, in case steps were lost."""
        if self.best[0] > self._enough:
            return False
        if self._phased or self.best[0] <= self._near:
            return self.idle >= _NEAR_PATIENCE
        return self.idle >= PATIENCE and self.fresh_starts > 0
