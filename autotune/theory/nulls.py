"""The inputs that place the readings on the element's path: resistances, and the two nulls."""

import math
from statistics import fmean

from autotune.theory import equations, scans
from autotune.theory.ledger import Ledger
from autotune.theory.model import LEVELS
from autotune.theory.readings import Readings
from autotune.theory.stated import Stated

_UNEVEN = 0.5
"""Of a data sheet's gain error, what may differ between resistances that are read on one range.
What they share leaves K as it is."""
_LEAKAGE = "Leakage into the null detector"


def add_resistances(ledger: Ledger, r: Readings, stated: Stated) -> dict[str, float]:
    """Returns the bias current at each, where a source-meter's offsets act on it."""
    bias, limit = r.bias, stated.resistance_limit
    if bias and bias.gain and not stated.resistance_limit_given:
        limit = max(limit, _UNEVEN * bias.gain)
    for name in ("r1", "r2", "r3"):
        ledger.limit(name, "Resistances", 0.0, limit, "")
    for name in ("volts_offset", "amps_offset"):
        ledger.limit(name, "Source-meter offsets", 0.0, getattr(bias, name, 0.0), "")
    ledger.limit("leads", "Leads", stated.leads_ohm, stated.leads_limit_ohm, stated.element)

    held = {name: getattr(r, name) for name in LEVELS}
    held |= {f"{name}.low": series for name in LEVELS if (series := getattr(r.low, name, None))}
    for name, series in held.items():
        ledger.mean(f"{name}.ohms", "Resistance holding", series.ohms)

    g3 = equations.element_reflections(r.resistances_ohm)[1]
    slope = math.sqrt(abs(fmean(r.w3.ratios)) / ledger.all["sliding_short"].value) / abs(g3)
    ledger.any_phase("leakage", _LEAKAGE, 0.0, math.sqrt(r.leakage) / slope, ledger.point)
    _add_t_x_null(ledger, r, slope)
    _add_arm_null(ledger, r)
    amps = {name: series.amps for name, series in held.items()}
    amps |= {"null": r.w1.amps, "arm": r.arm_amps}
    return {name: each for name, each in amps.items() if bias and each}


def _add_t_x_null(ledger: Ledger, r: Readings, slope: float) -> None:
    """The arm cancels what T_x leaves in |w1| and |w3 − w1|, but not in |w3|."""
    r2, source, repeat = r.resistances_ohm[1], "T_x null", ledger.repeat
    null = scans.null_of(r.t_x_scan, r2) if r.t_x_scan else None
    if r.null_scan:
        null = scans.null_of_two_sides(r.null_scan, r.resistances_ohm)
    if null:
        across = null.across * slope**2
        ledger.normal("null.ohms", source, null.ohm, null.ohm_u, repeat)
        ledger.limit("null.across", source, across, across / 4, repeat)
    else:
        left = 10 ** (r.reached.t_x_db / 20)
        ledger.any_phase("null.ohms", source, r2, 2 * r2 * left / slope, repeat)
        ledger.any_phase("null.across", source, left**2 / 2, left**2 / 2, repeat)


def _add_arm_null(ledger: Ledger, r: Readings) -> None:
    """A null that only turns, as with a warming cable, costs nothing at first order."""
    (r1, r2, _), source = r.resistances_ohm, "Auxiliary null"
    found = [null for scan in r.arm_scans if (null := scans.null_of(scan, r2))]
    if len(found) == 2:
        first, last = found
        u = math.hypot(first.ohm_u / 2, last.ohm_u / 2, (last.ohm - first.ohm) / 2 / math.sqrt(3))
        ledger.normal("arm.ohms", source, (first.ohm + last.ohm) / 2, u, ledger.repeat)
    else:
        g1 = abs(equations.element_reflections(r.resistances_ohm)[0])
        along_db = r.reached.auxiliary_db if r.arm_along_db is None else r.arm_along_db
        ledger.any_phase("arm.ohms", source, r1, 2 * r1 * g1 * 10 ** (along_db / 20), ledger.repeat)
