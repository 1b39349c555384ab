"""Running the engine in a thread of its own, where nothing in the caller's program can upset it.

A cancellation only asks it to stop. Neither asyncio's `task.cancel()`, which no shield holds
back, nor a `KeyboardInterrupt` can fall in the middle of making the bench safe, and a caller who
blocks their own event loop does not block the bias loop.
"""

import asyncio
import contextlib
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from functools import partial
from typing import TypeVar

import anyio
from anyio.abc import TaskGroup

from autotune.control.tasks import task_group
from autotune.method.station import Operator

T = TypeVar("T")

CANCELLED = "cancelled"

_POLL_S = 0.02


def backend() -> str:
    """Of the running event loop."""
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return "trio"
    return "asyncio"


async def in_thread(
    job: Callable[[], T], stop: Callable[[str], None], attend: Callable[[], None] = lambda: None
) -> T:
    """However often the caller is cancelled, the job is told to stop and is waited for.

    `attend` is called in the caller's loop all the while, and once after the job has ended.
    """
    outcome: Future[T] = Future()
    caller, main = threading.current_thread(), threading.main_thread()

    def work() -> None:
        try:
            outcome.set_result(job())
        except BaseException as error:
            outcome.set_exception(error)

    def stop_if_abandoned() -> None:
        """A `KeyboardInterrupt` can end an event loop without cancelling its tasks."""
        while engine.is_alive():
            if not caller.is_alive() or (caller.daemon and not main.is_alive()):
                stop(CANCELLED)
            engine.join(0.2)

    # No daemon, so that Python does not exit before the bench is safe.
    engine = threading.Thread(target=work, name="engine", daemon=False)
    interruption: BaseException | None = None
    engine.start()
    threading.Thread(target=stop_if_abandoned, name="engine's caller", daemon=True).start()
    while not outcome.done():
        try:
            with anyio.CancelScope(shield=interruption is not None):
                await anyio.sleep(_POLL_S)
            attend()
        except BaseException as error:
            stop(CANCELLED)
            if isinstance(error, GeneratorExit):
                raise
            # A KeyboardInterrupt must not be lost behind a cancellation.
            if not isinstance(interruption, KeyboardInterrupt | SystemExit):
                interruption = error
    attend()
    if interruption:
        raise interruption
    return outcome.result()


class Switchboard:
    """Carries the engine's calls to the caller's functions back into the caller's event loop."""

    def __init__(self) -> None:
        self._calls: list[Callable[[TaskGroup], object]] = []

    def told(self, function: Callable[[T], None]) -> Callable[[T], None]:
        return lambda news: self._calls.append(lambda _: function(news))

    def asked(self, operator: Operator) -> Operator:
        async def ask(name: str, request: str) -> None:
            answer: Future[None] = Future()
            job = partial(operator, name, request)
            self._calls.append(lambda tasks: tasks.start_soon(_answer, job, answer))
            try:
                await _until_done(answer)
                answer.result()
            finally:
                answer.cancel()

        return ask

    async def run(self, job: Callable[[], Awaitable[T]], stop: Callable[[str], None]) -> T:
        """Under the same library as the caller, which a laboratory's own drivers may count on."""
        async with task_group() as tasks:

            def attend() -> None:
                while self._calls:
                    with contextlib.suppress(Exception):  # No listener's failure ends a run.
                        self._calls.pop(0)(tasks)

            try:
                return await in_thread(partial(anyio.run, job, backend=backend()), stop, attend)
            finally:
                tasks.cancel_scope.cancel()


async def _until_done(future: Future[None]) -> None:
    while not future.done():  # noqa: ASYNC110
        await anyio.sleep(_POLL_S)


async def _answer(job: Callable[[], Awaitable[None]], answer: Future[None]) -> None:
    """Do the job, unless the engine withdraws its request first."""

    async def work() -> None:
        failure = None
        try:
            await job()
        except Exception as error:
            failure = error
        if answer.set_running_or_notify_cancel():
            answer.set_exception(failure) if failure else answer.set_result(None)

    async with task_group() as tasks:
        tasks.start_soon(work)
        await _until_done(answer)
        tasks.cancel_scope.cancel()
