"""Null seeking: T_v, T_x and the auxiliary arm."""

import cmath
import math
from collections.abc import Awaitable, Callable

from autotune.control.loop import Loop, Observation, converge

_RESPONSIVE = 1e-3
"""A wave of −60 dB is far above a dead detector's floor, and far below a detuned null."""


async def seek_null(
    loop: Loop,
    read_w: Callable[[], Awaitable[float]],
    reference_w: float,
    *,
    model_w: float | None = None,
    proven: bool = False,
    phase: Callable[[], float] | None = None,
) -> None:
    """The depth is judged against `reference_w`.

    `model_w` is the power that the model's gain refers to, if that is another. `proven` says that
    the caller checks by other means that the detector sees the signal. `phase` gives that of the
    last reading, in radians, for a search that can use it.
    """

    async def observe() -> list[Observation]:
        power_w = max(await read_w(), 0.0)
        depth = math.sqrt(power_w / reference_w)
        signal: complex = math.sqrt(power_w / (model_w or reference_w))
        if phase and (angle := phase()):
            signal *= cmath.rect(1, angle)
        return [Observation(signal, depth, depth, proven or depth > _RESPONSIVE)]

    await converge([loop], observe)
