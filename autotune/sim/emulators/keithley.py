"""Keithley source-measure units, wired to the barretter."""

import functools
import math

from autotune.sim.emulators.scpi import NOT_A_NUMBER, ScpiEmulator
from autotune.sim.emulators.settings import Choice, Count, Flag, Number, choose
from autotune.sim.emulators.syntax import Arguments, Refused, short_form
from autotune.sim.physics.bias import Dc, Supply
from autotune.sim.physics.world import World

_SOURCE, _SENSE = ":SOURce[1]", "[:SENSe[1]]"
_FUNCTIONS = ("CURRent[:DC]", "VOLTage[:DC]", "RESistance")
_QUANTITIES = {"VOLT": ("VOLTage", 210.0, "V"), "CURR": ("CURRent", 1.05, "A")}
# What a two-wire measurement adds: the cable from the instrument to the mount.
_CABLE_OHM = 0.5


class _SourceMeter(ScpiEmulator):
    def __init__(self, world: World, identity: str) -> None:
        super().__init__(world, identity)
        self._function = self.add(
            f"{_SOURCE}:FUNCtion[:MODE]", Choice("VOLTage", "CURRent"), self._apply
        )
        self._output = self.add(":OUTPut[1][:STATe]", Flag(False), self._apply)
        self._limits = {"CURR": Number(105e-6, 1e-9, 1.05, "A"), "VOLT": Number(21, 0.02, 210, "V")}
        self._levels: dict[str, Number] = {}
        self._ranges: dict[str, tuple[Number, Flag]] = {}
        self._limited = False
        for key, (node, top, unit) in _QUANTITIES.items():
            self._levels[key] = self.add(
                f"{_SOURCE}:{node}[:LEVel][:IMMediate][:AMPLitude]",
                Number(0, -top, top, unit),
                self._apply,
            )
            self._ranges[key] = self._add_range(f"{_SOURCE}:{node}", top, unit)
            self._add_range(f"{_SENSE}:{node}[:DC]", top, unit)
            self.add(f"{_SENSE}:{node}[:DC]:NPLCycles", Number(1, 0.01, 10))
        self.on(":ABORt", lambda _: None)

    def reset(self) -> None:
        super().reset()
        self._limited = False
        self._apply()

    def _protection_volts(self) -> float:
        return math.inf

    def _add_range(self, branch: str, top: float, unit: str) -> tuple[Number, Flag]:
        auto = self.add(f"{branch}:RANGe:AUTO", Flag(True), self._apply)

        def fix() -> None:
            auto.value = False
            self._apply()

        return self.add(f"{branch}:RANGe[:UPPer]", Number(top, -top, top, unit), fix), auto

    def _add_limit(self, pattern: str, key: str) -> None:
        self.add(f"{pattern}[:LEVel]", self._limits[key], self._apply)
        self.on(
            f"{pattern}[:LEVel]:TRIPped?",
            lambda _: str(int(self._limited and self._function.value != key)),
        )

    def _apply(self) -> None:
        for key, (asked, auto) in self._ranges.items():
            # Ranges go in decades down from the top, and each reaches 5 % past its name.
            reach = asked.high
            while not auto.value and reach / 10 >= max(abs(asked.value), asked.high * 1e-8):
                reach /= 10
            self._levels[key].low, self._levels[key].high = -reach, reach
        top, level = self._protection_volts(), self._levels[self._function.value].value
        if self._function.value == "VOLT":
            supply = Supply("voltage", min(max(level, -top), top), self._limits["CURR"].value)
        else:
            supply = Supply("current", level, min(self._limits["VOLT"].value, top))
        self.world.set_supply(supply if self._output.value else None)

    async def _measure(self, four_wire: bool) -> Dc:
        reading = self.world.read_dc(self.world.profile.bias_reading_s)
        await self.wait_until(reading.ends_at)
        volts, amps, self._limited = reading.value()
        return Dc(volts + (0.0 if four_wire else _CABLE_OHM * amps), amps, self._limited)


