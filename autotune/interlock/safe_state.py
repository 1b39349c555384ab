"""Making the bench safe, from any state and whatever has just gone wrong."""

from collections.abc import Awaitable, Callable

import anyio

from autotune.bench.assembly import Bench
from autotune.control.tasks import together

_TRIES = 3
"""One spoilt reply, or one stale connection, must not leave a step unconfirmed."""
_STEP_DEADLINE_S = 20.0
_LONGEST_PAUSE_S = 10.0

Action = Callable[[], Awaitable[None]]


async def make_safe(
    bench: Bench, patience_s: float = 0.0, hurry: Callable[[], bool] = lambda: False
) -> list[str]:
    """RF off, then the bias, then the motors. Returns what could not be confirmed.

    Every step is tried even if the one before it failed, and none can be cancelled. Those that
    fail are tried again, for `patience_s` or until `hurry` says to give up.
    """
    stages: list[dict[str, Action]] = [
        {"the RF may still be on": bench.source.rf_off},
        {"the bias may still be on": bench.bias.off},
        {f"{name} may still be moving": axis.stop for name, axis in bench.axes.items()},
    ]
    failures: dict[str, str] = {}
    deadline, pause_s, tries = anyio.current_time() + patience_s, 0.5, 0

    async def attempt(stage: dict[str, Action], doubt: str) -> None:
        try:
            with anyio.fail_after(_STEP_DEADLINE_S):
                await stage[doubt]()
        except Exception as error:  # Even a driver's bug must not keep the next step from running.
            failures[doubt] = f"{doubt}: {error or type(error).__name__}"
        else:
            del stage[doubt]
            failures.pop(doubt, None)

    with anyio.CancelScope(shield=True):
        while True:
            for stage in stages:
                await together(*(attempt(stage, doubt) for doubt in list(stage)))
            tries += 1
            if not failures:
                break
            if tries >= _TRIES:
                if hurry() or anyio.current_time() >= deadline:
                    break
                await anyio.sleep(pause_s)
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
    return list(failures.values())
