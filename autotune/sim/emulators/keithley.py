"""Keithley source-measure units, wired to the barretter."""

import functools
import math
from typing import ClassVar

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
_REACH = 1.05

_Sheet = dict[str, dict[float, tuple[float, float]]]
"""A data sheet: for each range, ± (per cent of the value + offset)."""

_SHEET_2450: _Sheet = {
    "source VOLT": {
        0.2: (0.015, 200e-6),
        2: (0.02, 300e-6),
        20: (0.015, 2.4e-3),
        200: (0.015, 24e-3),
    },
    "VOLT": {0.2: (0.012, 200e-6), 2: (0.012, 300e-6), 20: (0.015, 1e-3), 200: (0.015, 10e-3)},
    "CURR": {
        1e-4: (0.02, 6e-9),
        1e-3: (0.02, 60e-9),
        0.01: (0.02, 600e-9),
        0.1: (0.025, 6e-6),
        1: (0.03, 500e-6),
    },
}
_SHEET_2400: _Sheet = {
    "source VOLT": {0.2: (0.02, 600e-6), 2: (0.02, 600e-6), 20: (0.02, 2.4e-3), 200: (0.02, 24e-3)},
    "VOLT": {0.2: (0.012, 300e-6), 2: (0.012, 300e-6), 20: (0.015, 1.5e-3), 200: (0.015, 10e-3)},
    "CURR": {
        1e-4: (0.025, 6e-9),
        1e-3: (0.027, 60e-9),
        0.01: (0.035, 600e-9),
        0.1: (0.055, 6e-6),
        1: (0.22, 570e-6),
    },
}


class _SourceMeter(ScpiEmulator):
    _sheet: ClassVar[_Sheet]
    _least_limit: ClassVar[float]
    """The share of a fixed current range to which a lower current limit is silently raised."""

    def __init__(self, world: World, identity: str, wired_at: str | None) -> None:
        """`wired_at` is the terminals, `front` or `rear`, that lead to the barretter, if any do."""
        super().__init__(world, identity)
        self._wired_at = wired_at and short_form({"front": "FRONt", "rear": "REAR"}[wired_at])
        self._terminals = self.add(":ROUTe:TERMinals", Choice("FRONt", "REAR"), self._switch_off)
        self._driving: Supply | None = None
        self._function = self.add(
            f"{_SOURCE}:FUNCtion[:MODE]", Choice("VOLTage", "CURRent"), self._apply
        )
        self._output = self.add(":OUTPut[1][:STATe]", Flag(False), self._apply)
        self._limits = {"CURR": Number(105e-6, 1e-9, 1.05, "A"), "VOLT": Number(21, 0.02, 210, "V")}
        self._levels: dict[str, Number] = {}
        self._ranges: dict[str, tuple[Number, Flag]] = {}
        self._sense_ranges: dict[str, tuple[Number, Flag]] = {}
        self._errors_of = functools.cache(self._draw_errors)
        self._limited = False
        for key, (node, top, unit) in _QUANTITIES.items():
            self._levels[key] = self.add(
                f"{_SOURCE}:{node}[:LEVel][:IMMediate][:AMPLitude]",
                Number(0, -top, top, unit),
                self._apply,
            )
            self._ranges[key] = self._add_range(f"{_SOURCE}:{node}", top, unit)
            self._sense_ranges[key] = self._add_range(f"{_SENSE}:{node}[:DC]", top, unit)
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
            reach = asked.high if auto.value else _reach(asked.value, asked.high)
            self._levels[key].low, self._levels[key].high = -reach, reach
        top, level = self._protection_volts(), self._levels[self._function.value].value
        if self._function.value == "VOLT":
            (asked, auto), limit = self._sense_ranges["CURR"], self._limits["CURR"]
            reach = asked.high if auto.value else _reach(asked.value, asked.high)
            if not auto.value:
                limit.value = max(limit.value, self._least_limit * reach / _REACH)
            level = self._as_sold("source VOLT", self._ranges["VOLT"], level)
            supply = Supply("voltage", min(max(level, -top), top), min(limit.value, reach))
        else:
            supply = Supply("current", level, min(self._limits["VOLT"].value, top))
        self._driving = supply if self._output.value else None
        if self._wired_at:
            self.world.set_supply(self._driving if self._on_the_barretter else None)

    @property
    def _on_the_barretter(self) -> bool:
        return self._terminals.value == self._wired_at

    def _switch_off(self) -> None:
        self._output.value = False
        self._apply()

    async def _measure(self, four_wire: bool) -> Dc:
        reading = self.world.read_dc(self.world.profile.bias_reading_s)
        await self.wait_until(reading.ends_at)
        open_circuit = self._driving.across(math.inf) if self._driving else Dc(0.0, 0.0, False)
        volts, amps, self._limited = reading.value() if self._on_the_barretter else open_circuit
        volts += 0.0 if four_wire else _CABLE_OHM * amps
        # What is sourced is measured on its source range.
        ranges = self._sense_ranges | {self._function.value: self._ranges[self._function.value]}
        return Dc(
            self._as_sold("VOLT", ranges["VOLT"], volts),
            self._as_sold("CURR", ranges["CURR"], amps),
            self._limited,
        )

    def _as_sold(self, row: str, setting: tuple[Number, Flag], value: float) -> float:
        asked, auto = setting
        size, ranges = abs(value if auto.value else asked.value), self._sheet[row]
        in_use = next((r for r in ranges if size <= _REACH * r), max(ranges))
        gain_error, offset = self._errors_of(row, in_use)
        return value * (1 + gain_error) + offset

    def _draw_errors(self, row: str, in_use: float) -> tuple[float, float]:
        rng = self.world.sold.rng("source-meter", f"{row} {in_use:g}")
        if rng is None:
            return 0.0, 0.0
        per_cent, offset = self._sheet[row][in_use]
        return per_cent / 100 * rng.uniform(-1, 1), offset * rng.uniform(-1, 1)


def _reach(asked: float, top: float) -> float:
    """Ranges go in decades down from the top, and each reaches 5 % past its name."""
    reach = top
    while reach / 10 >= max(abs(asked), top * 1e-8):
        reach /= 10
    return reach


class Keithley2450(_SourceMeter):
    no_error = '0,"No error;0;0 0"'
    _sheet, _least_limit = _SHEET_2450, 0.106

    def __init__(self, world: World, serial_number: str, wired_at: str | None = "front") -> None:
        super().__init__(
            world, f"KEITHLEY INSTRUMENTS,MODEL 2450,{serial_number},1.7.12b", wired_at
        )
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
    _sheet, _least_limit = _SHEET_2400, 0.001
    _ELEMENTS = ("VOLTage", "CURRent", "RESistance", "TIME", "STATus")
    _COMPLIANCE_BIT, _FOUR_WIRE_BIT = 1 << 3, 1 << 22

    def __init__(self, world: World, serial_number: str, wired_at: str | None = "front") -> None:
        super().__init__(
            world, f"KEITHLEY INSTRUMENTS INC.,MODEL 2400,{serial_number},C32", wired_at
        )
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
