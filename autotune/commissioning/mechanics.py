"""An axis's backlash and repeatability, with the RF as the ruler.

Wherever a detector's level changes steeply with an axis's position, the level tells the position.
Two moves of known length in one direction give the scale.
"""

import math
from collections.abc import Awaitable, Callable, Sequence

import numpy as np

from autotune.bench.schema import AxisEntry
from autotune.bench.schema.characterised import Mechanics
from autotune.control.errors import Rejected
from autotune.control.fitting import Floats
from autotune.devices import Axis

Read = Callable[[], Awaitable[Floats]]
"""The logarithms of some levels, any of which may serve as the ruler."""

_RETURNS = 8
"""From each side. They fix the repeatability to a fifth of itself."""
_RUN_UP = 0.01
"""Of the travel: 0.4 mm on a carriage, which is four times a worn lead screw's backlash."""
_LEAST_RISE = 10.0
"""In the readings' own scatter, over the run-up. Less is no ruler."""


def run_up(entry: AxisEntry) -> float:
    low, high = entry.limits
    steps = math.ceil(max(_RUN_UP * (high - low), 2 * entry.take_up) / entry.step)
    return min(steps * entry.step, (high - low) / 8)


async def measure(axis: Axis, entry: AxisEntry, places: Sequence[float], read: Read) -> Mechanics:
    """At whichever of `places` the level is steepest."""
    reach = run_up(entry)
    low, high = entry.limits[0] + 2 * reach, entry.limits[1] - reach

    async def read_at(position: float) -> Floats:
        await axis.move_to(position)
        return await read()

    slopes = {}
    for place in sorted({min(max(place, low), high) for place in places}):
        below = await read_at(place - reach)
        slopes[place] = (await read_at(place + reach) - below) / (2 * reach)
    noise = np.maximum(_scatter([await read() for _ in range(2 * _RETURNS)]), 1e-7)
    place = max(slopes, key=lambda each: np.max(np.abs(slopes[each]) / noise))
    which = int(np.argmax(np.abs(slopes[place]) / noise))
    slope = float(slopes[place][which])
    if abs(slope) * reach < _LEAST_RISE * noise[which]:
        raise Rejected("the level hardly changes as it moves: is it coupled to its motor?")

    come_down = getattr(axis, "move_directly", axis.move_to)
    up, down, again = [], [], []
    for _ in range(_RETURNS):
        await axis.move_to(place - reach)
        up.append((await read_at(place))[which] / slope)
        again.append((await read())[which] / slope - up[-1])
        await axis.move_to(place + reach)
        await come_down(place)
        down.append((await read())[which] / slope)
    await axis.move_to(place - reach)

    resolution = float(np.std(again, ddof=1)) / math.sqrt(2)
    variance = float(_scatter(up) ** 2 + _scatter(down) ** 2) / 2
    return Mechanics(
        backlash=abs(float(np.mean(down) - np.mean(up))),
        repeatability=math.sqrt(max(variance - resolution**2, 0.0)),
        resolution=resolution,
    )


def _scatter(values: Sequence[float] | Sequence[Floats]) -> Floats:
    """From successive differences, which a slow drift does not reach."""
    scatter: Floats = np.sqrt(np.mean(np.diff(values, axis=0) ** 2, axis=0) / 2)
    return scatter
