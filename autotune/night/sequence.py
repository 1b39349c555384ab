"""The night: every point of the plan that the journal does not hold yet."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import anyio

from autotune.method import evaluation
from autotune.method.station import Halt, Station
from autotune.night import schedule
from autotune.night.attempts import Attempts, Failure, Outcome
from autotune.night.plan import Plan
from autotune.night.supervision import Supervisor
from autotune.record import events
from autotune.record.checks import advice_for
from autotune.record.journal import Journal, Measurement
from autotune.record.results import CheckStandard, Point

TIME_TO_STOP = "it was time to stop"


class Night:
    def __init__(
        self,
        station: Station,
        supervisor: Supervisor,
        plan: Plan,
        journal: Journal,
        publish: Callable[[], None],
    ) -> None:
        """`publish` is called whenever the journal has a new result."""
        self._station, self._plan, self._journal, self._publish = station, plan, journal, publish
        self._file, self._stream, self._tally = station.file, station.stream, station.tuning.tally
        self._attempts = Attempts(station, supervisor, plan)
        self._finished = journal.finished()
        align_s, measure_s = schedule.typical_seconds(plan, station.file)
        self._check_s = align_s + measure_s if plan.check_standard else 0.0
        # One typical measurement stands in for experience until there is some.
        self._spent_s = measure_s + align_s / (len(plan.mounts) * plan.repeats)
        self._measurements = 1

    async def run(self, seconds_allowed: float = math.inf) -> None:
        """No measurement is begun that should overrun, and one that does is cut short."""
        with anyio.move_on_after(seconds_allowed):
            if await self._run(self._stream.now() + seconds_allowed):
                return
        raise Halt(TIME_TO_STOP)

    async def _run(self, stop_by_s: float) -> bool:
        plan = self._plan
        self._report_progress()
        if plan.check_standard and not self._journal.check_standard():
            await self._check(plan.check_standard)
        in_time = True
        for batch in schedule.batches(plan, self._file):
            for mount in plan.mounts:
                in_time = in_time and await self._measure(mount, batch, stop_by_s)
            self._attempts.forget_alignments()
        check = self._journal.check_standard()
        if plan.check_standard and check:
            closed = len(check.points) > 1 and check.points[-1].at_s > self._journal.last_point_s()
            if not closed:
                await self._check(plan.check_standard)
        return in_time

    async def _measure(self, mount: str, batch: Sequence[float], stop_by_s: float) -> bool:
        """Returns whether there was time."""
        for repeat in range(self._plan.repeats):
            wanted = []
            for hz in (hz for hz in batch if (mount, hz) not in self._finished):
                done = self._journal.measurements(mount, hz)
                if done:
                    self._tally.carry_on(mount, hz, done[-1].loops)
                if len(done) == repeat:
                    wanted.append(hz)
            if not wanted:
                continue
            began_s = self._stream.now()
            ends_s = began_s + len(wanted) * self._spent_s / self._measurements + self._check_s
            if ends_s > stop_by_s:
                return False
            await self._attempts.measure(mount, wanted, partial(self._keep, mount))
            self._spent_s += self._stream.now() - began_s
            self._measurements += len(wanted)
            self._report_progress()
        self._tally.close(mount)
        return True

    def _keep(self, mount: str, outcome: Outcome) -> None:
        """The readings and the point go to the disk together, and only then is either reported."""
        hz, journal = outcome.frequency_hz, self._journal
        done = journal.measurements(mount, hz)
        with journal.transaction():
            if new := self._measurement(mount, outcome):
                journal.add_measurement(new, len(done))
                if len(done) + 1 < self._plan.repeats:
                    return
            point = self._point(mount, outcome, done, new)
            journal.add_point(point)
            self._finished[mount, hz] = point.status == "ok"
            self._keep_adaptors(mount, hz)
        self._publish()
        self._stream.emit(events.PointFinished(point=point))

    def _measurement(self, mount: str, outcome: Outcome) -> Measurement | None:
        if isinstance(outcome.result, Failure):
            return None
        loops = self._tally.summaries(mount, outcome.frequency_hz)
        return Measurement(readings=outcome.result, loops=loops, attempts=outcome.attempts)

    def _point(
        self, mount: str, outcome: Outcome, done: Sequence[Measurement], new: Measurement | None
    ) -> Point:
        known = {
            "mount": mount,
            "frequency_hz": outcome.frequency_hz,
            "loops": self._tally.summaries(mount, outcome.frequency_hz),
            "attempts": outcome.attempts + sum(each.attempts for each in done),
            "at_s": self._stream.now(),
        }
        if isinstance(failure := outcome.result, Failure):
            why = vars(failure) | {"advice": advice_for(failure.check)}
            return Point.model_validate(known | why | {"status": "failed"})
        assert new is not None
        fields = evaluation.measured_fields(self._file, [each.readings for each in (*done, new)])
        return Point.model_validate(known | fields | {"status": "ok"})

    def _keep_adaptors(self, mount: str, hz: float) -> None:
        for fitted, entry in self._file.mounts.items():
            pair = (fitted, entry.behind_adaptor or "")
            if mount in pair and all(self._finished.get((name, hz)) for name in pair):
                with_it, bare = (
                    [each.readings for each in self._journal.measurements(name, hz)]
                    for name in pair
                )
                self._journal.add_adaptor(evaluation.adaptor_point(self._file, with_it, bare))

    async def _check(self, mount: str) -> None:
        await self._attempts.measure(
            mount, [self._plan.check_frequency_hz], partial(self._keep_check, mount)
        )
        self._tally.close(mount)
        self._attempts.forget_alignments()

    def _keep_check(self, mount: str, outcome: Outcome) -> None:
        journal, earlier = self._journal, self._journal.check_standard()
        new = self._measurement(mount, outcome)
        points = (*(earlier.points if earlier else ()), self._point(mount, outcome, [], new))
        with journal.transaction():
            if new:
                journal.add_measurement(new, len(points) - 1, check=True)
            check = self._judge(
                points, journal.measurements(mount, outcome.frequency_hz, check=True)
            )
            journal.set_check_standard(check)
        self._publish()
        if check.agrees is False:
            why = "could not be measured"
            if check.difference is not None:
                why = f"moved by {check.difference:+.5f}, where {check.limit:.5f} is allowed"
            self._stream.emit(events.Fault(error="CheckStandard", message=f"{mount} {why}"))

    def _judge(self, points: tuple[Point, ...], measured: Sequence[Measurement]) -> CheckStandard:
        if len(measured) < len(points):
            return CheckStandard(points=points, agrees=False)
        changes = [
            evaluation.change_between(self._file, measured[0].readings, later.readings)
            for later in measured[1:]
        ]
        if not changes:
            return CheckStandard(points=points)
        change, limit = max(changes, key=lambda each: abs(each[0]) / each[1])
        return CheckStandard(
            points=points, difference=change, limit=limit, agrees=abs(change) <= limit
        )

    def _report_progress(self) -> None:
        done, plan = len(self._finished), self._plan
        left_s = (plan.points - done) * plan.repeats * self._spent_s / self._measurements
        self._stream.emit(
            events.Progress(done=done, planned=plan.points, seconds_left=left_s + self._check_s)
        )
