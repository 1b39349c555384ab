"""Making the bench safe, from any state and whatever has just gone wrong."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Collection, Coroutine
from functools import partial
from typing import Any, NamedTuple

import anyio

from autotune.bench.assembly import Bench
from autotune.control.tasks import task_group, together
from autotune.devices import DeviceError

_TRIES = 3
"""One spoilt reply, or one stale connection, must not leave a step unconfirmed."""
_STEP_DEADLINE_S = 20.0
_TURN_S = 1.0
"""An instrument that is silent holds up the next stage no longer than this."""
_LONGEST_PAUSE_S = 10.0


class _Step(NamedTuple):
    instrument: str
    action: Callable[[], Awaitable[None]]
    doubt: str


def _stages(bench: Bench) -> list[list[_Step]]:
    file = bench.file
    return [
        [_Step(file.source.instrument, bench.source.rf_off, "the RF may still be on")],
        [_Step(file.bias.instrument, partial(_bias_off, bench), "the bias may still be on")],
        [
            _Step(name, analyser.source_off, f"the source in {name} may still be on")
            for name, analyser in bench.network_analysers.items()
        ]
        + [
            _Step(axis.instrument, bench.axes[name].stop, f"{name} may still be moving")
            for name, axis in file.axes()
        ],
    ]


async def _bias_off(bench: Bench) -> None:
    try:
        await bench.bias.off()
    except DeviceError:
        if not bench.file.bias.resistors:
            raise
        # A resistor may be stuck, or be on the channel that the bench file gives to another switch.
        drivers = {resistor.instrument for resistor in bench.file.bias.resistors}
        for role, entry, switch in bench.switches:
            # A changer is slow, and is left alone if it has a driver of its own.
            if role != "bias" and (role != "changer" or entry.instrument in drivers):
                with contextlib.suppress(DeviceError):
                    await switch.set(False)
        await bench.bias.off()


async def make_safe(
    bench: Bench,
    patience_s: float = 0.0,
    hurry: Callable[[], bool] = lambda: False,
    *,
    among: Collection[str] | None = None,
) -> list[str]:
    """RF off, then the bias, then the motors. Returns what could not be confirmed.

    Every step is tried even if the one before it failed, and a cancellation takes effect only
    afterwards. Those that fail are tried again, for `patience_s` or until `hurry` says to give
    up. `among` limits it to some of the instruments.
    """
    stages = [
        [step for step in stage if among is None or step.instrument in among]
        for stage in _stages(bench)
    ]
    pending = {step.doubt: step.doubt for stage in stages for step in stage}
    deadline = anyio.current_time() + patience_s
    interruptions: list[BaseException] = []

    async def attempt(step: _Step) -> None:
        try:
            with anyio.fail_after(_STEP_DEADLINE_S):
                await step.action()
        except Exception as error:  # Even a driver's bug must not keep the next step from running.
            pending[step.doubt] = f"{step.doubt}: {str(error) or type(error).__name__}"
        else:
            del pending[step.doubt]

    async def take(stage: list[_Step], taken: anyio.Event) -> None:
        await together(*(attempt(step) for step in stage if step.doubt in pending))
        taken.set()

    async def persist() -> None:
        pause_s, tries = 0.5, 0
        while pending:
            if tries >= _TRIES:
                if interruptions or hurry() or anyio.current_time() >= deadline:
                    return
                await anyio.sleep(pause_s)
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
            async with task_group() as tasks:
                for stage in stages:
                    tasks.start_soon(take, stage, taken := anyio.Event())
                    with anyio.move_on_after(_TURN_S):
                        await taken.wait()
            tries += 1

    await _to_the_end(persist, interruptions)
    return list(pending.values())


async def _to_the_end(
    job: Callable[[], Coroutine[Any, Any, None]], interruptions: list[BaseException]
) -> None:
    """Begin the job again whenever it is cut short, and raise the interruption at its end.

    anyio's shield does not hold back asyncio's own `task.cancel()`, so there the job is a task
    that the caller does not know of.
    """
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:
        loop = None
    task: asyncio.Task[None] | None = None
    finished = False

    async def finish() -> None:
        nonlocal finished
        await job()
        finished = True

    with anyio.CancelScope(shield=True):
        while not finished:
            try:
                if loop is None:
                    await finish()
                else:
                    task = task if task and not task.done() else loop.create_task(finish())
                    await asyncio.shield(task)
            except (asyncio.CancelledError, KeyboardInterrupt, SystemExit) as interruption:
                interruptions.append(interruption)
    if interruptions:
        raise interruptions[0]
