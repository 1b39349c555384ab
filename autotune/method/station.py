"""The bench as the method handles it: what is connected, and what may be changed when.

No step here cleans up after a failure. Whoever catches one calls `make_safe` first of all.
"""

import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Mapping
from typing import Any

import anyio

from autotune.bench.assembly import Bench
from autotune.bench.power import from_db, loss_per_mm, phase_per_mm, power_budget
from autotune.bench.schema import SwitchEntry
from autotune.control.positioner import Setting
from autotune.control.ripple import Line, Slider
from autotune.control.tasks import beside, together
from autotune.devices import BiasBridge, BiasSupply, Compliance, DeviceError, InstrumentError
from autotune.interlock.errors import WrongConnection
from autotune.interlock.holding import Holder, supply_limits
from autotune.method.checks import states
from autotune.method.experience import Experience
from autotune.method.meters import Meters
from autotune.method.tuning import Tuning
from autotune.method.values import Aligned
from autotune.record import events

ALIGNMENT = "alignment"

Operator = Callable[[str, str], Awaitable[None]]
"""Is given the name of a connection and a request in words; returns once it has been made."""

_REQUESTS = {
    ALIGNMENT: "Take out P and T_y, put the sliding short in their place, and the detector at X",
    "sliding_short": "Connect the sliding short",
    "reference_short": "Connect the reference short",
    "quarter_wave_short": "Connect the quarter-wave short",
    "matched_load": "Connect the matched load",
}


class Halt(Exception):
    """The run cannot go on for now. It ends, and can be resumed."""


async def identify(bench: Bench) -> tuple[dict[str, str], list[str]]:
    """Connect to every instrument. Returns the identities, and who could not be reached."""
    identities: dict[str, str] = {}
    problems: list[str] = []

    async def connect(name: str) -> None:
        try:
            identities[name] = await bench.instruments[name].connect()
        except DeviceError as error:
            problems.append(f"{bench.describe(name)}: {error}")

    await together(*map(connect, bench.instruments))
    return dict(sorted(identities.items())), sorted(problems)


