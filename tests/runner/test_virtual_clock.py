"""The jumping clock's own sleepers behave as anyio's do."""

import anyio

from autotune.links import waiting
from autotune.runner.virtual_clock import run_in_virtual_time


def test_both_kinds_of_sleeper_wake_in_order_and_can_be_cancelled():
    woken = []

    async def sleeper(sleep, seconds):
        await sleep(seconds)
        woken.append((seconds, anyio.current_time(), waiting.current_time()))

    async def job():
        with anyio.move_on_after(3.5):
            async with anyio.create_task_group() as group:
                for seconds in (4, 3, 2, 1, 0, 5):
                    group.start_soon(
                        sleeper, waiting.sleep if seconds != 2 else anyio.sleep, seconds
                    )
        # The alarms of those that were cancelled wake nobody.
        await waiting.sleep(10)
        return anyio.current_time()

    assert run_in_virtual_time(job) == 13.5
    assert woken == [(seconds,) * 3 for seconds in range(4)]
