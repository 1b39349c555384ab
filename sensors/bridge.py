"""A bolometer in a self-balancing bridge as a power detector, read by DC substitution."""

import statistics

import anyio

from autotune.devices import BadReading, Voltmeter

# With less DC than this left to give way, the bridge is about to lose its balance.
_LEAST_BIAS_W = 1e-4


class BridgeDetector:
    """The RF power is the DC power that the bridge withdraws: (V0² − V²)/R."""

    def __init__(
        self, voltmeter: Voltmeter, bridge_ohm: float, reading_s: float, zero_s: float
    ) -> None:
        self._voltmeter, self._bridge_ohm = voltmeter, bridge_ohm
        self._reading_s, self._zero_s = reading_s, zero_s
        self._zero_w: float | None = None
        self.notices_reboot: bool = getattr(voltmeter, "notices_reboot", False)

    async def prepare(self) -> None:
        await self._voltmeter.prepare()

    async def set_frequency(self, frequency_hz: float) -> None:
        """Nothing to set: the method uses only ratios at one frequency."""

    async def zero(self) -> None:
        self._zero_w = None
        end = anyio.current_time() + self._zero_s
        readings = [await self._bias_w()]
        while anyio.current_time() < end:
            readings.append(await self._bias_w())
        self._zero_w = statistics.fmean(readings)

    async def read_w(self) -> float:
        if (zero_w := self._zero_w) is None:
            raise BadReading("the bridge has not been zeroed")
        return zero_w - await self._bias_w()

    async def _bias_w(self) -> float:
        volts = await self._voltmeter.read_volts(self._reading_s)
        bias_w = volts**2 / self._bridge_ohm
        if bias_w < _LEAST_BIAS_W:
            raise BadReading(f"the bridge gives only {volts:.3f} V: it is off or overloaded")
        return bias_w
