"""The axes' soft limits. A run may narrow a controller's limits, and never widens them."""

import re

from autotune.bench.assembly import Bench
from autotune.control.tasks import together
from autotune.devices import MotionError

REMEDY = (
    "Check the axis's step and limits in the bench file. If they are right and the travel is "
    "really there, widen the controller's limits with: autotune check BENCH.toml --set-limits"
)


def is_of_limits(finding: str) -> bool:
    """Of those that `Axis.inspect` gives, in whatever words its driver's author chose."""
    about = re.search("limit|allow|travel|range|step", finding, re.IGNORECASE)
    return bool(about) and not is_of_speed(finding)


def is_of_speed(finding: str) -> bool:
    return re.search("speed|velocity|accelerat", finding, re.IGNORECASE) is not None


async def objections(bench: Bench) -> list[str]:
    """Why the bench file's limits must not be set. Changes nothing."""
    reports = await together(*(axis.inspect() for axis in bench.axes.values()))
    found = [
        f"{name}: {problem}"
        for name, problems in zip(bench.axes, reports, strict=True)
        for problem in problems
        if is_of_limits(problem)
    ]
    return [*found, REMEDY] if found else []


async def narrow(bench: Bench) -> None:
    """Looks each time, because a controller that has rebooted may have other limits again."""
    if found := await objections(bench):
        raise MotionError(". ".join(found))
    await together(*(axis.prepare() for axis in bench.axes.values()))


async def widen(bench: Bench, axis: str) -> None:
    """For `check --set-limits` alone, where a person vouches for the file."""
    await bench.axes[axis].prepare()
