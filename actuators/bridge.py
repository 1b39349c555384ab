"""A self-balancing bridge as the barretter's bias."""

import contextlib
from collections.abc import Mapping, Sequence

from autotune.devices import (
    Compliance,
    DcReading,
    DeviceError,
    InstrumentError,
    Switch,
    Voltmeter,
)

# Fractions of the rail. An amplifier saturates a little short of it, and has a small offset.
_SATURATED, _DEAD = 0.95, 0.005


class BridgeBias:
    """Switches pick the reference resistor, and the bridge is off while all of them are open.

    The voltmeter is across the barretter, which the bridge holds at that resistance.
    """

    def __init__(
        self,
        voltmeter: Voltmeter,
        resistors: Mapping[float, Switch],
        rail_volts: float,
        reading_s: float,
    ) -> None:
        self._voltmeter, self._resistors = voltmeter, resistors
        self._rail_volts, self._reading_s = rail_volts, reading_s
        self._closed: list[float] = []
        self._ohm: float | None = None
        self.notices_reboot: bool = getattr(voltmeter, "notices_reboot", False)

    async def prepare(self) -> None:
        await self.off()

    async def balance_at(self, resistance_ohm: float) -> None:
        await self.balance_in_parallel([resistance_ohm])

    async def balance_in_parallel(self, resistances_ohm: Sequence[float]) -> None:
        wanted = sorted(resistances_ohm)
        for ohm in (ohm for ohm in wanted if ohm not in self._resistors):
            known = ", ".join(f"{each:g}" for each in sorted(self._resistors))
            raise InstrumentError(f"the bridge has {known} Ω, but not {ohm:g} Ω")
        last, self._closed, self._ohm = self._closed, [], None
        # Make before break: two resistors in parallel ask for less power than either.
        await self._drive(wanted, True)
        # A repeated request means that the last is in doubt, so it drives every switch again.
        for ohm in sorted(self._resistors if last in ([], wanted) else last, reverse=True):
            if ohm not in wanted:
                await self._resistors[ohm].set(False)
        self._closed = wanted
        self._ohm = wanted[0] if len(wanted) == 1 else 1 / sum(1 / ohm for ohm in wanted)

    async def _drive(self, ohms: Sequence[float], closed: bool) -> None:
        """In one command where that can be done, so that no resistor is alone for a moment."""
        first, *others = (self._resistors[ohm] for ohm in ohms)
        if not (others and hasattr(first, "set_with") and await first.set_with(others, closed)):
            for switch in (first, *others):
                await switch.set(closed)

    async def read(self) -> DcReading:
        ohm = self._ohm
        volts = await self._voltmeter.read_volts(self._reading_s)
        if ohm is None or ohm != self._ohm:
            raise InstrumentError("the bridge was not at one resistor throughout the reading")
        if abs(volts) >= _SATURATED * self._rail_volts:
            raise Compliance(f"the bridge is at its rail ({volts:.3f} V)")
        return DcReading(volts, volts / ohm)

    async def off(self) -> None:
        last, self._closed, self._ohm = self._closed, [], None
        if len(last) > 1:
            with contextlib.suppress(DeviceError):  # Each is driven again below.
                await self._drive(last, False)
        failures = []
        # The largest goes first, so that the power only falls.
        for ohm in sorted(self._resistors, reverse=True):
            try:
                await self._resistors[ohm].set(False)
            except DeviceError as failure:
                failures.append(failure)
        if failures:
            raise failures[0]
        # A switch driver knows only what it drives, so the voltmeter has the last word.
        await self._voltmeter.prepare()
        volts = await self._voltmeter.read_volts(self._reading_s)
        if abs(volts) > _DEAD * self._rail_volts:
            raise InstrumentError(f"the bridge gives {volts:.3f} V with every resistor open")
