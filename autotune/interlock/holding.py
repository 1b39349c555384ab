"""Resistance holding: the bias loop, and the ceiling on the barretter's power."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from statistics import fmean
from typing import NamedTuple

import anyio

from autotune.bench.rereading import Rereader
from autotune.bench.schema import Barretter
from autotune.control.errors import NotConverged
from autotune.devices import BiasBridge, BiasSupply, Compliance, DcReading
from autotune.interlock.errors import (
    BarretterOpen,
    BeyondCeiling,
    LevelOutOfLimits,
    Overheated,
    WrongBarretter,
)
from autotune.interlock.offsets import Offsets
from autotune.record.checks import Check

COLD_VOLTS = 0.05
"""It puts 20 µW into the element, which warms it by a quarter of an ohm."""
_WATCH_S = 0.25
_SETTLED = 5e-4
"""One more correction leaves a few hundredths of an error this size."""
_DRIFTING = 1e-4
"""Beyond this error, a wave of −86 dB, the loop does not rest between its readings."""
_MOST_STEPS = 40
_SOURCE_ERROR_VOLTS = 0.01
"""Twice the data sheets' errors of sourcing and of measuring, added up."""
_LEAST_GAIN = 0.25
"""Once settled the loop averages four readings, so that it does not follow the source's noise."""
_TOWARD_CEILING = 0.7
"""The share of the way to the ceiling that one step may go, for a law that is 40 % out."""
_RF_KEPT = 0.9
"""Of the RF at R2, the least that the element takes at R3: (1 − g²)/|1 − g·F|² for η = 0.7."""
_OF_CURRENT_LIMIT = 0.99
"""A source-meter may round its limit down, and the loop wanders about its target."""
_RESISTOR_TOLERANCE = 0.045
"""Half of the gap between the closest resistors that a bridge needs, 140 and 153.85 Ω."""


def supply_limits(law: Barretter) -> tuple[float, float]:
    """Volts and amps that put no more than the ceiling into the element without RF."""
    hottest_ohm, ceiling_w = law.resistance_ohm(law.ceiling_mw), law.ceiling_mw / 1e3
    return math.sqrt(ceiling_w * hottest_ohm), math.sqrt(ceiling_w / hottest_ohm)


def most_ohm_by_dc(nominal: Barretter, law: Barretter) -> float:
    """How hot the supply's current limit lets DC alone make an element that has this `law`."""
    amps, ohm = _OF_CURRENT_LIMIT * supply_limits(nominal)[1], law.rating_ohm[1]
    for _ in range(_MOST_STEPS):
        ohm = law.resistance_ohm(min(1e3 * amps**2 * ohm, law.ceiling_mw))
    return ohm


async def read_element(bias: BiasSupply | BiasBridge, law: Barretter) -> DcReading:
    """Raises `BarretterOpen` if there is none."""
    try:
        reading = await bias.read()
    except Compliance as error:
        if isinstance(bias, BiasSupply):
            raise
        message = "the barretter is open: its bridge is at the rail"
        raise BarretterOpen(message, Check.BARRETTER_OPEN) from error
    most_ohm = 10 * law.rating_ohm[1]
    if isinstance(bias, BiasSupply) and abs(reading.amps) < abs(reading.volts) / most_ohm:
        message = "the barretter is open or burnt out: no current flows"
        raise BarretterOpen(message, Check.BARRETTER_OPEN)
    return reading


class Held(NamedTuple):
    ohm: float
    rf_mw: float
    amps: float


