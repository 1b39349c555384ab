"""Progress on a terminal or down a pipe, and the operator's prompt.

It has a thread of its own, so a reader that stalls or goes away never holds up the bench.
"""

import contextlib
import queue
import sys
import threading
from collections import Counter
from collections.abc import Hashable
from typing import Self, TextIO

import anyio
from rich.console import Console
from rich.live import Live
from rich.text import Text

from autotune.cli.wording import clock, describe, place, printable
from autotune.method.station import Halt
from autotune.record import events
from autotune.record.activity import Countdown
from autotune.record.faults import kind_of

_BACKLOG = 5000


class Display:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._queue: queue.Queue[tuple[float, events.Event | str] | None] = queue.Queue(_BACKLOG)
        self._thread = threading.Thread(target=self._show_all, name="display", daemon=True)
        self._live = _live_on(stream) if stream.isatty() else None
        self._step = ""
        self._loops: dict[str, str] = {}
        self._countdown = Countdown()
        self._faults: Counter[Hashable] = Counter()
        """Of each kind, since the last point."""

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        with contextlib.suppress(queue.Full):
            self._queue.put_nowait(None)
        self._thread.join(5.0)

    def listen(self, at_s: float, event: events.Event) -> None:
        if self._live or not isinstance(event, events.Trial):
            self._queue.put_nowait((at_s, event))

    async def ask(self, name: str, request: str) -> None:
        _drop_typed_ahead()
        self._queue.put_nowait((0.0, f"{request} Then press Enter."))
        answers: list[str] = []

        def read() -> None:
            try:
                answers.append(sys.stdin.readline())
            except (OSError, ValueError):
                answers.append("")

        # A daemon, because nothing can cancel a read of the keyboard.
        threading.Thread(target=read, name="operator", daemon=True).start()
        while not answers:  # noqa: ASYNC110
            await anyio.sleep(0.05)
        if not answers[0]:
            raise Halt("the operator's terminal has closed")

    def _show_all(self) -> None:
        with contextlib.suppress(OSError, ValueError, SystemExit):
            try:
                for at_s, event in iter(self._queue.get, None):
                    self._show(at_s, event)
            finally:
                if self._live:
                    self._live.stop()

    def _show(self, at_s: float, event: events.Event | str) -> None:
        if isinstance(event, str):
            if self._live:
                self._live.stop()
                # Started again, the old one would erase as many lines as it last filled.
                self._live = _live_on(self._stream)
            print(f"\a{printable(event)}", file=self._stream, flush=True)
            return
        line = self._line(event)
        self._countdown.listen(at_s, event)
        if self._live is None:
            if line:
                print(f"{clock(at_s)}  {line}", file=self._stream, flush=True)
            return
        match event:
            case events.Step():
                self._step, self._loops = (
                    f"{place(event.mount, event.frequency_hz)}{event.name}",
                    {},
                )
            case events.Trial():
                self._loops[event.loop] = f"{event.loop}: {event.shown} at setting {event.number}"
            case events.PointFinished() | events.Fault() | events.Notice() if line:
                style = "bold red" if event.kind in ("fault", "unsafe") else ""
                self._live.console.print(Text(f"{clock(at_s)}  {line}", style))
            case events.Temperature():  # These come while the operator is at the prompt, too.
                return
        self._live.update(self._status(at_s))
        self._live.start()

    def _line(self, event: events.Event) -> str | None:
        """A fault that comes again is counted in the status, and in the summary at the end."""
        if isinstance(event, events.PointFinished):
            self._faults.clear()
        elif isinstance(event, events.Fault):
            self._faults[kind_of(event)] += 1
            if self._faults[kind_of(event)] > 1:
                return None
        return describe(event)

    def _status(self, at_s: float) -> Text:
        counts = ""
        if (progress := self._countdown.progress) and (left_s := self._countdown.left_s(at_s)):
            counts = f"{progress.done} of {progress.planned} points, about {clock(left_s)} left"
        if self._faults:
            counts += f"; {self._faults.total()} fault(s) at this point"
        loops = "".join(f"\n  {line}" for line in self._loops.values())
        return Text.assemble(
            (printable(self._step), "bold"), loops, (f"\n{clock(at_s)}  {counts}", "dim")
        )


def _live_on(stream: TextIO) -> Live:
    return Live(
        console=Console(file=stream),
        transient=True,
        refresh_per_second=8,
        redirect_stdout=False,
        redirect_stderr=False,
    )


def _drop_typed_ahead() -> None:
    """An Enter pressed earlier must not turn the RF on while somebody is still at work."""
    with contextlib.suppress(Exception):
        if sys.platform == "win32":
            import msvcrt

            while msvcrt.kbhit():
                msvcrt.getwch()
        else:
            import termios

            termios.tcflush(sys.stdin, termios.TCIFLUSH)
