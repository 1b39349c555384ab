"""Numbers as a certificate states them (GUM 7.2.6)."""

from decimal import ROUND_HALF_EVEN, ROUND_UP, Context, Decimal
from typing import NamedTuple


class Stated(NamedTuple):
    value: str
    uncertainty: str


def stated(value: float, uncertainty: float) -> Stated:
    """The uncertainty rounded up to two significant digits, and the value to the same place."""
    place = _two_digits(uncertainty)
    rounded = Decimal(repr(value)).quantize(place, ROUND_HALF_EVEN)
    return Stated(f"{rounded:zf}".replace("-", "−"), f"{place:f}")


def rounded_up(uncertainty: float) -> str:
    return f"{_two_digits(uncertainty):f}"


def millionths(value: float, sign: str = "") -> str:
    """For the budget's lines, which are compared and summed, and so share one decimal place."""
    return f"{value * 1e6:{sign}z.1f}".replace("-", "−")


def degrees(of_freedom: float | None) -> str:
    """Truncated, as in GUM G.4.1. Beyond a thousand the figure makes no difference to k."""
    if of_freedom is None:
        return "∞"
    return ">1000" if of_freedom > 1000 else str(int(of_freedom))


def _two_digits(uncertainty: float) -> Decimal:
    # Twelve digits drop the float's own noise, which would turn 0.0009 into 0.00091.
    return Context(prec=2, rounding=ROUND_UP).create_decimal(f"{uncertainty:.11e}")
