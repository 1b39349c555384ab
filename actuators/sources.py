"""CW signal generators."""

from abc import ABC, abstractmethod
from typing import ClassVar

from autotune.devices import InstrumentError, Link
from autotune.links.scpi import Expected, ScpiInstrument, number


class _Generator(ScpiInstrument, ABC):
    """Generators clip what is out of range, so every setting is read back."""

    _setup: ClassVar[tuple[str, ...]]
    _limit: ClassVar[str]
    _levelled: ClassVar[Expected]

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._ceiling_dbm: float | None = None
        self._settings: dict[str, float] = {}

    async def prepare(self, ceiling_dbm: float) -> None:
        self._ceiling_dbm, self._settings = None, {}
        await self.rf_off()
        await self.configure("*RST", ":OUTP OFF", ":FREQ:MODE CW", *self._setup)
        await self._set(self._limit, round(ceiling_dbm, 2), {":OUTP?": 0})
        self._ceiling_dbm = ceiling_dbm

    async def modulate(self, frequency_hz: float) -> None:
        await self.configure(*self._square_wave(frequency_hz))
        await self._set(":PULM:STAT", 1, {})

    @abstractmethod
    def _square_wave(self, frequency_hz: float) -> tuple[str, ...]: ...

    async def set_frequency(self, frequency_hz: float) -> None:
        await self._set(":FREQ", round(frequency_hz), self._levelled)

    async def set_level(self, level_dbm: float) -> None:
        if not level_dbm <= self._ceiling():
            raise InstrumentError(f"{level_dbm:g} dBm is above the limit of {self._ceiling():g}")
        await self._set(":POW", round(level_dbm, 2), self._levelled)

    async def rf_on(self) -> None:
        self._ceiling()
        # A generator that has rebooted would come on at some other frequency and level.
        await self.ask(expect=self._settings)
        await self.ask(":OUTP ON", "*OPC?", expect={":OUTP?": 1, **self._levelled})

    async def rf_off(self) -> None:
        await self.insist(":OUTP OFF", "*OPC?", expect={":OUTP?": 0})

    async def is_on(self) -> bool:
        (state,) = await self.ask(":OUTP?", expect=self._levelled)
        return number(state) != 0

    def _ceiling(self) -> float:
        if self._ceiling_dbm is None:
            raise InstrumentError("the source has no power limit yet: prepare it first")
        return self._ceiling_dbm

    async def _set(self, header: str, value: float, expect: Expected) -> None:
        self._settings[f"{header}?"] = value
        await self.ask(f"{header} {value}", "*OPC?", expect={f"{header}?": value, **expect})


class E8257D(_Generator):
    """Keysight PSG."""

    model = "E82[56]7D"
    _setup = (":OUTP:MOD OFF", ":POW:LIM:MAX:ADJ 1")
    _limit = ":POW:LIM:MAX"
    _levelled: ClassVar[Expected] = {":STAT:QUES:POW:COND?": 0}

    def _square_wave(self, frequency_hz: float) -> tuple[str, ...]:
        rate = f":PULM:INT:FREQ {frequency_hz:g}"
        return ":PULM:SOUR INT", ":PULM:SOUR:INT SQU", rate, ":OUTP:MOD ON"


class Smb100A(_Generator):
    """Rohde & Schwarz SMB100A. An unlevelled output is one of its static errors."""

    model = "SMB100A"
    _setup = (":MOD:STAT OFF",)
    _limit = ":POW:LIM:AMPL"
    _levelled: ClassVar[Expected] = {":SYST:SERR?": 0}

    def _square_wave(self, frequency_hz: float) -> tuple[str, ...]:
        times = f":PULM:PER {1 / frequency_hz:g}", f":PULM:WIDT {0.5 / frequency_hz:g}"
        return ":PULM:SOUR INT", ":PULM:MODE SING", *times, ":PGEN:OUTP:STAT ON"
