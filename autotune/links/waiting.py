"""anyio's `sleep` and `current_time`, made cheap under a clock that jumps.

A simulated point waits some seven thousand times. Through anyio each wait is a cancel scope, an
exception and two turns of the event loop, which together cost more than the physics.
"""

import threading
from typing import Protocol

import anyio


class Timekeeper(Protocol):
    def current_time(self) -> float: ...

    async def sleep(self, seconds: float) -> None: ...


class _ThisThread(threading.local):
    keeper: Timekeeper | None = None


THIS_THREAD = _ThisThread()
"""Whoever runs an event loop on a jumping clock sets `keeper` for as long as it runs."""


def current_time() -> float:
    keeper = THIS_THREAD.keeper
    return keeper.current_time() if keeper else anyio.current_time()


async def sleep(seconds: float) -> None:
    keeper = THIS_THREAD.keeper
    await (keeper.sleep(seconds) if keeper and seconds > 0 else anyio.sleep(seconds))
