"""The trace: every line exchanged with the instruments, with its time, in bounded space."""

import contextlib
import datetime
import gzip
import itertools
import logging
import shutil
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from logging.handlers import RotatingFileHandler
from pathlib import Path

from autotune.links.traffic import Entry, Traffic

TRACE_FILE = "trace.log"

PART_BYTES = 16_000_000
OLD_PARTS = 30
"""Together about 500 MB of text, which is more than a day's. Old parts are compressed."""
_BACKLOG = 100_000
"""Entries that may wait for the disk: a quarter of an hour's on a real bench."""
_BATCH = 1000
_PAUSE_S = 0.2


@contextlib.contextmanager
def tracing(
    traffic: Traffic, path: Path, origin_s: float, warn: Callable[[str], None]
) -> Iterator[None]:
    """Add to the trace at `path`. Bench seconds count from `origin_s` on the event loop's clock.

    A thread does the writing, so neither a slow disk nor a full one holds up the bench.
    """
    writer = _Writer(path, origin_s)
    for entry in traffic.recent():
        writer.add(entry)
    traffic.listener = writer.add
    thread = threading.Thread(target=writer.work, name="trace", daemon=True)
    thread.start()
    try:
        yield
    finally:
        traffic.listener = None
        writer.finished.set()
        thread.join(10.0)
        if writer.trouble or thread.is_alive():
            warn(f"{path} has gaps: {writer.trouble or 'the disk did not respond'}")


class _Writer(RotatingFileHandler):
    def __init__(self, path: Path, origin_s: float) -> None:
        super().__init__(path, "a", PART_BYTES, OLD_PARTS, "utf-8", delay=True)
        self._origin_s = origin_s
        self._waiting: deque[Entry] = deque()
        self.finished = threading.Event()
        self.trouble = ""

    def add(self, entry: Entry) -> None:
        if len(self._waiting) < _BACKLOG:
            self._waiting.append(entry)
        else:
            self.trouble = "the disk did not keep up"

    def work(self) -> None:
        while not self.finished.wait(_PAUSE_S):
            self._write_waiting()
        self._write_waiting()
        with contextlib.suppress(OSError):
            self.close()

    def _write_waiting(self) -> None:
        while count := min(len(self._waiting), _BATCH):
            batch = (self._lines(self._waiting.popleft()) for _ in range(count))
            text = "\n".join(itertools.chain.from_iterable(batch))
            self.emit(logging.makeLogRecord({"msg": text}))

    def _lines(self, entry: Entry) -> Iterator[str]:
        when = datetime.datetime.fromtimestamp(entry.epoch_s).isoformat(timespec="milliseconds")
        return (f"{when} {entry.at_s - self._origin_s:.3f} {line}" for line in entry.lines())

    def rotation_filename(self, default_name: str) -> str:
        return f"{default_name}.gz"

    def rotate(self, source: str, dest: str) -> None:
        with Path(source).open("rb") as plain, gzip.open(dest, "wb", compresslevel=3) as packed:
            shutil.copyfileobj(plain, packed)
        Path(source).unlink()

    def handleError(self, record: logging.LogRecord) -> None:
        self.trouble = f"it could not be written: {sys.exception()}"
