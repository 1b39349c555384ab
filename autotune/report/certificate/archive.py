"""The efficiencies as a GTC archive, in which what the frequencies share stays correlated."""

from collections.abc import Mapping, Sequence
from typing import Any

import GTC

from autotune.inputs.quantities import show_frequency
from autotune.record.results import Point
from autotune.report.certificate.content import Certificate

Efficiencies = Mapping[tuple[str, float], Any]
"""GTC's uncertain numbers, by mount and frequency."""


def render(it: Certificate, efficiencies: Efficiencies) -> bytes:
    archive = GTC.persistence.Archive()
    marks = "SIMULATED: " * it.simulated + f"certificate {it.number}"
    marks += ", issued with reservations" * bool(it.reservations)
    for point in it.good:
        label = f"{marks}: efficiency of {it.mount} at {show_frequency(point.frequency_hz)}"
        number = _as_stated(efficiencies[point.mount, point.frequency_hz], point)
        hertz = f"{point.frequency_hz:.3f}".rstrip("0").rstrip(".")
        archive.add(**{f"efficiency_{hertz}_Hz": GTC.result(number, label)})
    text: str = GTC.persistence.dumps_json(archive)
    return text.encode()


def from_budgets(points: Sequence[Point], independent: Sequence[str]) -> Efficiencies:
    """For points whose budgets are all that is known: every other source is wholly shared."""
    errors: dict[tuple[str, float, str], Any] = {}
    found = {}
    for point in points:
        number = point.efficiency
        for part in point.budget.components if point.budget else ():
            is_own = part.source in independent or part.type == "A"
            key = (point.mount, point.frequency_hz * is_own, part.source)
            if key not in errors:
                errors[key] = GTC.ureal(0, 1, part.degrees_of_freedom or GTC.inf, part.source)
            number += part.standard_uncertainty * errors[key]
        found[point.mount, point.frequency_hz] = number
    return found


def _as_stated(number: Any, point: Point) -> Any:
    """With the value and uncertainty that the run stored, and with its correlations unchanged.

    A later release may work the same readings out a little differently.
    """
    u = (point.expanded_uncertainty or 0.0) / (point.coverage_factor or 1.0)
    return point.efficiency + (number - number.x) * (u / number.u)
