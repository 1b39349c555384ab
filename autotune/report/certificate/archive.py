"""The efficiencies as a GTC archive, in which what the frequencies share stays correlated."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import GTC

from autotune.inputs.quantities import show_frequency
from autotune.record.results import Point
from autotune.report.certificate.content import Certificate

Efficiencies = Mapping[tuple[str, float], Any]
"""GTC's uncertain numbers, by mount and frequency."""

_WORTH_A_WARNING = 1.05
"""Less is lost in rounding an uncertainty to two digits."""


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


def from_budgets(
    points: Sequence[Point], independent: Sequence[str] = (), afresh: Efficiencies | None = None
) -> Efficiencies:
    """Each source has the size that the run stored, whichever release stored it.

    What the points share within a source is taken from `afresh`, their readings worked out
    again. A source that is not there is wholly shared, unless it is of type A or `independent`.
    """
    errors: dict[object, Any] = {}
    found = {}
    for point in points:
        number, place = point.efficiency, (point.mount, point.frequency_hz)
        known = _by_source(afresh[place]) if afresh else {}
        for part in point.budget.components if point.budget else ():
            is_own = part.source in independent or part.type == "A"
            key = (point.mount, point.frequency_hz * is_own, part.source)
            terms = known.get(part.source) or [
                (key, part.source, part.degrees_of_freedom or GTC.inf, 1.0)
            ]
            scale = part.standard_uncertainty / math.hypot(*(u for *_, u in terms))
            for name, label, dof, u in terms:
                if name not in errors:
                    errors[name] = GTC.ureal(0, 1, dof, label)
                number += scale * u * errors[name]
        found[place] = number
    return found


def understated(points: Sequence[Point], afresh: Efficiencies) -> Iterator[str]:
    """A warning, if the run's release budgeted less than this one would."""
    ratios = [
        afresh[point.mount, point.frequency_hz].u / point.budget.standard_uncertainty
        for point in points
        if point.budget
    ]
    if (worst := max(ratios, default=1.0)) > _WORTH_A_WARNING:
        yield (
            f"This release would give the same readings an uncertainty up to {worst:.2f} times "
            "that which the run stored, and which the certificate states. Consider measuring again."
        )


def _by_source(number: Any) -> dict[str, list[tuple[object, str, float, float]]]:
    """Each independent error's identity, label, degrees of freedom and signed part in `number`."""
    terms = defaultdict(list)
    for error, u in number._u_components.iteritems():  # GTC's public budget drops the signs.
        if u:
            terms[error.label.partition(": ")[0]].append((error.uid, error.label, error.df, u))
    return terms


def _as_stated(number: Any, point: Point) -> Any:
    """With exactly the value and the uncertainty that the certificate states."""
    u = (point.expanded_uncertainty or 0.0) / (point.coverage_factor or 1.0)
    return point.efficiency + (number - number.x) * (u / number.u)
