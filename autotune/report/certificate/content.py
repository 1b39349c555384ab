"""All that one certificate says, in words and in rounded figures (ISO/IEC 17025, clause 7.8)."""

import datetime
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from autotune.inputs.job import Item, Job
from autotune.record.results import Point, Quantity
from autotune.record.rounding import stated
from autotune.report import method, traceability
from autotune.report.certificate import review
from autotune.report.run import Run, in_ghz

SIMULATED = "SIMULATED: no real mount was measured"
COVERAGE_PROBABILITY = "0.9545"

_MEASURAND = (
    "The efficiency η is the RF power dissipated in the bolometer element, divided by the net RF "
    "power that enters the mount at its connector or flange, with the element at the resistance "
    "R₂ = {} Ω. The RF–DC substitution error is not included: η is not the effective efficiency."
)
_WITH_ADAPTOR = (
    " An adaptor was fitted, and counts as part of the mount: the reference plane is the "
    "adaptor's input, and its loss is included."
)
_OTHER_MEASURANDS = (
    " Γ₂ is the mount's reflection at R₂. The calibration factor is η·(1 − |Γ₂|²), and does not "
    "include the substitution error either."
)
_ADAPTOR = (
    "The adaptor's efficiency into this mount is the ratio of the mount's efficiencies with it and "
    "without it. Errors that the two measurements share cancel."
)
_UNCERTAINTY = (
    "Each ± is an expanded uncertainty U: the standard uncertainty, evaluated by the GUM (JCGM "
    "100), times the coverage factor k, which is 2 where none is shown. It has a coverage "
    "probability of about 95 %, and is rounded up to two significant digits. The results at "
    "different frequencies are correlated, as the accompanying GTC archive records."
)
_VALIDITY = (
    "The results relate only to the item calibrated, at the time and under the conditions stated. "
    "No statement of conformity is made. This certificate may be reproduced only in full, unless "
    "the laboratory approves otherwise."
)


class Statement(NamedTuple):
    title: str
    text: str


class Figure(NamedTuple):
    value: str
    uncertainty: str
    coverage_factor: str


class Column(NamedTuple):
    name: str
    unit: str
    """As D-SI writes it."""
    figures: list[Figure]


class Table(NamedTuple):
    title: str
    description: str
    frequencies_ghz: list[str]
    columns: list[Column]


@dataclass(frozen=True)
class Certificate:
    job: Job
    number: str
    replaces: str
    simulated: bool
    mount: str
    item: Item
    began: datetime.date
    ended: datetime.date
    issued: datetime.date
    release: str
    """Of the software that worked out the results."""
    points: list[Point]
    """The failed ones too."""
    tables: list[Table]
    reservations: list[str]
    method: str
    conditions: str
    room_celsius: tuple[str, str] | None
    statements: list[Statement]
    equipment: list[traceability.Item]

    @property
    def good(self) -> list[Point]:
        return [point for point in self.points if point.status == "ok"]

    @property
    def place(self) -> str:
        return self.job.laboratory.place or "At the laboratory's address"

    @property
    def amendment(self) -> str:
        text = f"This certificate replaces certificate {self.replaces}. {self.job.amendment}"
        return text.strip() if self.replaces else ""


def certificate(run: Run, job: Job, mount: str) -> Certificate:
    points = run.by_mount()[mount]
    good = [point for point in points if point.status == "ok"]
    item = job.items.get(mount, Item())
    known = {
        "serial": review.serial(run, job, mount),
        "description": item.description
        or "Bolometer mount" + " with adaptor" * _has_adaptor(run, mount),
    }
    celsius = [reading for _, reading in run.temperatures]
    began, ended = review.days(run)
    formulas = [f"{formula}." for formula in method.formulas(run, good).values()]
    return Certificate(
        job=job,
        number=review.number(run, job, mount),
        replaces=review.replaces(run, job, mount),
        simulated=run.result.simulated,
        mount=mount,
        item=item.model_copy(update=known),
        began=began,
        ended=ended,
        issued=job.issued or datetime.date.today(),
        release=run.setup.version,
        points=points,
        tables=list(_tables(run, mount, good)),
        reservations=[each.text for each in review.reservations(run, mount)],
        method="\n".join([method.description(run, good), *formulas, method.assumption(run)]),
        conditions=_conditions(run, job, celsius),
        room_celsius=(f"{min(celsius):.1f}", f"{max(celsius):.1f}") if celsius else None,
        statements=[each for each in _statements(run, job) if each.text],
        equipment=review.equipment(run, mount),
    )