class Station:
    def __init__(
        self, bench: Bench, experience: Experience, stream: events.Stream, operator: Operator | None
    ) -> None:
        self.bench, self.file, self.stream = bench, bench.file, stream
        self.budget = power_budget(bench.file)
        self.tuning = Tuning(bench, experience, stream)
        self.meters = Meters(bench, lambda: self.level_dbm)
        self.level_dbm: float | None = None
        """None while the RF is off."""
        self.homed_at_s = 0.0
        self.undisturbed = anyio.Lock()
        """Held while the operator works: a fault would set the bench going under their hands."""
        self._operator = operator
        self._frequency_hz: float | None = None
        self._connected: str | None = None
        self._fitted: dict[float | None, str] = {}
        """What the operator last put on each of the changer's ports, or on the test port."""
        self._complaint = ""

    def step(self, name: str, mount: str | None = None, frequency_hz: float | None = None) -> None:
        self.stream.emit(events.Step(name=name, mount=mount, frequency_hz=frequency_hz))

    def slider(self, frequency_hz: float, reflection: float = 0.0) -> Slider:
        guide, start_mm = self.file.guide, self.file.sliding_short.axis.limits[0]
        line = Line(phase_per_mm(guide, frequency_hz), loss_per_mm(guide))
        return Slider(
            self.bench.axes["sliding_short"], self.meters.read, line, start_mm, reflection
        )

    def settings_of(self, point: Aligned) -> dict[str, Setting]:
        """Where the tuners converged, if that still holds."""
        states.are_fresh(point, self.stream.now(), self.homed_at_s)
        settings = point.settings
        return {name: settings[name] for name in self.file.tuners if name in settings}

    async def start_up(self, *, suspicious: bool = False) -> None:
        """From a safe bench in any state: configure it, trust no position, home and zero."""
        self.step("homing and zeroing")
        bench, bias = self.bench, self.bench.bias
        self.level_dbm = self._frequency_hz = self._connected = None
        for positioner in self.tuning.positioners.values():
            positioner.forget()
        await bench.source.prepare(self.file.source.max_dbm)
        await together(
            bias.prepare(*supply_limits(self.file.barretter))
            if isinstance(bias, BiasSupply)
            else bias.prepare(),
            self.meters.prepare(),
            bench.auxiliary_switch.set(False),
            *(axis.prepare() for axis in bench.axes.values()),
        )
        if suspicious:
            # Homing wears the axes, so it waits until the detectors are known to be back.
            await self._tune(self.file.guide.band_ghz[0] * 1e9)
            await self.meters.zero_if_due()
            await self.meters.check_health()
        await together(self.meters.zero_if_due(), *(axis.home() for axis in bench.axes.values()))
        self.homed_at_s = self.stream.now()

    async def set_up(
        self,
        connection: str,
        frequency_hz: float,
        settings: Mapping[str, Setting],
        *meanwhile: Coroutine[Any, Any, None],
    ) -> None:
        """Change the connection and the frequency with RF and bias off, and move what may move."""
        try:
            await self.rf_off()
            await self.bench.bias.off()
            self.meters.steady_w = None
            if self._by_hand(connection):
                # Nothing moves while somebody's hands are in the bench.
                await self._connect(connection)
            positioners = self.tuning.positioners
            await together(
                self._connect(connection),
                self._tune(frequency_hz),
                self.meters.zero_if_due(),
                *(positioners[name].move_to(setting) for name, setting in settings.items()),
                *meanwhile,
            )
        finally:
            for job in meanwhile:
                job.close()

    async def doubt_connection(self, complaint: str) -> None:
        """Have the next `set_up` make the connection afresh. The bench must be safe."""
        self._complaint = f"That was not right: {complaint}. "
        self._fitted = {
            port: name for port, name in self._fitted.items() if name != self._connected
        }
        self._connected = None
        await self.rest()
        if self.file.changer:
            await self.bench.axes["changer"].home()

    async def rest(self) -> None:
        """Put the switches as a stage expects to find them, after one that was cut short."""
        await self.rf_off()
        await self.bench.auxiliary_switch.set(False)
        await self.meters.open_null_switch()

    async def set_rf(self, level_dbm: float) -> None:
        level_dbm = round(min(level_dbm, self.file.source.max_dbm), 2)
        await self.bench.source.set_level(level_dbm)
        if self.level_dbm is None:
            await self.bench.source.rf_on()
        elif not await self.bench.source.is_on():
            raise InstrumentError("the source's output has gone off")
        self.level_dbm = level_dbm

    async def rf_off(self) -> None:
        await self.bench.source.rf_off()
        self.level_dbm = None

    def expected_w(self, gain_db: float) -> float:
        """A power by the power budget, at the present level."""
        assert self.level_dbm is not None
        return from_db(self.level_dbm + gain_db) / 1e3

    @contextlib.asynccontextmanager
    async def biased(self, resistance_ohm: float) -> AsyncIterator[Holder]:
        """Hold the connected mount, with the holder's watch running beside the block."""
        holder = Holder(self.bench.bias, self.file.barretter)
        await holder.start(resistance_ohm)
        async with beside(holder.watch):
            yield holder
            await self.rf_off()
            await holder.release()
        await self.bench.bias.off()

    async def _tune(self, frequency_hz: float) -> None:
        if frequency_hz != self._frequency_hz:
            self._frequency_hz = None
            await together(
                self.bench.source.set_frequency(frequency_hz),
                self.meters.set_frequency(frequency_hz),
            )
            self._frequency_hz = frequency_hz

    def _by_hand(self, name: str) -> bool:
        mount = self.file.mounts.get(name)
        return self.file.changer is None or (mount is not None and mount.by_hand)

    async def _connect(self, name: str) -> None:
        if name == self._connected:
            return
        self._connected, port = None, None
        if changer := self.file.changer:
            entry = (self.file.standards() | self.file.mounts).get(name)
            port = entry.port if entry else changer.alignment_port
            assert port is not None
            await self.bench.axes["changer"].move_to(port)
        if mount := self.file.mounts.get(name):
            await self._route_bias(mount.bias_switch)
        if self._by_hand(name) and self._fitted.get(port) != name:
            await self._ask(name, self._fitted.pop(port, None))
            self._fitted[port] = name
        self._connected, self._complaint = name, ""

    async def _route_bias(self, wanted: SwitchEntry | None) -> None:
        switches, bias = self.bench.bias_switches, self.bench.bias
        for switch in switches.values():
            await switch.set(False)
        if wanted is None:
            return
        if isinstance(bias, BiasBridge):
            # A bridge would balance two elements in parallel at twice their resistance, and burn
            # both. With every relay open it must find none. (A supply sees it from the cold value.)
            await bias.balance_at(min(resistor.ohm for resistor in self.file.bias.resistors))
            with contextlib.suppress(Compliance):
                await bias.read()
                raise WrongConnection("a mount's bias relay has not opened")
            await bias.off()
        await switches[wanted].set(True)

    async def _ask(self, name: str, fitted: str | None) -> None:
        assert self._operator is not None
        request = _REQUESTS.get(name, f"Connect the mount {name} and its bias leads")
        if fitted == ALIGNMENT:
            request = f"Put P and T_y back. {request}"
        waiting_s = self.file.supervision.suspension_s
        async with self.undisturbed:
            with anyio.move_on_after(waiting_s):
                await self._operator(name, f"{self._complaint}RF and bias are off. {request}.")
                return
        raise Halt(f"nobody made the connection within {waiting_s / 60:.0f} min")
