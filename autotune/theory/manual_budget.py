"""The uncertainty of a manual bench's efficiency, from whatever is known about the bench."""

import math
from dataclasses import dataclass

from autotune.inputs.worksheet import ManualReadings
from autotune.theory import equations, limits, manual
from autotune.theory.equations import Method

COVERAGE_FACTOR = 2.0
RECTANGULAR = math.sqrt(3)
# The root of a float's precision, at which a slope from one step is at its best.
_NUDGE = 1e-8


@dataclass(frozen=True)
class ManualBudget:
    components: dict[str, float]
    """The standard uncertainty that each source gives the efficiency."""
    omitted: tuple[str, ...]
    """The sources that act on this point, but of which nothing is known."""

    @property
    def expanded_uncertainty(self) -> float:
        return COVERAGE_FACTOR * math.hypot(*self.components.values())


def budget(readings: ManualReadings, method: Method, efficiency: float) -> ManualBudget | None:
    """None unless the power readings' own limit is known: it is seldom a small part."""
    if readings.power_limit_percent is None:
        return None
    components = {"powers": _powers(readings, method, readings.power_limit_percent / 100)}
    sources = _bench_limits(readings, method, efficiency)
    sources |= _alignment_limits(readings, method, efficiency)
    for name, limit in sources.items():
        if limit is not None:
            components[name] = efficiency * limit / RECTANGULAR
    return ManualBudget(components, tuple(name for name in sources if name not in components))


def _powers(readings: ManualReadings, method: Method, limit: float) -> float:
    """Each power errs on its own, and the short's reading is shared by all three w."""
    resistances = manual.resistances(readings)

    def efficiency(changed: dict[str, float]) -> float:
        w = manual.amplitudes(readings.model_copy(update=changed))
        return equations.efficiency(method, resistances, *w)

    as_read, terms = efficiency({}), []
    for name in ("p_short_mw", "p_1_mw", "p_3_mw", "p_diff_mw"):
        if (power_mw := getattr(readings, name)) is not None:
            slope = (efficiency({name: power_mw * (1 + _NUDGE)}) - as_read) / (power_mw * _NUDGE)
            systematic = math.hypot(limit * power_mw, readings.zero_limit_mw or 0.0) / RECTANGULAR
            terms.append(slope * math.hypot(systematic, readings.noise_mw or 0.0))
    return math.hypot(*terms)


def _bench_limits(r: ManualReadings, method: Method, efficiency: float) -> dict[str, float | None]:
    resistances = manual.resistances(r)
    found: dict[str, float | None] = dict.fromkeys(
        ("resistances", "leads", "rf_resistance", "reference_short")
    )
    if r.resistance_limit_percent is not None:
        found["resistances"] = limits.resistances(resistances, r.resistance_limit_percent / 100)
    if r.leads_ohm is not None and r.leads_limit_ohm is not None:
        found["leads"] = r.leads_limit_ohm / resistances[1]
    if r.rf_resistance_limit_percent is not None:
        found["rf_resistance"] = r.rf_resistance_limit_percent / 100
    if r.vswr and r.short_reflection and r.short_reflection_limit is not None:
        # Eq (24) for the lossiest short that it may be, less the loss already corrected for.
        lossiest = r.short_reflection - r.short_reflection_limit
        limit = limits.reference_short(equations.reflection(r.vswr), lossiest)
        found["reference_short"] = limit - (1 - r.short_reflection)
    return found | {"method": equations.method_limit(method, resistances, efficiency)}


def _alignment_limits(
    r: ManualReadings, method: Method, efficiency: float
) -> dict[str, float | None]:
    # Only |w3 − w1| is read through the auxiliary arm, which T_v and T_u serve.
    uses_arm = method != "sum"
    found: dict[str, float | None] = dict.fromkeys(
        ("T_x", "T_y", "T_v", "T_u", "auxiliary_null") if uses_arm else ("T_x", "T_y")
    )
    if r.vswr and r.tx_null_db is not None:
        gamma, null_db = equations.reflection(r.vswr), -abs(r.tx_null_db)
        found["T_x"] = limits.t_x(method, null_db, manual.resistances(r), efficiency, gamma)
    if r.vswr and r.sliding_reflection and r.ty_ripple_percent is not None:
        gamma, ripple = equations.reflection(r.vswr), r.ty_ripple_percent / 100
        # The joint's loss is counted in the sliding short's reflection.
        found["T_y"] = limits.t_y(ripple, gamma, r.sliding_reflection, joint_efficiency=1.0)
    if uses_arm and r.tv_null_db is not None:
        found["T_v"] = limits.t_v(-abs(r.tv_null_db))
    if uses_arm and r.tu_ripple_percent is not None:
        found["T_u"] = limits.t_u(r.tu_ripple_percent / 100)
    if uses_arm and r.auxiliary_null_db is not None:
        found["auxiliary_null"] = limits.auxiliary(-abs(r.auxiliary_null_db))
    return found
