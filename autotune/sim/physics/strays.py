"""What makes the auxiliary arm wander, and the waves that leak past the circuit."""

import cmath
import math

from autotune.sim.physics.parts import Phasor, amplitude
from autotune.sim.physics.sold import Sold, either_sign

_AIR_SWING_K = 0.3
_LEAK_SCATTER = 0.1


class ArmChanges:
    """Loss and phase that the arm's dials do not show."""

    def __init__(self, sold: Sold) -> None:
        self._switch = sold.rng("auxiliary-switch")
        self._switch_rms = self._seated = self._at_full_power = (0.0, 0.0)
        self._degrees_per_k, self._air_period_s, self._air_phase = 0.0, math.inf, 0.0
        if self._switch:
            self._switch_rms = self._switch.uniform(0.01, 0.03), self._switch.uniform(0.1, 0.3)
        if rng := sold.rng("arm-power"):
            self._at_full_power = either_sign(rng, 0.01, 0.03), either_sign(rng, 0.1, 0.3)
        if rng := sold.rng("arm-cable"):
            self._degrees_per_k = either_sign(rng, 1, 3)
            self._air_period_s, self._air_phase = rng.uniform(600, 1200), rng.uniform(0, math.tau)

    def switched(self) -> None:
        if rng := self._switch:
            self._seated = rng.normal(0, self._switch_rms[0]), rng.normal(0, self._switch_rms[1])

    def at(self, time: float, warming_k: float, share_of_full_power: float) -> tuple[float, float]:
        """In dB and degrees, rounded to −115 dB so that a still bench need not be solved anew."""
        cycle = math.sin(self._air_phase + math.tau * time / self._air_period_s)
        loss_db = self._seated[0] + self._at_full_power[0] * share_of_full_power
        degrees = self._seated[1] + self._at_full_power[1] * share_of_full_power
        degrees += self._degrees_per_k * (warming_k + _AIR_SWING_K * cycle)
        return round(loss_db, 5), round(degrees, 4)


class Leaks:
    """For a unit wave from the source."""

    def __init__(self, sold: Sold) -> None:
        self._joints = sold.rng("arm-3-leakage")
        self._into_arm_3 = self._into_analyser = None
        self._directions = (0.0, 0.0)
        self.joint = 1 + 0j
        """The factor by which the last connection changed the leak into arm 3."""
        if rng := self._joints:
            self._into_arm_3 = Phasor(rng, amplitude(rng.uniform(60, 90)))
            self._directions = either_sign(rng, 1, 1), either_sign(rng, 1, 1)
        if rng := sold.rng("analyser-leakage"):
            self._into_analyser = Phasor(rng, amplitude(rng.uniform(100, 120)))

    def reconnected(self) -> None:
        if rng := self._joints:
            self.joint = 1 + complex(*rng.normal(0, _LEAK_SCATTER / math.sqrt(2), 2))

    def into_arm_3(self, frequency_hz: float, beta: float, x_mm: float, y_mm: float) -> complex:
        """It passes through T_x's and T_y's slots, so its path moves with their carriages."""
        if self._into_arm_3 is None:
            return 0j
        path_mm = self._directions[0] * x_mm + self._directions[1] * y_mm
        return self._into_arm_3(frequency_hz) * cmath.exp(-1j * beta * path_mm)

    def into_analyser(self, frequency_hz: float) -> complex:
        return self._into_analyser(frequency_hz) if self._into_analyser else 0j
