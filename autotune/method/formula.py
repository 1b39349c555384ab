"""Choosing between eq (18) and eq (8), for a plan whose method is `auto`."""

from autotune.method.values import Measurand
from autotune.theory import equations
from autotune.theory.equations import Method, Resistances

EQ18_LIMIT = 0.0003
"""`auto` goes on to `exact` when eq (19)'s bound is above this: a third of a good bench's U."""
_LEAST_OF_W1 = 0.975
"""η is |w1/g1| to within |g1|·(1 − η) by eq (16), which is 1.7 % where the choice is made. The
rest is for the null detector's noise and linearity."""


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
