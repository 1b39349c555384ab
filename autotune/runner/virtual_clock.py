"""Running a job where waiting takes no time."""

import random
import threading
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

import anyio

from autotune.links.waiting import THIS_THREAD

T = TypeVar("T")


class _Dice(threading.local):
    """A random generator for each thread, so that seeding one loop's leaves the others alone."""

    def __init__(self) -> None:
        self.generator = random.Random()
        self.shuffle = self.generator.shuffle

    def __getattr__(self, name: str) -> Any:
        return getattr(self.generator, name)


_DICE = _Dice()


def run_in_virtual_time(job: Callable[[], Awaitable[T]]) -> T:
    """In a trio loop of its own, whose clock jumps whenever every task is waiting."""
    from trio._core import _run as scheduler

    from autotune.runner.jumping_clock import JumpingClock

    # trio runs the tasks that are ready in a random order, and then one seed would not give one
    # result. These are the two hooks that it keeps for Hypothesis, which has the same need.
    vars(scheduler).update(_ALLOW_DETERMINISTIC_SCHEDULING=True, _r=_DICE)
    _DICE.generator.seed(0)
    THIS_THREAD.keeper = clock = JumpingClock()
    try:
        return anyio.run(job, backend="trio", backend_options={"clock": clock})
    finally:
        THIS_THREAD.keeper = None


def is_virtual() -> bool:
    """Whether the calling thread is inside `run_in_virtual_time`."""
    return THIS_THREAD.keeper is not None
