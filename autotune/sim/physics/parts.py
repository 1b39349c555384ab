"""Waveguide parts, with their hidden values drawn from a seed and smooth in frequency."""

import cmath
import functools
import math

import numpy as np

from autotune.sim.physics.network import Matrix
from autotune.sim.physics.nominal import NEPERS_PER_DB, Probe
from autotune.sim.physics.profiles import COAXIAL_COUPLER_LOSS_DB, COUPLER_LOSS_DB, Profile

_SHORTED = 50.0
"""Decay lengths, beyond which a probe is a short whatever its travel is said to be."""


def amplitude(loss_db: float) -> float:
    return math.exp(-loss_db * NEPERS_PER_DB)


class Smooth:
    """A value that wanders between two bounds across the band, uniform at any one frequency."""

    def __init__(self, rng: np.random.Generator, low: float, high: float) -> None:
        self._low, self._high = low, high
        self._start, self._per_hz = rng.uniform(0, 2 * math.pi), rng.uniform(0.2, 0.8) / 1e9

    def __call__(self, frequency_hz: float) -> float:
        swing = math.asin(math.sin(self._start + self._per_hz * frequency_hz)) / math.pi + 0.5
        return self._low + (self._high - self._low) * swing


class Phasor:
    """A fixed magnitude whose phase turns with frequency, as behind up to 0.3 ns of delay."""

    def __init__(self, rng: np.random.Generator, magnitude: float = 1.0) -> None:
        self._magnitude = magnitude
        self._start, self._delay_s = rng.uniform(0, 2 * math.pi), rng.uniform(0, 0.3e-9)

    def __call__(self, frequency_hz: float) -> complex:
        return cmath.rect(self._magnitude, self._start - 2 * math.pi * frequency_hz * self._delay_s)


def connector(rng: np.random.Generator, profile: Profile) -> Phasor:
    """The reflection of a mated pair, which is a lossless discontinuity."""
    vswr = rng.uniform(*profile.connector_vswr)
    return Phasor(rng, (vswr - 1) / (vswr + 1))


class Coupler:
    """Port 0 passes to port 1 and couples to port 2; port 1 couples to port 3."""

    def __init__(
        self,
        rng: np.random.Generator,
        coupling_db: float,
        loss_db: float,
        *,
        out_of_band: bool = False,
        directivity_db: tuple[float, float] = (30.0, 40.0),
    ) -> None:
        self._loss_db = loss_db
        poor = directivity_db[0] < 30
        self._least_db = COAXIAL_COUPLER_LOSS_DB if poor else COUPLER_LOSS_DB
        self._coupling, self._out_of_band = amplitude(coupling_db), out_of_band
        directivity_db, match_db = ((10, 20), 15) if out_of_band else (directivity_db, 32)
        self._leaks = [Phasor(rng, amplitude(rng.uniform(*directivity_db))) for _ in range(2)]
        self._matches = [Phasor(rng, amplitude(match_db)) for _ in range(4)]
        self.at = functools.lru_cache(maxsize=1)(self._scattering)

    def _scattering(self, frequency_hz: float) -> Matrix:
        c = 1j * self._coupling
        t = math.sqrt(1 - self._coupling**2)
        d, e = (self._coupling * leak(frequency_hz) for leak in self._leaks)
        s = np.array([[0, t, c, d], [t, 0, e, c], [c, e, 0, t], [d, c, t, 0]], complex)
        s += np.diag([match(frequency_hz) for match in self._matches])
        # Imperfections with free phases add up to a little gain; loss takes it away again.
        if self._out_of_band:
            # Here the gain is large, so only the combinations of waves that would gain lose it.
            left, gains, right = np.linalg.svd(s)
            s = (left * np.minimum(gains, 1.0)) @ right
        elif self._loss_db < self._least_db:
            # So little loss hides no gain: this is the nearest coupler that has neither.
            left, _, right = np.linalg.svd(s)
            s = amplitude(self._loss_db) * left @ right
        s /= max(float(np.linalg.norm(s, 2)), 1.0)
        s *= amplitude(max(self._loss_db - self._least_db, 0.0))
        return s


