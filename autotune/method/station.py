"""The bench as the method handles it: what is connected, and what may be changed when.

No step here cleans up after a failure. Whoever catches one calls `make_safe` first of all.
"""

from collections.abc import Coroutine, Mapping
from typing import Any

from autotune.bench.assembly import Bench
from autotune.bench.power import loss_per_mm, phase_per_mm
from autotune.control.gliding import Glider, Tracked
from autotune.control.positioner import Setting
from autotune.control.ripple import Line, Slider
from autotune.control.tasks import together
from autotune.devices import DeviceError
from autotune.interlock.errors import WrongConnection
from autotune.interlock.interlock import Interlock
from autotune.method.checks import states
from autotune.method.connector import ALIGNMENT, Connector, Halt, Operator
from autotune.method.experience import Experience
from autotune.method.meters import Meters
from autotune.method.tuning import Tuning
from autotune.method.values import Aligned
from autotune.record import events

__all__ = ["ALIGNMENT", "Halt", "Operator", "Station", "identify"]


async def identify(bench: Bench) -> tuple[dict[str, str], list[str]]:
    """Connect to every instrument. Returns the identities, and who could not be reached."""
    identities: dict[str, str] = {}
    problems: list[str] = []

    async def connect(name: str) -> None:
        try:
            identities[name] = await bench.connect(name)
        except DeviceError as error:
            problems.append(f"{bench.describe(name)}: {error}")

    await together(*map(connect, bench.instruments))
    return dict(sorted(identities.items())), sorted(problems)


class Station:
    def __init__(
        self, bench: Bench, experience: Experience, stream: events.Stream, operator: Operator | None
    ) -> None:
        self.bench, self.file, self.stream = bench, bench.file, stream
        self.tuning = Tuning(bench, experience, stream)
        self.meters = Meters(bench, lambda: self.interlock)
        self.interlock: Interlock = Interlock(bench, self.meters.read, self.meters.level_changed)
        self.budget = self.interlock.budget
        self.test_port = Connector(self.interlock, bench, operator)
        self.undisturbed = self.test_port.undisturbed
        self.homed_at_s = 0.0
        self._frequency_hz: float | None = None

    def step(self, name: str, mount: str | None = None, frequency_hz: float | None = None) -> None:
        self.stream.emit(events.Step(name=name, mount=mount, frequency_hz=frequency_hz))

    def say(self, message: str) -> None:
        self.stream.emit(events.Notice(kind="notice", message=message))

    def slider(self, frequency_hz: float, reflection: float = 0.0) -> Slider:
        guide, start_mm = self.file.guide, self.file.sliding_short.axis.limits[0]
        line = Line(phase_per_mm(guide, frequency_hz), loss_per_mm(guide, frequency_hz))
        axis = self.bench.axes["sliding_short"]
        return Slider(axis, self.meters.read, line, start_mm, reflection)

    def quickest_slider(self, frequency_hz: float, reflection: float = 0.0) -> Slider:
        """For the loops, which need the ripple and not the readings at any given position."""
        stepped, axis = self.slider(frequency_hz, reflection), self.tracked_short()
        if axis is None:
            return stepped
        speed, reading_s = self.file.sliding_short.axis.speed, self.file.detector_3.reading_s
        return Glider(stepped, axis, speed, reading_s)

    def tracked_short(self) -> Tracked | None:
        """The sliding short's axis, if it may be read while it moves."""
        axis = self.bench.axes["sliding_short"]
        return axis if self.file.reads_in_motion and isinstance(axis, Tracked) else None

    def settings_of(self, point: Aligned) -> dict[str, Setting]:
        """Where the loops converged, if that still holds."""
        states.are_fresh(point, self.stream.now(), self.homed_at_s)
        return point.settings

    def open_arm(self) -> Setting:
        """The auxiliary arm at its least attenuation."""
        arm = self.tuning.positioners["auxiliary"]
        least_db, least_degrees = (axis.limits[0] for axis in arm.grid.axes)
        return least_db, arm.position[1] if arm.position else least_degrees

    async def start_up(self, *, suspicious: bool = False) -> None:
        """From a safe bench in any state: configure it, trust no position, home and zero."""
        self.step("homing and zeroing")
        bench, self._frequency_hz = self.bench, None
        for positioner in self.tuning.positioners.values():
            positioner.forget()
        await self.interlock.prepare()
        await together(self.meters.prepare(), bench.auxiliary_switch.set(False))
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
            await self.interlock.power_down()
            self.meters.steady = None
            if self.test_port.needs_hands(connection):
                # Nothing moves while somebody's hands are in the bench.
                await self.test_port.connect(connection)
            withdrawals = self.tuning.choose_probes(frequency_hz)
            positioners = self.tuning.positioners
            await together(
                *withdrawals,
                self.test_port.connect(connection),
                self._tune(frequency_hz),
                self.meters.zero_if_due(),
                *(positioners[name].move_to(setting) for name, setting in settings.items()),
                *meanwhile,
            )
        finally:
            for job in meanwhile:
                job.close()

    async def doubt_connection(self, error: WrongConnection) -> None:
        """Have the next `set_up` make the connection afresh. The bench must be safe."""
        self.test_port.doubt(error)
        await self.leave_port()

    async def leave_port(self) -> None:
        """With a changer, the next `set_up` then goes to its port afresh."""
        await self.rest()
        if self.bench.changer:
            self.interlock.connected = None
            await self.bench.changer.release()

    async def rest(self) -> None:
        """Put the switches as a step expects to find them, after one that was cut short."""
        await self.interlock.power_down()
        await self.bench.auxiliary_switch.set(False)
        await self.meters.open_null_switch()

    async def _tune(self, frequency_hz: float) -> None:
        if frequency_hz != self._frequency_hz:
            self._frequency_hz = None
            await together(
                self.bench.source.set_frequency(frequency_hz),
                self.meters.set_frequency(frequency_hz),
            )
            self._frequency_hz = frequency_hz
