"""Frequencies, resistances and durations, as people type them."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple

from autotune.inputs.errors import BadInput

# Decimal, so that 9.4 GHz and 9400 MHz are one float, and a range lands on its end.
HERTZ = {"Hz": Decimal(1), "kHz": Decimal(10**3), "MHz": Decimal(10**6), "GHz": Decimal(10**9)}
_OHMS = {"ohm": Decimal(1), "ohms": Decimal(1), "Ω": Decimal(1)}

# An exponent of two digits at most keeps every value finite as a float.
_QUANTITY = re.compile(
    r"\s*([+-]?(?:[0-9]{1,30}(?:\.[0-9]{0,30})?|\.[0-9]{1,30})(?:[eE][+-]?0?[0-9]{1,2})?)"
    r"\s*([^\W\d]*)\s*"
)
_SPAN = r"(?:[0-9]{1,12}(?:[.,][0-9]{0,12})?|[.,][0-9]{1,12})(?:e[+-]?[0-9]{1,2})?"
_SECONDS = {"d|days?": 86400, "h|hrs?|hours?": 3600, "m|mins?|minutes?": 60, "s|secs?|seconds?": 1}
_DURATION = re.compile(r"\+?" + "".join(rf"(?:({_SPAN}) ?(?:{unit}) ?)?" for unit in _SECONDS))

Band = tuple[float, float]

_LONGEST_LIST = 500
_TO = re.compile(r"(?<=[0-9zZ]) ?(?:-|–|—|\.\.\.?|to|step) ?(?=[0-9])")
_COMMA_WITHIN = re.compile(r"(?<=[0-9]),(?=[0-9])")
_THOUSANDS = re.compile(r"(?<=[0-9]),(?=[0-9]{3}(?![0-9]))")
_GROUPED = re.compile(r"(?<![0-9.,])[0-9]{1,2}(?:\s[0-9]{3})+(?![0-9])")
_SPACED = re.compile(r"(?<=[0-9zZ])\s+(?=[0-9])")


class _Sweep(NamedTuple):
    start: Decimal
    end: Decimal
    step: Decimal | None = None

    def __str__(self) -> str:
        parts = self if self.step else [self.start]
        return ":".join(show_frequency(float(hz or 0)).replace(" ", "") for hz in parts)

    @property
    def size(self) -> int:
        return int((self.end - self.start) / self.step) + 1 if self.step else 1

    def at(self, index: int) -> float:
        return float(self.start + index * (self.step or 0))


_Reading = tuple[_Sweep, ...]


def frequency_hz(text: str, band_ghz: Band | None = None) -> float:
    """`9.4GHz`, `9400 MHz` or `9.4e9`. With a band, also what `frequencies_hz` settles by it."""
    sweep, *more = _settled(text, band_ghz)
    if more or sweep.size > 1:
        raise BadInput(f"{text!r} is several frequencies. Give one, as in 9.4GHz.")
    return sweep.at(0)


def frequencies_hz(
    texts: Iterable[str], *, limit: int, band_ghz: Band | None = None
) -> tuple[float, ...]:
    """Single frequencies and ranges such as `8.2:12.4:0.1GHz`, in order and without repeats.

    With a band, a missing unit or a comma is taken in the one way that fits it. Where none fits,
    the nearest is returned, and the caller's own check of the band names it.
    """
    too_many = BadInput(f"More frequencies are asked for than the limit of {limit:,}.")
    found: dict[float, None] = {}
    asked = 0
    for sweep in dict.fromkeys(each for text in texts for each in _settled(text, band_ghz)):
        asked += sweep.size
        # Ranges may overlap, but not so often that working them out takes for ever.
        if sweep.size > limit or asked > 100 * limit:
            raise too_many
        found.update(dict.fromkeys(map(sweep.at, range(sweep.size))))
        if len(found) > limit:
            raise too_many
    return tuple(found)


def resistances_ohm(text: str) -> tuple[float, float, float]:
    """R1, R2 and R3 from `140,200,260`."""
    parts = re.split(r"[,;/]|(?<=[0-9])\s+(?=[0-9])", text)
    if len(parts) != 3:
        raise BadInput(f"{text!r} is not three resistances. Write R1,R2,R3, as in 140,200,260.")
    r1, r2, r3 = (float(_positive(part, _OHMS, "ohm", "resistance", "200")) for part in parts)
    if len({r1, r2, r3}) != 3:
        raise BadInput(f"The three resistances in {text!r} must differ from one another.")
    return r1, r2, r3


def duration_s(text: str) -> float:
    """`90s`, `45min` or `8h30m`. A bare number could be any of them, and is refused."""
    if parts := _DURATION.fullmatch(" ".join(text.lower().split())):
        pairs = zip(parts.groups(), _SECONDS.values(), strict=True)
        if seconds := sum(float(part.replace(",", ".")) * scale for part, scale in pairs if part):
            return seconds
    fault = "has no unit" if _QUANTITY.fullmatch(text) and not _unit_of(text) else "is no duration"
    raise BadInput(f"{text!r} {fault}. Write one like 90s, 45min or 8h30m.")


def show_frequency(hz: float) -> str:
    """`9.4 GHz`: every digit down to the hertz, and no more."""
    unit = next((unit for unit in reversed(HERTZ) if hz >= HERTZ[unit]), "Hz")
    return f"{hz / float(HERTZ[unit]):.11g} {unit}"


def _settled(text: str, band_ghz: Band | None) -> _Reading:
    try:
        literal = (_sweep(text, _last_unit(text) or "Hz"),)
        if band_ghz is None or not _misfit(literal, band_ghz):
            return literal
    except BadInput:
        if band_ghz is None:
            raise
    if len(text) > _LONGEST_LIST:
        raise BadInput(f"{text[:30]!r}... is too long. Give each frequency or range on its own.")
    readings, errors = {}, []
    for pieces, unit in itertools.product(_punctuations(text), reversed(HERTZ)):
        try:
            reading = tuple(_sweep(piece, unit) for piece in pieces)
            readings[reading] = _misfit(reading, band_ghz)
        except BadInput as error:
            errors.append(error)
    fitting = [reading for reading, misfit in readings.items() if not misfit]
    if len(fitting) > 1:
        ways = ", or else ".join(" and ".join(map(str, reading)) for reading in fitting)
        raise BadInput(f"{text!r} fits the band in more than one way. Write {ways}.")
    if not readings:
        raise errors[0]
    nearest = min(readings, key=readings.__getitem__)
    # A thousandfold off is a unit that nobody meant, and what was meant has a fault of its own.
    if errors and readings[nearest] > math.log(30) and not _unit_of(text.partition(":")[0]):
        raise errors[0]
    return nearest


def _punctuations(text: str) -> Iterator[list[str]]:
    """A comma may mark decimals, group thousands or part a list. A space may do the last two."""
    typed = text.strip().rstrip(",;")
    grouped = _GROUPED.sub(lambda number: "".join(number[0].split()), typed)
    for way in dict.fromkeys(_SPACED.sub(";", each) for each in (grouped, typed)):
        yield re.split("[,;]", _COMMA_WITHIN.sub(".", way))
        if _COMMA_WITHIN.search(way):
            yield re.split("[,;]", _THOUSANDS.sub("", way))
            yield re.split("[,;]", way)


def _sweep(text: str, unit: str) -> _Sweep:
    """`unit` is for the parts that have none."""
    parts = _TO.sub(":", text).split(":")
    if len(parts) == 1:
        return _Sweep(hz := _hertz(text, unit), hz)
    if len(parts) > 3:
        raise BadInput(f"{text!r} is not a range. Write start:end:step, as in 8.2:12.4:0.1GHz.")
    start, end = (_hertz(part, _unit_of(parts[1]) or unit) for part in parts[:2])
    if end < start:
        if len(parts) == 3 and (last := _hertz(parts[2], unit)) > start:  # MATLAB's order.
            right = _Sweep(start, last, end)
            raise BadInput(f"The range {text!r} has its step second. Write it last: {right}.")
        raise BadInput(f"The range {text!r} ends below its start.")
    tenth = Decimal(10) ** ((end - start or end).adjusted() - 1)
    advice = f"Write start:end:step, as in {_Sweep(start, end, tenth)}."
    if len(parts) == 2:
        raise BadInput(f"The range {text!r} has no step. {advice}")
    step = _hertz(parts[2], _unit_of(parts[1]) or unit)
    if step > end - start > 0 and not _unit_of(parts[2]):
        raise BadInput(f"The step of {text!r} has no unit, and is wider than the range. {advice}")
    return _Sweep(start, end, step)


def _last_unit(text: str) -> str:
    return next(filter(None, map(_unit_of, reversed(text.split(":")))), "")


def _misfit(reading: _Reading, band_ghz: Band) -> float:
    """How far the reading strays from the band, as the logarithm of a ratio."""
    low, high = (round(ghz * 1e9) or 1 for ghz in band_ghz)
    ends = [hz for sweep in reading for hz in (sweep.at(0), sweep.at(sweep.size - 1))]
    return math.log(max(1.0, low / min(ends), max(ends) / high))


def _unit_of(text: str) -> str:
    return match[2] if (match := _QUANTITY.fullmatch(text)) else ""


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