class Keithley2450(_SourceMeter):
    no_error = '0,"No error;0;0 0"'

    def __init__(self, world: World, serial_number: str) -> None:
        super().__init__(world, f"KEITHLEY INSTRUMENTS,MODEL 2450,{serial_number},1.7.12b")
        self._sensed = self.add(f"{_SENSE}:FUNCtion[:ON]", Choice(*_FUNCTIONS, quoted=True))
        self._protection = self.add(
            f"{_SOURCE}:VOLTage:PROTection[:LEVel]",
            Choice("NONE", *(f"PROT{volts}" for volts in (2, 5, 10, 20, 40, 60, 80, 100))),
            self._apply,
        )
        self._add_limit(f"{_SOURCE}:VOLTage:ILIMit", "CURR")
        self._add_limit(f"{_SOURCE}:CURRent:VLIMit", "VOLT")
        self._four_wire = {
            node[:3]: self.add(f"{_SENSE}:{node}:RSENse", Flag(False), self._switch_off)
            for node in _FUNCTIONS
        }
        self._read_back = {
            key: self.add(f"{_SOURCE}:{node}:READ:BACK", Flag(True))
            for key, (node, _, _) in _QUANTITIES.items()
        }
        self.on("*LANG?", lambda _: "SCPI")
        self.on(":READ?", self._read)
        self.on(":MEASure?", self._read)

    def _protection_volts(self) -> float:
        word = self._protection.value
        return math.inf if word == "NONE" else float(word.removeprefix("PROT"))

    def _switch_off(self) -> None:
        self._output.value = False
        self._apply()

    async def _read(self, arguments: Arguments) -> str:
        elements = [choose(word, ("READing", "SOURce")) for word in arguments[1:]] or ["READ"]
        sensed, sourced = self._sensed.value[:3], self._function.value
        volts, amps, _ = await self._measure(self._four_wire[sensed].value)
        measured = {"VOL": volts, "CUR": amps, "RES": volts / amps if amps else NOT_A_NUMBER}
        read_back = self._read_back[sourced].value
        values = {
            "READ": measured[sensed],
            "SOUR": measured[sourced[:3]] if read_back else self._levels[sourced].value,
        }
        return ",".join(f"{values[element]:.6E}" for element in elements)


class Keithley2400(_SourceMeter):
    serial = True
    no_error = '0,"No error"'
    _ELEMENTS = ("VOLTage", "CURRent", "RESistance", "TIME", "STATus")
    _COMPLIANCE_BIT, _FOUR_WIRE_BIT = 1 << 3, 1 << 22

    def __init__(self, world: World, serial_number: str) -> None:
        super().__init__(world, f"KEITHLEY INSTRUMENTS INC.,MODEL 2400,{serial_number},C32")
        self._four_wire = self.add(":SYSTem:RSENse", Flag(False))
        self._concurrent = self.add(f"{_SENSE}:FUNCtion:CONCurrent", Flag(True))
        self._sensed: set[str] = {"CURR:DC"}
        self._elements: set[str] = set()
        for key, (node, _, _) in _QUANTITIES.items():
            self._add_limit(f"{_SENSE}:{node}[:DC]:PROTection", key)
            self.add(f"{_SOURCE}:{node}:MODE", Choice("FIXed"))
        for node in _FUNCTIONS:
            self.on(f":MEASure:{node}?", functools.partial(self._measure_now, short_form(node)))
        self.add(f"{_SOURCE}:CLEar:AUTO", Flag(False))
        self.add(":TRIGger:COUNt", Count(1, 1, 1))
        self.on(f"{_SENSE}:FUNCtion[:ON]", self._sense)
        self.on(
            f"{_SENSE}:FUNCtion[:ON]?",
            lambda _: ",".join(f'"{name}"' for name in sorted(self._sensed, reverse=True)),
        )
        self.on(":FORMat:ELEMents[:SENSe[1]]", self._format)
        self.on(":READ?", self._read)

    def reset(self) -> None:
        super().reset()
        self._sensed, self._elements = {"CURR:DC"}, set()

    def _sense(self, arguments: Arguments) -> None:
        chosen = {choose(word, _FUNCTIONS) for word in arguments}
        self._sensed = chosen | (self._sensed if self._concurrent.value else set())

    def _format(self, arguments: Arguments) -> None:
        self._elements = {choose(word, self._ELEMENTS) for word in arguments}

    async def _measure_now(self, function: str, arguments: Arguments) -> str:
        self._sense((function,))
        self._output.value = True
        self._apply()
        return await self._read(arguments)

    async def _read(self, arguments: Arguments) -> str:
        if not self._output.value:
            raise Refused(803)
        volts, amps, limited = await self._measure(self._four_wire.value)
        values = {
            "VOLT": self._field("VOLT", volts),
            "CURR": self._field("CURR", amps),
            "RES": volts / amps if amps and "RES" in self._sensed else NOT_A_NUMBER,
            "TIME": self.world.now(),
            "STAT": limited * self._COMPLIANCE_BIT + self._four_wire.value * self._FOUR_WIRE_BIT,
        }
        shown = (value for name, value in values.items() if name in (self._elements or values))
        return ",".join(f"{value:+.6E}" for value in shown)

    def _field(self, key: str, measured: float) -> float:
        """What is sourced but not measured is reported as its set point."""
        if f"{key}:DC" in self._sensed:
            return measured
        return self._levels[key].value if key == self._function.value else NOT_A_NUMBER
