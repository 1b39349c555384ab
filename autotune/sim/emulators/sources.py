"""Signal generators."""

import math
from abc import ABC, abstractmethod

from autotune.sim.emulators.scpi import ScpiEmulator
from autotune.sim.emulators.settings import Choice, Flag, Number
from autotune.sim.emulators.syntax import Arguments, Refused
from autotune.sim.physics.world import World

_SOURCE = "[:SOURce[1]]"
_TOP_HZ = 20e9
"""Of the commonest option. A bench in a higher band has one that reaches it."""
_TOP_DBM = 30.0
_UNLEVELLED = 2


class _Generator(ScpiEmulator, ABC):
    """It can be set to more power than it can give, and is then unlevelled."""

    def __init__(self, world: World, identity: str, reset_hz: float, reset_dbm: float) -> None:
        super().__init__(world, identity)
        self._frequency = self.add(
            f"{_SOURCE}:FREQuency[:CW|:FIXed]",
            Number(reset_hz, 250e3, max(_TOP_HZ, world.profile.line.band_hz[1]), "HZ", clips=True),
            self._apply,
        )
        self._level = self.add(
            f"{_SOURCE}:POWer[:LEVel][:IMMediate][:AMPLitude]",
            Number(reset_dbm, -135, _TOP_DBM, "DBM", clips=True),
            self._apply,
        )
        self._output = self.add(":OUTPut[1][:STATe]", Flag(False), self._apply)
        self._limit = Number(_TOP_DBM, -135, _TOP_DBM, "DBM")
        self.add(f"{_SOURCE}:FREQuency:MODE", Choice("CW", "FIXed"))
        self._pulsed = self.add(f"{_SOURCE}:PULM:STATe", Flag(False), self._apply)
        self._pulses = self.add(
            f"{_SOURCE}:PULM:SOURce", Choice("INTernal", "EXTernal"), self._apply
        )

    def reset(self) -> None:
        super().reset()
        self._apply()

    @property
    def _wanted_dbm(self) -> float:
        return min(round(self._level.value, 2), self._limit.value)

    @property
    def _unlevelled(self) -> bool:
        return self._output.value and self._wanted_dbm > self.world.profile.max_dbm

    def _apply(self) -> None:
        level_dbm = min(self._wanted_dbm, self.world.profile.max_dbm)
        self.world.set_source(self._frequency.value, level_dbm, self._output.value)
        internal = self._pulsed.value and self._pulses.value == "INT"
        self.world.set_modulation(self._square_wave_hz() if internal else None)

    @abstractmethod
    def _square_wave_hz(self) -> float | None:
        """None unless the pulse generator gives a square wave. Other pulses are not modelled."""


class E8257D(_Generator):
    serial = True

    def __init__(self, world: World, serial_number: str) -> None:
        identity = f"Agilent Technologies, E8257D, {serial_number}, C.06.10"
        super().__init__(world, identity, 20e9, -135.0)
        self._modulated = self.add(":OUTPut:MODulation[:STATe]", Flag(True), self._apply)
        shapes, rate = Choice("FRUN", "SQUare"), Number(400, 0.1, 10e6, "HZ")
        self._shape = self.add(f"{_SOURCE}:PULM:SOURce:INTernal", shapes, self._apply)
        self._rate = self.add(f"{_SOURCE}:PULM:INTernal[1]:FREQuency", rate, self._apply)
        self._adjustable = self.add(f"{_SOURCE}:POWer:LIMit[:MAX]:ADJust", Flag(False))
        # The first handler that matches wins, so this one guards the setting that follows it.
        self.on(f"{_SOURCE}:POWer:LIMit[:MAX]", self._set_limit)
        self.add(f"{_SOURCE}:POWer:LIMit[:MAX]", self._limit)
        self.on(
            ":STATus:QUEStionable:POWer:CONDition?", lambda _: str(_UNLEVELLED * self._unlevelled)
        )
        self.on(":DIAGnostic[:CPU]:INFOrmation:OPTions[:DETail]?", lambda _: "520,1E1,1EU")

    def _square_wave_hz(self) -> float | None:
        return self._rate.value if self._modulated.value and self._shape.value == "SQU" else None

    def _set_limit(self, arguments: Arguments) -> None:
        if not self._adjustable.value:
            raise Refused(-221, "the power limit is locked")
        self._limit.set(arguments)
        self._apply()


class Smb100A(_Generator):
    no_error = '0,"No error"'

    def __init__(self, world: World, serial_number: str) -> None:
        identity = f"Rohde&Schwarz,SMB100A,1406.6000k03/{serial_number},3.1.19.15"
        super().__init__(world, identity, 1e9, -30.0)
        self.add(f"{_SOURCE}:MODulation[:ALL][:STATe]", Flag(False))
        self.add(f"{_SOURCE}:PULM:MODE", Choice("SINGle", "DOUBle"))
        self.add(f"{_SOURCE}:PGENerator:OUTPut[:STATe]", Flag(False))
        self._period = self.add(f"{_SOURCE}:PULM:PERiod", Number(1e-5, 2e-8, 100, "S"), self._apply)
        self._width = self.add(f"{_SOURCE}:PULM:WIDTh", Number(2e-6, 1e-8, 100, "S"), self._apply)
        self.add(f"{_SOURCE}:POWer:LIMit[:AMPLitude]", self._limit, self._apply)
        self.on(
            ":SYSTem:SERRor?",
            lambda _: '-300,"Output unleveled"' if self._unlevelled else self.no_error,
        )

    def _square_wave_hz(self) -> float | None:
        square = math.isclose(self._period.value, 2 * self._width.value, rel_tol=1e-3)
        return 1 / self._period.value if square else None
