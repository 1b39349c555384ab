"""Reading every detector, the bias and the room, over and over. Nothing moves."""

from collections.abc import Awaitable, Callable
from typing import NamedTuple

import anyio

from autotune.bench.assembly import Bench
from autotune.control.tasks import together
from autotune.devices import DcReading, DeviceError
from autotune.interlock.errors import BarretterOpen
from autotune.interlock.gentle import GentleInterlock

_PERIOD_S = 0.5
"""About as fast as the eye follows."""

Value = float | DcReading | str | DeviceError
"""Watts, degrees Celsius, the bias, a word in place of the bias, or why there is no reading."""


class Request(NamedTuple):
    frequency_hz: float
    rf: bool
    mount: str


class Readout:
    """It leaves RF and bias on: the caller makes the bench safe, however this ends."""

    def __init__(self, bench: Bench, request: Request) -> None:
        self._bench, self._request = bench, request
        self._interlock = GentleInterlock(bench)
        self._detectors = {**bench.power_detectors, **bench.null_detectors}
        self._bias_word: str | None = None
        self._due = 0.0

    @property
    def level_dbm(self) -> float | None:
        return self._interlock.level_dbm

    async def start(self) -> None:
        bench, interlock, (frequency_hz, rf, mount) = self._bench, self._interlock, self._request
        await interlock.power_down()
        await interlock.prepare_bias()
        if rf or bench.file.source.modulation_hz:  # Lock-ins need its reference in any case.
            await interlock.prepare_source()
        await together(*(detector.prepare() for detector in self._detectors.values()))
        await together(*(each.set_frequency(frequency_hz) for each in self._detectors.values()))
        await together(*(each.zero() for each in bench.power_detectors.values()))
        await bench.null_switch.set(True)
        await self._start_bias(mount)
        if rf:
            await bench.source.set_frequency(frequency_hz)
            await interlock.show_rf()

    async def _start_bias(self, mount: str) -> None:
        relay = self._bench.file.bias_switch(mount)
        if relay and not await self._interlock.bias_is_open():
            self._bias_word = "off: not open"  # Another element would be in parallel with it.
            return
        await self._interlock.route_bias(relay)
        await self._interlock.start_least_bias()

    async def read(self) -> dict[str, Value]:
        """One reading of everything. A device that fails costs only its own."""
        await anyio.sleep_until(self._due)
        self._due = anyio.current_time() + _PERIOD_S
        calls: dict[str, Callable[[], Awaitable[Value]]] = {
            name: each.read_w for name, each in self._detectors.items()
        }
        calls["bias"] = self._read_bias
        if self._bench.thermometer:
            calls["room"] = self._bench.thermometer.read_celsius
        values = dict(zip(calls, await together(*map(_or_error, calls.values())), strict=True))
        p3, p4 = (values.get(name) for name in ("detector_3", "detector_4"))
        self._interlock.guard(
            p3 if isinstance(p3, float) else 0.0, p4 if isinstance(p4, float) else None
        )
        return values

    async def _read_bias(self) -> Value:
        if self._bias_word:
            return self._bias_word
        try:
            return await self._interlock.read_least_bias()
        except BarretterOpen:
            if not self._bench.file.bias.resistors:
                return "open"
        # An open bridge is at its rail, and would burn an element that was plugged in then.
        await self._interlock.bias_off()
        self._bias_word = "open, so off"
        return self._bias_word


async def _or_error(call: Callable[[], Awaitable[Value]]) -> Value:
    try:
        return await call()
    except DeviceError as error:
        return error
