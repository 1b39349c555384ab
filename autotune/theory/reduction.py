"""An efficiency from one row of a manual bench's readings, and whether to believe it."""

from dataclasses import dataclass

from autotune.inputs.worksheet import ManualReadings
from autotune.theory import equations, manual, passivity
from autotune.theory.equations import Method
from autotune.theory.manual_budget import ManualBudget, budget

# Readings rounded to four or five digits can put a lossless mount this far above 1.
_ROUNDING = 1e-4


@dataclass(frozen=True)
class Reduced:
    readings: ManualReadings
    method: Method
    efficiency: float | None
    budget: ManualBudget | None = None
    reason: str | None = None
    """Why the point is flagged, if it is."""


def reduce_readings(readings: ManualReadings) -> Reduced:
    """Reduce a row in which `manual.faults` finds nothing."""
    method = manual.best_method(readings)
    if method is None:
        raise ValueError("no method fits these readings")
    resistances = manual.resistances(readings)
    w1, w3, w_diff = manual.amplitudes(readings)
    if method == "sum" and w1 and w3 and equations.collinear_difference(resistances, w1, w3) <= 0:
        return _flagged(readings, method, None, ["the resistance nearer to R2 must reflect less"])

    efficiency = equations.efficiency(method, resistances, w1, w3, w_diff)
    found = budget(readings, method, efficiency)
    objections = list(passivity.objections(resistances, efficiency, w1, w3, w_diff))
    if efficiency > 1 + max(_ROUNDING, found.expanded_uncertainty if found else 0.0):
        objections = ["the efficiency is above 1", *objections[:1]]
    if objections:
        return _flagged(readings, method, efficiency, objections)
    return Reduced(readings, method, efficiency, found)


def _flagged(
    readings: ManualReadings, method: Method, efficiency: float | None, objections: list[str]
) -> Reduced:
    reason = f"No passive mount could give these readings: {'; '.join(objections)}."
    return Reduced(readings, method, efficiency, reason=reason)
