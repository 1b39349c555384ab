"""Resistance holding: the bias loop, and the ceiling on the barretter's power."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import fmean
from typing import NamedTuple

import anyio

from autotune.bench.schema import Barretter
from autotune.control.errors import NotConverged, Rejected
from autotune.devices import BiasBridge, BiasSupply, Compliance
from autotune.interlock.errors import BarretterOpen, LevelOutOfLimits, Overheated

_COLD_VOLTS = 0.05
_WATCH_S = 0.25
_SETTLED = 5e-4
"""One more correction leaves a few hundredths of an error this size."""
_LEAST_GAIN = 0.25


def supply_limits(law: Barretter) -> tuple[float, float]:
    """Volts and amps that put no more than the ceiling into the element without RF."""
    hottest_ohm, ceiling_w = law.resistance_ohm(law.ceiling_mw), law.ceiling_mw / 1e3
    return math.sqrt(ceiling_w * hottest_ohm), math.sqrt(ceiling_w / hottest_ohm)


class Held(NamedTuple):
    ohm: float
    rf_mw: float


class Holder:
    """Holds one barretter at a resistance, from `start` until its owner turns the bias off.

    The element is its own thermometer: once its law has been fitted with the RF off, its
    resistance gives the total power in it, and what the DC does not supply is RF.
    """

    def __init__(self, bias: BiasSupply | BiasBridge, law: Barretter) -> None:
        self._bias, self._law = bias, law
        self._lock = anyio.Lock()
        self._target_ohm = self._ohm = law.cold_ohm
        self._dc_mw = 0.0
        self._fitting, self._released = True, False
        self._settled_steps = 0
        self._log: list[Held] | None = None
        self._wanted = anyio.Event()
        self.expected_rf_mw = 0.0
        """Room is kept for this much RF, so that a level that sags may safely come back."""

    @property
    def adjustable(self) -> bool:
        return isinstance(self._bias, BiasSupply)

    @property
    def rf_mw(self) -> float:
        """By DC substitution, as of the last reading."""
        return self.power_mw(self._ohm) - self._dc_mw

    def power_mw(self, resistance_ohm: float) -> float:
        return self._law.power_mw(resistance_ohm)

    async def start(self, resistance_ohm: float) -> None:
        """Warm the element up to a resistance. The RF must be off."""
        if isinstance(self._bias, BiasSupply):
            await self._bias.set_volts(_COLD_VOLTS)
            await self._read()
            if abs(self._ohm / self._law.cold_ohm - 1) > 0.2:
                raise Rejected(
                    f"the barretter reads {self._ohm:.1f} Ω cold, and the bench file says "
                    f"{self._law.cold_ohm:g} Ω"
                )
            self._refit(cold_ohm=self._ohm - self._law.factor * self._dc_mw**self._law.exponent)
        await self.hold(resistance_ohm)
        self._fitting = False

    async def hold(self, resistance_ohm: float) -> None:
        if self.power_mw(resistance_ohm) > self._law.ceiling_mw:
            raise Overheated(
                f"{resistance_ohm:g} Ω would take {self.power_mw(resistance_ohm):.1f} mW, "
                f"over the ceiling of {self._law.ceiling_mw:g} mW"
            )
        async with self._lock:
            self._target_ohm, self._settled_steps = resistance_ohm, 0
            if isinstance(self._bias, BiasBridge):
                await self._bias.balance_at(resistance_ohm)
        await self.settle()
        if not self.adjustable:
            self._check_resistor()

    async def settle(self) -> None:
        for _ in range(40):
            if abs(await self._step()) < _SETTLED:
                return
        raise NotConverged(f"the bias cannot hold {self._target_ohm:g} Ω: it reads {self._ohm:.2f}")

    async def mean_rf_mw(self) -> float:
        readings = []
        for _ in range(4):
            await self._step()
            readings.append(self.rf_mw)
        return fmean(readings)

    async def watch(self) -> None:
        """Run beside whatever else is going on."""
        while not self._released:
            await self._step()
            if self._log is None:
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
            log.append(Held(self._ohm, self.rf_mw))

    async def _step(self) -> float:
        """One reading and one correction. Returns the relative error that was read."""
        async with self._lock:
            if self._released:
                return 0.0
            await self._read()
            if self._log is not None:
                self._log.append(Held(self._ohm, self.rf_mw))
            law = self._law
            if self._fitting and self._dc_mw > 0.5:
                self._refit(factor=(self._ohm - law.cold_ohm) / self._dc_mw**law.exponent)
            total_mw = max(self.power_mw(self._ohm), self._dc_mw)
            if total_mw > law.ceiling_mw:
                raise Overheated(
                    f"the barretter took {total_mw:.1f} mW, over its ceiling of "
                    f"{law.ceiling_mw:g} mW"
                )
            error = self._ohm / self._target_ohm - 1
            if isinstance(self._bias, BiasSupply):
                await self._bias.set_volts(self._next_volts(total_mw, error))
            return error

    def _next_volts(self, total_mw: float, error: float) -> float:
        change_mw = self.power_mw(self._target_ohm) - total_mw
        # Never more than most of the way to the ceiling, and gently while the law is only nominal.
        change_mw = min(change_mw, 0.7 * (self._law.ceiling_mw - total_mw))
        if self._fitting:
            change_mw = min(change_mw, 2 + 4 * self._dc_mw)
        # Once there, what is left is mostly noise, to be averaged rather than followed.
        self._settled_steps = self._settled_steps + 1 if abs(error) < _SETTLED else 0
        change_mw *= max(1 / max(self._settled_steps, 1), _LEAST_GAIN)
        dc_mw = self._dc_mw + change_mw
        if dc_mw + self.expected_rf_mw > self._law.ceiling_mw:
            raise LevelOutOfLimits(
                f"the RF in the barretter fell from {self.expected_rf_mw:.1f} to "
                f"{self.rf_mw:.1f} mW"
            )
        ohm = self._law.resistance_ohm(total_mw + change_mw)
        return max(math.sqrt(max(dc_mw, 0.0) / 1e3 * ohm), _COLD_VOLTS)

    async def _read(self) -> None:
        try:
            reading = await self._bias.read()
        except Compliance as error:
            if self.adjustable:
                raise
            raise BarretterOpen("the barretter is open: its bridge is at the rail") from error
        if self.adjustable and reading.amps < reading.volts / (10 * self._law.rating_ohm[1]):
            raise BarretterOpen("the barretter is open or burnt out: no current flows")
        self._dc_mw = reading.volts * reading.amps * 1e3
        self._ohm = reading.volts / reading.amps if self.adjustable else self._target_ohm
        if self._fitting and not self.adjustable:
            self._check_resistor()

    def _check_resistor(self) -> None:
        """A bridge cannot say which resistor it has, but the power that it supplies can."""
        implied_ohm = self._law.resistance_ohm(self._dc_mw + self.expected_rf_mw)
        if abs(implied_ohm / self._target_ohm - 1) > 0.045 or self._dc_mw < 0.01:
            raise Rejected(
                f"the bridge was set to {self._target_ohm:g} Ω, but its power is that of "
                f"{implied_ohm:.0f} Ω"
            )

    def _refit(self, **values: float) -> None:
        if min(values.values()) <= 0:
            raise Rejected("the element's resistance does not rise with power: it is no barretter")
        self._law = self._law.model_copy(update=values)