def legible(text: str) -> str:
    """An instrument's reply may hold control characters, which neither XML nor a font takes."""
    return "".join(
        " " if unicodedata.category(c) == "Cc" and c != "\n" else c for c in text
    ).strip()


def _has_adaptor(run: Run, mount: str) -> bool:
    entry = run.bench.mounts.get(mount)
    return bool(entry and entry.behind_adaptor)


def _tables(run: Run, mount: str, good: Sequence[Point]) -> Iterator[Table]:
    efficiencies = [
        Quantity(
            value=point.efficiency or 0.0,
            expanded_uncertainty=point.expanded_uncertainty or 0.0,
            coverage_factor=point.coverage_factor or 0.0,
        )
        for point in good
    ]
    columns = [_column("Efficiency η", efficiencies)]
    for name, quantities in {
        "Calibration factor": [point.calibration_factor for point in good],
        "Reflection |Γ₂|": [point.reflection for point in good],
        "VSWR": [point.vswr for point in good],
    }.items():
        if all(quantities):
            columns.append(_column(name, [each for each in quantities if each]))
    ghz = list(in_ghz([point.frequency_hz for point in good]).values())
    r2 = method.span([point.resistances_ohm[1] for point in good if point.resistances_ohm], "g")
    measurand = _MEASURAND.format(r2) + _WITH_ADAPTOR * _has_adaptor(run, mount)
    yield Table("Results", measurand + _OTHER_MEASURANDS * (len(columns) > 1), ghz, columns)
    adaptor = {each.frequency_hz: each for each in run.result.adaptors if each.mount == mount}
    if rows := [adaptor[hz] for hz in sorted(adaptor)]:
        columns = [
            _column("Adaptor's efficiency", [row.efficiency for row in rows]),
            _column("Adaptor's loss (dB)", [row.loss_db for row in rows], r"\decibel"),
        ]
        yield Table("The adaptor alone", _ADAPTOR, list(in_ghz(sorted(adaptor)).values()), columns)


def _column(name: str, quantities: Sequence[Quantity], unit: str = r"\one") -> Column:
    figures = [
        Figure(*stated(each.value, each.expanded_uncertainty), f"{each.coverage_factor:.2f}")
        for each in quantities
    ]
    return Column(name, unit, figures)


def _conditions(run: Run, job: Job, celsius: Sequence[float]) -> str:
    room = ""
    if celsius:
        room = f"The room was at {method.span(celsius, '.1f')} °C during the run"
        room += ", counting the times when measuring was suspended." if run.suspensions() else "."
    return f"{room} {job.conditions}".strip() or "Not recorded."


def _statements(run: Run, job: Job) -> Iterator[Statement]:
    yield Statement("Uncertainty", _UNCERTAINTY)
    yield Statement("Traceability", job.traceability or "The laboratory makes no statement of it.")
    check = run.result.check_standard
    if check and check.agrees and check.difference is not None and check.limit:
        moved = stated(check.difference, check.limit)
        text = f"It moved by {moved.value} over the run, where chance allows ± {moved.uncertainty}."
        yield Statement("Check standard", text)
    if any(traceability.changes(run)):
        text = "The bench or its figures were changed during the run. The run's report lists how."
        yield Statement("Changes", text)
    yield Statement("Departures from the method", job.departures)
    yield Statement("Remarks", job.remarks)
    yield Statement("Validity", _VALIDITY)
