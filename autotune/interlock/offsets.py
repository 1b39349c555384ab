"""A source-meter's offsets, found by reversing its polarity, and the errors that are left.

The element cannot tell which way the current flows, and the offsets do not reverse with it. One
reversal shows a mixture of the two offsets; a cold one and a hot one show different mixtures.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from autotune.devices import BiasBridge, BiasSupply, DcAccuracy, DcReading
from autotune.theory.readings import BiasErrors

_SLOPE_LIMIT = 0.1
"""How well the element's law gives the slope of its resistance against power."""
_NOISE = 1e-5
"""Of one reading, at one power-line cycle."""
_UNKNOWN_METER = DcAccuracy(1.5e-4, 1.5e-3, 5.5e-4, 6e-6)
"""For a driver that tells none: a Keithley 2400 on the ranges above the element's needs."""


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


def bias_errors(bias: BiasSupply | BiasBridge, offsets: Offsets | None) -> BiasErrors | None:
    """What is left of a source-meter's errors, less these offsets. A bridge has none."""
    if not isinstance(bias, BiasSupply):
        return None
    sheet: DcAccuracy = bias.accuracy() if hasattr(bias, "accuracy") else _UNKNOWN_METER
    gain = sheet.volts_gain + sheet.amps_gain
    if offsets:
        return BiasErrors(volts_offset=0.0, amps_offset=math.sqrt(3) * offsets.amps_u, gain=gain)
    return BiasErrors(volts_offset=sheet.volts_offset, amps_offset=sheet.amps_offset, gain=gain)


def expected_bias_errors(bias: BiasSupply | BiasBridge) -> BiasErrors | None:
    """Before any element has been warmed."""
    return bias_errors(bias, Offsets() if getattr(bias, "reversible", False) else None)