class Holder:
    """Holds one barretter at a resistance, until the interlock turns the bias off.

    The element is its own thermometer: `law` was fitted with the RF off, so its resistance gives
    the total power in it, and what the DC does not supply is RF.
    """

    def __init__(
        self, bias: BiasSupply | BiasBridge, law: Barretter, offsets: Offsets | None = None
    ) -> None:
        self._bias, self.law, self.offsets = bias, law, offsets
        self._supply = bias if isinstance(bias, BiasSupply) else None
        self._lock = anyio.Lock()
        self._target_ohm = self._ohm = law.cold_ohm
        self._dc_mw = self._amps = 0.0
        self._set_volts: float | None = None
        self._released = False
        self._settled_steps = 0
        self._log: list[Held] | None = None
        self._wanted = anyio.Event()
        self.rereader = Rereader()
        self.expected_rf_mw = 0.0
        """Room is kept for this much RF, so that a level that sags may safely come back."""
        self.unseen_rf_mw: float | None = None
        """Takes the place of DC substitution, where the RF is too little for that to show."""
        self.most_ohm = math.inf
        """What the bias can reach, where there is next to no RF to help it."""
        self.creep_mw = 0.0
        """The RF that substitution still showed once the RF was off: the mount's slow warming."""

    @property
    def adjustable(self) -> bool:
        return self._supply is not None

    @property
    def rf_mw(self) -> float:
        """By DC substitution, as of the last reading."""
        return self.substituted_mw if self.unseen_rf_mw is None else self.unseen_rf_mw

    @property
    def substituted_mw(self) -> float:
        """The mean over any modulation, with the element's drift in it."""
        return self.law.power_mw(self._ohm) - self._dc_mw

    async def hold(self, resistance_ohm: float) -> None:
        if self.law.power_mw(resistance_ohm) > self.law.ceiling_mw:
            raise BeyondCeiling.at(resistance_ohm, self.law)
        async with self._lock:
            self._target_ohm, self._settled_steps = resistance_ohm, 0
            if isinstance(self._bias, BiasBridge):
                await self._bias.balance_at(resistance_ohm)
        await self.settle()
        if not self.adjustable:
            self._check_resistor()

    async def settle(self) -> None:
        for _ in range(_MOST_STEPS):
            if abs(await self._step()) < _SETTLED:
                return
        message = f"the bias cannot hold {self._target_ohm:g} Ω: it reads {self._ohm:.2f}"
        raise NotConverged(message, Check.BIAS_HOLDING)

    async def mean_rf_mw(self) -> float:
        readings = []
        for _ in range(4):
            await self._step()
            readings.append(self.rf_mw)
        return fmean(readings)

    async def watch(self) -> None:
        """Run beside whatever else is going on."""
        while not self._released:
            if abs(await self._step()) < _DRIFTING and self._log is None:
                self._wanted = anyio.Event()
                with anyio.move_on_after(_WATCH_S):
                    await self._wanted.wait()

    async def release(self) -> None:
        """End the watch between two exchanges: cancelling one costs the link its connection."""
        async with self._lock:
            self._released = True

    @contextmanager
    def logging(self) -> Iterator[list[Held]]:
        """What is read during the block, as fast as they come."""
        self._log = []
        self._wanted.set()
        try:
            yield self._log
        finally:
            log, self._log = self._log, None
        if not log:
            log.append(Held(self._ohm, self.rf_mw, self._amps))

    async def _step(self) -> float:
        """One reading and one correction. Returns the relative error that was read."""
        async with self._lock:
            if self._released:
                return 0.0
            read = partial(read_element, self._bias, self.law)
            reading = await self.rereader.read(read, self._bias)
            reading = self.offsets.removed(reading) if self.offsets else reading
            self._dc_mw, self._amps = reading.volts * reading.amps * 1e3, reading.amps
            self._ohm = reading.volts / reading.amps if self._supply else self._target_ohm
            if self._log is not None:
                self._log.append(Held(self._ohm, self.rf_mw, self._amps))
            total_mw = max(self.law.power_mw(self._ohm), self._dc_mw)
            if total_mw > self.law.ceiling_mw:
                raise Overheated(
                    f"the barretter took {total_mw:.1f} mW, over its ceiling of "
                    f"{self.law.ceiling_mw:g} mW",
                    Check.BARRETTER_CEILING,
                )
            error = self._ohm / self._target_ohm - 1
            if self._supply:
                # A source gives not quite what it is set to, and would leave a standing error.
                short_by = 0.0 if self._set_volts is None else self._set_volts - reading.volts
                short_by = min(max(short_by, -_SOURCE_ERROR_VOLTS), _SOURCE_ERROR_VOLTS)
                self._set_volts = self._next_volts(total_mw, error) + short_by
                await self.rereader.read(
                    partial(self._supply.set_volts, self._set_volts), self._bias
                )
            return error

    def _next_volts(self, total_mw: float, error: float) -> float:
        law = self.law
        change_mw = law.power_mw(self._target_ohm) - total_mw
        change_mw = min(change_mw, _TOWARD_CEILING * (law.ceiling_mw - total_mw))
        self._settled_steps = self._settled_steps + 1 if abs(error) < _SETTLED else 0
        if abs(error) < _DRIFTING:
            # What is left is mostly noise, to be averaged rather than followed.
            change_mw *= max(1 / max(self._settled_steps, 1), _LEAST_GAIN)
        dc_mw = self._dc_mw + change_mw
        if dc_mw + _RF_KEPT * self.expected_rf_mw > law.ceiling_mw:
            raise LevelOutOfLimits(
                f"the RF in the barretter fell from {self.expected_rf_mw:.1f} to "
                f"{self.rf_mw:.1f} mW, and would pass its ceiling if it came back",
                Check.LEVEL_STEADY,
            )
        ohm = law.resistance_ohm(total_mw + change_mw)
        return max(math.sqrt(max(dc_mw, 0.0) / 1e3 * ohm), COLD_VOLTS)

    def _check_resistor(self) -> None:
        """A bridge cannot say which resistor it has, but the power that it supplies can."""
        implied_ohm = self.law.resistance_ohm(self._dc_mw + self.expected_rf_mw)
        if abs(implied_ohm / self._target_ohm - 1) > _RESISTOR_TOLERANCE or self._dc_mw < 0.01:
            raise WrongBarretter(
                f"the bridge was set to {self._target_ohm:g} Ω, but its power is that of "
                f"{implied_ohm:.0f} Ω",
                Check.BARRETTER_IDENTITY,
            )
