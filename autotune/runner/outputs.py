"""What follows a run without being able to disturb it: the log, notifications and the report."""

import contextlib
import os
import subprocess
import sys
import time
from collections import deque
from pathlib import Path

from autotune.inputs.quantities import show_frequency
from autotune.record import events
from autotune.record.copies import Copy
from autotune.record.journal import RESULT_FILE, Journal
from autotune.record.notify import Notifier
from autotune.record.states import STATES_FILE, Converged, save_states

LOG_FILE = "log.jsonl"

_BULKY = {"kind": True, "state": {"lesson"}, "point": {"budget", "loops", "repeats"}}
"""Left out of the log, because they are in the journal."""
_LOG_BACKLOG = 100_000
_LOG_REST_S = 0.2
_RESULT_WAIT_S = 5.0
_LAST_TRY_S = 5.0
_REFRESH_S = 60.0
_REPORT_DEADLINE_S = 300.0


class Outputs:
    """The log, `result.json` and `states.json`, each written by a thread of its own."""

    def __init__(self, journal: Journal, reporter: "Reporter | None") -> None:
        import structlog

        self._journal, self._reporter = journal, reporter
        self._lines: deque[str] = deque(maxlen=_LOG_BACKLOG)
        self._states: tuple[Converged, ...] = ()
        self._log = Copy(LOG_FILE, self._write_log, _LOG_REST_S)
        self._result = Copy(RESULT_FILE, self._write_result)
        self._saved = Copy(STATES_FILE, lambda: save_states(journal.folder, self._states))
        self._wording = structlog.wrap_logger(
            structlog.ReturnLogger(),
            processors=[
                structlog.processors.add_log_level,
                structlog.processors.TimeStamper(fmt="iso"),
                structlog.processors.JSONRenderer(ensure_ascii=False),
            ],
            wrapper_class=structlog.make_filtering_bound_logger(0),
        )

    def log(self, at_s: float, event: events.Event) -> None:
        log = self._wording
        method = {"unsafe": log.critical, "fault": log.warning, "suspended": log.warning}
        fields = event.model_dump(mode="json", exclude=_BULKY, exclude_none=True)  # type: ignore[arg-type]
        line = method.get(event.kind, log.info)(event.kind, bench_s=round(at_s, 3), **fields)
        self._lines.append(f"{line}\n")
        self._log.refresh()

    def publish(self) -> None:
        """Blocks for a moment, so that a point is in `result.json` too by the time it is told."""
        self._result.refresh(_RESULT_WAIT_S)

    def close(self, states: tuple[Converged, ...]) -> list[str]:
        """Blocks until all are written, or have had their time. Returns warnings."""
        self._states = states
        self._saved.refresh()
        self._result.refresh()
        deadline = time.monotonic() + _LAST_TRY_S
        copies = (self._result, self._saved, self._log)
        return [*filter(None, (copy.close(deadline - time.monotonic()) for copy in copies))]

    def _write_log(self) -> None:
        with (self._journal.folder / LOG_FILE).open("a", encoding="utf-8") as file:
            while self._lines:
                file.write(self._lines.popleft())

    def _write_result(self) -> None:
        with self._journal.snapshot() as journal:
            journal.write_result()
        if self._reporter:
            self._reporter.refresh()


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
