"""What a Focus tuner says of itself, in the answer of either firmware to `CONFIG?`."""

import re
from typing import NamedTuple

from autotune.devices import AxisSpec, TunerSpec

PROBE_STEP_MM = 0.0015
"""The tuner does not tell it. It is only the unit in which a table's depths are written."""
_CARRIAGE_MM_S = 6.5
"""From a log of moves of 246 and 9184 steps."""
_PROBE_MM_S = 0.75
"""As many steps a second as that carriage makes."""
_SETTLE_S = 0.2
_CARRIAGE_TAKE_UP_MM, _PROBE_TAKE_UP_MM = 0.254, 0.03
"""No less than the 10 steps of backlash that the firmware is set for."""


class Config(NamedTuple):
    model: str
    serial: str
    spec: TunerSpec

    @property
    def identity(self) -> str:
        return f"Focus {self.model} {self.serial}"


def parse_config(text: str) -> Config | None:
    """None unless all that is needed is there."""

    def field(name: str, value: str = r"\d+(?:\.\d*)?") -> str:
        found = re.search(rf"\b{name}[ \t]*[:=][ \t]*({value})", text, re.IGNORECASE)
        return found[1] if found else ""

    model, serial, limits = field("Model", r"\S+"), field("SN#", r"\S+"), _limits(text)
    step_um, low_mhz, high_mhz, crossover_mhz = (
        float(field(name) or 0) for name in ("Step Size", "Fmin", "Fmax", "CrossOver")
    )
    if not (model and serial and step_um and high_mhz > low_mhz and {1, 2} <= limits.keys()):
        return None

    def axis(number: int, step_mm: float, speed: float, take_up: float) -> AxisSpec:
        travel_mm = round(limits[number] * step_mm, 9)
        return AxisSpec(1, number, step_mm, 0.0, travel_mm, speed, _SETTLE_S, take_up)

    probe = (PROBE_STEP_MM, _PROBE_MM_S, _PROBE_TAKE_UP_MM)
    has_two = 3 in limits and crossover_mhz > 0
    spec = TunerSpec(
        axis(1, round(step_um / 1e3, 9), _CARRIAGE_MM_S, _CARRIAGE_TAKE_UP_MM),
        axis(2, *probe),
        (low_mhz * 1e6, high_mhz * 1e6),
        axis(3, *probe) if has_two else None,
        crossover_mhz * 1e6 if has_two else None,
    )
    return Config(model, serial, spec)


def _limits(text: str) -> dict[int, int]:
    """By axis. The column is found by its heading, and the rows come in any order."""
    limits: dict[int, int] = {}
    column = None
    for cells in map(str.split, text.splitlines()):
        if cells[:1] == ["Axis#"]:
            column = cells.index("Limit") if "Limit" in cells else None
        elif column and len(cells) > column:
            row = re.fullmatch(r"#(\d) ([1-9]\d*)", f"{cells[0]} {cells[column]}", re.ASCII)
            limits |= {int(row[1]): int(row[2])} if row else {}
    return limits