class Tuner:
    """A slide-screw tuner. Its carriage counts up from port 0."""

    def __init__(
        self, rng: np.random.Generator, profile: Profile, as_sold: np.random.Generator | None = None
    ) -> None:
        self._profile = profile
        self._scale = profile.law.scale * rng.uniform(0.8, 1.2) * profile.law_error
        self._decay_mm = profile.law.decay_mm * rng.uniform(0.95, 1.05)
        self._origin_mm = rng.uniform(5, 25) - profile.carriage.low
        self._tilt_per_mm = rng.uniform(-0.001, 0.001)
        self._length_mm = profile.carriage.travel - profile.carriage.low + 30
        # Most of the time all tuners but one stand still.
        self.at = functools.lru_cache(maxsize=2)(self.__call__)
        self.loss_db = 0.0
        self._slot: tuple[Phasor, int] | None = None
        """The reflection of its slot, and the port at which that lies."""
        if as_sold:
            self.loss_db = as_sold.uniform(0.05, 0.1)
            step = Phasor(as_sold, amplitude(as_sold.uniform(25, 35)))
            self._slot = step, int(as_sold.integers(2))

    def susceptance(self, carriage_mm: float, depth_mm: float, law: Probe | None = None) -> float:
        if rows := (law or self._profile.law).rows:
            logs = [math.log1p(b / self._profile.law.scale) for _, b in rows]
            shape = math.expm1(np.interp(depth_mm, [mm for mm, _ in rows], logs))
        elif self._profile.depth_power is None:
            shape = math.expm1(min(depth_mm / self._decay_mm, _SHORTED))
        else:
            full = self._profile.probe.travel
            fraction = max(depth_mm, 0.0) / full
            shape = math.expm1(full / self._decay_mm) * fraction**self._profile.depth_power
        middle_mm = self._profile.carriage.travel / 2
        return self._scale * shape * (1 + self._tilt_per_mm * (carriage_mm - middle_mm))

    def __call__(
        self,
        gamma: complex,
        carriage_mm: float,
        depth_mm: float,
        frequency_hz: float = 0.0,
        harmonic: int = 1,
        *high_mm: float,
    ) -> list[list[complex]]:
        """A second probe adds to the first, wherever it is left."""
        b, carrier_hz = 0.0, frequency_hz / harmonic
        for high, mm in enumerate((depth_mm, *high_mm)):
            law = self._law(bool(high), carrier_hz)
            # The probe is a capacitance.
            factor = frequency_hz / law.at_hz if law.at_hz else harmonic
            factor *= 1.0 if high else self._profile.low_probe_factor
            b += factor * self.susceptance(carriage_mm, mm, law)
        y = complex(self._profile.tuner_loss * b * b, b)
        before = cmath.exp(-gamma * (self._origin_mm + carriage_mm))
        after = cmath.exp(-gamma * self._length_mm) / before
        reflection, through = -y / (2 + y), 2 / (2 + y) * before * after
        ends = [reflection * before**2, reflection * after**2]
        if self._slot:
            # A thin post's reflection turns by atan(b/2). A thick probe's reference planes move
            # as it goes in, and take two thirds of that back.
            body = cmath.rect(amplitude(self.loss_db), 2 / 3 * math.atan(b / 2))
            step, port = self._slot[0](frequency_hz), self._slot[1]
            near, far, through = body * ends[port], body * ends[1 - port], body * through
            bounce = 1 + step.conjugate() * near
            ends[port] = (step + near) / bounce
            ends[1 - port] = far - step.conjugate() * through**2 / bounce
            through *= math.sqrt(1 - abs(step) ** 2) / bounce
        lost = amplitude(self._profile.tuner_loss_db)  # Half of it on either side.
        return [[lost * ends[0], lost * through], [lost * through, lost * ends[1]]]

    def _law(self, high: bool, frequency_hz: float) -> Probe:
        p = self._profile
        own = [t for t in p.tables if ((t.at_hz or 0.0) >= p.crossover_hz) == high] or p.tables
        return min(own, key=lambda t: abs((t.at_hz or 0.0) - frequency_hz), default=p.law)


class AuxiliaryArm:
    """A switch, a phase shifter and an attenuator, as one two-port."""

    def __init__(self, rng: np.random.Generator, isolation_db: float) -> None:
        self._isolation_db = isolation_db
        self._db_scale, self._degree_scale = rng.uniform(0.95, 1.05, 2)
        self._degrees_per_db = rng.uniform(-0.2, 0.2)
        self._swing_db, self._swing_phase = rng.uniform(0, 0.2), rng.uniform(0, 2 * math.pi)
        self._phase = Phasor(rng)
        self._matches = {on: [Phasor(rng, amplitude(32)) for _ in range(2)] for on in (False, True)}

    def __call__(
        self,
        frequency_hz: float,
        on: bool,
        dial_db: float,
        dial_degrees: float,
        change: tuple[float, float] = (0.0, 0.0),
        harmonic: int = 1,
    ) -> list[list[complex]]:
        """`change` is in dB and degrees, beyond what the dials say."""
        turn = harmonic * math.radians(self._degree_scale * dial_degrees)
        loss_db = self._db_scale * dial_db + (0.3 if on else self._isolation_db) + change[0]
        loss_db += self._swing_db * (1 + math.sin(turn + self._swing_phase)) / 2
        turn += math.radians(self._degrees_per_db * dial_db + change[1])
        through = cmath.rect(amplitude(loss_db), -turn) * self._phase(frequency_hz)
        near, far = (match(frequency_hz) for match in self._matches[on])
        return [[near, through], [through, far]]
