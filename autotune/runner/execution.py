"""Running a night on an opened bench, and leaving the bench safe however that ends."""

import contextlib
import sqlite3
import traceback
from collections.abc import Sequence
from dataclasses import dataclass, field

import anyio

from autotune.bench.assembly import Bench
from autotune.control.tasks import beside
from autotune.interlock.safe_state import make_safe
from autotune.method.experience import Experience
from autotune.method.station import Halt, Operator, Station
from autotune.night import schedule
from autotune.night.plan import Plan
from autotune.night.sequence import Night
from autotune.night.supervision import Supervisor
from autotune.record import events
from autotune.record.journal import Ending, Journal
from autotune.record.results import Result
from autotune.record.states import Converged, save_states
from autotune.runner.outputs import Reporter, logging_to
from autotune.runner.tracing import TRACE_FILE, tracing

_STOP_POLL_S = 0.2
DISK_ERRORS = (OSError, sqlite3.Error)


@dataclass
class RunControl:
    """How a run is followed, helped and stopped from outside."""

    listeners: list[events.Listener] = field(default_factory=list)
    operator: Operator | None = None
    notify: Sequence[str] = ()
    report: bool = True
    warnings: list[str] = field(default_factory=list)
    """What went wrong after the run itself had ended."""
    stop: str | None = None
    """Why to stop. A plain flag, so that a signal handler or another thread can set it."""
    trace: bool = False
    """Whether to keep every line exchanged with the instruments."""

    def ask_to_stop(self, reason: str) -> None:
        self.stop = self.stop or reason

    async def watch(self) -> None:
        while self.stop is None:  # noqa: ASYNC110
            await anyio.sleep(_STOP_POLL_S)
        raise Halt(self.stop)


class Execution:
    def __init__(
        self,
        bench: Bench,
        journal: Journal,
        plan: Plan,
        control: RunControl,
        states: Sequence[Converged],
        reporter: Reporter | None,
    ) -> None:
        self._bench, self._journal, self._plan = bench, journal, plan
        self._control, self._reporter = control, reporter
        self._bug = ""
        origin = anyio.current_time() - journal.bench_seconds()
        self._stream = events.Stream(lambda: anyio.current_time() - origin)
        self._stream.listeners += control.listeners
        self._stream.keeper = journal.add_event
        self._experience = Experience(bench.file.guide, states)
        for _, event in journal.events("converged"):
            assert isinstance(event, events.LoopConverged)
            self._experience.learn(event.state)

    async def run(self, greeting: events.Notice, seconds_allowed: float) -> Result:
        ending = Ending(status="stopped", reason="cancelled")
        with contextlib.ExitStack() as stack:
            if self._control.trace:
                path, warn = self._journal.folder / TRACE_FILE, self._control.warnings.append
                origin_s = anyio.current_time() - self._stream.now()
                stack.enter_context(tracing(self._bench.traffic, path, origin_s, warn))
            try:
                self._stream.listeners.append(stack.enter_context(logging_to(self._journal.folder)))
                async with beside(self._control.watch):
                    await self._work(greeting, seconds_allowed)
                ending = Ending(status="complete")
            except Halt as halt:
                ending = Ending(status="stopped", reason=str(halt))
            except DISK_ERRORS as error:
                ending = Ending(status="stopped", reason=f"the run cannot be written down: {error}")
            except Exception as error:  # A bug, ours or a driver's, ends the run like the rest.
                ending = Ending(status="stopped", reason=f"an internal error: {error!r}")
                self._bug = "".join(traceback.format_exception(error))
            finally:
                hurried = ending.reason == "cancelled"
                unsafe = await make_safe(
                    self._bench,
                    self._bench.file.supervision.reconnect_s,
                    lambda: hurried or self._control.stop is not None,
                )
                ending = self._write_down(ending.model_copy(update={"unsafe": tuple(unsafe)}))
        return self._journal.result().model_copy(update=dict(ending))

    async def _work(self, greeting: events.Notice, seconds_allowed: float) -> None:
        journal, stream, plan = self._journal, self._stream, self._plan
        journal.set_ending(Ending())
        stream.emit(greeting)
        if count := schedule.requests(plan, self._bench.file):
            message = f"the whole plan asks for {count} connections, and more if any goes wrong"
            stream.emit(events.Notice(kind="notice", message=message))
        journal.write_result()
        station = Station(self._bench, self._experience, stream, self._control.operator)
        supervisor = Supervisor(station, journal.setup().identities)
        night = Night(station, supervisor, plan, journal, self._publish)
        await night.run(seconds_allowed)

    def _publish(self) -> None:
        self._journal.write_result()
        if self._reporter:
            self._reporter.refresh()

    def _write_down(self, ending: Ending) -> Ending:
        """The hardware has been seen to. Now the disk, which may be what failed."""
        journal, stream = self._journal, self._stream
        news: list[events.Event] = [events.Notice(kind="unsafe", message=m) for m in ending.unsafe]
        news += [events.Fault(error="InternalError", message=self._bug)] if self._bug else []
        news.append(events.Notice(kind="ended", message=ending.reason or ending.status))
        for event in news:
            with contextlib.suppress(*DISK_ERRORS):
                stream.emit(event)
        with contextlib.suppress(*DISK_ERRORS):
            save_states(journal.folder, self._experience.states())
        try:
            journal.set_ending(ending)
            journal.write_result()
        except DISK_ERRORS as error:
            reason = ending.reason or f"the end of the run cannot be written down: {error}"
            return ending.model_copy(update={"status": "stopped", "reason": reason})
        return ending
