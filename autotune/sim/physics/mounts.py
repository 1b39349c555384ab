"""Bolometer mounts: a two-port whose second port is a barretter."""

import cmath
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from autotune.sim.physics.bias import Dc, Supply
from autotune.sim.physics.nominal import Element
from autotune.sim.physics.parts import Phasor, Smooth
from autotune.sim.physics.profiles import Profile
from autotune.sim.physics.sold import NOTHING, Sold, either_sign

REFERENCE_OHM = 200.0

TwoPort = Callable[[float], tuple[complex, complex, complex]]
"""S11, the product S21·S12, and S22, at a frequency in Hz."""


def loaded(s: tuple[complex, complex, complex], ohm: complex) -> tuple[complex, float]:
    """A mount's reflection, and the share of the incident power that its element takes."""
    s11, product, s22 = s
    g = (ohm - REFERENCE_OHM) / (ohm + REFERENCE_OHM)
    taken = 1 - (g * g.conjugate()).real
    return s11 + product * g / (1 - s22 * g), abs(product) * taken / abs(1 - s22 * g) ** 2


def efficiency(two_port: TwoPort, frequency_hz: float, ohm: complex) -> float:
    reflection, absorbed = loaded(two_port(frequency_hz), ohm)
    return absorbed / (1 - abs(reflection) ** 2)


def random_two_port(
    rng: np.random.Generator, efficiencies: tuple[float, float], reflections: tuple[float, float]
) -> TwoPort:
    """Any passive two-port whose efficiency and |S11| lie in the given ranges."""
    eta, reflection = Smooth(rng, *efficiencies), Smooth(rng, *reflections)
    input_phase, through_phase = Phasor(rng), Phasor(rng)
    slack = Phasor(rng, math.sqrt(rng.uniform()))

    @functools.lru_cache(maxsize=4)
    def at(frequency_hz: float) -> tuple[complex, complex, complex]:
        s11 = reflection(frequency_hz) * input_phase(frequency_hz)
        transfer = eta(frequency_hz) * through_phase(frequency_hz)
        # Passivity leaves S22 a disc of radius 1 − η.
        s22 = (1 - abs(transfer)) * slack(frequency_hz) - s11.conjugate() * transfer
        return s11, transfer * (1 - abs(s11) ** 2), s22

    return at


def cascade(front: TwoPort, back: TwoPort) -> TwoPort:
    @functools.lru_cache(maxsize=4)
    def at(frequency_hz: float) -> tuple[complex, complex, complex]:
        (a11, a, a22), (b11, b, b22) = front(frequency_hz), back(frequency_hz)
        bounce = 1 - a22 * b11
        return a11 + a * b11 / bounce, a * b / bounce**2, b22 + b * a22 / bounce

    return at


def measured_two_port(rows: list[list[float]]) -> TwoPort:
    """From rows of frequency, then the real and imaginary parts of S11, S21·S12 and S22."""
    table = np.array(rows)
    frequencies, values = table[:, 0], table[:, 1::2] + 1j * table[:, 2::2]
    # A chord between two points of a turning phasor is short, which would be loss made up.
    polar = [(np.abs(column), np.unwrap(np.angle(column))) for column in values.T]

    @functools.lru_cache(maxsize=4)
    def at(frequency_hz: float) -> tuple[complex, complex, complex]:
        s11, product, s22 = (
            cmath.rect(
                float(np.interp(frequency_hz, frequencies, magnitude)),
                float(np.interp(frequency_hz, frequencies, phase)),
            )
            for magnitude, phase in polar
        )
        return s11, product, s22

    return at


