"""Running a night on an opened bench, and leaving the bench safe however that ends."""

import contextlib
import sqlite3
import traceback
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import anyio

from autotune.bench import oddities
from autotune.bench.assembly import Bench
from autotune.interlock.safe_state import make_safe
from autotune.method.experience import Experience
from autotune.method.station import Halt, Operator, Station
from autotune.night import schedule
from autotune.night.plan import Plan
from autotune.night.sequence import Night
from autotune.night.supervision import Supervisor, cause_of
from autotune.record import events
from autotune.record.journal import Ending, Journal
from autotune.record.results import Result
from autotune.record.scribe import Scribe
from autotune.record.states import Converged
from autotune.runner.clocks import NOT_KEPT_AWAKE, WallClock
from autotune.runner.conductor import ASKED_TO_STOP, Conductor
from autotune.runner.guardian import guarded
from autotune.runner.outputs import Outputs, Reporter
from autotune.runner.threads import CANCELLED
from autotune.runner.tracing import TRACE_FILE, tracing

_STOP_POLL_S = 0.2
_LOCKED_S = 120.0
"""How long another program may hold the journal's lock. A backup of a night takes seconds."""
_LOCKED_AT_A_STOP_S = 10.0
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
        greeting: events.Notice,
    ) -> None:
        """From here on, the journal is the scribe's."""
        self._bench, self._journal, self._plan = bench, journal, plan
        self._control, self._greeting = control, greeting
        self._bug = ""
        assert greeting.when
        self._clock = WallClock(greeting.when)
        self._scribe = Scribe(journal, inline=self._clock.virtual)
        origin = anyio.current_time() - journal.bench_seconds()
        self._stream = stream = events.Stream(lambda: anyio.current_time() - origin)
        stream.keeper = lambda *news: self._scribe.submit(partial(journal.add_event, *news))
        stream.vouch = self._clock.check
        self._conductor = Conductor(
            bench, plan, self._scribe, stream, self._clock, lambda: control.stop
        )
        self._experience = Experience(bench.file.guide, states)
        for _, event in journal.events("converged"):
            assert isinstance(event, events.LoopConverged)
            self._experience.learn(event.state)
        operator = None
        # Nobody stays for a plan that needs no hands, so no fault may wait for them.
        if control.operator and schedule.requests(plan, bench.file):
            operator = self._conductor.asking(control.operator)
        station = Station(bench, self._experience, stream, operator)
        self._supervisor = Supervisor(station, journal.setup().identities)
        for _, event in journal.events("suspended", "recovered"):
            assert isinstance(event, events.Notice)
            self._supervisor.unsettled = cause_of(event) if event.kind == "suspended" else None
        self._outputs = Outputs(journal, reporter)
        stream.listeners += [*control.listeners, self._outputs.log]
        self._night = Night(station, self._supervisor, plan, self._scribe, self._outputs.publish)

    async def run(self) -> Result:
        control, file = self._control, self._bench.file
        ending = Ending(status="stopped", reason=CANCELLED)
        with contextlib.ExitStack() as stack:
            if self._control.trace:
                path, warn = self._journal.folder / TRACE_FILE, self._control.warnings.append
                origin_s = anyio.current_time() - self._stream.now()
                stack.enter_context(tracing(self._bench.traffic, path, origin_s, warn))
            try:
                self._greet()
                if not self._clock.virtual:  # A bench on that clock ends with this program.
                    folder, warn = self._journal.folder, self._conductor.news.append
                    stack.enter_context(guarded(file, folder, control.notify, warn))
                if not stack.enter_context(self._clock.running()):
                    self._conductor.tell(NOT_KEPT_AWAKE)
                await self._conductor.conduct(self._night, self._supervisor)
                ending = Ending(status="complete")
            except Halt as halt:
                ending = Ending(status="stopped", reason=str(halt))
            except DISK_ERRORS as error:
                ending = Ending(status="stopped", reason=f"the run cannot be written down: {error}")
            except Exception as error:  # A bug, ours or a driver's, ends the run like the rest.
                ending = Ending(status="stopped", reason=f"an internal error: {error!r}")
                self._bug = "".join(traceback.format_exception(error))
            finally:
                hurried = ending.reason in (CANCELLED, ASKED_TO_STOP)
                unsafe = await make_safe(
                    self._bench,
                    file.supervision.reconnect_s,
                    lambda: hurried or control.stop is not None,
                )
                with anyio.CancelScope(shield=True):
                    ending = await self._write_down(
                        ending.model_copy(update={"unsafe": (*unsafe,)})
                    )
        return self._journal.result().model_copy(update=dict(ending))

    def _greet(self) -> None:
        import scipy.optimize  # noqa: F401  A search must not wait for the disk with the power on.

        self._journal.patience_s = _LOCKED_S
        self._scribe.submit(partial(self._journal.set_ending, Ending()))
        self._stream.emit(self._greeting)
        self._scribe.submit(self._outputs.publish)
        for warning in oddities.warnings(self._bench.file):
            self._conductor.tell(f"warning: {warning}")
        if count := schedule.requests(self._plan, self._bench.file):
            message = f"the whole plan asks for {count} connections, and more if any goes wrong"
            self._conductor.tell(message)

    async def _write_down(self, ending: Ending) -> Ending:
        """The hardware has been seen to. Now the disk, which may be what failed."""
        journal, scribe, stream = self._journal, self._scribe, self._stream
        if ending.status != "complete":
            journal.patience_s = _LOCKED_AT_A_STOP_S
        with contextlib.suppress(Exception):  # The run has its reason to end already.
            await scribe.flush()
        for doubt in ending.unsafe:
            stream.emit(events.Notice(kind="unsafe", message=doubt))
        if self._bug:
            stream.emit(events.Fault(error="InternalError", message=self._bug))
        stream.emit(events.Notice(kind="ended", message=ending.reason or ending.status))
        try:
            await scribe.call(partial(journal.set_ending, ending))
        except DISK_ERRORS as error:
            reason = ending.reason or f"the end of the run cannot be written down: {error}"
            ending = ending.model_copy(update={"status": "stopped", "reason": reason})
        if self._control.stop == CANCELLED:  # The caller gets an exception, and not the result.
            self._control.warnings += [f"NOT CONFIRMED SAFE: {doubt}" for doubt in ending.unsafe]
        self._control.warnings += self._outputs.close(self._experience.states())
        return ending
