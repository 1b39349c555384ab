"""The night: every point of the plan that the journal does not hold yet."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import anyio

from autotune.method import evaluation
from autotune.method.station import Halt, Station
from autotune.night import schedule
from autotune.night.adaptors import Adaptors
from autotune.night.attempts import Attempts, Failure, Outcome
from autotune.night.pace import Pace
from autotune.night.plan import Plan
from autotune.night.supervision import Supervisor
from autotune.record import events
from autotune.record.checks import Check, advice_for
from autotune.record.journal import Measurement
from autotune.record.results import CheckStandard, LoopSummary, Point
from autotune.record.scribe import Scribe

TIME_TO_STOP = "it was time to stop"


class _Moment(NamedTuple):
    """How things stood at an outcome. The scribe, which writes it down later, cannot look."""

    at_s: float
    loops: dict[str, LoopSummary]


_Keeper = Callable[[str, Outcome, _Moment], events.Event | None]
"""Runs in the scribe's thread, and returns what is to be told once it is on the disk."""


class Night:
    def __init__(
        self,
        station: Station,
        supervisor: Supervisor,
        plan: Plan,
        scribe: Scribe,
        publish: Callable[[], None],
    ) -> None:
        """`publish` is called by the scribe whenever the journal has a new result."""
        self._station, self._plan, self._publish = station, plan, publish
        self._scribe, self._journal = scribe, scribe.journal
        self._file, self._stream, self._tally = station.file, station.stream, station.tuning.tally
        self._attempts = Attempts(station, supervisor, plan)
        self._adaptors = Adaptors(station.file, scribe.journal)
        self._finished: dict[tuple[str, float], bool] = {}
        self._supervisor, self._pace = supervisor, Pace(plan, station.file)
        self._give_way: Callable[[], None] = lambda: None

    async def run(self, seconds_allowed: float, give_way: Callable[[], None]) -> None:
        """No measurement is begun that should overrun, and one that does is cut short.

        `give_way` is called before each point, and may raise. After any interruption the night
        may be run again, and goes on from what the journal holds.
        """
        self._give_way = give_way
        with anyio.move_on_after(seconds_allowed):
            if await self._run(self._stream.now() + seconds_allowed):
                return
        raise Halt(TIME_TO_STOP)

    async def _run(self, stop_by_s: float) -> bool:
        plan, journal, read = self._plan, self._journal, self._scribe.call
        self._finished = await read(journal.finished)
        await read(self._adaptors.recall)
        self._pace.begin(self._finished)
        if plan.check_standard and not await read(journal.check_standard):
            await self._check(plan.check_standard, last=False)
        in_time = True
        for batch in schedule.batches(plan, self._file):
            for mount in plan.mounts:
                in_time = in_time and await self._measure(mount, batch, stop_by_s)
            self._attempts.leave_frequencies()
        if plan.check_standard and not await read(journal.is_checked):
            await self._check(plan.check_standard, last=True)
        return in_time

    async def _measure(self, mount: str, batch: Sequence[float], stop_by_s: float) -> bool:
        """Returns whether there was time."""
        pace, repeats = self._pace, self._plan.repeats
        if any((mount, hz) not in self._finished for hz in batch):
            self._give_way()
        for repeat in range(repeats):
            wanted = []
            for hz in (hz for hz in batch if (mount, hz) not in self._finished):
                done = await self._scribe.call(partial(self._journal.measurements, mount, hz))
                pace.owe(mount, hz, repeats - len(done))
                if done:
                    self._tally.carry_on(mount, hz, done[-1].loops)
                if len(done) == repeat:
                    wanted.append(hz)
            if not wanted:
                continue
            expected_s = pace.expected_s(mount, wanted)
            if self._stream.now() + expected_s + pace.check_s > stop_by_s:
                return False
            self._report_progress(expected_s)
            began_s = self._working_s()
            await self._attempt(mount, wanted, self._keep)
            pace.learn(mount, wanted, self._working_s() - began_s)
            for hz in (hz for hz in wanted if (mount, hz) in self._finished):
                pace.owe(mount, hz, 0)
        self._tally.close(mount)
        return True

    async def _attempt(self, mount: str, frequencies_hz: Sequence[float], keep: _Keeper) -> None:
        def finish(outcome: Outcome) -> None:
            self._station.stream.vouch()
            loops = self._tally.summaries(mount, outcome.frequency_hz)
            job = partial(keep, mount, outcome, _Moment(self._stream.now(), loops))
            self._scribe.submit(job, lambda news: self._stream.emit(news) if news else None)

        if reason := self._adaptors.mistaken.get(mount):
            self._attempts.give_up(mount, Failure(reason, Check.ADAPTOR_PASSIVE.value))
        await self._attempts.measure(mount, frequencies_hz, finish)
        await self._scribe.flush()

    def _keep(self, mount: str, outcome: Outcome, moment: _Moment) -> events.Event | None:
        """The readings and the point go to the disk together, and only then is either reported."""
        hz, journal = outcome.frequency_hz, self._journal
        done = journal.measurements(mount, hz)
        with journal.transaction():
            if new := self._measurement(outcome, moment):
                journal.add_measurement(new, len(done))
                if len(done) + 1 < self._plan.repeats:
                    return None
            point = self._point(mount, outcome, moment, done)
            point = journal.add_point(self._adaptors.complete(point, self._finished))
            self._finished[mount, hz] = point.status == "ok"
        self._publish()
        return events.PointFinished(point=point)

    def _files(self) -> evaluation.History:
        return evaluation.history(self._journal.setup())

    def _measurement(self, outcome: Outcome, moment: _Moment) -> Measurement | None:
        if isinstance(outcome.result, Failure):
            return None
        return Measurement(readings=outcome.result, loops=moment.loops, attempts=outcome.attempts)

    def _point(
        self, mount: str, outcome: Outcome, moment: _Moment, done: Sequence[Measurement]
    ) -> Point:
        new = self._measurement(outcome, moment)
        known = {
            "mount": mount,
            "frequency_hz": outcome.frequency_hz,
            "loops": moment.loops,
            "attempts": outcome.attempts + sum(each.attempts for each in done),
            "at_s": moment.at_s,
        }
        if isinstance(failure := outcome.result, Failure):
            why = vars(failure) | {"advice": advice_for(failure.check)}
            return Point.model_validate(known | why | {"status": "failed"})
        assert new is not None
        fields = evaluation.measured_fields(self._files(), [each.readings for each in (*done, new)])
        return Point.model_validate(known | fields | {"status": "ok"})

    async def _check(self, mount: str, *, last: bool) -> None:
        self._give_way()
        self._report_progress(self._pace.check_s, checks=1 if last else 2)
        await self._attempt(mount, [self._plan.check_frequency_hz], self._keep_check)
        self._tally.close(mount)
        self._attempts.leave_frequencies()

    def _keep_check(self, mount: str, outcome: Outcome, moment: _Moment) -> events.Event | None:
        journal, earlier = self._journal, self._journal.check_standard()
        new = self._measurement(outcome, moment)
        points = (*(earlier.points if earlier else ()), self._point(mount, outcome, moment, []))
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
            return events.Fault(error="CheckStandard", message=f"{mount} {why}")
        return None

    def _judge(self, points: tuple[Point, ...], measured: Sequence[Measurement]) -> CheckStandard:
        """A measurement that failed between two good ones leaves the run no less bracketed."""
        if "failed" in (points[0].status, points[-1].status):
            return CheckStandard(points=points, agrees=False)
        changes = [
            evaluation.change_between(self._files(), measured[0].readings, later.readings)
            for later in measured[1:]
        ]
        if not changes:
            return CheckStandard(points=points)
        change, limit = max(changes, key=lambda each: abs(each[0]) / each[1])
        return CheckStandard(
            points=points, difference=change, limit=limit, agrees=abs(change) <= limit
        )

    def _working_s(self) -> float:
        """A suspension says nothing of how long the next point will take."""
        return self._stream.now() - self._supervisor.suspended_s

    def _report_progress(self, present_s: float, checks: int = 1) -> None:
        progress = events.Progress(
            done=len(self._finished),
            planned=self._plan.points,
            seconds_left=self._pace.left_s() + checks * self._pace.check_s,
            present_s=present_s,
        )
        self._stream.emit(progress)
