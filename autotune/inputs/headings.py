"""Which column a heading names, and in what unit, however it is spelt."""

import functools
import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

from autotune.inputs.text import UNREADABLE
from autotune.inputs.worksheet import ManualReadings

_OHMS = ("ohm", "ohms", "ω", "?")  # A code page that has no Ω saves a question mark.
# By the ending of our own column's name: each unit's power of ten in that one.
_UNITS = {
    "ghz": {"ghz": 0, "mhz": -3, "khz": -6, "hz": -9},
    "mw": {"mw": 0, "w": 3, "uw": -3, "μw": -3, "nw": -6, "dbm": 0}
    | {
        prefix + watts: power
        for prefix, power in (("", 3), ("milli", 0), ("micro", -3))
        for watts in ("watt", "watts")
    },
    "ohm": {prefix + ohm: n for prefix, n in (("", 0), ("k", 3), ("m", -3)) for ohm in _OHMS},
    "percent": {"percent": 0, "pct": 0, "ppm": -4},
    "db": {"db": 0, "dbc": 0},
}
_ALSO_CALLED = {
    "frequency": ("f", "freq"),
    "p_short": ("ps", "short", "powershort", "shortpower"),
    "p_1": ("power1",),
    "p_3": ("power3",),
    "p_diff": ("pdifference", "powerdiff"),
}
_TAKEN_FOR_GRANTED = ("ohm", "db")
_LONGEST = 80


class Column(NamedTuple):
    name: str
    """The field of `ManualReadings`."""
    unit: str
    """Empty if the heading has none, and then each cell must."""

    @property
    def units(self) -> dict[str, int]:
        return _UNITS.get(self.name.rpartition("_")[2], {})

    def converted(self, value: float, unit: str) -> float:
        """From `unit`, or else the heading's, into that of the field. Raises ValueError."""
        if not self.units and not unit:
            return value
        unit = unit or self.unit
        if not unit:
            raise ValueError(f"has no unit, and nor has its heading. Name the column {self.name}.")
        if unit not in self.units:
            raise ValueError("has a unit that does not fit.")
        if unit == "dbm":
            return float(10 ** (min(value, 300) / 10))
        # In decimal, so that 9400 MHz and 9.4 GHz are one float.
        return float(Decimal(repr(value)).scaleb(self.units[unit])) if self.units[unit] else value


def fold(text: str) -> str:
    """`P short (µW)` and `p_short_μw` are one heading."""
    plain = unicodedata.normalize("NFKC", text[:_LONGEST]).casefold().replace("%", "percent")
    # A lost letter must leave its mark, or µW would become W.
    return re.sub(r"[^\w?]|_", "", plain.replace(UNREADABLE, "?"))


def column(heading: str) -> Column | None:
    return spellings().get(fold(heading))


def is_unit(text: str) -> bool:
    return any(fold(text) in units for units in _UNITS.values())


@functools.cache
def spellings() -> dict[str, Column]:
    """Every heading that is known, folded."""
    found = {}
    for name in ManualReadings.model_fields:
        stem, _, ending = name.rpartition("_")
        if ending not in _UNITS:
            found[fold(name)] = Column(name, "")
            continue
        for word in (fold(stem), *_ALSO_CALLED.get(stem, ())):
            found[word] = Column(name, ending if ending in _TAKEN_FOR_GRANTED else "")
            for unit in _UNITS[ending]:
                found[word + unit] = found[f"{word}in{unit}"] = Column(name, unit)
    return found
