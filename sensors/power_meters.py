"""RF power meters. They read watts, so that noise below zero is a reading and not an error."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import anyio

from autotune.devices import BadReading, InstrumentError, Link, PowerDetector
from autotune.links.scpi import ScpiInstrument, number


@dataclass(eq=False)
class _Request:
    commands: tuple[str, ...]
    extra_s: float
    answers: list[str] | None = None


class _Meter(ScpiInstrument, ABC):
    channels: ClassVar[int]

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._waiting: list[_Request] = []
        self._turn = anyio.Lock()

    @abstractmethod
    def setup(self, channel: int, reading_s: float) -> tuple[str, ...]: ...

    async def confirm_zero(self) -> None:
        """For a meter whose error queue does not tell of a zero that failed."""

    def suffix(self, channel: int) -> str:
        return str(channel) if self.channels > 1 else ""

    def power_detector(self, channel: int, reading_s: float, zero_s: float) -> PowerDetector:
        if not 1 <= channel <= self.channels:
            raise InstrumentError(f"{type(self).__name__} has no channel {channel}")
        return _Channel(self, channel, reading_s, zero_s)

    async def together(self, *commands: str, extra_s: float = 0.0) -> list[str]:
        """Like `ask`, but sharing a line with what other channels ask at the same moment.

        The source's noise cancels in a ratio only as far as the two readings overlap.
        """
        mine = _Request(commands, extra_s)
        self._waiting.append(mine)
        try:
            # Taking the lock yields, which lets the other channel's task join.
            async with self._turn:
                if mine.answers is None:
                    batch = [request for request in self._waiting if request.answers is None]
                    joined = (command for request in batch for command in request.commands)
                    longest_s = max(request.extra_s for request in batch)
                    answers = iter(await self.ask(*joined, extra_s=longest_s))
                    for request in batch:
                        request.answers = [next(answers) for c in request.commands if "?" in c]
                return mine.answers or []
        finally:
            self._waiting.remove(mine)


class _Channel:
    """It sleeps while the meter works, and so leaves the link free."""

    notices_reboot = True

    def __init__(self, meter: _Meter, channel: int, reading_s: float, zero_s: float) -> None:
        self._meter, self._channel, self._n = meter, channel, meter.suffix(channel)
        self._reading_s, self._zero_s = reading_s, zero_s

    async def prepare(self) -> None:
        # No reset, which would undo the other channel.
        await self._meter.configure(
            f":INIT{self._n}:CONT OFF",
            f":ABOR{self._n}",
            *self._meter.setup(self._channel, self._reading_s),
            f":TRIG{self._n}:SOUR IMM",
            f":UNIT{self._n}:POW W",
        )

    async def set_frequency(self, frequency_hz: float) -> None:
        await self._meter.ask(f":SENS{self._n}:FREQ {round(frequency_hz)}")

    async def zero(self) -> None:
        end = anyio.current_time() + self._zero_s
        # A meter may hold back its reply until it has finished, or reply at once.
        await self._meter.together(
            f":ABOR{self._n}", f":CAL{self._n}:ZERO:AUTO ONCE", extra_s=2 * self._zero_s
        )
        await anyio.sleep_until(end)
        await self._meter.together("*OPC?", extra_s=self._zero_s)
        await self._meter.confirm_zero()

    async def read_w(self) -> float:
        # The abort ends any reading that was cancelled, which would make the meter ignore this.
        await self._meter.together(f":ABOR{self._n}", f":INIT{self._n}")
        await anyio.sleep(self._reading_s)
        watts, unit, averaging = await self._meter.together(
            f":FETC{self._n}?",
            f":UNIT{self._n}:POW?",
            f":SENS{self._n}:AVER:COUN:AUTO?",
            extra_s=self._reading_s,
        )
        if unit != "W" or number(averaging):
            raise InstrumentError("the power meter has lost its settings: it may have rebooted")
        return number(watts)


class N1914A(_Meter):
    """Keysight EPM. The digit on FETC and UNIT is a window, so window n is given sensor n."""

    model = "N1914[AB]|E4419B"
    channels = 2
    _READINGS_PER_S = 20

    def setup(self, channel: int, reading_s: float) -> tuple[str, ...]:
        return (
            f":CONF{channel} DEF,DEF,(@{channel})",
            f":SENS{channel}:AVER ON",
            f":SENS{channel}:AVER:COUN:AUTO OFF",
            f":SENS{channel}:AVER:COUN {max(round(reading_s * self._READINGS_PER_S), 1)}",
            # With this, a reading waits until the filter holds nothing from before the trigger.
            f":TRIG{channel}:DEL:AUTO ON",
        )


class Nrp(_Meter):
    """A Rohde & Schwarz NRP sensor on USB or LAN."""

    model = r"NRP\d+[AST]\w*(-\w+)?"
    channels = 1
    _COUNT = 4
    _ZERO_FAILED = 1 << 1

    async def confirm_zero(self) -> None:
        status = await self.offer(":STAT:QUES:CAL:COND?")
        if status and int(number(status)) & self._ZERO_FAILED:
            raise BadReading("the sensor's zero failed: is some RF reaching it?")

    def setup(self, channel: int, reading_s: float) -> tuple[str, ...]:
        return (
            "*RST",
            ":SENS:AVER:COUN:AUTO OFF",
            f":SENS:AVER:COUN {self._COUNT}",
            # The sensor chops, so each count takes two apertures.
            f":SENS:POW:AVG:APER {reading_s / (2 * self._COUNT):g}",
        )
