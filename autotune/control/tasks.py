"""Task groups that fail with one plain error."""

from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import asynccontextmanager
from typing import Any, TypeVar

import anyio
from anyio.abc import TaskGroup

T = TypeVar("T")


@asynccontextmanager
async def task_group() -> AsyncIterator[TaskGroup]:
    """The first failure cancels the other tasks, so it is the cause and the rest are effects."""
    try:
        async with anyio.create_task_group() as group:
            yield group
    except BaseExceptionGroup as failures:
        errors, _ = failures.split(Exception)
        first: BaseException = errors or failures
        while isinstance(first, BaseExceptionGroup):
            first = first.exceptions[0]
        raise first from first.__cause__


async def together(*jobs: Coroutine[Any, Any, T]) -> list[T]:
    """Run the jobs at the same time, and return their results in order."""
    if len(jobs) == 1:
        return [await jobs[0]]
    results: dict[int, T] = {}

    async def run(index: int) -> None:
        results[index] = await jobs[index]

    try:
        async with task_group() as group:
            for index in range(len(jobs)):
                group.start_soon(run, index)
    finally:
        for job in jobs:
            job.close()
    return [results[index] for index in range(len(jobs))]


@asynccontextmanager
async def beside(watch: Callable[[], Awaitable[None]]) -> AsyncIterator[None]:
    """Run `watch` for as long as the block does. If it raises, the block ends with that error."""

    async def run() -> None:
        await watch()

    async with task_group() as group:
        group.start_soon(run)
        yield
        group.cancel_scope.cancel()
