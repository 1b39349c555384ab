"""The efficiency from three complex reflections, as a network analyser reads them: eq (1)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from autotune.theory import equations, limits, slips
from autotune.theory.equations import Resistances
from autotune.theory.manual_budget import RECTANGULAR, ManualBudget
from autotune.theory.reduction import Reduced, exceeds_one

Reflections = tuple[complex, complex, complex]
"""At R1, R2 and R3."""

# An analyser's noise and drift between sweeps, allowed for even if the user states none.
_LEAST_ERROR = 0.001
_RESIDUALS = ("directivity", "tracking", "source_match")
"""The errors that go as Γ to the power of 0, 1 and 2."""


@dataclass(frozen=True)
class Conditions:
    """What is the same at every frequency. None means not known, which is not zero."""

    as_read_ohm: Resistances
    mount: str | None = None
    uncertainty: float | None = None
    """Standard, of the real and of the imaginary part of each Γ on its own."""
    residuals: tuple[float, float, float] | None = None
    """The magnitudes of directivity, tracking and source match, which the three Γ share."""
    leads_ohm: float | None = None
    leads_limit_ohm: float | None = None
    resistance_limit_percent: float | None = None
    rf_resistance_limit_percent: float | None = None

    @property
    def resistances(self) -> Resistances:
        """The element's own, without its leads."""
        r1, r2, r3 = (ohm - (self.leads_ohm or 0.0) for ohm in self.as_read_ohm)
        return r1, r2, r3


def efficiency(resistances: Resistances, reflections: Reflections) -> float:
    g1, g2, g3 = reflections
    spread = abs((g3 - g2) * (g1 - g2)) / (abs(g3 - g1) * (1 - abs(g2) ** 2))
    return equations.k_factor(*resistances) * spread  # eq (1)


def reduce_reflections(hz: float, reflections: Reflections, given: Conditions) -> Reduced:
    eta, found = None, None
    # An analyser needs no tuners, and so works down to the lowest of radio frequencies.
    reasons = [*slips.in_frequency(hz / 1e9, (9e-6, slips.TUNABLE_GHZ[1]))]
    reasons += slips.in_resistances(given.resistances)
    g1, g2, g3 = reflections
    if max(abs(g1), abs(g3)) > 2 or abs(g2) >= 1:
        reasons.append("No passive mount reflects all that it is given, or more.")
    elif min(abs(g1 - g2), abs(g3 - g2), abs(g3 - g1)) < 1e-12:
        reasons.append("Two of the reflections are the same: the resistance did not change.")
    else:
        eta = efficiency(given.resistances, reflections)
        found = _budget(reflections, given, eta)
        reasons += _objections(reflections, given, eta, found)
    reason = " ".join(reasons) or None
    return Reduced(
        given.mount, hz, given.resistances, "eq1", eta, None if reason else found, reason
    )


def _objections(
    reflections: Reflections, given: Conditions, eta: float, found: ManualBudget | None
) -> Iterator[str]:
    if exceeds_one(eta, found):
        yield "No passive mount could give these reflections: the efficiency is above 1."
    g1, g2, g3 = reflections
    # 1/w is (1/g − F) times a constant, where g is the element's own reflection.
    inverse_1, inverse_3 = ((1 - g * g2.conjugate()) / (g - g2) for g in (g1, g3))
    over_1, over_3 = (1 / g for g in equations.element_reflections(given.resistances))
    f = abs(over_1 - inverse_1 * (over_1 - over_3) / (inverse_1 - inverse_3))
    error = _LEAST_ERROR + 3 * (given.uncertainty or 0.0)
    slack = error * (over_1**2 + over_3**2) / (eta * (1 - abs(g2) ** 2))
    if f > max(1 - eta, 0) + slack + sum(given.residuals or ()):  # eq (16)
        yield (
            "No passive mount moves its reflection so with these resistances. Check that the "
            "files are in the order R1, R2, R3."
        )


def _budget(reflections: Reflections, given: Conditions, eta: float) -> ManualBudget | None:
    if given.uncertainty is None:
        return None
    g1, g2, g3 = reflections
    # ln η moves by the real part of the sum of each of these times the error in its Γ.
    slopes = (
        1 / (g1 - g2) + 1 / (g3 - g1),
        2 * g2.conjugate() / (1 - abs(g2) ** 2) - 1 / (g1 - g2) - 1 / (g3 - g2),
        1 / (g3 - g2) - 1 / (g3 - g1),
    )
    relative: dict[str, float | None] = dict.fromkeys(
        ("analyser", "resistances", "leads", "rf_resistance")
    )
    relative["analyser"] = given.uncertainty * math.hypot(*map(abs, slopes))
    for power, magnitude in enumerate(given.residuals or ()):
        slope = sum(each * g**power for each, g in zip(slopes, reflections, strict=True))
        relative[_RESIDUALS[power]] = magnitude * abs(slope) / math.sqrt(2)  # Of any phase.
    if given.resistance_limit_percent is not None:
        limit = limits.resistances(given.resistances, given.resistance_limit_percent / 100)
        relative["resistances"] = limit / RECTANGULAR
    if given.leads_limit_ohm is not None:
        relative["leads"] = given.leads_limit_ohm / given.resistances[1] / RECTANGULAR
    if given.rf_resistance_limit_percent is not None:
        relative["rf_resistance"] = given.rf_resistance_limit_percent / 100 / RECTANGULAR
    return ManualBudget(
        {name: eta * u for name, u in relative.items() if u is not None},
        tuple(name for name, u in relative.items() if u is None),
    )
