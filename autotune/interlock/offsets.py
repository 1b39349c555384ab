"""A source-meter's offsets, found by reversing its polarity.

The element cannot tell which way the current flows, and the offsets do not reverse with it. One
reversal shows a mixture of the two offsets; a cold one and a hot one show different mixtures.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from autotune.devices import DcReading

_SLOPE_LIMIT = 0.1
"""How well the element's law gives the slope of its resistance against power."""
_NOISE = 1e-5
"""Of one reading, at one power-line cycle."""


@dataclass(frozen=True)
class Reversal:
    """Readings at nearly the same power. `forward` is the mean of one before and one after."""

    forward: DcReading
    backward: DcReading

    @classmethod
    def of(cls, readings: Sequence[DcReading]) -> "Reversal":
        before, backward, after = readings
        forward = DcReading((before.volts + after.volts) / 2, (before.amps + after.amps) / 2)
        return cls(forward, backward)

    @property
    def reversed(self) -> bool:
        return self.backward.volts < 0 and self.backward.amps < 0

    def equation(self, slope: float) -> tuple[list[float], float, float]:
        """The weights of the two offsets, what they add up to, and that sum's uncertainty.

        `slope` is d(ln R)/d(ln P), which allows for the two powers' not being quite equal.
        """
        volts = (self.forward.volts - self.backward.volts) / 2
        amps = (self.forward.amps - self.backward.amps) / 2
        in_volts = (self.forward.volts + self.backward.volts) / 2 / volts
        in_amps = (self.forward.amps + self.backward.amps) / 2 / amps
        heating = slope * (in_volts + in_amps)
        weights = [(1 - slope) / volts, -(1 + slope) / amps]
        return (
            weights,
            in_volts - in_amps - heating,
            float(np.hypot(_SLOPE_LIMIT * heating, _NOISE)),
        )


@dataclass(frozen=True)
class Offsets:
    volts: float = 0.0
    amps: float = 0.0
    amps_u: float = 0.0
    """What is left, as the current offset that would spoil a resistance as much."""

    @classmethod
    def found(cls, cold: Reversal, hot: Reversal, slope: float) -> "Offsets":
        (first, at_cold, _), (second, at_hot, u) = cold.equation(0.0), hot.equation(slope)
        volts, amps = np.linalg.solve([first, second], [at_cold, at_hot]).tolist()
        return cls(volts, amps, u * hot.forward.amps)

    def removed(self, reading: DcReading) -> DcReading:
        return DcReading(reading.volts - self.volts, reading.amps - self.amps)
