"""A clock for trio that jumps to the next deadline whenever every task is waiting."""

import heapq
import itertools
import math

import trio
from trio.lowlevel import Abort, Task


class JumpingClock(trio.abc.Clock):
    """It wakes its own sleepers, in the order in which they lay down, with no cancel scope."""

    def __init__(self) -> None:
        self._now = 0.0
        self._alarms: list[tuple[float, int]] = []
        self._sleepers: dict[int, Task] = {}
        self._tickets = itertools.count()

    def start_clock(self) -> None:
        """It starts at zero."""

    def current_time(self) -> float:
        return self._now

    def jump(self, seconds: float) -> None:
        self._now += seconds

    async def sleep(self, seconds: float) -> None:
        ticket = next(self._tickets)
        self._sleepers[ticket] = trio.lowlevel.current_task()
        heapq.heappush(self._alarms, (self._now + seconds, ticket))

        def abort(raise_cancel: object) -> Abort:
            del self._sleepers[ticket]
            return Abort.SUCCEEDED

        await trio.lowlevel.wait_task_rescheduled(abort)

    def deadline_to_sleep_time(self, deadline: float) -> float:
        """trio asks this when no task can run, with the earliest of its own deadlines."""
        alarms = self._alarms
        while alarms and alarms[0][1] not in self._sleepers:
            heapq.heappop(alarms)
        due = min(deadline, alarms[0][0]) if alarms else deadline
        if due == math.inf:
            return due
        self._now = max(self._now, due)
        while alarms and alarms[0][0] <= self._now:
            if task := self._sleepers.pop(heapq.heappop(alarms)[1], None):
                trio.lowlevel.reschedule(task)
        return 0.0
