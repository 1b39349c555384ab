"""A thread that makes one link's blocking calls, strictly in order.

anyio's own threads will not do. A call in one cannot be cancelled unless it is abandoned, and an
abandoned call runs on beside the next: that is how a move arrives after its stop.
"""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

import anyio
import trio

T = TypeVar("T")

_IDLE_S = 1.0


class Worker:
    """The thread comes when there is work and goes when there is none, so nobody need end it."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._jobs: SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = SimpleQueue()
        self._lock = threading.Lock()
        self._running = False

    def submit(self, job: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        with self._lock:
            self._jobs.put((job, future))
            if not self._running:
                # A daemon, so that a call that hangs in a driver cannot keep the process alive.
                threading.Thread(target=self._work, name=self._name, daemon=True).start()
                self._running = True
        return future

    async def run(self, job: Callable[[], T]) -> T:
        """Cancelling returns at once. A job not yet begun is skipped; one begun holds its turn."""
        await anyio.lowlevel.checkpoint_if_cancelled()
        done = anyio.Event()
        call_soon = _way_into_event_loop()

        def wake(_: Future[T]) -> None:
            with suppress(RuntimeError):  # The event loop has ended, and nobody is waiting.
                call_soon(done.set)

        future = self.submit(job)
        future.add_done_callback(wake)
        try:
            await done.wait()
        finally:
            future.cancel()
        return future.result()

    def _work(self) -> None:
        while True:
            try:
                job, future = self._jobs.get(timeout=_IDLE_S)
            except Empty:
                with self._lock:
                    if self._jobs.empty():
                        self._running = False
                        return
                continue
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(job())
                except Exception as error:
                    future.set_exception(error)


def _way_into_event_loop() -> Callable[[Callable[[], None]], object]:
    """Unlike anyio's `from_thread`, these do not make the thread wait for the loop."""
    try:
        return asyncio.get_running_loop().call_soon_threadsafe
    except RuntimeError:
        return trio.lowlevel.current_trio_token().run_sync_soon
