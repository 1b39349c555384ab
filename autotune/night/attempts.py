"""Measuring one mount at some frequencies: stage by stage, and again where that fails."""

from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from functools import partial

from autotune.control.errors import Rejected
from autotune.control.tasks import beside
from autotune.devices import DeviceError
from autotune.interlock.errors import BarretterOpen, OutOfLimits
from autotune.interlock.safe_state import make_safe
from autotune.method import alignment, evaluation, measurement, standards
from autotune.method.station import Station
from autotune.method.work import OLDEST_STATE_S, Alignment, Work
from autotune.night.plan import Plan
from autotune.night.supervision import Supervisor
from autotune.theory.equations import is_symmetric
from autotune.theory.readings import Reached, Readings

_MOST_SUSPENSIONS = 10
_HOPELESS = 3
"""After so many failed points in a row, the axes are spared all but two attempts at each."""

Stage = Callable[[Work], Awaitable[None]]


@dataclass(frozen=True)
class Outcome:
    frequency_hz: float
    attempts: int
    result: Readings | str
    """The readings, or why there are none."""


class Attempts:
    def __init__(self, station: Station, supervisor: Supervisor, plan: Plan) -> None:
        self._station, self._supervisor, self._plan = station, supervisor, plan
        self._alignments: dict[float, Alignment] = {}
        self._measured: dict[float, measurement.Measured] = {}
        self._ended: dict[str, str] = {}
        """Why a barretter is not tried again."""
        self._pending: list[float] = []
        self._failures: Counter[float] = Counter()
        self._current = 0.0
        self._failed_in_a_row = 0

    def forget_alignments(self) -> None:
        self._alignments.clear()
        self._station.tuning.tally.close(None)

    async def measure(
        self, mount: str, frequencies_hz: Sequence[float], finish: Callable[[Outcome], None]
    ) -> None:
        """Calls `finish` once for each frequency, as soon as its outcome is known."""
        station, supervisor = self._station, self._supervisor
        element = station.file.mounts[mount].behind_adaptor or mount
        self._pending, self._failures = list(frequencies_hz), Counter()
        suspensions = 0

        def conclude(frequency_hz: float, result: Readings | str) -> None:
            self._pending.remove(frequency_hz)
            attempts = self._failures[frequency_hz]
            if isinstance(result, Readings):
                attempts, self._failed_in_a_row = attempts + 1, 0
            finish(Outcome(frequency_hz, attempts, result))

        async def fail(error: Exception) -> None:
            await make_safe(station.bench)
            supervisor.ready, frequency_hz = False, self._current
            supervisor.report(error, mount, frequency_hz)
            if frequency_hz not in self._pending:
                return
            self._failures[frequency_hz] += 1
            allowed = station.file.supervision.attempts
            if self._failed_in_a_row >= _HOPELESS:
                allowed = min(allowed, 2)
            if self._failures[frequency_hz] >= allowed:
                if isinstance(error, BarretterOpen):
                    self._ended[element] = str(error)
                else:
                    self._failed_in_a_row += 1
                conclude(frequency_hz, str(error))

        while self._pending:
            self._current = self._pending[0]
            if element in self._ended:
                conclude(self._current, self._ended[element])
                continue
            try:
                try:
                    await supervisor.bring_up()
                    await supervisor.check_room()
                    async with beside(supervisor.watch_room):
                        await self._attempt(mount, conclude, fail)
                except OutOfLimits as cause:
                    suspensions += 1
                    if suspensions > _MOST_SUSPENSIONS:
                        raise Rejected(f"suspended too often: {cause}") from cause
                    await make_safe(station.bench)
                    supervisor.ready = False
                    await supervisor.suspend(cause, self._current)
            except (Rejected, DeviceError) as error:
                await fail(error)

    async def _attempt(
        self,
        mount: str,
        conclude: Callable[[float, Readings], None],
        fail: Callable[[Exception], Awaitable[None]],
    ) -> None:
        """Each stage has one connection, and takes every frequency through it."""
        station, plan = self._station, self._plan
        works = [Work(mount, hz, plan.method, plan.resistances) for hz in self._pending]
        shorts = [name for name in station.file.standards() if name.endswith("_short")][1:]

        async def evaluate(work: Work) -> None:
            conclude(work.frequency_hz, self._readings(work))

        async def verify(work: Work) -> None:
            if len(self._alignments) > 1:
                await alignment.verify_alignment(station, work)

        file = station.file
        # Twins are told apart by the power that reaches the element, which figure 4's T_y changes.
        twice = file.changer and file.topology == "figure4" and file.has_twin(mount)
        steps_3_and_4 = [
            partial(alignment.match_mount, station),
            partial(alignment.flatten, station),
        ]
        stages: list[Stage] = [
            self._align,
            *steps_3_and_4 * (2 if twice else 1),
            self._measure,
            *(partial(standards.read_short, station, name=name) for name in shorts),
            partial(standards.read_load, station),
            verify,
            evaluate,
        ]
        for stage in stages:
            for work in list(works):
                self._current = work.frequency_hz
                try:
                    await self._supervisor.insist(partial(stage, work), mount, work.frequency_hz)
                except Rejected as error:
                    # The others' work so far, and the operator's, is not thrown away.
                    works.remove(work)
                    await fail(error)
                    if works:
                        await station.rest()

    async def _align(self, work: Work) -> None:
        station, known = self._station, self._alignments.get(work.frequency_hz)
        aligned_at_s = min(state.at_s for state in known.states.values()) if known else -1.0
        oldest_s = max(station.homed_at_s, station.stream.now() - OLDEST_STATE_S / 2)
        if known is None or aligned_at_s < oldest_s:
            known = await alignment.align(station, work.frequency_hz, work.mount)
            self._alignments[work.frequency_hz] = known
        work.states |= known.states
        work.level_error_db = known.level_error_db

    async def _measure(self, work: Work) -> None:
        self._measured[work.frequency_hz] = await measurement.measure(self._station, work)

    def _readings(self, work: Work) -> Readings:
        file, measured = self._station.file, self._measured.pop(work.frequency_hz)
        states = work.states
        reached = {
            "t_v_db": states["T_v"].null_db,
            # On the reduced bench T_z does what T_u does on the others.
            "t_u_ripple": states.get("T_u", states["T_z"]).ripple,
            "t_x_db": measured.t_x_db,
            "t_y_ripple": states["T_y"].ripple,
            "auxiliary_db": measured.auxiliary_db,
        }
        readings = Readings(
            mount=work.mount,
            frequency_hz=work.frequency_hz,
            at_s=self._station.stream.now(),
            method=measured.method,
            resistances_ohm=work.resistances,
            reached=Reached.model_validate(reached),
            short_positions_mm=work.short_positions_mm,
            null_scan=measured.null_scan,
            **work.series,
        )
        if doubts := evaluation.doubts(file, readings):
            raise Rejected("; ".join(doubts))
        if work.method == "auto" and is_symmetric(work.resistances):
            by_eq18 = evaluation.efficiency(file, readings.model_copy(update={"method": "eq18"}))
            method = "exact" if measurement.needs_exact(work.resistances, by_eq18) else "eq18"
            readings = readings.model_copy(update={"method": method})
        return readings
