"""All of a run's work on its journal, in order, and away from the loops that hold the bench."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from autotune.links.worker import Worker
from autotune.record.journal import Journal

T = TypeVar("T")


class Scribe:
    """Jobs run in one thread, and only they may touch `journal`.

    With `inline` there is no thread. That is for the virtual clock, which stands still for as
    long as a job takes.
    """

    def __init__(self, journal: Journal, *, inline: bool) -> None:
        self.journal = journal
        self._worker = None if inline else Worker("journal")
        self._sequels: deque[Callable[[], None]] = deque()
        self._failures: list[Exception] = []

    def submit(self, job: Callable[[], T], then: Callable[[T], None] = lambda _: None) -> None:
        """Returns at once. `then` is given the job's result later, in the event loop."""

        def work() -> None:
            try:
                self._sequels.append(partial(then, job()))
            except Exception as error:
                self._failures.append(error)

        if self._worker:
            self._worker.submit(work)
        else:
            work()
            self._follow_up()

    async def call(self, job: Callable[[], T]) -> T:
        """The job's result, once every earlier job has been done and followed up."""
        result = await self._worker.run(job) if self._worker else job()
        self.attend()
        return result

    async def flush(self) -> None:
        await self.call(lambda: None)

    def attend(self) -> None:
        """Follow up the jobs that are done, and raise the first failure since the last call."""
        self._follow_up()
        if self._failures:
            failures, self._failures = self._failures, []
            raise failures[0]

    def _follow_up(self) -> None:
        while self._sequels:
            self._sequels.popleft()()
