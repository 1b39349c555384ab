"""Detectors other than power sensors: a network analyser's receivers, and square-law detectors."""

import cmath
import math
from collections import deque
from collections.abc import Callable

import numpy as np

from autotune.sim.physics.detection import RECEIVER_NOISE_S
from autotune.sim.physics.meters import PowerSensor
from autotune.sim.physics.parts import Phasor, amplitude
from autotune.sim.physics.profiles import Profile

_GAIN_LIMIT_DB = 0.2
_DEGREES_PER_DB = 10.0
"""Its phase noise, for each dB of amplitude noise."""
_PICKUP_W = 20e-12
"""What the modulation's reference couples into a detector's leads."""
_STEPS_KEPT = 8


class Receiver(PowerSensor):
    """Tuned to the carrier, so it sees no harmonics, and has no offset to be zeroed."""

    def __init__(self, rng: np.random.Generator, profile: Profile, top_w: float) -> None:
        super().__init__(rng, profile, top_w, None)
        gain_db = rng.uniform(-_GAIN_LIMIT_DB, _GAIN_LIMIT_DB)
        self._gain = Phasor(rng, amplitude(gain_db + profile.pad_db))
        self._crosstalk = Phasor(rng, amplitude(-profile.crosstalk_db))
        self._held = 0j

    def shows(
        self, wave: complex, others: complex, hz: float, time: float, seconds: float
    ) -> complex:
        """In √W at the analyser's port. `others` is the sum of what the other receivers take."""
        p, rng, spread = self._profile, self._rng, math.sqrt(RECEIVER_NOISE_S / seconds)
        wave += self._crosstalk(hz) * others
        if wave:
            wave *= math.sqrt(self._bent(abs(wave) ** 2)) / abs(wave)
        noise_db, degrees = rng.normal(0, p.receiver_noise_db * spread, 2) * (1, _DEGREES_PER_DB)
        wave *= cmath.rect(amplitude(noise_db), math.radians(degrees))
        wave += complex(*rng.normal(0, math.sqrt(p.receiver_floor_w / 2) * spread, 2))
        if time >= self.frozen_until:
            self._held = wave * self._gain(hz)
        return self._held


class SquareLaw(PowerSensor):
    """Gives volts in proportion to the RF power, of any frequency, and follows the modulation."""

    def __init__(self, rng: np.random.Generator, profile: Profile, top_w: float) -> None:
        super().__init__(rng, profile, top_w, None)
        gain = amplitude(rng.uniform(-_GAIN_LIMIT_DB, _GAIN_LIMIT_DB)) ** 2
        # The first harmonic of a square wave, rms, and late by the detector's own response.
        size = gain * profile.volts_per_w * math.sqrt(2) / math.pi
        self._volts_per_w = cmath.rect(size, -rng.uniform(0.1, 0.6))
        self._pickup_w = cmath.rect(_PICKUP_W * rng.uniform(), rng.uniform(0, math.tau))
        self._steps: deque[tuple[float, float]] = deque(maxlen=_STEPS_KEPT)
        self._held = self._noise = 0j
        self._read_at = -math.inf

    def take(self, power_w: float, since: float) -> None:
        if power_w != self._taken_w:
            self._steps.append((since, power_w - self._taken_w))
            self._taken_w = power_w

    def unseen_w(self, time: float, left: Callable[[float], float]) -> float:
        """What a filter has yet to show. `left` gives its share of a step so many seconds old."""
        return sum(step_w * left(max(time - at, 0.0)) for at, step_w in self._steps)

    def volts(self, power_w: float, time: float, bandwidth_hz: float) -> complex:
        """Against the reference, for a power in the on half, and in a noise bandwidth."""
        p = self._profile
        rms = p.volts_per_w * p.audio_noise_w * math.sqrt(bandwidth_hz)
        # Samples that are close together share the noise that is still in the filter.
        kept, self._read_at = math.exp(4 * bandwidth_hz * (self._read_at - time)), time
        fresh = complex(*self._rng.normal(0, rms * math.sqrt(1 - kept**2), 2))
        self._noise = kept * self._noise + fresh
        if time >= self.frozen_until:
            self._held = self._volts_per_w * (self._bent(power_w) + self._pickup_w) + self._noise
        return self._held


def sensor(rng: np.random.Generator, profile: Profile, top_w: float) -> PowerSensor:
    return (Receiver if profile.detection == "heterodyne" else SquareLaw)(rng, profile, top_w)
