"""The receivers of a Rohde & Schwarz ZNB or ZNA, as figure 5's heterodyne detectors.

A preset turns the analyser's own source on, so none is ever sent: each setting is made by itself.
The source is told to be off before every sweep, in case somebody else has preset it.
"""

import cmath
import math
from dataclasses import dataclass

import anyio

from autotune.devices import BadReading, CoherentDetector, InstrumentError, Link, LinkError
from autotune.links.scpi import ScpiInstrument, number

_PORT_OHM = 50.0
"""A wave is sent as the volts that it makes across a port."""
_BANDWIDTHS_HZ = [step * 10**decade for decade in range(6) for step in (1, 2, 5)]
_HARDWARE = ":STAT:QUES:INT:HARD"
_UNLOCKED = 1 << 1


class RohdeSchwarzVna(ScpiInstrument):
    model = r"ZN[AB]T?\d+(-\w+)?"

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._ports: list[int] = []
        self._reading_s = 0.0
        self._tuning: dict[str, float] = {}
        self._turn = anyio.Lock()
        self._begun = self._finished = 0
        self._waves: dict[int, complex] = {}

    def receiver(
        self, port: int, reference: int, reading_s: float, pad_db: float
    ) -> CoherentDetector:
        self._ports = sorted({*self._ports, port, reference})
        self._reading_s = max(self._reading_s, reading_s)
        return _Receiver(self, port, reference, 10 ** (pad_db / 20))

    async def source_off(self) -> None:
        await self.insist(":OUTP1 OFF", "*OPC?", expect={":OUTP1?": 0})

    async def set_up(self) -> None:
        bandwidth_hz = min(_BANDWIDTHS_HZ, key=lambda hz: abs(math.log(hz * self._reading_s)))
        async with self._turn:
            self._tuning = {}
            await self.source_off()
            (ports,) = await self.ask(":INST:PORT:COUN?")
            if self._ports[-1] > number(ports):
                raise InstrumentError(f"the analyser has {ports} ports, and no {self._ports[-1]}")
            await self.configure(
                ":INIT:CONT:ALL OFF",
                ":CALC:PAR:DEL:ALL",
                # Waves that name one driving port are all measured in the same sweep.
                *(f":CALC1:PAR:SDEF 'b{port}','B{port}D1'" for port in self._ports),
                ":INIT1:CONT OFF",
                ":TRIG1:SEQ:SOUR IMM",
                ":SENS1:SWE:TYPE POIN",
                ":SENS1:SWE:POIN 1",
                ":SENS1:SWE:COUN 1",
                ":SENS1:SWE:TIME:AUTO ON",
                ":SENS1:AVER:STAT OFF",
                f":SENS1:BAND {bandwidth_hz}",
                # On a time base of its own, the generator would lie outside so narrow a band.
                ":ROSC:SOUR EXT",
                ":FORM ASC",
            )
            await self.source_off()

    async def tune(self, frequency_hz: float) -> None:
        hz = round(frequency_hz)
        self._tuning = {":SENS1:FREQ:CW?": hz, ":SENS1:SWE:POIN?": 1}
        await self.ask(":OUTP1 OFF", f":SENS1:FREQ:CW {hz}", expect=self._tuning)

    async def waves(self) -> dict[int, complex]:
        """By port, in √W. Those who ask at the same moment share one sweep."""
        stale = self._begun
        # Taking the lock yields, which lets the other receivers' tasks join.
        async with self._turn:
            if self._finished <= stale:
                self._begun += 1
                self._waves, self._finished = await self._sweep(), self._begun
            return self._waves

    async def _sweep(self) -> dict[int, complex]:
        # Off tune it reads its own floor, which would pass for a perfect null.
        if not self._tuning:
            raise BadReading("the analyser has not been given a frequency")
        fetches = ((f":CALC1:PAR:SEL 'b{port}'", ":CALC1:DATA? SDAT") for port in self._ports)
        try:
            was_on, _, *data, meanwhile, now = await self.ask(
                *(":OUTP1?", ":OUTP1 OFF", f"{_HARDWARE}?", ":INIT1:IMM", "*WAI"),
                *(command for fetch in fetches for command in fetch),
                *(f"{_HARDWARE}?", f"{_HARDWARE}:COND?"),
                expect=self._tuning | {":OUTP1?": 0},
                extra_s=2 * self._reading_s,
            )
        except InstrumentError as error:
            raise InstrumentError(f"the analyser may have been preset: {error}") from error
        if number(was_on):
            raise InstrumentError("the analyser's own source was on, and has been turned off")
        status = int(number(meanwhile)) | int(number(now))
        if status & _UNLOCKED:
            raise BadReading("the analyser is not locked: give it the generator's 10 MHz")
        if status:
            raise BadReading(f"a receiver may be overloaded: the hardware status is {status}")
        return {port: self._wave(text) for port, text in zip(self._ports, data, strict=True)}

    def _wave(self, text: str) -> complex:
        if text.count(",") != 1:
            self.link.distrust()
            raise LinkError(f"{text!r:.80} is not one complex number")
        return complex(*map(number, text.split(","))) / math.sqrt(_PORT_OHM)


@dataclass(frozen=True)
class _Receiver:
    analyser: RohdeSchwarzVna
    port: int
    reference: int
    pad: float

    notices_reboot = True

    async def prepare(self) -> None:
        await self.analyser.set_up()

    async def set_frequency(self, frequency_hz: float) -> None:
        await self.analyser.tune(frequency_hz)

    async def zero(self) -> None:
        """A tuned receiver has no offset."""

    async def read_w(self) -> float:
        return abs(self.pad * (await self.analyser.waves())[self.port]) ** 2

    async def read_wave(self) -> complex:
        # A wave's own phase is that of the generator against the local oscillator: any at all.
        waves = await self.analyser.waves()
        return waves[self.port] * cmath.rect(self.pad, -cmath.phase(waves[self.reference]))
