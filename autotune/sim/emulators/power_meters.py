"""RF power meters."""

import math
from collections.abc import Sequence

from autotune.sim.emulators.scpi import NOT_A_NUMBER, OVERLOAD, ScpiEmulator
from autotune.sim.emulators.settings import Choice, Count, Flag, Number
from autotune.sim.emulators.syntax import Arguments, Refused
from autotune.sim.physics.world import Reading, World

_MEASUREMENT = "[:SCALar][:POWer][:AC|:AVG]"
_ZERO_FAILED = 2
_MOST_TO_ZERO_W = 1e-5
"""With more than this at its input a sensor's zero fails. The manual gives no figure."""


class _Sensor:
    """One channel. A reading takes the profile's time, whatever averaging is asked for."""

    def __init__(
        self, meter: ScpiEmulator, n: str, detector: str | None, continuous: bool, unit: Choice
    ) -> None:
        self._meter, self._world, self._detector = meter, meter.world, detector
        self._reading: Reading[float] | None = None
        self._zeroed_at = 0.0
        self._continuous = meter.add(f":INITiate{n}:CONTinuous", Flag(continuous))
        self._unit = meter.add(f":UNIT{n}:POWer", unit)
        sense = "[:SENSe[1]]" if n == "[1]" else f":SENSe{n}"
        meter.add(f"{sense}:FREQuency[:CW]", Number(50e6, 1e3, 110e9, "HZ"), self.abort)
        meter.add(f"{sense}:AVERage[:STATe]", Flag(True))
        meter.add(f"{sense}:AVERage:COUNt", Count(4, 1, 1024))
        meter.add(f"{sense}:AVERage:COUNt:AUTO", Flag(True))
        meter.add(f":TRIGger{n}:SOURce", Choice("IMMediate"))
        meter.add(f":TRIGger{n}:DELay:AUTO", Flag(True))
        meter.on(f":ABORt{n}", lambda _: self.abort())
        meter.on(f":CONFigure{n}{_MEASUREMENT}", self._configure)
        meter.on(f":INITiate{n}[:IMMediate]", self._initiate)
        meter.on(f":FETCh{n}{_MEASUREMENT}?", self._fetch)
        meter.on(f":READ{n}{_MEASUREMENT}?", self._read)
        meter.on(f":MEASure{n}{_MEASUREMENT}?", self._measure)

    def abort(self) -> None:
        self._reading = None

    def zero(self, arguments: Arguments) -> None:
        if arguments != ("ONCE",):
            raise Refused(-224)
        self.abort()
        self._zeroed_at = self._world.zero(self._fitted(), self._world.profile.zero_s)
        self._meter.busy_until = max(self._meter.busy_until, self._zeroed_at)

    def _fitted(self) -> str:
        if self._detector is None:
            raise Refused(-241)
        return self._detector

    def _configure(self, arguments: Arguments) -> None:
        self._continuous.value = False
        self.abort()

    async def _initiate(self, arguments: Arguments) -> None:
        if self._continuous.value or (self._reading and self._reading.ends_at > self._world.now()):
            raise Refused(-213)
        await self._start()

    async def _start(self) -> None:
        await self._meter.wait_until(self._zeroed_at)
        self._reading = self._world.read_power(self._fitted(), self._world.profile.power_reading_s)
        self._meter.busy_until = max(self._meter.busy_until, self._reading.ends_at)

    async def _fetch(self, arguments: Arguments) -> str:
        if self._continuous.value:
            await self._start()
        if (reading := self._reading) is None:
            raise Refused(-230)
        await self._meter.wait_until(reading.ends_at)
        return f"{self._shown(reading.value()):+.8E}"

    async def _read(self, arguments: Arguments) -> str:
        self.abort()
        await self._initiate(arguments)
        return await self._fetch(arguments)

    async def _measure(self, arguments: Arguments) -> str:
        self._configure(arguments)
        return await self._read(arguments)

    def _shown(self, watts: float) -> float:
        if math.isinf(watts):
            self._meter.report(Refused(-231, "input overload"))
            return OVERLOAD
        if self._unit.value == "W":
            return watts
        if watts <= 0:
            self._meter.report(Refused(-231, "log error"))
            return NOT_A_NUMBER
        return 10 * math.log10(watts) + 30


class N1914A(ScpiEmulator):
    """Each window always shows the sensor with its own number. Both can zero at once."""

    def __init__(self, world: World, serial_number: str, detectors: Sequence[str | None]) -> None:
        super().__init__(world, f"Agilent Technologies,N1914A,{serial_number},A2.01.15")
        self._sensors = []
        for n, detector in zip(("[1]", "2"), [*detectors, None], strict=False):
            sensor = _Sensor(self, n, detector, True, Choice("DBM", "W"))
            self.on(f":CALibration{n}:ZERO:AUTO", sensor.zero)
            self._sensors.append(sensor)

    def reset(self) -> None:
        super().reset()
        for sensor in self._sensors:
            sensor.abort()


class Nrp(ScpiEmulator):
    """It answers nothing while it zeroes, and only a status bit tells that the zero failed."""

    no_error = '0,"No error"'

    def __init__(self, world: World, serial_number: str, detector: str) -> None:
        super().__init__(world, f"ROHDE&SCHWARZ,NRP18SN,{serial_number},02.40")
        self._sensor = _Sensor(self, "[1]", detector, False, Choice("W", "DBM"))
        self.add("[:SENSe[1]][:POWer][:AVG]:APERture", Number(0.02, 8e-6, 2, "S"))
        self.on(":CALibration[1]:ZERO:AUTO", self._zero)
        self._detector, self._zero_failed = detector, False
        self.on(
            ":STATus:QUEStionable:CALibration[:SUMMary]:CONDition?",
            lambda _: str(_ZERO_FAILED * self._zero_failed),
        )

    def reset(self) -> None:
        super().reset()
        self._sensor.abort()

    async def _zero(self, arguments: Arguments) -> None:
        self._zero_failed = False
        if self.world.rf_on:
            glance = self.world.read_power(self._detector, self.world.profile.power_reading_s)
            await self.wait_until(glance.ends_at)
            self._zero_failed = glance.value() > _MOST_TO_ZERO_W
        if not self._zero_failed:
            self._sensor.zero(arguments)
            await self.wait_until(self.busy_until)
