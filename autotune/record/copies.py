"""Files that only repeat what the run knows, and whose troubles therefore never end it."""

import threading
from collections.abc import Callable

_RETRY_S = 0.5


class Copy:
    """A thread that calls `write` whenever the file is out of date, and again until it works.

    It rests for `rest_s` after each write, so that requests that come thick and fast are merged.
    """

    def __init__(self, name: str, write: Callable[[], None], rest_s: float = 0.0) -> None:
        self._name, self._write, self._rest_s = name, write, rest_s
        self._change = threading.Condition()
        self._wanted = self._tried = self._written = 0
        self._closed = False
        self._trouble = "the disk does not answer"
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)
        self._thread.start()

    def refresh(self, wait_s: float = 0.0) -> None:
        """Wait up to `wait_s` for one try, unless an earlier one is stuck or has failed."""
        with self._change:
            healthy = self._written == self._wanted
            self._wanted = wanted = self._wanted + 1
            self._change.notify_all()
            if healthy and wait_s:
                self._change.wait_for(lambda: self._tried >= wanted, wait_s)

    def close(self, wait_s: float) -> str | None:
        """Wait up to `wait_s` for the file to be up to date. Returns a warning if it is not.

        What has been asked for is still tried once.
        """
        with self._change:
            done = self._change.wait_for(lambda: self._written == self._wanted, wait_s)
            self._closed = True
            self._change.notify_all()
        return None if done else f"{self._name} is not up to date: {self._trouble}"

    def _work(self) -> None:
        while True:
            with self._change:
                self._change.wait_for(lambda: self._closed or self._written < self._wanted)
                if self._closed and self._tried == self._wanted:
                    return
                wanted, rest_s = self._wanted, self._rest_s
            try:
                self._write()
                written = wanted
            except Exception as error:
                self._trouble, written, rest_s = str(error), self._written, _RETRY_S
            with self._change:
                self._tried, self._written = wanted, written
                self._change.notify_all()
                self._change.wait_for(lambda: self._closed, rest_s)
