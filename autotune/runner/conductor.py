"""Taking a night through whatever interrupts it from outside: gaps in time, pauses and stops."""

import contextlib
import time
from collections import deque
from collections.abc import Callable
from typing import Literal

import anyio

from autotune.bench.assembly import Bench
from autotune.control.tasks import beside
from autotune.interlock.safe_state import make_safe
from autotune.method.station import Halt, Operator
from autotune.night.plan import Plan
from autotune.night.sequence import TIME_TO_STOP, Night
from autotune.night.supervision import Supervisor
from autotune.record import events
from autotune.record.activity import ACTIVITY_FILE, Tracker, write_activity
from autotune.record.copies import Copy
from autotune.record.scribe import Scribe
from autotune.runner import looking, steering
from autotune.runner.clocks import Gap, WallClock

ASKED_TO_STOP = "it was asked to stop"

_WATCH_S, _VIRTUAL_WATCH_S = 0.05, 0.2
_SHOW_S = 0.25
"""How often the activity is written."""
_PAUSING_S = 10.0
"""A bench that cannot be confirmed safe within this is not paused, but stopped."""
_ASKED: dict[steering.Verb, str] = {
    "pause": "asked to pause after the present point",
    "pause-now": "asked to pause at once",
    "stop": "asked to stop after the present point",
    "stop-now": "asked to stop at once",
    "go-on": looking.ASKED_TO_GO_ON,
}


class _Pause(Exception):
    pass


class Conductor:
    def __init__(
        self,
        bench: Bench,
        plan: Plan,
        scribe: Scribe,
        stream: events.Stream,
        clock: WallClock,
        stop: Callable[[], str | None],
    ) -> None:
        """`stop` gives the program's own reason to stop, once it has one."""
        self._bench, self._plan, self._scribe = bench, plan, scribe
        self._stream, self._clock, self._stop = stream, clock, stop
        self._tracker = Tracker(stream.now, virtual=clock.virtual)
        stream.listeners.append(self._tracker.listen)
        self.news: deque[str] = deque()
        """From other threads, to be told."""
        self._inbox: deque[tuple[str, steering.Verb]] = deque()
        self._heard: deque[str] = deque(maxlen=50)
        self._wanted: Literal["pause", "stop"] | None = None
        self._at_once = self._asking = False
        self._shown_at, self._activity = 0.0, self._tracker.activity()

    async def conduct(self, night: Night, supervisor: Supervisor) -> None:
        """After a gap or a pause, the night is taken up as it would be by a resume."""
        folder = self._scribe.journal.folder
        with contextlib.ExitStack() as stack:
            self._inbox = stack.enter_context(steering.listening(folder))
            self._copy = Copy(ACTIVITY_FILE, lambda: write_activity(folder, self._activity))
            stack.callback(self._show_ending)
            while True:
                try:
                    async with beside(self._watch):
                        allowed_s = self._plan.seconds_left(self._clock.now())
                        return await night.run(allowed_s, self._give_way)
                except Gap as gap:
                    await make_safe(self._bench)
                    self.tell(f"{gap}; what was being measured is begun again")
                except _Pause:
                    await self._pause()
                self._clock.forget()
                self._tracker.set("suspended", None)
                supervisor.doubt_everything()

    def asking(self, operator: Operator) -> Operator:
        """A request stands through a gap or a pause: nothing may move under somebody's hands."""

        async def ask(name: str, request: str) -> None:
            self._asking = True
            self._tracker.set("waiting_for_operator", request)
            try:
                await operator(name, request)
            finally:
                self._asking = False
                self._tracker.set("waiting_for_operator", None)
            await self._scribe.flush()  # The journal must not say "paused" with the power on.
            self._interrupt_if_due()

        return ask

    def tell(self, message: str) -> None:
        self._stream.emit(events.Notice(kind="notice", message=message, when=self._clock.now()))

    async def _watch(self) -> None:
        while True:
            self._attend()
            if not self._asking:
                self._interrupt_if_due()
            elif self._at_once and self._wanted:  # The bench is safe already.
                self._show_paused()
            await anyio.sleep(_VIRTUAL_WATCH_S if self._clock.virtual else _WATCH_S)

    def _attend(self) -> None:
        self._clock.beat()
        while self.news:
            self.tell(self.news.popleft())
        while self._inbox:
            self._hear(*self._inbox.popleft())
        if reason := self._stop():
            raise Halt(reason)
        self._scribe.attend()
        if time.monotonic() - self._shown_at > _SHOW_S:
            paused = self._tracker.doing == "paused" and self._wanted == "pause"
            pending = None if paused else self._wanted
            self._activity = self._tracker.activity(pending=pending, heard=tuple(self._heard))
            self._shown_at = time.monotonic()
            self._copy.refresh()

    def _hear(self, name: str, verb: steering.Verb) -> None:
        self.tell(_ASKED[verb])
        self._heard.append(name)
        if verb == "stop-now" or (verb == "stop" and self._tracker.doing == "paused"):
            raise Halt(ASKED_TO_STOP)
        if self._wanted == "stop":  # Nothing takes a stop back, but a pause may hasten it.
            if verb == "pause-now":
                raise Halt(ASKED_TO_STOP)
        elif verb == "go-on":
            self._wanted, self._at_once = None, False
            self._tracker.set("paused", None)
        else:
            self._wanted = "stop" if verb == "stop" else "pause"
            self._at_once |= verb == "pause-now"

    def _interrupt_if_due(self) -> None:
        # A suspended run has no point in hand to be finished.
        if self._at_once or self._tracker.doing == "suspended":
            self._give_way()
        self._clock.check()

    def _give_way(self) -> None:
        if self._wanted == "stop":
            raise Halt(ASKED_TO_STOP)
        if self._wanted == "pause":
            raise _Pause

    def _show_ending(self) -> None:
        """Without waiting for the disk, since the bench has yet to be made safe."""
        self._tracker.set("paused", None)
        self._tracker.set("suspended", None)
        self._tracker.listen(self._stream.now(), events.Step(name="ending"))
        self._activity = self._tracker.activity(pending="stop", heard=tuple(self._heard))
        self._copy.refresh()
        self._copy.close(0.0)

    def _show_paused(self) -> None:
        if self._tracker.doing != "paused":
            self.tell(looking.PAUSED)
            self._tracker.set("paused", "it was asked to pause")

    async def _pause(self) -> None:
        if await make_safe(self._bench, _PAUSING_S, lambda: self._stop() is not None):
            raise Halt("it could not be confirmed safe for a pause")
        await self._scribe.flush()
        self._show_paused()
        await self._scribe.flush()
        while self._wanted:
            # Word to go on may be followed at once by another request.
            if self._wanted == "stop":
                raise Halt(ASKED_TO_STOP)
            self._show_paused()
            if self._plan.seconds_left(self._clock.now()) <= 0:
                raise Halt(TIME_TO_STOP)
            if self._clock.virtual:  # That clock stands still, or the wait would take no time.
                time.sleep(_WATCH_S)  # noqa: ASYNC251
                self._tracker.discount(_WATCH_S)
            else:
                await anyio.sleep(_WATCH_S)
            self._attend()
        self.tell("going on, from a fresh alignment")
        await self._scribe.flush()  # The journal must not say "paused" with the power on.
