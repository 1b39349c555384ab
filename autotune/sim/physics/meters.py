"""What the instruments make of the powers and voltages that reach them."""

import functools
import math

import numpy as np

from autotune.sim.physics.mounts import REFERENCE_OHM
from autotune.sim.physics.parts import amplitude
from autotune.sim.physics.profiles import Profile

BRIDGE_BIAS_W = 0.030
TAIL_S = 2.0


class SourceNoise:
    """White noise on the source's level, which two readings share as far as they overlap."""

    _BLOCK = 1024

    def __init__(self, rng: np.random.Generator, profile: Profile) -> None:
        self._rms_db = profile.source_noise_db
        self._slot_s = profile.power_reading_s / 60
        key = int(rng.integers(2**62))
        self._block = functools.lru_cache(maxsize=4)(
            lambda n: np.random.default_rng([key, n]).normal(size=self._BLOCK).tolist()
        )

    def gain(self, start: float, end: float) -> float:
        first = round(start / self._slot_s)
        slots = range(first, max(round(end / self._slot_s), first + 1))
        total: float = sum(self._block(n // self._BLOCK)[n % self._BLOCK] for n in slots)
        return math.pow(10, self._rms_db * total / math.sqrt(len(slots)) / 10)


class Meter:
    """A detector's head, which can freeze on its last value or overload (it reads infinity)."""

    def __init__(self, rng: np.random.Generator, profile: Profile) -> None:
        self._rng = rng
        self._profile = profile
        self.frozen_until = self.overloaded_until = -math.inf
        self._last = 0.0

    def _shown(self, value: float, time: float) -> float:
        if time < self.overloaded_until:
            return math.inf
        if time >= self.frozen_until:
            self._last = value
        return self._last


class PowerSensor(Meter):
    """Read as a power meter's sensor, or as the voltage of a self-balancing bridge."""

    def __init__(
        self,
        rng: np.random.Generator,
        profile: Profile,
        top_w: float,
        as_sold: np.random.Generator | None,
    ) -> None:
        super().__init__(rng, profile)
        self._top_w = top_w
        self._linearity = profile.linearity_limit * rng.uniform(-1, 1)
        self._drift = float(rng.choice([-1.0, 1.0])) / 3600
        self._offset_w = 10 * profile.detector_noise_w * rng.normal()
        self._tail = as_sold.uniform(0.001, 0.003) if as_sold else 0.0
        self._taken_w = self._slow_w = 0.0
        self._taken_at = -math.inf

    def take(self, power_w: float, since: float) -> None:
        """This is the power in the sensor from then on."""
        if self._tail:
            self._slow_w = self._slow_at(since)
            self._taken_w, self._taken_at = power_w, max(since, self._taken_at)

    def settling(self, power_w: float, time: float) -> float:
        """What the sensor has caught up with: the last part of each step comes slowly."""
        return power_w + self._tail * (self._slow_at(time) - power_w) if self._tail else power_w

    def _slow_at(self, time: float) -> float:
        left = math.exp(min(self._taken_at - time, 0.0) / TAIL_S)
        return self._taken_w + (self._slow_w - self._taken_w) * left

    def watts(self, power_w: float, time: float) -> float:
        p = self._profile
        noise_w = math.hypot(p.detector_noise_w, p.detector_noise * power_w) * self._rng.normal()
        return self._shown(self._bent(power_w) + self._zero_w(time) + noise_w, time)

    def zero(self, power_w: float, time: float, seconds: float) -> None:
        """Whatever power is there while it zeroes is missing from every later reading."""
        readings = max(seconds / self._profile.power_reading_s, 1)
        noise_w = self._rng.normal(0, self._profile.detector_noise_w / math.sqrt(readings))
        self._offset_w -= self._zero_w(time) + power_w + noise_w

    def bridge_volts(self, power_w: float, time: float) -> float:
        bias_w = BRIDGE_BIAS_W + self._drift * self._profile.bridge_drift_w_h * time
        volts = math.sqrt(self._profile.bridge_ohm * max(bias_w - self._bent(power_w), 0.0))
        return self._shown(volts * self._rng.normal(1, self._profile.voltmeter_noise), time)

    def _zero_w(self, time: float) -> float:
        return self._offset_w + self._drift * self._profile.zero_drift_w_h * time

    def _bent(self, power_w: float) -> float:
        return power_w * (1 + self._linearity * min(power_w / self._top_w, 2.0))


class NullSensor(Meter):
    def __init__(self, rng: np.random.Generator, profile: Profile, short_w: float) -> None:
        super().__init__(rng, profile)
        self._gain = amplitude(rng.uniform(-1, 1)) ** 2
        self._floor_w = profile.null_floor * short_w

    def watts(self, power_w: float, time: float) -> float:
        scatter = amplitude(self._rng.normal(0, self._profile.null_noise_db)) ** 2
        return self._shown((power_w + self._floor_w) * self._gain * scatter, time)


class Ohmmeter:
    """The bias instrument's error, which differs from one resistance to the next."""

    _KNOTS_OHM = (140.0, 153.85, 175.0, 200.0, 230.0, 260.0)

    def __init__(self, rng: np.random.Generator, profile: Profile) -> None:
        self._rng = rng
        self._noise = profile.bias_noise
        self._scale = REFERENCE_OHM / profile.element.working_ohm
        self._errors = profile.resistance_limit * rng.uniform(-1, 1, len(self._KNOTS_OHM))

    def gain(self, resistance_ohm: float) -> float:
        return 1 + float(np.interp(self._scale * resistance_ohm, self._KNOTS_OHM, self._errors))

    def scatter(self) -> float:
        return self._rng.normal(1, self._noise)
