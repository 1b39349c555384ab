"""The results as CSV, unrounded."""

import csv
import io
import re
from collections.abc import Sequence

from autotune.record.results import Budget, Point, Quantity, Result

Row = dict[str, str | float | None]

_RESULT_COLUMNS = (
    "mount",
    "frequency_ghz",
    "status",
    "efficiency",
    "expanded_uncertainty",
    "coverage_factor",
    "degrees_of_freedom",
    "method",
    "reflection",
    "reflection_uncertainty",
    "vswr",
    "vswr_uncertainty",
    "calibration_factor",
    "calibration_factor_uncertainty",
    "linear_sum",
    "standard_uncertainty",
    "r1_ohm",
    "r2_ohm",
    "r3_ohm",
    "repeats",
    "attempts",
    "simulated",
    "reason",
)

# Where the list separator is a semicolon, a spreadsheet begins a new cell after one.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[-=+@])""")
# Without it, Excel reads UTF-8 as the local code page.
_BYTE_ORDER_MARK = "\ufeff"


def results(result: Result) -> str:
    rows = [_point(point) | _origin(result) for point in result.points]
    return _csv(rows, _RESULT_COLUMNS)


def adaptors(result: Result) -> str:
    rows: list[Row] = [
        {
            "mount": each.mount,
            "without": each.without,
            "frequency_ghz": each.frequency_hz / 1e9,
            **_quantity("efficiency", each.efficiency),
            "coverage_factor": each.efficiency.coverage_factor,
            **_quantity("loss_db", each.loss_db),
            **_origin(result),
        }
        for each in result.adaptors
    ]
    return _csv(rows)


def _origin(result: Result) -> Row:
    """On every row, since rows get copied out of their file."""
    return {"simulated": str(result.simulated).lower()}


def _point(point: Point) -> Row:
    row: Row = point.model_dump(include=set(_RESULT_COLUMNS) - {"repeats"})
    row |= {"frequency_ghz": point.frequency_hz / 1e9, "repeats": len(point.repeats)}
    row |= zip(("r1_ohm", "r2_ohm", "r3_ohm"), point.resistances_ohm or (), strict=False)
    for name in ("reflection", "vswr", "calibration_factor"):
        if quantity := getattr(point, name):
            row |= _quantity(name, quantity)
    if point.budget:
        row |= _budget(point.budget)
    for name, loop in point.loops.items():
        row |= {f"{name}: {key}": value for key, value in loop if value is not None}
    return row


def _quantity(name: str, quantity: Quantity) -> Row:
    return {name: quantity.value, f"{name}_uncertainty": quantity.expanded_uncertainty}


def _budget(budget: Budget) -> Row:
    row: Row = {
        "linear_sum": budget.linear_sum,
        "standard_uncertainty": budget.standard_uncertainty,
    }
    # A budget is in order of size, which differs from run to run. Columns should not.
    for component in sorted(budget.components, key=lambda each: each.source):
        row[f"u: {component.source}"] = component.standard_uncertainty
    for correction in budget.corrections:
        row[f"change: {correction.name}"] = correction.change
        row[f"leaves: {correction.name}"] = correction.leaves
    return row


def _csv(rows: Sequence[Row], first_columns: Sequence[str] = ()) -> str:
    columns = dict.fromkeys([*first_columns, *(name for row in rows for name in row)])
    text = io.StringIO()
    writer = csv.DictWriter(text, list(columns))
    writer.writeheader()
    writer.writerows({name: _inert(cell) for name, cell in row.items()} for row in rows)
    return _BYTE_ORDER_MARK + text.getvalue()


def _inert(cell: str | float | None) -> str | float | None:
    """An apostrophe keeps a spreadsheet from taking text for a formula."""
    return _FORMULA.sub(r"\1'", cell) if isinstance(cell, str) else cell
