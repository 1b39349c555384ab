"""The slow tail of a power detector's response, and how long it has to be waited for. No I/O."""

import math
from collections.abc import Sequence
from statistics import fmean

_SHORTEST_S, _LONGEST_S = 0.3, 5.0
"""A quicker tail is over within one reading. A slower one cannot be told from a drifting zero."""
_USUAL_S = 2.0
"""A thermoelectric sensor's, for a tail that is too small to time."""


class Settling:
    """Follows a detector's power, to know how much of its steps it has still to show."""

    def __init__(self) -> None:
        self.share = 0.0
        """Of a step, what comes slowly."""
        self.seconds = _USUAL_S
        self._watts = self._pending_w = self._at_s = 0.0

    def moved_to(self, watts: float, at_s: float) -> None:
        """Steps are added up without their signs, so this errs toward waiting."""
        self._pending_w = self._pending(at_s) + abs(watts - self._watts)
        self._watts, self._at_s = watts, max(at_s, self._at_s)

    def scaled(self, factor: float, at_s: float) -> None:
        self.moved_to(factor * self._watts, at_s)

    def wait_s(self, tolerance_w: float, now_s: float) -> float:
        left_w = self.share * self._pending(now_s)
        return self.seconds * math.log(left_w / tolerance_w) if left_w > tolerance_w else 0.0

    def learn(self, step_w: float, tail: Sequence[tuple[float, float]], noise_w: float) -> None:
        """From readings after the RF went off, each with its seconds since then."""
        half = len(tail) // 2
        (early_s, early_w), (late_s, late_w) = (
            (fmean(s for s, _ in part), fmean(w for _, w in part))
            for part in (tail[:half], tail[half:])
        )
        if abs(late_w) > 3 * noise_w / math.sqrt(half) and early_w / late_w > 0:
            decay = max(math.log(early_w / late_w), 1e-9)
            self.seconds = min(max((late_s - early_s) / decay, _SHORTEST_S), _LONGEST_S)
        self.share = abs(early_w) * math.exp(early_s / self.seconds) / step_w

    def _pending(self, at_s: float) -> float:
        return self._pending_w * math.exp(-max(at_s - self._at_s, 0.0) / self.seconds)
