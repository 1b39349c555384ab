"""Sending every kind of command that a run will, gently, to learn which are refused."""

from collections.abc import Awaitable, Callable, Collection
from functools import partial

from autotune.bench.assembly import Bench
from autotune.bench.power import from_db
from autotune.bench.schema import AxisEntry, SwitchEntry
from autotune.commissioning.findings import Finding, Verdict
from autotune.control.tasks import together
from autotune.devices import DeviceError, Switch
from autotune.interlock.errors import BarretterOpen, LevelOutOfLimits
from autotune.interlock.gentle import GentleInterlock
from autotune.interlock.interlock import START_DOWN_DB

DOWN_DB = 31.0
"""Below the working level: 30 dB, and one more for a source that is as hot as a run allows."""
_SHARE_OF_TRAVEL = 0.01
_CLEAR_OF_NOISE = 10.0
"""A level so many times a detector's noise is read to half a decibel."""

Job = Callable[[], Awaitable[object]]


class Exercise:
    """It leaves the bench as it stands: the caller makes it safe, however this ends."""

    def __init__(self, bench: Bench, usable: Collection[str], findings: list[Finding]) -> None:
        """`findings` grows as the work goes on, so that a stop loses none."""
        self._bench, self._file, self._usable = bench, bench.file, usable
        self._interlock = GentleInterlock(bench)
        self._findings = findings
        self._errors: set[str] = set()
        self._zeroed: set[str] = set()
        self._suspect = {each.subject for each in findings if each.verdict == "wrong"}

    async def run(self) -> None:
        file, interlock = self._file, self._interlock
        powering = [file.source.instrument, file.bias.instrument]
        powering += [resistor.instrument for resistor in file.bias.resistors]
        if not (
            self._has("exercise", *powering) and await self._all("exercise", interlock.power_down)
        ):
            self._say("skipped", "exercise", "nothing is moved until RF and bias are confirmed off")
            return
        if file.source.modulation_hz:  # The lock-ins need its reference.
            await self._all("source", interlock.prepare_source)
        detectors = [*self._bench.power_detectors, *self._bench.null_detectors]
        begun, order = len(self._findings), [*detectors, *self._bench.axes]
        await together(*map(self._detector, detectors))
        await together(*(self._axis(name, entry) for name, entry in file.axes()))
        self._findings[begun:] = sorted(
            self._findings[begun:], key=lambda each: order.index(each.subject)
        )
        await self._switch(
            "switches.auxiliary", file.switches.auxiliary, self._bench.auxiliary_switch
        )
        if file.switches.null:
            await self._switch("switches.null", file.switches.null, self._bench.null_switch)
        await self._switched_changer()
        if await self._bias():
            await self._source()
        else:
            self._say("skipped", "source", "the bias is not confirmed off")
        for name, driver in self._bench.instruments.items():
            for error in getattr(driver, "declined", {}).values():
                self._say("note", name, f"a run can do without what this refuses: {error}")

    async def _detector(self, role: str) -> None:
        if not self._has(role, getattr(self._file, role).instrument):
            return
        power = self._bench.power_detectors.get(role)
        detector = power or self._bench.null_detectors[role]
        tunings = [partial(detector.set_frequency, hz) for hz in self._frequencies_hz()]
        zero = [power.zero] if power else []
        if await self._each(role, detector.prepare, *tunings, *zero, detector.read_w):
            self._zeroed.add(role)
            self._say("ok", role, f"set up, tuned across the band{', zeroed' * len(zero)} and read")

    async def _axis(self, name: str, entry: AxisEntry) -> None:
        if not self._has(name, entry.instrument):
            return
        if name in self._suspect:
            self._say("skipped", name, "it is not moved until it is as the file says")
            return
        axis, (low, high) = self._bench.axes[name], entry.limits
        start = min(max(0.0, low), high)
        reach = min(max(_SHARE_OF_TRAVEL * (high - low), entry.step), high - low)
        end = start + reach if start + reach <= high else max(start - reach, low)
        moves = [partial(axis.move_to, position) for position in (end, start)]
        moved = await self._all(
            name, partial(self._interlock.prepare_axis, name), axis.home, *moves
        )
        if await self._all(name, axis.stop) and moved:
            self._say("ok", name, f"homed, moved to {end:g} and back, and stopped")

    async def _switch(self, role: str, entry: SwitchEntry, switch: Switch) -> None:
        settings = [partial(switch.set, closed) for closed in (True, False)]
        if self._has(role, entry.instrument) and await self._each(role, *settings):
            self._say("ok", role, "closed and opened")

    async def _switched_changer(self) -> None:
        """A motorised one is among the axes."""
        entry, changer = self._file.changer, self._bench.changer
        if not (entry and changer and entry.channels and entry.instrument):
            return
        jobs: list[Job] = [partial(changer.select, port) for port in entry.channels]
        jobs.append(changer.release)
        if self._has("changer", entry.instrument) and await self._each("changer", *jobs):
            self._say("ok", "changer", f"switched to each of its {len(entry.channels)} ports")

    async def _bias(self) -> bool:
        """Returns whether it is confirmed off again."""
        interlock, relays = self._interlock, list(self._bench.bias_switches)
        if not self._has("bias", *(relay.instrument for relay in relays)):
            return True
        routed = await self._each(
            "bias", *(partial(interlock.route_bias, r) for r in [*relays, None])
        )
        # A bridge must not find two elements, as it would behind a relay that has not opened.
        tried = await self._all("bias", interlock.prepare_bias, *[self._least_bias] * routed)
        is_off = await self._all("bias", interlock.power_down)
        if routed and tried and is_off:
            self._say("ok", "bias", "set up, switched on at its least power, read and switched off")
        return is_off

    async def _least_bias(self) -> None:
        for backwards in (False, True):
            await self._interlock.start_least_bias(backwards=backwards)
            try:
                await self._interlock.read_least_bias()
            except BarretterOpen:
                return

    async def _source(self) -> None:
        source, interlock = self._bench.source, self._interlock
        prepared = await self._all("source", interlock.prepare_source)
        tunings = [partial(source.set_frequency, hz) for hz in self._frequencies_hz()]
        tuned = await self._each("source", *tunings)
        if not prepared:
            self._say("skipped", "source", "the RF is not switched on without its limit")
        elif not self._zeroed >= set(self._bench.power_detectors):
            self._say("skipped", "source", "the RF is not switched on with no detector to watch it")
        else:
            lit = await self._all("source", self._glimmer, source.is_on)
            if await self._all("source", interlock.rf_off) and lit and tuned:
                self._say(
                    "ok", "source", f"set up, tuned, switched on {DOWN_DB:g} dB down, and off"
                )

    async def _glimmer(self) -> None:
        interlock, entry = self._interlock, self._file.detector_4
        level_dbm = min(interlock.budget.full_dbm, self._file.source.max_dbm) - DOWN_DB
        expected_w = from_db(level_dbm + interlock.budget.detector_4) / 1e3
        legible = entry is not None and expected_w > _CLEAR_OF_NOISE * entry.noise_w
        try:
            seen = await interlock.start_rf(level_dbm + START_DOWN_DB)
        except LevelOutOfLimits as error:
            faint = entry is not None and not legible
            self._say("note" if faint else "wrong", "RF level", str(error))
        else:
            if legible and seen.detector_4_w is not None:
                gap = f"{interlock.level_error_db:+.1f} dB from the power budget"
                self._say(
                    "ok", "RF level", f"detector 4 reads {1e6 * seen.detector_4_w:.2f} µW, {gap}"
                )

    def _frequencies_hz(self) -> list[float]:
        """The band's ends, which a missing option puts out of reach, and last its middle."""
        low, high = self._file.guide.band_ghz
        return [1e9 * ghz for ghz in (low, high, (low + high) / 2)]

    async def _each(self, subject: str, *jobs: Job) -> bool:
        """Try every job, whatever became of those before it."""
        return all([await self._all(subject, job) for job in jobs])

    async def _all(self, subject: str, *jobs: Job) -> bool:
        """Do the jobs in turn, as far as the first that fails."""
        try:
            for job in jobs:
                await job()
        except Exception as error:  # A driver's own bug is a finding too.
            message = str(error) if isinstance(error, DeviceError) else repr(error)
            if message not in self._errors:
                self._errors.add(message)
                self._say("wrong", subject, message.removeprefix(f"{subject}: "))
            return False
        return True

    def _has(self, subject: str, *instruments: str) -> bool:
        missing = sorted(set(instruments) - set(self._usable))
        if missing:
            self._say("skipped", subject, f"{', '.join(missing)} cannot be used")
        return not missing

    def _say(self, verdict: Verdict, subject: str, detail: str) -> None:
        self._findings.append(Finding(verdict, subject, detail))
