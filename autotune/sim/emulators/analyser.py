"""A Keysight X-series signal analyser."""

import math

from autotune.sim.emulators.scpi import NOT_A_NUMBER, ScpiEmulator
from autotune.sim.emulators.settings import Choice, Count, Flag, Number
from autotune.sim.emulators.syntax import Arguments, Refused, only, quantity
from autotune.sim.physics.world import Reading, World

_SENSE = "[:SENSe]"
_TOP_HZ = 26.5e9
_OFF_TUNE_W = 1e-15
_CLIPPED_W = 0.1
_ADC_OVER_RANGE = 16
_ALIGNMENT_REQUIRED = 64
# How long an alignment lasts. By time and temperature it is the room that decides: these stand in.
_ALERT_AFTER_S = {"TTEM": 3600.0, "LIGH": 9 * 3600.0, "DAY": 86400.0, "WEEK": 7 * 86400.0}


class XSeries(ScpiEmulator):
    """There is no trace: the marker reads the carrier if that is in view, and else the floor."""

    def __init__(self, world: World, serial_number: str, detector: str) -> None:
        super().__init__(world, f"Keysight Technologies,N9030B,{serial_number},A.33.03")
        self._detector = detector
        self._top_hz = max(_TOP_HZ, world.profile.line.band_hz[1])
        self._sweep: Reading[float] | None = None
        self._in_view = False
        self._centre = self.add(
            f"{_SENSE}:FREQuency:CENTer", Number(13.255e9, 0, self._top_hz, "HZ")
        )
        self._span = self.add(f"{_SENSE}:FREQuency:SPAN", Number(26.49e9, 0, self._top_hz, "HZ"))
        self._bandwidth = self.add(f"{_SENSE}:BANDwidth[:RESolution]", Number(3e6, 1, 8e6, "HZ"))
        self._continuous = self.add(":INITiate:CONTinuous", Flag(True))
        self._marker = self.add(":CALCulate:MARKer[1]:MODE", Choice("OFF", "POSition"))
        self._unit = self.add(":UNIT:POWer", Choice("DBM", "W"))
        self.add(":INSTrument[:SELect]", Choice("SA"))
        self._aligned_at = world.now()
        self._aligning = self.add(":CALibration:AUTO", Choice("ON", "OFF", "PARTial"))
        self._alert = self.add(
            ":CALibration:AUTO:ALERt", Choice("TTEMperature", "LIGHt", "DAY", "WEEK", "NONE")
        )
        self.add(f"{_SENSE}:BANDwidth:VIDeo", Number(3e6, 1, 50e6, "HZ"))
        self.add(f"{_SENSE}:POWer[:RF]:ATTenuation", Number(10, 0, 70, "DB"))
        self.add(f"{_SENSE}:DETector:TRACe[1]", Choice("NORMal", "AVERage", "POSitive", "SAMPle"))
        self.add(f"{_SENSE}:AVERage:TYPE", Choice("LOG", "RMS", "SCALar"))
        self.add(f"{_SENSE}:SWEep:POINts", Count(1001, 1, 100_001))
        self.add(f"{_SENSE}:SWEep:TIME", Number(0.066, 1e-6, 6000, "S"))
        self.add(":FORMat:BORDer", Choice("NORMal", "SWAPped"))
        self.on(":FORMat[:TRACe][:DATA]", lambda _: None)
        self.on(":CONFigure:SANalyzer", lambda _: None)
        self.on(":ABORt", lambda _: None)
        self.on("*OPT?", lambda _: '"526"')
        self.on(":INSTrument:CATalog?", lambda _: '"SA 1"')
        self.on(f"{_SENSE}:FREQuency:STARt?", lambda _: f"{self._edge(-1):+.12E}")
        self.on(f"{_SENSE}:FREQuency:STOP?", lambda _: f"{self._edge(+1):+.12E}")
        self.on(f"{_SENSE}:FREQuency:STARt", lambda given: self._stretch(given, self._edge(+1)))
        self.on(f"{_SENSE}:FREQuency:STOP", lambda given: self._stretch(given, self._edge(-1)))
        self.on(":INITiate[:IMMediate]", self._initiate)
        self.on(":CALCulate:MARKer[1]:Y?", self._marker_level)
        self.on(":STATus:QUEStionable:INTegrity:CONDition?", self._integrity)

    async def handle(self, line: str) -> list[str]:
        now = self.world.now()
        if self._aligning.value == "ON":
            self._aligned_at = now
        elif now - self._aligned_at > _ALERT_AFTER_S.get(self._alert.value, math.inf):
            self._aligned_at = math.inf  # It says so once.
            self.report(Refused(_ALIGNMENT_REQUIRED))
        return await super().handle(line)

    def reset(self) -> None:
        """A preset leaves the alignment's settings as they are."""
        kept = self._aligning.value, self._alert.value
        super().reset()
        self._aligning.value, self._alert.value = kept
        self._sweep = None

    def _edge(self, side: int) -> float:
        return self._centre.value + side * self._span.value / 2

    def _stretch(self, arguments: Arguments, other_hz: float) -> None:
        edge_hz = min(max(quantity(only(arguments), "HZ"), 0.0), self._top_hz)
        self._centre.value, self._span.value = (edge_hz + other_hz) / 2, abs(edge_hz - other_hz)

    def _input(self) -> str:
        """On a bench that has that switch there is no other analyser."""
        return "null_detector_x" if self.world.switches.get("analyser") else self._detector

    def _initiate(self, arguments: Arguments) -> None:
        offset_hz = abs(self.world.frequency_hz - self._centre.value)
        self._in_view = offset_hz <= (self._span.value + self._bandwidth.value) / 2
        self._sweep = self.world.read_null(self._input(), self.world.profile.null_reading_s)
        self.busy_until = self._sweep.ends_at

    async def _watts(self) -> float | None:
        if (sweep := self._sweep) is None:
            return None
        await self.wait_until(sweep.ends_at)
        # The mixer is overloaded by whatever reaches it, in view or not.
        return sweep.value() if self._in_view or sweep.value() > _CLIPPED_W else _OFF_TUNE_W

    async def _marker_level(self, arguments: Arguments) -> str:
        if self._continuous.value:
            self._initiate(arguments)
        watts = await self._watts()
        if watts is None or self._marker.value == "OFF":
            return f"{NOT_A_NUMBER:.2E}"
        # An overload reads as a plausible level. Only the status register tells.
        watts = min(max(watts, 1e-30), _CLIPPED_W)
        return f"{watts if self._unit.value == 'W' else 10 * math.log10(watts) + 30:.9E}"

    async def _integrity(self, arguments: Arguments) -> str:
        return str(_ADC_OVER_RANGE if (await self._watts() or 0.0) > _CLIPPED_W else 0)
