"""A bound on what a power detector still shows of the levels that it has had."""

import math

import anyio

_SHARE, _SECONDS = 0.005, 3.0
"""Thermoelectric sensors are sold with 0.3 % and 2 s. A level also outlasts its last reading."""


class Tail:
    def __init__(self) -> None:
        self._watts, self._at_s = 0.0, -math.inf

    def note(self, watts: float) -> None:
        if _SHARE * watts > self.left_w():
            self._watts, self._at_s = watts, anyio.current_time()

    def left_w(self) -> float:
        return _SHARE * self._watts * math.exp((self._at_s - anyio.current_time()) / _SECONDS)
