"""A run's folder from readings that were taken by hand, for the report and the certificate."""

import contextlib
import datetime
import json
import math
from collections import defaultdict
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from statistics import fmean, stdev

from autotune.bench.manual import ManualBench
from autotune.inputs.errors import BadInput
from autotune.inputs.quantities import show_frequency
from autotune.record.by_hand import ByHand
from autotune.record.files import replace_text
from autotune.record.journal import JOURNAL_FILE, RESULT_FILE, Ending, Journal, Setup
from autotune.record.results import Budget, Component, Point, Repeat
from autotune.runner import locks
from autotune.runner.execution import DISK_ERRORS
from autotune.runner.reducing import Reduction
from autotune.runner.runs import BENCH_COPY
from autotune.theory.equations import Method
from autotune.theory.manual_budget import COVERAGE_FACTOR, RECTANGULAR
from autotune.theory.reduction import Reduced

UNNAMED = "M1"

_EARLIEST = datetime.date(1970, 1, 2)
"""Windows knows no local time before it."""
_REPEATS = "Repeats"
_TITLES = {
    "powers": "Power readings",
    "resistances": "Resistances",
    "leads": "Leads",
    "rf_resistance": "RF resistance",
    "reference_short": "Reference short",
    "method": "The formula's approximation",
    "auxiliary_null": "Auxiliary null",
    "analyser": "Analyser",
    "directivity": "Residual directivity",
    "tracking": "Residual tracking",
    "source_match": "Residual source match",
}
# Set afresh at each frequency. What may be shared is taken as shared, which never flatters a mean.
_INDEPENDENT = ("T_x", "T_y", "T_v", "T_u", _TITLES["auxiliary_null"], _REPEATS)


def write_run(
    folder: Path, done: Reduction, bench_text: str, bench: ManualBench, day: datetime.date
) -> None:
    """Rows of one mount and frequency are the repeats of one point."""
    if not _EARLIEST <= day <= datetime.date.today():
        raise BadInput(f"{day} cannot be the day of the readings. Check --date.")
    nameless = [each for each in done.points if not each.mount]
    if 0 < len(nameless) < len(done.points):
        # In a spreadsheet an empty cell often means "as above", and a guess would be certified.
        raise BadInput(
            f"Some rows name their mount, and the row at {show_frequency(nameless[0].frequency_hz)}"
            " does not. Name it in every row, or give --mount for those that have none."
        )
    repeats: dict[tuple[str, float], list[Reduced]] = defaultdict(list)
    for each in done.points:
        repeats[each.mount or UNNAMED, each.frequency_hz].append(each)
    points = [_point(*key, its) for key, its in repeats.items()]
    setup = Setup(
        version=version("engen-autotune"),
        started_at=datetime.datetime.combine(day, datetime.time(12)).astimezone(),
        simulated=bench.simulated,
        bench=bench_text,
        bench_path=None,
        simulation=None,
        plan=_plan(done, points),
        points_planned=len(points),
        identities={name: entry.model for name, entry in bench.instruments.items()},
    )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with locks.holding_folder(folder):
            if any((folder / name).exists() for name in (JOURNAL_FILE, RESULT_FILE)):
                raise BadInput(f"{folder} already holds a run. Choose another folder.")
            replace_text(folder / BENCH_COPY, [bench_text])
            with contextlib.closing(Journal.create(folder, setup)) as journal:
                with journal.transaction():
                    for point in points:
                        journal.add_point(point)
                    journal.set_ending(Ending(status="complete"))
                journal.write_result()
    except DISK_ERRORS as error:
        raise BadInput(f"cannot write a run into {folder}: {error}") from error


