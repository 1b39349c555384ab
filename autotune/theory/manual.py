"""From a manual bench's readings to the quantities of the paper's equations."""

from collections.abc import Iterator

from autotune.inputs.worksheet import ManualReadings
from autotune.theory import equations
from autotune.theory.equations import Method, Resistances

Amplitudes = tuple[float | None, float | None, float | None]


def faults(readings: ManualReadings) -> Iterator[tuple[str, str]]:
    """Why no efficiency can be had from a row: the column, and what to do about it."""
    r1, r2, r3 = resistances(readings)
    if min(r1, r2, r3) <= 0:
        yield "leads_ohm", "must be less than each of the three resistances."
    elif len({r1, r2, r3}) < 3:
        yield "r1_ohm" if r1 == r2 else "r3_ohm", "repeats another resistance. They must differ."
    elif best_method(readings) is None:
        column = "p_1_mw" if readings.p_1_mw is None else "p_3_mw"
        yield (
            column,
            "is empty. Give p_1_mw and p_3_mw. Eq (18) can do with p_diff_mw alone, but only if "
            f"R1 x R3 = R2 squared: the partner of {readings.r3_ohm:g} ohm is "
            f"{equations.partner(readings.r3_ohm, readings.r2_ohm):.2f} ohm.",
        )


def best_method(readings: ManualReadings) -> Method | None:
    """The method with the least error of its own among those that the readings allow."""
    if readings.p_1_mw is not None and readings.p_3_mw is not None:
        return "sum" if readings.p_diff_mw is None else "exact"
    if readings.p_diff_mw is not None and equations.is_symmetric(resistances(readings)):
        return "eq18"
    return None


def resistances(readings: ManualReadings) -> Resistances:
    """The element's own, without its leads."""
    leads = readings.leads_ohm or 0.0
    return readings.r1_ohm - leads, readings.r2_ohm - leads, readings.r3_ohm - leads


def amplitudes(readings: ManualReadings) -> Amplitudes:
    """|w1|, |w3| and |w3 − w1|."""
    perfect_short = readings.p_short_mw / (readings.short_reflection or 1.0) ** 2
    w1, w3, w_diff = (
        None if power is None else (power / perfect_short) ** 0.5
        for power in (readings.p_1_mw, readings.p_3_mw, readings.p_diff_mw)
    )
    return w1, w3, w_diff
