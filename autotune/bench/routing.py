"""Devices that are made of others: the two kinds of changer, and one analyser in two places."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Protocol

import anyio

from autotune.control.tasks import together
from autotune.devices import Axis, Detector, Switch


class Changer(Protocol):
    """Whoever calls it has the RF and the bias off."""

    async def select(self, port: float) -> None: ...

    async def release(self) -> None:
        """Leave the port, so that the next `select` makes its connection afresh."""


@dataclass(frozen=True)
class MotorChanger:
    axis: Axis

    async def select(self, port: float) -> None:
        await self.axis.move_to(port)

    async def release(self) -> None:
        await self.axis.home()


@dataclass(frozen=True)
class SwitchChanger:
    """Every switch is driven each time: their driver may have rebooted since the last."""

    switches: Mapping[int, Switch]
    closed_for: Mapping[int, Collection[int]]

    async def select(self, port: float) -> None:
        wanted = self.closed_for[round(port)]
        # Break before make. Two ports at once can jam a rotor, and would join two mounts.
        await self._set([channel for channel in self.switches if channel not in wanted], False)
        await self._set(wanted, True)

    async def release(self) -> None:
        await self._set(self.switches, False)

    async def _set(self, channels: Collection[int], closed: bool) -> None:
        await together(*(self.switches[channel].set(closed) for channel in channels))


class SharedAnalyser:
    """Its switch is thrown when a reading is wanted from the other side."""

    def __init__(self, switch: Switch) -> None:
        self._switch, self._turn = switch, anyio.Lock(fast_acquire=True)
        self._closed: bool | None = None

    def side(self, detector: Detector, *, closed: bool) -> Detector:
        return _Side(self, detector, closed)

    async def set_up(self, detector: Detector) -> None:
        async with self._turn:
            self._closed = None
            await detector.prepare()

    async def set_frequency(self, detector: Detector, frequency_hz: float) -> None:
        async with self._turn:
            await detector.set_frequency(frequency_hz)

    async def read_w(self, detector: Detector, closed: bool) -> float:
        async with self._turn:
            if closed != self._closed:
                self._closed = None
                await self._switch.set(closed)
                self._closed = closed
            return await detector.read_w()


@dataclass(frozen=True)
class _Side:
    shared: SharedAnalyser
    detector: Detector
    closed: bool

    async def prepare(self) -> None:
        await self.shared.set_up(self.detector)

    async def set_frequency(self, frequency_hz: float) -> None:
        await self.shared.set_frequency(self.detector, frequency_hz)

    async def read_w(self) -> float:
        return await self.shared.read_w(self.detector, self.closed)
