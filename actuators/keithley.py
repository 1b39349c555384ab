"""Keithley source-measure units as the barretter's bias: voltage sourced, four-wire."""

from abc import ABC, abstractmethod
from typing import ClassVar

from autotune.devices import (
    BadReading,
    Compliance,
    DcReading,
    InstrumentError,
    Link,
    WrongInstrument,
)
from autotune.links.scpi import ScpiInstrument, number


class _SourceMeter(ScpiInstrument, ABC):
    _read: ClassVar[str]
    """Gives volts and amps, both measured."""
    _in_compliance: ClassVar[str]
    _four_wire: ClassVar[str]

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._max_volts: float | None = None

    @abstractmethod
    def _setup(self, max_volts: float, max_amps: float) -> tuple[str, ...]:
        """Ranges are fixed: a change of range would step both the bias and the meter's error."""

    async def prepare(self, max_volts: float, max_amps: float) -> None:
        self._max_volts = None
        await self.off()
        await self.configure(
            "*RST",
            ":SOUR:FUNC VOLT",
            f":SOUR:VOLT:RANG {max_volts:.6g}",
            *self._setup(max_volts, max_amps),
            ":SENS:CURR:NPLC 1",
            f"{self._four_wire} ON",
        )
        self._max_volts = max_volts

    async def set_volts(self, volts: float) -> None:
        if self._max_volts is None:
            raise InstrumentError("the bias has no limits yet: prepare it first")
        if not abs(volts) <= self._max_volts:
            raise InstrumentError(f"{volts:g} V is above the limit of {self._max_volts:g} V")
        # After a reboot this meets the default current limit, 105 µA, which harms nothing.
        await self.ask(f":SOUR:VOLT {volts:.7f}", ":OUTP ON", expect={f"{self._four_wire}?": 1})

    async def read(self) -> DcReading:
        reading, limited = await self.ask(
            self._read, self._in_compliance, expect={":OUTP?": 1, f"{self._four_wire}?": 1}
        )
        if number(limited):
            raise Compliance("the bias is at its current limit")
        volts, comma, amps = reading.partition(",")
        if not comma:
            raise BadReading(f"{reading!r} is not a voltage and a current")
        return DcReading(number(volts), number(amps))

    async def off(self) -> None:
        await self.insist(":SOUR:VOLT 0", ":OUTP OFF", expect={":OUTP?": 0})


class Keithley2450(_SourceMeter):
    model = "MODEL 2450"
    _read = ':READ? "defbuffer1",SOUR,READ'
    _in_compliance = ":SOUR:VOLT:ILIM:TRIP?"
    _four_wire = ":SENS:CURR:RSEN"
    _PROTECTION_VOLTS = (2, 5, 10, 20)

    async def connect(self) -> str:
        identity = await super().connect()
        # Asked alone, because in another command set the error query would get no answer.
        language = await self.link.query("*LANG?")
        if language != "SCPI":
            self.link.distrust()
            raise WrongInstrument(f"the 2450's command set is {language!r}: set it to SCPI")
        return identity

    def _setup(self, max_volts: float, max_amps: float) -> tuple[str, ...]:
        protection = next((f"PROT{v}" for v in self._PROTECTION_VOLTS if v >= max_volts), "NONE")
        return (
            f":SOUR:VOLT:PROT {protection}",
            ":SOUR:VOLT:READ:BACK ON",
            ':SENS:FUNC "CURR"',
            f":SENS:CURR:RANG {max_amps:.6g}",
            f":SOUR:VOLT:ILIM {max_amps:.6g}",
        )


class Keithley2400(_SourceMeter):
    """Its lowest overvoltage setting, 20 V, protects no barretter: the current limit does."""

    model = "MODEL 240[01]"
    _read = ":READ?"
    _in_compliance = ":SENS:CURR:PROT:TRIP?"
    _four_wire = ":SYST:RSEN"

    def _setup(self, max_volts: float, max_amps: float) -> tuple[str, ...]:
        return (
            # A quantity that is not measured is reported as its set point.
            ":SENS:FUNC:CONC ON",
            ':SENS:FUNC "VOLT","CURR"',
            ":FORM:ELEM VOLT,CURR",
            f":SENS:CURR:PROT {max_amps:.6g}",
            f":SENS:CURR:RANG {max_amps:.6g}",
        )
