"""Keysight multimeters as DC voltmeters."""

from dataclasses import replace
from typing import ClassVar

from autotune.links.scpi import DIALECT, ScpiInstrument, number

# A cycle of 50 Hz mains, and another for the auto-zero.
_SECONDS_PER_CYCLE = 0.04
# The choice of integration times is coarse, so one a little too long beats one far too short.
_OVERRUN = 1.5


class _Multimeter(ScpiInstrument):
    notices_reboot = True
    _cycles: ClassVar[tuple[float, ...]]
    _high_impedance: ClassVar[str]

    async def prepare(self) -> None:
        # The default of 10 MΩ would take 20 ppm from a 200 Ω bridge.
        await self.configure("*RST", ":CONF:VOLT:DC 10", f"{self._high_impedance} ON")

    async def read_volts(self, reading_s: float) -> float:
        most = _OVERRUN * reading_s / _SECONDS_PER_CYCLE
        cycles = max((n for n in self._cycles if n <= most), default=self._cycles[0])
        # An overload adds nothing to the error queue: only the reading shows it.
        (volts,) = await self.ask(
            f":VOLT:DC:NPLC {cycles:g}",
            ":READ?",
            expect={f"{self._high_impedance}?": 1},
            extra_s=cycles * _SECONDS_PER_CYCLE,
        )
        return number(volts)


class Keysight34401A(_Multimeter):
    model = "34401A"
    tells_serial = False
    dialect = replace(DIALECT, stop_bits=2)
    _cycles = (0.02, 0.2, 1, 10, 100)
    _high_impedance = ":INP:IMP:AUTO"

    async def prepare(self) -> None:
        # It takes no reading over RS-232 without this command, and refuses it over GPIB.
        if self.link.address.upper().startswith("ASRL"):
            await self.configure(":SYST:REM")
        await super().prepare()


class Keysight34465A(_Multimeter):
    model = "344(65|70)A"
    _cycles = (0.02, 0.06, 0.2, 1, 10, 100)
    _high_impedance = ":VOLT:DC:IMP:AUTO"
