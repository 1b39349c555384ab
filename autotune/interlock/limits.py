"""The axes' soft limits. A run may narrow a controller's limits, and never widens them."""

from autotune.bench.assembly import Bench
from autotune.control.tasks import together
from autotune.devices import MotionError, Remark

REMEDY = (
    "Check the axis's step and limits in the bench file. If they are right and the travel is "
    "really there, widen the controller's limits with: autotune check BENCH.toml --set-limits"
)


async def objections(bench: Bench) -> list[str]:
    """Why the bench file's limits must not be set. Changes nothing."""
    reports = await together(*(axis.inspect() for axis in bench.axes.values()))
    found = [
        f"{name}: {problem}"
        for name, problems in zip(bench.axes, reports, strict=True)
        for problem in problems
        if not isinstance(problem, Remark)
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
