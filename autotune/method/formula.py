"""Choosing between eq (18) and eq (8), for a plan whose method is `auto`."""

import math

from autotune.interlock.errors import BeyondCeiling
from autotune.interlock.holding import Holder
from autotune.method.values import Measurand
from autotune.theory import equations
from autotune.theory.equations import Method, Resistances

EQ18_LIMIT = 0.0003
"""`auto` goes on to `exact` when eq (19)'s bound is above this: a third of a good bench's U."""
_LEAST_OF_W1 = 0.975
"""η is |w1/g1| to within |g1|·(1 − η) by eq (16), which is 1.7 % where the choice is made. The
rest is for the null detector's noise and linearity."""
_OF_CEILING = 0.98
"""Room for the law's own error, and for the loop's wandering about its target."""
_LEAST_SPAN = 0.75
"""Of R3 − R2. An element that needs more taken off is not the one that the plan was made for."""


def before_reading(measurand: Measurand, w1: float) -> Method:
    """`auto` has to know how long to average before it knows η, so it goes by a rough |w1|."""
    if measurand.method != "auto":
        return measurand.method
    if not equations.is_symmetric(measurand.resistances):
        return "exact"
    lowest = _LEAST_OF_W1 * w1 / abs(equations.element_reflections(measurand.resistances)[0])
    return for_efficiency(measurand.resistances, min(lowest, 1.0))


def for_efficiency(resistances: Resistances, efficiency: float) -> Method:
    return (
        "exact" if equations.method_limit("eq18", resistances, efficiency) > EQ18_LIMIT else "eq18"
    )


def within_ceiling(resistances: Resistances, holder: Holder) -> Resistances:
    """The resistances, with R3 brought down a little if this element would run too hot at it.

    R1 follows, so that a symmetric set stays so. A bridge has only its own resistors.
    """
    (r1, r2, r3), law = resistances, holder.law
    most_ohm = law.resistance_ohm((_OF_CEILING if holder.adjustable else 1.0) * law.ceiling_mw)
    most_ohm = min(most_ohm, holder.most_ohm)
    if max(resistances) <= most_ohm:
        return resistances
    lower = float(math.floor(most_ohm))
    if not holder.adjustable or r1 > r2 or lower - r2 < _LEAST_SPAN * (r3 - r2):
        raise BeyondCeiling.at(max(resistances), law)
    symmetric = equations.is_symmetric(resistances)
    return (round(equations.partner(lower, r2), 2) if symmetric else r1), r2, lower
