"""Frequencies, resistances and durations, as people type them."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal

from autotune.inputs.errors import BadInput

# Decimal, so that 9.4 GHz and 9400 MHz are one float, and a range lands on its end.
HERTZ = {"Hz": Decimal(1), "kHz": Decimal(10**3), "MHz": Decimal(10**6), "GHz": Decimal(10**9)}
_SECONDS = {"s": Decimal(1), "min": Decimal(60), "h": Decimal(3600)}
_OHMS = {"ohm": Decimal(1), "ohms": Decimal(1), "Ω": Decimal(1)}

# An exponent of two digits at most keeps every value finite as a float.
_QUANTITY = re.compile(
    r"\s*([+-]?(?:[0-9]{1,30}(?:\.[0-9]{0,30})?|\.[0-9]{1,30})(?:[eE][+-]?0?[0-9]{1,2})?)"
    r"\s*([^\W\d]*)\s*"
)


def frequency_hz(text: str) -> float:
    """`9.4GHz`, `9400 MHz` or `9.4e9`."""
    return float(_hertz(text, "Hz"))


def frequencies_hz(texts: Iterable[str], *, limit: int) -> tuple[float, ...]:
    """Single frequencies and ranges such as `8.2:12.4:0.1GHz`, in order and without repeats."""
    too_many = BadInput(f"More frequencies are asked for than the limit of {limit:,}.")
    found: dict[float, None] = {}
    for text in texts:
        start, step, count = _range(text) if ":" in text else (_hertz(text, "Hz"), Decimal(0), 1)
        if count > limit:
            raise too_many
        found.update(dict.fromkeys(float(start + index * step) for index in range(count)))
        if len(found) > limit:
            raise too_many
    return tuple(found)


def resistances_ohm(text: str) -> tuple[float, float, float]:
    """R1, R2 and R3 from `140,200,260`."""
    parts = re.split("[,;/]", text)
    if len(parts) != 3:
        raise BadInput(f"{text!r} is not three resistances. Write R1,R2,R3, as in 140,200,260.")
    r1, r2, r3 = (float(_positive(part, _OHMS, "ohm", "resistance", "200")) for part in parts)
    if len({r1, r2, r3}) != 3:
        raise BadInput(f"The three resistances in {text!r} must differ from one another.")
    return r1, r2, r3


def duration_s(text: str) -> float:
    """`90s`, `45min` or `8h`. A bare number could be any of them, and is refused."""
    return float(_positive(text, _SECONDS, "", "duration", "45min"))


def show_frequency(hz: float) -> str:
    """`9.4 GHz`: every digit down to the hertz, and no more."""
    unit = next((unit for unit in reversed(HERTZ) if hz >= HERTZ[unit]), "Hz")
    return f"{hz / float(HERTZ[unit]):.11g} {unit}"


def _range(text: str) -> tuple[Decimal, Decimal, int]:
    """Start, step and count. A part without a unit takes the last unit that is written."""
    parts = text.split(":")
    if len(parts) != 3:
        raise BadInput(f"{text!r} is not a range. Write start:end:step, as in 8.2:12.4:0.1GHz.")
    units = [match[2] for part in parts if (match := _QUANTITY.fullmatch(part)) and match[2]]
    start, end, step = (_hertz(part, units[-1] if units else "Hz") for part in parts)
    if end < start:
        raise BadInput(f"The range {text!r} ends below its start.")
    return start, step, int((end - start) / step) + 1


def _hertz(text: str, default_unit: str) -> Decimal:
    return _positive(text, HERTZ, default_unit, "frequency", "9.4GHz")


def _positive(
    text: str, units: Mapping[str, Decimal], default_unit: str, what: str, example: str
) -> Decimal:
    match = _QUANTITY.fullmatch(text)
    if not match:
        raise BadInput(f"{text!r} is not a {what}. Write one like {example}.")
    unit = match[2] or default_unit
    scales = {name.casefold(): scale for name, scale in units.items()}
    if unit.casefold() not in scales:
        fault = f"the unknown unit {unit!r}" if unit else "no unit"
        raise BadInput(f"The {what} {text!r} has {fault}. Use one of {', '.join(units)}.")
    value = Decimal(match[1]) * scales[unit.casefold()]
    if value <= 0:
        raise BadInput(f"The {what} {text!r} must be above zero.")
    return value
