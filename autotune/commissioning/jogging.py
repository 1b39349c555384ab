"""Moving one axis by hand, with the RF and the bias off."""

import re
from collections.abc import Callable, Collection

from autotune.bench.assembly import Bench
from autotune.bench.schema import BenchFile
from autotune.inputs.errors import BadInput
from autotune.inputs.mistakes import suggestion
from autotune.interlock.gentle import GentleInterlock
from autotune.interlock.limits import is_of_limits

_UNITS = {"attenuator": " dB", "phase_shifter": "°", "changer": ""}


def unit(axis: str) -> str:
    return _UNITS.get(axis, " mm")


def position_of(text: str, axis: str) -> float | None:
    """None for `home`. A number may have a decimal comma, and the axis's own unit."""
    if text.strip().lower() == "home":
        return None
    own = {" mm": "mm", " dB": "db", "°": "°|deg|degrees?", "": ""}[unit(axis)]
    number = r"[+-]?(?:\d+[.,]?\d*|\.\d+)(?:e[+-]?\d+)?"
    if match := re.fullmatch(rf"({number}) *(?:{own})?", text.strip(), re.IGNORECASE | re.ASCII):
        return float(match[1].replace(",", "."))
    raise BadInput(f"{text!r} is no position for {axis}. Write home, or such as 1.5{unit(axis)}")


def check_target(file: BenchFile, axis: str, position: float | None) -> None:
    entries = dict(file.axes())
    if axis not in entries:
        raise BadInput(f"the bench has no axis {axis!r}. {suggestion(axis, entries)}")
    low, high = entries[axis].limits
    if position is not None and not low <= position <= high:
        raise BadInput(f"{axis} goes from {low:g} to {high:g}{unit(axis)}, not to {position:g}")


async def make_ready(
    bench: Bench, name: str, present: Collection[str], tell: Callable[[str], None]
) -> None:
    """All that comes before a move. Only the instruments that are `present` are talked to."""
    file, axis, interlock = bench.file, bench.axes[name], GentleInterlock(bench)
    for what, instruments, switch_off in (
        ("RF", {file.source.instrument}, interlock.rf_off),
        ("bias", bias_instruments(file), interlock.bias_off),
    ):
        if instruments <= set(present):
            await switch_off()
        else:
            tell(f"The {what} has no address in the file yet: see for yourself that it is off.")
    for remark in (each for each in await axis.inspect() if not is_of_limits(each)):
        tell(f"{name}: {remark}.")
    await interlock.prepare_axis(name)


async def move(
    bench: Bench, name: str, position: float | None, tell: Callable[[str], None]
) -> None:
    """With no `position`, home it."""
    axis = bench.axes[name]
    if position is None:
        await axis.home()
        tell(f"{name} is home.")
        return
    if not (hasattr(axis, "is_homed") and await axis.is_homed()):
        # From an unknown zero, a position within the limits can still be past the travel.
        tell(f"{name} is not known to be homed, so it goes home first.")
        await axis.home()
    await axis.move_to(position)
    tell(f"{name} is at {position:g}{unit(name)}.")


def bias_instruments(file: BenchFile) -> set[str]:
    return {file.bias.instrument, *(resistor.instrument for resistor in file.bias.resistors)}
