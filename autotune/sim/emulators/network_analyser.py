"""A Rohde & Schwarz ZNA or ZNB with four ports: one channel, and its wave quantities in CW."""

import cmath
import math
import re
from collections.abc import Mapping

import numpy as np

from autotune.sim.emulators.scpi import NOT_A_NUMBER, ScpiEmulator
from autotune.sim.emulators.settings import Choice, Count, Flag, Number
from autotune.sim.emulators.syntax import Arguments, Refused, only
from autotune.sim.physics.receivers import Receiver
from autotune.sim.physics.world import Reading, World

PORTS = (1, 2, 3, 4)
_SENSE, _TRACES = "[:SENSe[1]]", ":CALCulate[1]:PARameter"
_HARDWARE = ":STATus:QUEStionable:INTegrity:HARDware"
_WAVE = re.compile(r"B([1-4])(?:D[1-4])?(?:/B([1-4])(?:D[1-4])?)?|S[1-4][1-4]")
_PORT_OHM = 50.0
_OVERLOADED_W, _OVERLOAD = 0.03, 1 << 3
_OWN_TIME_BASE = 1e-7
"""How far two free-running references differ."""
_OWN_REFLECTION = 0.1
"""Of its own source's wave, what the bench sends back into port 1."""


class RohdeSchwarzVna(ScpiEmulator):
    """As on the real one, a preset or a reboot leaves its own source on, driving port 1."""

    no_error = '0,"No error"'

    def __init__(self, world: World, serial: str, family: str, wiring: Mapping[int, str]) -> None:
        """`wiring` names the detector at each port that has one."""
        low_band = world.profile.line.band_hz[1] <= 20e9
        model = {"zna": ("ZNA43", "ZNA26"), "znb": ("ZNB40", "ZNB20")}[family][low_band]
        super().__init__(world, f"Rohde-Schwarz,{model}-4Port,{serial},3.45")
        top_hz = max(int(model[3:]) * 1e9, world.profile.line.band_hz[1])
        self._wiring, self._oscillator = wiring, np.random.default_rng(0)
        self._traces, self._selected = {"TRC1": "S21"}, "TRC1"
        self._sweep: Reading[dict[int, complex]] | None = None
        self._events = 0
        self._output = self.add(":OUTPut[1][:STATe]", Flag(True), self._apply)
        self._power = self.add(":SOURce[1]:POWer", Number(-10, -80, 20, "DBM"))
        self._type = self.add(f"{_SENSE}:SWEep:TYPE", Choice("LINear", "POINt", "CW"))
        self._points = self.add(f"{_SENSE}:SWEep:POINts", Count(201, 1, 100_001))
        self._cw = self.add(f"{_SENSE}:FREQuency:CW", Number(1e9, 1e5, top_hz, "HZ"))
        self._band = self.add(f"{_SENSE}:BANDwidth[:RESolution]", Count(1e4, 1, 1e6, "HZ"))
        self._continuous = self.add(":INITiate[1]:CONTinuous[:ALL]", Flag(True))
        self._time_base = self.add(f"{_SENSE}:ROSCillator[:SOURce]", Choice("INTernal", "EXTernal"))
        self.add(f"{_SENSE}:FREQuency:STARt", Number(1e5, 1e5, top_hz, "HZ"))
        self.add(f"{_SENSE}:FREQuency:STOP", Number(top_hz, 1e5, top_hz, "HZ"))
        for header in (f"{_SENSE}:SWEep:COUNt", f"{_SENSE}:AVERage:COUNt"):
            self.add(header, Count(1, 1, 1000))
        for header in (f"{_SENSE}:SWEep:TIME:AUTO", ":CONFigure:CHANnel[1]:MEASure[:STATe]"):
            self.add(header, Flag(True))
        for header in (f"{_SENSE}:AVERage[:STATe]", ":SYSTem:DISPlay:UPDate"):
            self.add(header, Flag(False))
        self.add(":TRIGger[1][:SEQuence]:SOURce", Choice("IMMediate", "EXTernal"))
        self.add(":CALCulate[1]:FORMat", Choice("MLOGarithmic", "MLINear", "COMPlex"))
        self.add(":FORMat[:DATA]", Choice("ASCii"))
        self.on(":DISPlay:LAYout[:GRID]", lambda _: None)
        self.on(":SYSTem:PRESet", lambda _: self.reset())
        self.on(":INSTrument:PORT:COUNt?", lambda _: str(len(PORTS)))
        self.on(f"{_SENSE}:SWEep:TIME?", lambda _: f"{self._points.value / self._band.value:g}")
        self.on(f"{_TRACES}:DELete:ALL", lambda _: self._traces.clear())
        self.on(f"{_TRACES}:SDEFine", self._define)
        self.on(f"{_TRACES}:SELect", self._select)
        self.on(f"{_TRACES}:MEASure?", lambda given: f"'{self._traces[self._known(given)]}'")
        self.on(":INITiate[1][:IMMediate]", self._initiate)
        self.on(":CALCulate[1]:DATA?", self._data)
        self.on(f"{_HARDWARE}[:EVENt]?", self._hardware_events)
        self.on(f"{_HARDWARE}:CONDition?", lambda _: str(self._condition()))

    def reset(self) -> None:
        super().reset()
        self._traces, self._selected, self._sweep = {"TRC1": "S21"}, "TRC1", None
        self._apply()

    def _apply(self) -> None:
        self.world.analyser_source_on = self._output.value

    def _define(self, arguments: Arguments) -> None:
        if len(arguments) != 2 or not _WAVE.fullmatch(arguments[1]):
            raise Refused(-224)
        self._traces[arguments[0]], self._selected = arguments[1], arguments[0]

    def _known(self, arguments: Arguments) -> str:
        if only(arguments) not in self._traces:
            raise Refused(-224, "no such trace")
        return arguments[0]

    def _select(self, arguments: Arguments) -> None:
        self._selected = self._known(arguments)

    def _receivers(self) -> dict[int, Receiver]:
        sensors = {port: self.world.power_sensors[name] for port, name in self._wiring.items()}
        return {port: each for port, each in sensors.items() if isinstance(each, Receiver)}

    def _condition(self) -> int:
        now = self.world.now()
        return _OVERLOAD * any(now < each.overloaded_until for each in self._receivers().values())

    def _hardware_events(self, arguments: Arguments) -> str:
        events, self._events = self._events, 0
        return str(events)

    def _initiate(self, arguments: Arguments) -> None:
        if self._continuous.value:
            raise Refused(-213)
        self._start()

    def _start(self) -> Reading[dict[int, complex]]:
        world, receivers = self.world, self._receivers()
        seconds, hz = self._points.value / self._band.value, world.frequency_hz
        off_hz = abs(hz - self._cw.value) + _OWN_TIME_BASE * hz * (self._time_base.value == "INT")
        in_view = self._type.value != "LIN" and off_hz <= self._band.value / 2
        own = _OWN_REFLECTION * math.sqrt(10 ** (self._power.value / 10 - 3)) * self._output.value
        arriving = world.read_waves([self._wiring[port] for port in receivers], seconds)
        # The generator is not locked to the local oscillator's phase.
        turn = cmath.rect(in_view, self._oscillator.uniform(0, math.tau))

        def finish() -> dict[int, complex]:
            waves = [turn * wave for wave in arriving.value()]
            shown = {
                port: each.shows(wave, sum(waves) - wave, hz, arriving.ends_at, seconds)
                for (port, each), wave in zip(receivers.items(), waves, strict=True)
            }
            shown[1] = shown.get(1, 0j) + own
            self._events |= _OVERLOAD * any(abs(w) ** 2 > _OVERLOADED_W for w in shown.values())
            return shown

        self._sweep, self.busy_until = Reading(arriving.ends_at, finish), arriving.ends_at
        return self._sweep

    async def _data(self, arguments: Arguments) -> str:
        wanted = _WAVE.fullmatch(self._traces.get(self._selected, ""))
        if not wanted or not only(arguments).startswith("SDAT"):
            raise Refused(-221)
        sweep = self._start() if self._continuous.value else self._sweep
        value = complex(NOT_A_NUMBER, NOT_A_NUMBER)
        if sweep and wanted[1]:
            await self.wait_until(sweep.ends_at)
            above, below = (sweep.value().get(int(port or 0), 0j) for port in wanted.groups())
            if below or not wanted[2]:
                value = above / below if below else above * math.sqrt(_PORT_OHM)
        return ",".join([f"{value.real:.9E},{value.imag:.9E}"] * round(self._points.value))
