"""Keysight multimeters, each across a self-balancing bridge."""

import math
from collections.abc import Callable

from autotune.sim.emulators.scpi import OVERLOAD, ScpiEmulator
from autotune.sim.emulators.settings import Choice, Count, Flag, Number
from autotune.sim.emulators.syntax import Arguments, Refused
from autotune.sim.physics.world import Reading, World

Terminals = Callable[[float], Reading[float]]
"""Starts to read the voltage at the input, for so many seconds."""

_VOLTS = "[:SENSe]:VOLTage[:DC]"
_MAINS_HZ = 50
_OVER_RANGE = 1.2


class _Multimeter(ScpiEmulator):
    """Only DC volts, one sample a trigger."""

    def __init__(self, world: World, identity: str, terminals: Terminals) -> None:
        super().__init__(world, identity)
        self._terminals = terminals
        self._reading: Reading[float] | None = None
        self._cycles = self.add(f"{_VOLTS}:NPLCycles", Number(10, 0.02, 100))
        self._auto_range = self.add(f"{_VOLTS}:RANGe:AUTO", Flag(True))
        self._range = self.add(f"{_VOLTS}:RANGe", Number(10, 0.1, 1000, "V"), self._fix_range)
        self._auto_zero = self.add("[:SENSe][:VOLTage[:DC]]:ZERO:AUTO", Flag(True))
        self._high_impedance = self.add(":INPut:IMPedance:AUTO", Flag(False))
        self.add(f"{_VOLTS}:RESolution", Number(1e-5, 3e-9, 0.1, "V"))
        self.add(":TRIGger:SOURce", Choice("IMMediate"))
        self.add(":TRIGger:COUNt", Count(1, 1, 1))
        self.add(":SAMPle:COUNt", Count(1, 1, 1))
        self.on("[:SENSe]:FUNCtion[:ON]?", lambda _: '"VOLT"')
        self.add("[:SENSe]:FUNCtion[:ON]", Choice("VOLTage[:DC]"))
        self.on(":DISPlay:TEXT[:DATA|:CLEar]", lambda _: None)
        self.on(":CONFigure[:VOLTage][:DC]", self._configure)
        self.on(":INITiate[:IMMediate]", self._initiate)
        self.on(":FETCh?", self._fetch)
        self.on(":READ?", self._read)
        self.on(":MEASure[:VOLTage][:DC]?", self._measure)

    def reset(self) -> None:
        super().reset()
        self._reading = None

    def _fix_range(self) -> None:
        self._auto_range.value = False

    def _configure(self, arguments: Arguments) -> None:
        self.reset()
        if arguments and arguments[0] not in ("AUTO", "DEF"):
            self._range.set(arguments[:1])
            self._fix_range()

    def _initiate(self, arguments: Arguments) -> None:
        # Auto-zero follows each reading with another of the shorted input.
        seconds = self._cycles.value / _MAINS_HZ * (2 if self._auto_zero.value else 1)
        self._reading = self._terminals(seconds)
        self.busy_until = self._reading.ends_at

    async def _fetch(self, arguments: Arguments) -> str:
        if (reading := self._reading) is None:
            raise Refused(-230)
        await self.wait_until(reading.ends_at)
        volts = reading.value()
        full_scale = self._range.high if self._auto_range.value else self._range.value
        if abs(volts) > _OVER_RANGE * full_scale:
            volts = math.copysign(OVERLOAD, volts)
        return f"{volts:+.8E}"

    async def _read(self, arguments: Arguments) -> str:
        self._initiate(arguments)
        return await self._fetch(arguments)

    async def _measure(self, arguments: Arguments) -> str:
        self._configure(arguments)
        return await self._read(arguments)


class Keysight34401A(_Multimeter):
    """As on its RS-232 port. It tells no serial number."""

    terminator = "\r\n"
    serial = True

    def __init__(self, world: World, terminals: Terminals) -> None:
        super().__init__(world, "HEWLETT-PACKARD,34401A,0,11-5-2", terminals)
        self.on(":SYSTem:REMote", lambda _: None)
        self.on(":SYSTem:LOCal", lambda _: None)


class Keysight34465A(_Multimeter):
    def __init__(self, world: World, serial_number: str, terminals: Terminals) -> None:
        identity = f"Keysight Technologies,34465A,{serial_number},A.02.17-02.40-02.17-00.52-04-01"
        super().__init__(world, identity, terminals)
        self.add(f"{_VOLTS}:IMPedance:AUTO", self._high_impedance)
        self.add(f"{_VOLTS}:APERture:ENABled", Flag(False))
        self.add(f"{_VOLTS}:APERture", Number(0.1, 2e-4, 1, "S"))
        self.on("*OPT?", lambda _: "0,0,0")
        self.on(":SYSTem:LFRequency?", lambda _: f"{_MAINS_HZ:+d}")
        self.on(":ABORt", lambda _: None)