class Barretter:
    def __init__(
        self, rng: np.random.Generator, profile: Profile, sold: Sold = NOTHING, name: str = ""
    ) -> None:
        self._element = element = profile.element
        self._scale, self._rail_volts = element.working_ohm / REFERENCE_OHM, profile.rail_volts
        self._cold_ohm = element.cold_ohm * rng.uniform(0.98, 1.02)
        self._factor, self._exponent = element.factor * rng.uniform(0.98, 1.02), element.exponent
        self._slow_share, self._slow_s, self._slow_ohm = 0.0, math.inf, 0.0
        if drawn := sold.rng("barretter", name):
            self._exponent, top_mw = drawn.uniform(0.82, 1.0), drawn.uniform(26.0, 29.6)
            top_mw *= element.burn_out_w / Element().burn_out_w
            self._factor = (element.hottest_ohm - self._cold_ohm) / top_mw**self._exponent
            self._slow_share, self._slow_s = drawn.uniform(0.01, 0.03), drawn.uniform(3, 60)
        self._fast_factor = self._factor * (1 - self._slow_share)
        drawn = sold.rng("reactive-element", name)
        self._reactance_slope = either_sign(drawn, 0.02, 0.08) if drawn else 0.0
        self.leads_ohm = profile.leads_ohm + profile.leads_limit_ohm * rng.uniform(-1, 1)
        self.heat_w = 0.0
        """The steady power that would keep the wire as hot as it is now."""
        self.peak_w = 0.0
        self.burnt = False
        self.open = False

    @property
    def conducts(self) -> bool:
        return not (self.burnt or self.open)

    @property
    def soaks(self) -> bool:
        return self._slow_share > 0

    def resistance_ohm(self, heat_w: float, warming_k: float) -> float:
        rise = self._fast_factor * math.pow(heat_w * 1e3, self._exponent)
        return self._cold_ohm + self._element.ohm_per_k * warming_k + rise + self._slow_ohm

    def impedance(self, resistance_ohm: float) -> complex:
        """At RF, as the mount's port 2 sees it. The mount is built for the element at its R2."""
        ohm = resistance_ohm / self._scale
        if self._reactance_slope:
            return complex(ohm, self._reactance_slope * (ohm - REFERENCE_OHM))
        return ohm

    def swing_w(self, rf_w: float, period_s: float, share: float, by_volts: bool) -> float:
        """Its heat over the mean, so far into the on half of a square wave of `rf_w`.

        No bias is quick enough to follow. At a fixed voltage, though, the DC gives way by itself.
        """
        ohm = self.resistance_ohm(self.heat_w, 0.0)
        feedback = 1 + by_volts * self._exponent * (ohm - self._cold_ohm) / ohm
        half = period_s / 2 * feedback / self._element.time_constant_s
        return rf_w / 2 / feedback * (1 - 2 * math.exp(-share * half) / (1 + math.exp(-half)))

    def soak(self, seconds: float) -> None:
        """The wire's supports warm slowly, and bring the last of its rise."""
        steady = self._slow_share * self._factor * math.pow(self.heat_w * 1e3, self._exponent)
        self._slow_ohm = steady + (self._slow_ohm - steady) * math.exp(-seconds / self._slow_s)

    def heat(self, power_w: Callable[[float], float], warming_k: float, seconds: float) -> None:
        """Take `power_w(resistance)` for so many seconds."""
        steady, low, high = self.heat_w, 0.0, 4 * self._element.burn_out_w
        for _ in range(60):
            # Newton's method on the heat balance, bracketed because compliance puts a kink in it.
            excess = power_w(self.resistance_ohm(steady, warming_k)) - steady
            if abs(excess) < 1e-11:
                break
            low, high = (steady, high) if excess > 0 else (low, steady)
            nudged = power_w(self.resistance_ohm(steady + 1e-8, warming_k)) - steady - 1e-8
            steady = max(steady + excess / max((excess - nudged) / 1e-8, 0.2), 0.0)
            if not low <= steady <= high:
                steady = (low + high) / 2
        self.heat_w = steady + (self.heat_w - steady) * math.exp(
            -seconds / self._element.time_constant_s
        )
        self.peak_w = max(self.peak_w, self.heat_w)
        self.burnt = self.burnt or self.heat_w >= self._element.burn_out_w

    def supplied(
        self,
        supply: Supply,
        in_parallel: int,
        rf_w: Callable[[float], float],
        warming_k: float,
        seconds: float,
    ) -> Dc:
        """Barretters in parallel are taken to share the current equally."""

        def power_w(ohm: float) -> float:
            amps = supply.across((ohm + self.leads_ohm) / in_parallel).amps / in_parallel
            return amps * amps * ohm + rf_w(ohm)

        self.heat(power_w, warming_k, seconds)
        ohm = self.resistance_ohm(self.heat_w, warming_k) + self.leads_ohm
        return supply.across(ohm / in_parallel if self.conducts else math.inf)

    def balanced(
        self, held_ohm: float, rf_w: Callable[[float], float], warming_k: float, seconds: float
    ) -> Dc:
        """A bridge adds the DC that keeps element and leads at `held_ohm`, and cannot cool."""
        ohm = held_ohm - self.leads_ohm
        rise = max(ohm - self.resistance_ohm(0.0, warming_k), 0.0)
        needed_w = math.pow(rise / self._fast_factor, 1 / self._exponent) / 1e3
        dc_w = max(needed_w - rf_w(ohm), 0.0)
        self.heat((lambda _: needed_w) if dc_w else rf_w, warming_k, seconds)
        if not self.conducts:
            return Dc(self._rail_volts, 0.0, True)
        amps = math.sqrt(dc_w / ohm)
        return Dc(amps * held_ohm, amps, False)


@dataclass(frozen=True)
class Mount:
    two_port: TwoPort
    barretter: Barretter
    behind_adaptor: str | None = None
    band_hz: tuple[float, float] | None = None
