"""Measuring one mount at some frequencies, and again where that fails."""

from collections import Counter
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from autotune.control.errors import CheckFailed, Rejected, Unresponsive
from autotune.control.tasks import beside
from autotune.devices import DeviceError
from autotune.interlock.errors import BarretterOpen, BeyondCeiling, OutOfLimits, WrongBarretter
from autotune.interlock.safe_state import make_safe
from autotune.method import probes
from autotune.method.sequencer import Found, Given, Sequencer
from autotune.method.station import Halt, Station
from autotune.method.values import Measurand
from autotune.night.plan import SURVEYED_FROM, Plan
from autotune.night.supervision import LevelHole, Supervisor
from autotune.record.checks import Check
from autotune.theory.readings import Readings

_MOST_SUSPENSIONS = 10
"""For one mount and batch. So many are a fault that keeps coming back, and not the weather."""
_HOPELESS, _ATTEMPTS_WHEN_HOPELESS = 3, 2
"""After so many failed points in a row, the axes are spared all but two attempts at each."""
_WEARING, _ATTEMPTS_WHEN_WEARING = (Check.CONVERGENCE, Check.SHORT_TRAVEL), 3
"""These fail only after a hundred moves, and thrice from a fresh start is no passing fault."""


@dataclass(frozen=True)
class Failure:
    reason: str
    check: str | None

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        return cls(str(error), (error.check or None) if isinstance(error, CheckFailed) else None)


@dataclass(frozen=True)
class Outcome:
    frequency_hz: float
    attempts: int
    result: Readings | Failure


@dataclass
class _Job:
    """One mount, and the frequencies at which it has no outcome yet."""

    mount: str
    element: str
    pending: list[float]
    finish: Callable[[Outcome], None]
    current_hz: float = 0.0
    failures: Counter[float] = field(default_factory=Counter)
    wearing: Counter[float] = field(default_factory=Counter)
    suspensions: int = 0

    def conclude(self, frequency_hz: float, result: Readings | Failure) -> None:
        self.pending.remove(frequency_hz)
        attempts = self.failures[frequency_hz] + isinstance(result, Readings)
        self.finish(Outcome(frequency_hz, attempts, result))


@dataclass
class _Batch:
    """One attempt at a job's pending frequencies, which go through each step together."""

    station: Station
    supervisor: Supervisor
    job: _Job
    fail: Callable[[Exception], Awaitable[None]]
    alive: list[float]

    async def each(
        self, step: Callable[[Station, Given], Awaitable[Found]], given: Mapping[float, Given]
    ) -> dict[float, Found]:
        found = {}
        for hz in list(self.alive):
            self.job.current_hz = hz
            try:
                taking = partial(step, self.station, given[hz])
                found[hz] = await self.supervisor.insist(taking, self.job.mount, hz)
            except Rejected as error:
                # The others' work so far, and the operator's, is not thrown away.
                self.alive.remove(hz)
                await self.fail(error)
                if self.alive:
                    await self.station.rest()
        return found


