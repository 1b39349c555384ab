"""Keithley source-measure units as the barretter's bias: voltage sourced, four-wire."""

from abc import ABC, abstractmethod
from typing import ClassVar

from autotune.devices import (
    BadReading,
    Compliance,
    DcAccuracy,
    DcReading,
    InstrumentError,
    Link,
    LinkError,
    WrongInstrument,
)
from autotune.links.scpi import ScpiInstrument, number

_Ranges = dict[float, tuple[float, float]]
"""For each range, rising: the one-year limits on a measurement's gain error and offset."""

_REACH = 1.05
"""A range sources and measures up to this multiple of its name."""
_LEAST_LIMIT = 0.106
"""The share of a fixed range below which the 2470's manual allows no current limit."""
_LIMIT_ROUNDING = 1e-3
"""A limit is shown with four digits or more."""


class _SourceMeter(ScpiInstrument, ABC):
    reversible: ClassVar[bool] = True
    notices_reboot: ClassVar[bool] = True
    _volts: ClassVar[_Ranges]
    _amps: ClassVar[_Ranges]
    _limit: ClassVar[str]
    _read: ClassVar[str]
    """Gives volts and amps, both measured."""
    _in_compliance: ClassVar[str]
    _four_wire: ClassVar[str]

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._max_volts: float | None = None
        self._accuracy: DcAccuracy | None = None
        self._routing: tuple[str, ...] = ()

    def use_terminals(self, terminals: str) -> None:
        """A reset selects the front ones."""
        self._routing = (":ROUT:TERM REAR",) if terminals == "rear" else ()

    @abstractmethod
    def _setup(self, max_volts: float) -> tuple[str, ...]: ...

    async def prepare(self, max_volts: float, max_amps: float) -> None:
        """Ranges are fixed: a change of range would step both the bias and the meter's error."""
        self._max_volts = self._accuracy = None
        await self.off()
        volts_range = next((r for r in self._volts if max_volts <= _REACH * r), None)
        # Between one range's reach and the next one's least limit lies a gap of 1 %. There the
        # lower range is taken: its limit is never above what was asked, and its offset is a tenth.
        amps_range = next((r for r in self._amps if max_amps < 10 * _LEAST_LIMIT * r), None)
        if volts_range is None or amps_range is None:
            raise InstrumentError(f"no range reaches {max_volts:g} V and {max_amps:g} A")
        limit = min(max_amps, _REACH * amps_range)
        await self.configure(
            "*RST",
            *self._routing,
            ":SOUR:FUNC VOLT",
            f":SOUR:VOLT:RANG {volts_range:g}",
            *self._setup(max_volts),
            # Each bounds the other, so they go together.
            f"{self._limit} {limit:.6g};:SENS:CURR:RANG {amps_range:g}",
            ":SENS:CURR:NPLC 1",
            f"{self._four_wire} ON",
        )
        await self._check_limit(limit)
        self._max_volts = max_volts
        self._accuracy = DcAccuracy(*self._volts[volts_range], *self._amps[amps_range])

    def accuracy(self) -> DcAccuracy:
        if self._accuracy is None:
            raise InstrumentError("the bias has no ranges yet: prepare it first")
        return self._accuracy

    async def _check_limit(self, amps: float) -> None:
        """An instrument may move a limit to suit its range, and report no error."""
        try:
            (answer,) = await self.ask(f"{self._limit}?")
        except (InstrumentError, LinkError):
            # It took the limit and does not know the query. A dead link fails here too.
            await self.configure()
            return
        if abs(number(answer) / amps - 1) > _LIMIT_ROUNDING:
            raise InstrumentError(
                f"the current limit was set to {amps * 1e3:.4g} mA, "
                f"and reads back as {number(answer) * 1e3:.4g} mA"
            )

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
    """Its accuracy is from SPEC-2450, revision A."""

    model = "MODEL 2450"
    _volts: ClassVar[_Ranges] = {
        0.2: (1.2e-4, 2e-4),
        2: (1.2e-4, 3e-4),
        20: (1.5e-4, 1e-3),
        200: (1.5e-4, 1e-2),
    }
    _amps: ClassVar[_Ranges] = {
        1e-4: (2e-4, 6e-9),
        1e-3: (2e-4, 6e-8),
        0.01: (2e-4, 6e-7),
        0.1: (2.5e-4, 6e-6),
        1: (3e-4, 5e-4),
    }
    _limit = ":SOUR:VOLT:ILIM"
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

    def _setup(self, max_volts: float) -> tuple[str, ...]:
        protection = next((f"PROT{v}" for v in self._PROTECTION_VOLTS if v >= max_volts), "NONE")
        return (
            f":SOUR:VOLT:PROT {protection}",
            ":SOUR:VOLT:READ:BACK ON",
            ':SENS:FUNC "CURR"',
        )


class Keithley2400(_SourceMeter):
    """Its lowest overvoltage setting, 20 V, protects no barretter: the current limit does.

    Its accuracy is from SPEC-2400, revision H.
    """

    model = "MODEL 240[01]"
    _volts: ClassVar[_Ranges] = {
        0.2: (1.2e-4, 3e-4),
        2: (1.2e-4, 3e-4),
        20: (1.5e-4, 1.5e-3),
        200: (1.5e-4, 1e-2),
    }
    _amps: ClassVar[_Ranges] = {
        1e-4: (2.5e-4, 6e-9),
        1e-3: (2.7e-4, 6e-8),
        0.01: (3.5e-4, 6e-7),
        0.1: (5.5e-4, 6e-6),
        1: (2.2e-3, 5.7e-4),
    }
    _limit = ":SENS:CURR:PROT"
    _read = ":READ?"
    _in_compliance = ":SENS:CURR:PROT:TRIP?"
    _four_wire = ":SYST:RSEN"

    def _setup(self, max_volts: float) -> tuple[str, ...]:
        return (
            # A quantity that is not measured is reported as its set point.
            ":SENS:FUNC:CONC ON",
            ':SENS:FUNC "VOLT","CURR"',
            ":FORM:ELEM VOLT,CURR",
        )