def _plan(done: Reduction, points: Sequence[Point]) -> str:
    omitted: dict[str, dict[str, None]] = defaultdict(dict)
    for each in done.points:
        for name in each.budget.omitted if each.budget else ():
            omitted[each.mount or UNNAMED][_TITLES.get(name, name)] = None
    by_hand = ByHand(
        instrument=done.instrument,
        files=tuple(path.name.encode(errors="replace").decode() for path in done.files),
        readings=tuple(done.readings),
        defaults=tuple(done.defaults),
        omitted={mount: tuple(names) for mount, names in omitted.items()},
        independent=_INDEPENDENT,
    )
    plan = {
        "mounts": list(dict.fromkeys(point.mount for point in points)),
        "frequencies_hz": sorted({point.frequency_hz for point in points}),
        "repeats": max(len(point.repeats) for point in points) or 1,
        "check_standard": None,
        "by_hand": by_hand.model_dump(),
    }
    return json.dumps(plan)


def _point(mount: str, hz: float, rows: Sequence[Reduced]) -> Point:
    point = Point(mount=mount, frequency_hz=hz, status="ok", loops={}, attempts=len(rows), at_s=0)
    if reason := next((row.reason for row in rows if row.reason), None):
        return point.model_copy(update={"status": "failed", "reason": reason})
    place = f"{mount} at {show_frequency(hz)}"
    if not all(row.budget for row in rows):
        raise BadInput(
            f"A run's folder needs an uncertainty, and {place} has none. Give the column "
            "power_limit_percent or --bench; with --s1p, give --analyser-uncertainty."
        )
    # An element's efficiency moves by far less than its uncertainty within 1 % of R2.
    if any(abs(row.resistances[1] / rows[0].resistances[1] - 1) > 0.01 for row in rows):
        raise BadInput(f"The rows of {place} differ in R2, so they are not repeats of one point.")
    repeats = tuple(
        Repeat(efficiency=row.efficiency or 0.0, method=_method(row), at_s=0) for row in rows
    )
    budget = _budget(rows, [each.efficiency for each in repeats])
    k, dof = _coverage(budget)
    return point.model_copy(
        update={
            "method": repeats[0].method,
            "resistances_ohm": rows[0].resistances,
            "efficiency": fmean(each.efficiency for each in repeats),
            "expanded_uncertainty": k * budget.standard_uncertainty,
            "coverage_factor": k,
            "degrees_of_freedom": dof,
            "budget": budget,
            "repeats": repeats,
        }
    )


def _method(row: Reduced) -> Method:
    """Eq (8), which is called exact, is eq (1) in the reflectometer's terms."""
    return "exact" if row.method == "eq1" else row.method


def _budget(rows: Sequence[Reduced], efficiencies: Sequence[float]) -> Budget:
    """What the repeats share does not average down."""
    sources: dict[str, list[float]] = defaultdict(list)
    for row in rows:
        for name, u in row.budget.components.items() if row.budget else ():
            sources[_TITLES.get(name, name)].append(u)
    parts = [
        Component(source=s, standard_uncertainty=fmean(u), type="B") for s, u in sources.items()
    ]
    linear_sum = RECTANGULAR * sum(part.standard_uncertainty for part in parts)
    if (count := len(rows)) > 1:
        u = stdev(efficiencies) / math.sqrt(count)
        parts.append(
            Component(
                source=_REPEATS, standard_uncertainty=u, type="A", degrees_of_freedom=count - 1
            )
        )
    parts.sort(key=lambda part: -part.standard_uncertainty)
    combined = math.hypot(*(part.standard_uncertainty for part in parts))
    if not combined:
        raise BadInput("A run's folder needs an uncertainty, and every limit given is zero.")
    return Budget(
        standard_uncertainty=combined,
        components=tuple(parts),
        corrections=(),
        linear_sum=linear_sum,
    )


def _coverage(budget: Budget) -> tuple[float, float | None]:
    """The coverage factor for 95.45 %, and the degrees of freedom by Welch–Satterthwaite."""
    shares = sum(
        (part.standard_uncertainty / budget.standard_uncertainty) ** 4 / part.degrees_of_freedom
        for part in budget.components
        if part.degrees_of_freedom
    )
    if shares < 1e-4:
        return COVERAGE_FACTOR, None
    from scipy.special import stdtrit

    return round(float(stdtrit(1 / shares, 0.97725)), 2), round(1 / shares, 1)
