"""An efficiency from one row of a manual bench's readings, and whether to believe it."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from autotune.inputs.worksheet import ManualReadings
from autotune.theory import equations, manual, passivity, slips
from autotune.theory.equations import Method, Resistances
from autotune.theory.manual_budget import ManualBudget, budget

# Readings rounded to four or five digits can put a lossless mount this far above 1.
_ROUNDING = 1e-4


@dataclass(frozen=True)
class Reduced:
    mount: str | None
    frequency_hz: float
    resistances: Resistances
    method: Method | Literal["eq1"]
    efficiency: float | None
    budget: ManualBudget | None = None
    reason: str | None = None
    """Why the point is flagged, if it is."""


def exceeds_one(efficiency: float, found: ManualBudget | None) -> bool:
    return efficiency > 1 + max(_ROUNDING, found.expanded_uncertainty if found else 0.0)


def reduce_readings(
    readings: ManualReadings, band_ghz: tuple[float, float] | None = None
) -> Reduced:
    """Reduce a row in which `manual.faults` finds nothing."""
    method = manual.best_method(readings)
    if method is None:
        raise ValueError("no method fits these readings")
    resistances = manual.resistances(readings)
    w1, w3, w_diff = manual.amplitudes(readings)
    reasons = [*slips.in_frequency(readings.frequency_ghz, band_ghz or slips.TUNABLE_GHZ)]
    reasons += slips.in_resistances(resistances)
    if method == "sum" and w1 and w3 and equations.collinear_difference(resistances, w1, w3) <= 0:
        efficiency, found = None, None
        objections = ["the resistance nearer to R2 must reflect less"]
    else:
        efficiency = equations.efficiency(method, resistances, w1, w3, w_diff)
        found = budget(readings, method, efficiency)
        reasons += slips.in_powers(efficiency, readings.p_short_mw)
        objections = list(passivity.objections(resistances, efficiency, w1, w3, w_diff))
        if exceeds_one(efficiency, found):
            objections = ["the efficiency is above 1", *objections[:1]]
    if objections:
        reasons.append(f"No passive mount could give these readings: {'; '.join(objections)}.")
    hz = float(Decimal(repr(readings.frequency_ghz)).scaleb(9))
    reason = " ".join(reasons) or None
    return Reduced(
        readings.mount, hz, resistances, method, efficiency, None if reason else found, reason
    )