class Attempts:
    def __init__(self, station: Station, supervisor: Supervisor, plan: Plan) -> None:
        self._station, self._supervisor, self._plan = station, supervisor, plan
        self._sequencer = Sequencer(station, survey_first=plan.points >= SURVEYED_FROM)
        self._given_up: dict[str, Failure] = {}
        """Why a barretter is not tried again."""
        self._holes: dict[float, Failure] = {}
        """Why a frequency is not tried for the other mounts."""
        self._failed_in_a_row = 0
        self._recognised: dict[str, bool] = {}
        """For each element that has been measured, whether it has followed its law since."""

    def leave_frequencies(self) -> None:
        self._holes.clear()
        self._sequencer.forget_alignments()

    def give_up(self, mount: str, why: Failure) -> None:
        """On its element, with or without an adaptor."""
        self._given_up[self._station.file.element(mount)] = why

    async def measure(
        self, mount: str, frequencies_hz: Sequence[float], finish: Callable[[Outcome], None]
    ) -> None:
        """Calls `finish` once for each frequency, as soon as its outcome is known."""
        element = self._station.file.element(mount)
        job = _Job(mount, element, list(frequencies_hz), finish)
        while job.pending:
            job.current_hz = job.pending[0]
            if element in self._given_up:
                job.conclude(job.current_hz, self._given_up[element])
                continue
            if holes := [hz for hz in job.pending if hz in self._holes]:
                job.conclude(holes[0], self._holes[holes[0]])
                continue
            try:
                await self._attempt_or_suspend(job)
            except LevelHole as hole:
                self._supervisor.report(hole, mount, job.current_hz)
                job.failures[job.current_hz] += 1
                self._holes[job.current_hz] = Failure.of(hole)
            except (Rejected, DeviceError) as error:
                await self._fail(job, error)

    async def _attempt_or_suspend(self, job: _Job) -> None:
        supervisor = self._supervisor
        try:
            await supervisor.bring_up()
            await supervisor.check_room()
            async with beside(supervisor.watch_room):
                await self._attempt(job)
        except OutOfLimits as cause:
            job.suspensions += 1
            if job.suspensions > _MOST_SUSPENSIONS:
                raise Rejected(f"suspended too often: {cause}", cause.check) from cause
            await make_safe(self._station.bench)
            supervisor.ready = False
            every = sorted(self._plan.frequencies_hz)
            spread = {every[0], every[len(every) // 2], every[-1]} - {job.current_hz}
            await supervisor.suspend(cause, job.current_hz, sorted(spread))

    async def _attempt(self, job: _Job) -> None:
        def keep(readings: Readings) -> None:
            self._failed_in_a_row, self._recognised[job.element] = 0, True
            job.conclude(readings.frequency_hz, readings)

        plan, fail = self._plan, partial(self._fail, job)
        wanted = {hz: Measurand(job.mount, hz, plan.method, plan.resistances) for hz in job.pending}
        batch = _Batch(self._station, self._supervisor, job, fail, list(wanted))
        await self._sequencer.calibrate(batch, wanted, keep)

    async def _fail(self, job: _Job, error: Exception) -> None:
        """Count an attempt against the frequency in hand, and give that up if it was the last."""
        await make_safe(self._station.bench)
        hz, in_the_mount = job.current_hz, isinstance(error, WrongBarretter | BeyondCeiling)
        if in_the_mount:  # The rest of the bench is as good as it was, and need not be homed.
            await self._station.rest()
        else:
            self._supervisor.ready = False
        self._supervisor.report(error, job.mount, hz)
        if hz not in job.pending:
            return
        job.failures[hz] += 1
        if not isinstance(error, Unresponsive):
            job.wearing[hz] += Failure.of(error).check in _WEARING
        worn = job.wearing[hz] >= _ATTEMPTS_WHEN_WEARING
        if job.failures[hz] < self._attempts_allowed(error) and not worn:
            return
        if in_the_mount:
            self._halt_if_relay_is_stuck(job, Failure.of(error))
        elif self._station.file.changer:
            await self._halt_if_stuck(hz)
        if isinstance(error, BarretterOpen | BeyondCeiling):
            self._given_up[job.element] = Failure.of(error)
        else:
            self._failed_in_a_row += 1
        job.conclude(hz, Failure.of(error))

    def _halt_if_relay_is_stuck(self, job: _Job, why: Failure) -> None:
        """One that keeps an element across the bias, or a bridge's resistor, fails every mount."""
        file, recognised = self._station.file, self._recognised
        if why.check == Check.BIAS_OPEN and all(map(file.bias_switch, file.mounts)):
            raise Halt(f"{why.reason}, so no other can be connected safely")
        on_a_bridge = why.check == Check.BARRETTER_IDENTITY and file.bias.resistors
        if on_a_bridge and job.element in recognised:
            recognised[job.element] = False
            if not any(ok for name, ok in recognised.items() if name not in self._given_up):
                raise Halt(f"a relay of the bridge may be stuck: {why.reason}")

    async def _halt_if_stuck(self, frequency_hz: float) -> None:
        """A switch that stays stuck would fail every point. They can wait until it is free."""
        try:
            await self._supervisor.bring_up()
            stuck = await probes.stuck_switch(self._station, frequency_hz)
        except (CheckFailed, DeviceError):
            await make_safe(self._station.bench)
            self._supervisor.ready = False
        else:
            if stuck:
                raise Halt(
                    f"{stuck} is stuck, or is not on the channel that the bench file gives; or "
                    "the matched load or the reference short is not on the port that it gives"
                )

    def _attempts_allowed(self, error: Exception) -> int:
        if isinstance(error, BeyondCeiling):
            return 1
        allowed = self._station.file.supervision.attempts
        hopeless = self._failed_in_a_row >= _HOPELESS or isinstance(error, WrongBarretter)
        return min(allowed, _ATTEMPTS_WHEN_HOPELESS) if hopeless else allowed
