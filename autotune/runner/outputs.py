"""What follows a run without being able to disturb it: the log, notifications and the report."""

import contextlib
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from autotune.inputs.quantities import show_frequency
from autotune.record import events
from autotune.record.notify import Notifier

LOG_FILE = "log.jsonl"

_REFRESH_S = 60.0
_REPORT_DEADLINE_S = 300.0


@contextlib.contextmanager
def logging_to(folder: Path) -> Iterator[events.Listener]:
    import structlog

    file = (folder / LOG_FILE).open("a", encoding="utf-8")
    log = structlog.wrap_logger(
        structlog.WriteLogger(file),
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.processors.JSONRenderer(ensure_ascii=False),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(0),
    )
    # Those are in the journal.
    bulky = {"kind": True, "state": {"lesson"}, "point": {"budget", "loops", "repeats"}}

    def write(at_s: float, event: events.Event) -> None:
        method = {"unsafe": log.critical, "fault": log.warning, "suspended": log.warning}
        fields = event.model_dump(mode="json", exclude=bulky, exclude_none=True)  # type: ignore[arg-type]
        method.get(event.kind, log.info)(event.kind, bench_s=round(at_s, 3), **fields)

    try:
        yield write
    finally:
        with contextlib.suppress(OSError):
            file.close()


def notifying(notifier: Notifier, bench_name: str) -> events.Listener:
    told_of: set[str] = set()

    def notify(at_s: float, event: events.Event) -> None:
        match event:
            case events.Notice(kind="suspended"):
                notifier.send(f"{bench_name}: suspended", event.message, "warning")
            case events.Notice(kind="unsafe"):
                notifier.send(f"{bench_name}: NOT CONFIRMED SAFE", event.message, "failure")
            # A mount that has failed may fail at every frequency; the last message counts them.
            case events.PointFinished(point=point) if point.reason and point.mount not in told_of:
                told_of.add(point.mount)
                title = (
                    f"{bench_name}: {point.mount} failed at {show_frequency(point.frequency_hz)}"
                )
                notifier.send(title, point.reason, "failure")

    return notify


class Reporter:
    """Writes the report in another process, so that it never holds up the bench."""

    def __init__(self, folder: Path) -> None:
        self._command = [sys.executable, "-P", "-m", "autotune", "report", str(folder.resolve())]
        self._process: subprocess.Popen[bytes] | None = None
        self._began = time.monotonic()

    def refresh(self) -> None:
        busy = self._process is not None and self._process.poll() is None
        if not busy and time.monotonic() - self._began >= _REFRESH_S:
            self._start()

    def finish(self) -> bool:
        """Blocks until the last report is written, and returns whether it was."""
        self._wait()
        self._start()
        return self._wait()

    def _start(self) -> None:
        self._began, self._process = time.monotonic(), None
        with contextlib.suppress(OSError):
            self._process = subprocess.Popen(
                self._command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,
            )

    def _wait(self) -> bool:
        if self._process is None:
            return False
        try:
            return self._process.wait(_REPORT_DEADLINE_S) == 0
        except subprocess.TimeoutExpired:
            self._process.kill()
            return self._process.wait() == 0
