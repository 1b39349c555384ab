"""A Keysight X-series signal analyser, in zero span, as a null detector."""

import math

from autotune.devices import BadReading, Detector
from autotune.links.scpi import ScpiInstrument, number


class XSeries(ScpiInstrument):
    model = "N90[0-4][0-2][AB]"

    def null_detector(self, reading_s: float) -> Detector:
        return _ZeroSpan(self, reading_s)


class _ZeroSpan:
    """A sweep of one point, with the averaging detector, is the mean power over the sweep."""

    notices_reboot = True

    def __init__(self, analyser: ScpiInstrument, reading_s: float) -> None:
        self._analyser, self._reading_s = analyser, reading_s
        self._tuning: dict[str, float] = {}

    async def prepare(self) -> None:
        self._tuning = {}
        await self._analyser.configure(":INST:SEL SA", "*RST", ":INIT:CONT OFF")
        # Or "Align Now All required" turns up in the error queue, and fails a good reading.
        await self._analyser.offer(":CAL:AUTO:ALER NONE")
        await self._analyser.configure(
            # An alignment would stop it for seconds in the middle of a search.
            ":CAL:AUTO OFF",
            ":FREQ:SPAN 0",
            # Narrow for a low floor, yet wide enough for a source on another time base.
            ":BAND:RES 10000",
            # The short's whole reflection, about +10 dBm, arrives until the null is found.
            ":POW:ATT 20",
            ":DET:TRAC AVER",
            ":AVER:TYPE RMS",
            ":SWE:POIN 1",
            f":SWE:TIME {self._reading_s:g}",
            ":UNIT:POW DBM",
            ":CALC:MARK1:MODE POS",
        )

    async def set_frequency(self, frequency_hz: float) -> None:
        hz = round(frequency_hz)
        self._tuning = {":FREQ:CENT?": hz, ":FREQ:SPAN?": 0}
        await self._analyser.ask(f":FREQ:CENT {hz}", expect=self._tuning)

    async def read_w(self) -> float:
        # Off tune it reads its own floor, which would pass for a perfect null.
        if not self._tuning:
            raise BadReading("the analyser has not been given a frequency")
        _, dbm, doubts = await self._analyser.ask(
            ":INIT:IMM",
            "*OPC?",
            ":CALC:MARK1:Y?",
            ":STAT:QUES:INT:COND?",
            expect=self._tuning,
            extra_s=self._reading_s,
        )
        if number(doubts):
            raise BadReading(f"the analyser is overloaded: {dbm} dBm, integrity status {doubts}")
        return math.pow(10, number(dbm) / 10 - 3)
